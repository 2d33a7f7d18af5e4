"""What a scenario says of its draws: the files, the rows to keep, and what the columns mean."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from mse.inputs.tables import TableFormat
from operating_models.sections import Label, Number, Section, Whole, choices
from operating_models.vectors.arrays import Array

TRANSFORMS: dict[str, Callable[[Array], Array]] = {
    "exp": np.exp,
    "exp10": lambda x: 10.0**x,
    "log": np.log,
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "reciprocal": np.reciprocal,
    "sqrt": np.sqrt,
}


def _listed(raw: Any) -> Any:
    return raw if raw is None or isinstance(raw, list | tuple) else [raw]


class Origin(Section):
    """Where a parameter or a vector comes from: offset + multiplier * transform(column)."""

    column: Label | None = None
    """The file's column; by default the parameter's name. In a vector's, {} stands for each
    label."""
    transform: str | None = None
    """A function to apply to the column first."""
    multiplier: Number = 1.0
    """Multiplies the result of that."""
    offset: Number = 0.0
    """Added last."""
    first: Whole | None = None
    """The label of the first element, for a vector that the file numbers by position."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, raw: Any) -> Any:
        return {"column": raw} if isinstance(raw, str) else raw

    @field_validator("transform")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        if name is not None and name not in TRANSFORMS:
            raise ValueError(f"unknown transform '{name}'; {choices(name, TRANSFORMS)}")
        return name

    def apply(self, numbers: Array) -> Array:
        with np.errstate(all="ignore"):
            values = TRANSFORMS[self.transform](numbers) if self.transform else numbers
            return self.offset + self.multiplier * values


class DrawsFile(Section):
    """A file whose columns override the parameters of the same name. Its name alone will do."""

    file: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]
    """The file, by its path from the scenario file. Several are chains of one model."""
    columns: dict[Label, Origin] = Field(default_factory=dict)
    """Where a parameter, a vector or one of its members comes from, if not from its own name."""
    runs: list[int] | Literal["all", "last"] | None = None
    """Which of the runs appended in each file to use, counted from 1."""
    burn_in: Whole = Field(default=0, ge=0, lt=2**31)
    """The rows to drop from the start of each chain."""
    thin: Whole = Field(default=1, ge=1, lt=2**31)
    """Of the rest, the first and every `thin`th after it are kept."""
    note: str | None = None
    """What readers of a report should know about these draws."""
    format: TableFormat | None = None
    """How a table of draws is written, where that cannot be worked out."""
    _by_option: bool = PrivateAttr(False)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, raw: Any) -> Any:
        return {"file": raw} if isinstance(raw, str | list) else raw

    @field_validator("runs", mode="plain")
    @classmethod
    def _numbers_or_word(cls, raw: Any) -> Any:
        if raw in (None, "all", "last"):
            return raw
        numbers = _listed(raw)
        if not numbers or not all(type(number) is int and number > 0 for number in numbers):
            raise ValueError(f"expected all, last or numbers from 1, such as [2, 3], not {raw!r}")
        return sorted(set(numbers))

    def given_by_option(self) -> Self:
        """The same, for a user who named the file on the command line and has no such section."""
        changed = self.model_copy()
        changed._by_option = True
        return changed

    def setting(self, key: str, value: str) -> str:
        """What the user should write to give one of these keys a value."""
        if self._by_option:
            return f'--set "draws.{key}={value}"'
        return f"draws: {{file: ..., {key}: {value}}}"

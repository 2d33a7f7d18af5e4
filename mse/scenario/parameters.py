"""Faults that show before a model is built: unknown parameters, and numbers out of range."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import TypeAdapter, ValidationError

from mse.inputs.parameters.declared import Declaration, Single, flatten, keys_of
from mse.scenario.validation import Part
from operating_models.sections import Keys, ModelError, Section
from operating_models.values import Constant, Evaluator, Parameter, Within
from operating_models.values.layout import Layout
from operating_models.values.selections import Selection

_DECLARATION: TypeAdapter[Declaration] = TypeAdapter(Declaration)
_NO_AXES = Layout((), (), np.empty(0), np.empty(0), (), np.empty(0))


@dataclass(frozen=True)
class Parameters:
    """As much of the `parameters` section as is valid."""

    written: Mapping[str, Any] | None
    """None if the section is not even a mapping."""
    valid: Mapping[str, Declaration]
    declared: Mapping[str, Single]
    """The valid ones, with each member of a vector under its full name."""
    drawn: bool
    """Whether draws may replace the numbers that are declared."""

    @classmethod
    def of(cls, raw: Any, drawn: bool) -> Self:
        written = {str(name): raw[name] for name in raw} if isinstance(raw, Mapping) else None
        valid = {}
        for name, each in (written or {}).items():
            with suppress(ValidationError):
                valid[name] = _DECLARATION.validate_python(each)
        return cls(written, valid, flatten(valid), drawn)

    @property
    def complete(self) -> bool:
        return self.written is not None and len(self.written) == len(self.valid)

    def faults(self, parts: Iterable[Part]) -> Iterator[tuple[Keys, str]]:
        """The ranges of curves, tables and distributions are checked later, on the model itself."""
        values = Evaluator(_NO_AXES, dict.fromkeys(self.declared, np.zeros(1)), 1)
        for keys, part, notes in parts:
            try:
                self._look_up(part, values)
            except ModelError as error:
                yield keys, error.text
            for limits in (note for note in notes if isinstance(note, Within)):
                yield from self._out_of_range(keys, part, limits)

    def _look_up(self, part: Section, values: Evaluator) -> None:
        vector = getattr(part, part.key) if isinstance(part, Selection) else None
        if isinstance(part, Parameter) and self._can_judge(part.name):
            values.parameter(part)
        elif isinstance(vector, str) and self._can_judge(vector):
            values.vector(part, vector)

    def _can_judge(self, name: str) -> bool:
        """Not if it may be among the declarations that have faults of their own."""
        name = name.partition("[")[0]
        return self.written is not None and (name in self.valid or name not in self.written)

    def _out_of_range(
        self, keys: Keys, part: Section, limits: Within
    ) -> Iterator[tuple[Keys, str]]:
        name = next(key for key in reversed(keys) if isinstance(key, str))
        number: Single | None = part.value if isinstance(part, Constant) else None
        if isinstance(part, Parameter) and not self.drawn:
            number, keys = self.declared.get(part.name), keys_of(part.name, self.valid)
        if isinstance(number, float) and not limits.holds(np.array(number)):
            yield keys, f"{name} must be {limits}, but is {number:.10g}"

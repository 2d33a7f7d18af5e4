"""What every value can do, and the two simplest: a number and a parameter's name."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from operating_models.layout import Array, When
from operating_models.spec import Family, Number, checked_number, choices, invalid, shown

if TYPE_CHECKING:
    from operating_models.values.evaluator import Evaluator

Cell = tuple[int, ...]
"""A position in a population-shaped array."""


class Value(Family):
    """A quantity that may vary by area, sex, age, size, draw, year and step.

    It is a number, a parameter's name, or a mapping in one of these forms, which nest. Most are
    chosen by `type`; the others are recognised by one of their keys, such as `by_sex`.
    """

    keyed: ClassVar[dict[str, Any]] = {}
    """The forms that are recognised by a key."""

    def __init_subclass__(cls, key: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        if key:
            cls.keyed[key] = cls

    @classmethod
    def choose(cls, raw: Any) -> Self:
        form: Any
        if isinstance(raw, int | float) and not isinstance(raw, bool):
            if not math.isfinite(raw):
                raise ValueError(f"must be a finite number, not {raw}")
            form = Constant(value=checked_number(raw))
        elif isinstance(raw, str):
            form = Parameter(name=raw)
        elif not isinstance(raw, Mapping) or not raw:
            raise ValueError(
                f"expected a number, a parameter's name or a mapping, not {shown(raw)}"
            )
        elif "type" in raw:
            form = super().choose(raw)
        elif keys := [key for key in raw if key in cls.keyed]:
            form = cls.keyed[keys[0]].model_validate(raw)
        else:
            key = next(iter(raw))
            raise invalid(((key,), f"unknown key '{key}'; {choices(key, [*cls.keyed, 'type'])}"))
        return form

    def evaluate(self, values: Evaluator, when: When) -> Array:
        """A five-dimensional array that broadcasts against the population."""
        raise NotImplementedError

    def own_axes(self, values: Evaluator) -> Iterable[str]:
        """What this form varies over, apart from what its parts vary over."""
        return ()

    def parts(self, values: Evaluator) -> Iterable[Value]:
        return [part for _, part in self if isinstance(part, Value)]

    def listed_years(self, values: Evaluator) -> set[int]:
        """The years for which a number is written down, rather than carried forward."""
        return set().union(*(part.listed_years(values) for part in self.parts(values)))

    def source(self, values: Evaluator, when: When, cell: Cell) -> Value:
        """The innermost value that supplies a cell unchanged: where to mend a wrong number."""
        return self

    def line(self, values: Evaluator, when: When, cell: Cell) -> int | None:
        """The line of a data file that supplies a cell."""
        return None


class Constant(Value):
    """A number."""

    value: Number

    def evaluate(self, values: Evaluator, when: When) -> Array:
        return np.full((1, 1, 1, 1, 1), self.value)


class Parameter(Value):
    """The name of a parameter, which may differ from draw to draw."""

    name: str

    def evaluate(self, values: Evaluator, when: When) -> Array:
        return values.parameter(self).reshape(1, 1, 1, 1, -1)

"""Values made from other values, and trends over the years."""

from collections.abc import Iterable
from functools import reduce
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from operating_models.sections import Whole, invalid
from operating_models.values.base import Evaluator, Value
from operating_models.values.checks import Within
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array


class Operation(Value):
    """The values in `of`, combined from left to right."""

    operation: ClassVar[np.ufunc]
    of: list[Value] = Field(min_length=2)
    """The values, in order."""

    def parts(self, values: Evaluator) -> Iterable[Value]:
        return self.of

    def evaluate(self, values: Evaluator, when: When) -> Array:
        arrays = [values.at(part, when) for part in self.of]
        return reduce(lambda left, right: values.derived(self.operation, left, right), arrays)


class Sum(Operation, type="sum"):
    """The values added."""

    operation = np.add


class Product(Operation, type="product"):
    """The values multiplied."""

    operation = np.multiply


class Ratio(Operation, type="ratio"):
    """The first value divided by the others."""

    operation = np.divide


class Larger(Operation, type="maximum"):
    """The largest of the values."""

    operation = np.maximum


class Smaller(Operation, type="minimum"):
    """The smallest of the values."""

    operation = np.minimum


class Exp(Value, type="exp"):
    """e to the power of a value: the way back from a parameter on the log scale."""

    of: Value
    """The exponent."""

    def evaluate(self, values: Evaluator, when: When) -> Array:
        return values.derived(np.exp, values.at(self.of, when))


class Trend(Value, type="trend"):
    """A multiplier (1 + rate)^(year - after): 1 up to the year `after`, and level from `until`."""

    rate: Annotated[Value, Within(-1, open_below=True)]
    """The yearly change: 0.02 is 2%."""
    after: Whole
    """The last year in which the multiplier is 1."""
    until: Whole = 9999
    """The last year in which it changes."""

    def model_post_init(self, context: object) -> None:
        if self.until < self.after:
            raise invalid((("until",), f"{self.until} comes before 'after', {self.after}"))

    def own_axes(self, values: Evaluator) -> Iterable[str]:
        return ["year"]

    def evaluate(self, values: Evaluator, when: When) -> Array:
        years = max(min(when.year, self.until) - self.after, 0)
        return values.derived(_compound, values.at(self.rate, when), years)


def _compound(rate: Array, years: int) -> Array:
    return (1 + rate) ** years

"""The axes of the population and the steps of its year."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from operating_models.sections import Number, Section, Whole, invalid
from operating_models.vectors.arrays import Array

AXES = ("area", "sex", "age", "size")
"""The axes of the population, in order. The replicates of a block lie on a fifth, last axis."""
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class When(NamedTuple):
    """A year, and the zero-based step within it."""

    year: int
    step: int = 0


class YearSpan(Section):
    """The years from `first` to `last`, both included."""

    first: Whole = Field(ge=0, le=9999)
    """The first year."""
    last: Whole = Field(ge=0, le=9999)
    """The last year, which is included."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.last < self.first:
            raise invalid((("last",), f"{self.last} comes before the first year, {self.first}"))
        return self

    @property
    def years(self) -> range:
        return range(self.first, self.last + 1)


class Ages(Section):
    """Age classes. Animals recruit to the first; the last gathers all older if `plus_group`."""

    first: Whole = Field(default=0, ge=0)
    """The age at which animals recruit."""
    last: Whole = Field(le=2000)
    """The oldest age class."""
    unit: Literal["year", "month"] = "year"
    """The unit of ages, here and in every curve over age."""
    plus_group: bool = True
    """Whether the last class gathers all older animals, which otherwise die."""
    mean_age: bool = False
    """Follow the mean age of the plus group, and read its `size_at_age` there."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.last <= self.first:
            raise invalid((("last",), f"must be above the first age, {self.first}"))
        if self.mean_age and not self.plus_group:
            raise invalid(
                (("mean_age",), "is that of the plus group, and there is none; remove it")
            )
        return self


class Sizes(Section):
    """Size classes of one `width`, named by their lower bounds. The last gathers all larger."""

    first: Number = Field(ge=0)
    """The lower bound of the smallest class, in `units.size`."""
    last: Number
    """The lower bound of the largest class, which gathers all larger animals."""
    width: Number = Field(default=1.0, gt=0)
    """The width of each class."""

    @model_validator(mode="after")
    def _whole_classes(self) -> Self:
        widths = (self.last - self.first) / self.width
        if not 1 <= widths <= 2000 or abs(widths - round(widths)) > 1e-6:
            text = f"must lie a whole number of widths ({self.width:g}), 1 to 2000, above the first"
            raise invalid((("last",), text))
        return self

    @property
    def edges(self) -> Array:
        count = round((self.last - self.first) / self.width) + 1
        return self.first + self.width * np.arange(count + 1.0)


@dataclass(frozen=True)
class Layout:
    """The labels of every axis. An axis that the model lacks has none, and length one."""

    areas: tuple[str, ...]
    sexes: tuple[str, ...]
    ages: Array
    size_edges: Array
    steps: tuple[str, ...]
    durations: Array
    """The length of each step, in years."""

    @property
    def sizes(self) -> Array:
        """The middle of each size class."""
        return (self.size_edges[:-1] + self.size_edges[1:]) / 2

    @property
    def shape(self) -> tuple[int, ...]:
        """The population's extent over `AXES`."""
        return tuple(max(len(axis), 1) for axis in (self.areas, self.sexes, self.ages, self.sizes))

    def labels(self, axis: str) -> tuple[str, ...]:
        """The names of the positions on one of `AXES`, or of the steps."""
        if axis in ("age", "size"):
            numbers = self.ages if axis == "age" else self.size_edges[:-1]
            return tuple(f"{number:g}" for number in numbers)
        return {"area": self.areas, "sex": self.sexes, "step": self.steps}[axis]


def along(axis: str, numbers: Array) -> Array:
    """Lay a vector along one of `AXES` of a population-shaped array."""
    shape = [1] * 5
    shape[AXES.index(axis)] = -1
    return np.reshape(numbers, shape)

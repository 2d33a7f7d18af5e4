"""An age-structured assessment, in the one form to which every source is brought.

Arrays are over draw, year, sex and age, and any of these may have length one. Numbers count single
animals, an animal's weight is in kg, and biomass and catch are in tonnes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from operating_models.vectors.arrays import Array

KG_PER_TONNE = 1000.0


@dataclass(frozen=True)
class Fleet:
    """Its fishing mortality at age is `apical` x `selectivity`."""

    apical: Array
    selectivity: Array
    weight: Array | None = None
    catch: Array | None = None
    """If known, the history is run from this and not from `apical`."""


@dataclass(frozen=True)
class Index:
    """A series of relative abundance, with the standard deviation of its logarithm."""

    values: Mapping[int, float]
    of: Literal["biomass", "numbers"]
    selectivity: Array
    sd: float


@dataclass(frozen=True)
class Curve:
    """A stock-recruit relation, as in `operating_models.stock_recruit`."""

    relation: Literal["beverton_holt", "ricker", "constant"]
    steepness: Array
    R0: Array
    B0: Array

    def recruits(self, spawning: Array) -> Array:
        h, s = self.steepness, spawning / self.B0
        if self.relation == "beverton_holt":
            return self.R0 * 4 * h * s / (1 - h + (5 * h - 1) * s)
        if self.relation == "ricker":
            return self.R0 * s * (5 * h) ** (1.25 * (1 - s))
        return self.R0 * np.ones_like(s)


@dataclass(frozen=True)
class Recruitment:
    """The curve, each past year's recruits as a multiple of it, and the spread of future ones."""

    curve: Curve
    strengths: Array
    sd: Array
    autocorrelation: Array


@dataclass(frozen=True)
class Assessment:
    """All that a scenario needs, and the assessment's own results to check it against."""

    name: str
    years: range
    ages: range
    numbers: Array
    """At the start of each year, with its recruits."""
    natural_mortality: Array
    weight: Array
    maturity: Array
    recruitment: Recruitment
    fleets: Mapping[str, Fleet]
    history: Mapping[str, Array]
    """Its own spawning, biomass, recruits and catch."""
    fecundity: Array | None = None
    """An animal's spawning output, where that is not its weight."""
    plus_group: bool = True
    draws: tuple[float, ...] = ()
    indices: Mapping[str, Index] = field(default_factory=dict)
    msy: float | None = None
    assumptions: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def sexes(self) -> int:
        return int(self.numbers.shape[2])


def summed(array: Array) -> Array:
    """Over sexes and ages."""
    return array.sum(axis=(2, 3), keepdims=True)


def single(number: float) -> Array:
    return np.full((1, 1, 1, 1), number)


def by_year(numbers: Array) -> Array:
    return numbers.reshape(1, -1, 1, 1)

"""How many animals recruit, how their number varies, and where they enter the population."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from operating_models.description.deviations import Lognormal, Noise
from operating_models.description.stock_recruit import Relation
from operating_models.sections import ModelError, Section, Whole, invalid
from operating_models.values import (
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    YEARLY,
    Constant,
    Evaluator,
    Listed,
    Over,
    Value,
    Within,
)
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array


class Wave(Section):
    """A wave added to the log deviations: amplitude cos(2 pi (year class - peak) / period)."""

    amplitude: Annotated[Value, NOT_NEGATIVE, YEARLY]
    """The height of the wave, on the log scale."""
    period: Annotated[Value, POSITIVE, Over()]
    """The years from one peak to the next."""
    peak: Annotated[Value, Over()]
    """A year class at a peak."""

    def at(self, values: Evaluator, year: int) -> Array:
        amplitude, period, peak = (
            values.lanes(value, When(year)) for value in (self.amplitude, self.period, self.peak)
        )
        return amplitude * np.cos(2 * np.pi * (year - peak) / period)


class Deviations(Lognormal):
    """Random year-class strengths: every class from `first_year_class` on, whether listed or not.
    By default, those that recruit after the history and have no listed strength."""

    first_year_class: Whole | None = None
    """The year in which the first random class is spawned, `lag` years before it recruits; by
    default the first class to recruit after the history."""
    wave: Wave | None = None
    """A regular wave in the year classes."""


class Depletion(Section):
    """The state in the last year of the history, as a share of the unfished level."""

    value: Annotated[Value, Within(0, 1.5, open_below=True), Over()]
    """The share of the unfished level in the last year of the history."""
    of: Literal["spawning", "exploitable"] = "spawning"
    """What it is a share of."""


class YearClasses(Section):
    """Yearly multipliers, some known and some random."""

    strengths: Annotated[Value | None, POSITIVE, YEARLY, Listed()] = None
    """Multipliers for known year classes. Those that are neither listed nor random are 1."""
    deviations: Deviations | None = None
    """The random variation of year classes; by default none."""

    def year_class_strengths(
        self,
        values: Evaluator,
        classes: range,
        first_future: int,
        noise: Noise | None,
        implied: Mapping[int, Array] | None = None,
    ) -> dict[int, Array]:
        """The multiplier of each year class. Without `noise`, none is random.

        `implied` are those of the classes whose recruits are known.
        """
        given, deviations = self.strengths, self.deviations
        known: set[int] = set()
        if given is not None:
            yearly = "year" in values.axes(given)
            known = given.listed_years(values) if yearly else set(range(classes[0], first_future))
            if yearly and not known:
                text = "lists no year class; list them with by_year, or put a trend on R0"
                raise ModelError(self, text, ("strengths",))
        random = {year for year in classes if year >= first_future} - known
        if deviations is not None and deviations.first_year_class is not None:
            random = {year for year in classes if year >= deviations.first_year_class}
        strengths, last = {}, np.zeros(values.width)
        for year in classes:
            wave = deviations.wave.at(values, year) if deviations and deviations.wave else 0.0
            if implied and year in implied:
                strengths[year] = implied[year]
                last = np.log(strengths[year]) - wave
            elif deviations is not None and noise is not None and year in random:
                last = deviations.next_log(values, year, last, noise("recruitment", year, 1)[0])
                strengths[year] = np.exp(last + wave)
            elif given is not None and year in known:
                strengths[year] = values.lanes(given, When(year))
                last = np.log(strengths[year]) - wave
            else:
                strengths[year], last = np.ones(values.width), np.zeros(values.width)
        return strengths


class Recruitment(YearClasses):
    """recruits[y] = R0 relation(spawning[y - lag] / B0) strength[y - lag].

    A year class is named for the year in which it was spawned. One of `R0`, `B0` (unfished
    spawning) and `depletion` sets the size of the stock, unless the relation does or the model
    has `stocks`.
    """

    relation: Relation
    """How recruits depend on spawning."""
    R0: Annotated[Value | None, POSITIVE, YEARLY] = None
    """Unfished recruitment, in animals a year. Give one of `R0`, `B0` and `depletion`."""
    B0: Annotated[Value | None, POSITIVE, YEARLY] = None
    """Unfished spawning, in `units.catch`, or in eggs if there is a `fecundity`."""
    depletion: Depletion | None = None
    """The present state, from which each replicate's stock size is solved."""
    recruits: Annotated[Value | None, POSITIVE, YEARLY, Listed()] = None
    """The known recruits of years of the history, in animals, whatever their parents' spawning."""
    lag: Whole | None = Field(default=None, ge=0, le=100)
    """Years from spawning to recruitment: by default the first age, or 1 without ages in years."""
    female_share: Annotated[Value, SHARE, Over("year", "area")] = Constant(value=0.5)
    """The share of the recruits that is female."""
    size_shares: Annotated[
        Value | None, NOT_NEGATIVE, Over("year", "step", "area", "sex", "size")
    ] = None
    """Shares of the recruits by size class. Required in a model with `sizes`."""
    area_shares: Annotated[Value | None, NOT_NEGATIVE, Over("year", "area")] = None
    """Shares of the recruits by area; by default the sizes of the areas."""
    area_anomalies: Annotated[Value | None, Over("year", "area")] = None
    """Logarithms that multiply the area shares, which are then scaled to add up to 1 again."""
    area_deviations: Lognormal | None = None
    """Random multipliers of each area's recruits after the history, independent between areas."""
    step_shares: Annotated[Value | None, NOT_NEGATIVE, Over("year", "area", "step")] = None
    """Shares of the recruits among the steps with a `recruit` process; equal by default."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        scales = ("R0", "B0", "depletion")
        self.require_one(*scales, or_none=True)
        for name in scales:
            if self.relation.sets_scale and getattr(self, name) is not None:
                text = f"the {self.relation.type} relation sets the size of the stock; remove this"
                raise invalid(((name,), text))
        return self

    def area_strengths(self, values: Evaluator, years: range, noise: Noise) -> dict[int, Array]:
        """For each year, the multiplier of each area's recruits: area x 1 x 1 x 1 x lane."""
        strengths, last, areas = {}, None, values.layout.shape[0]
        for year in years if self.area_deviations else ():
            assert self.area_deviations is not None
            normal = noise("recruitment by area", year, areas)
            last = self.area_deviations.next_log(values, year, last, normal)
            strengths[year] = np.exp(last)[:, None, None, None]
        return strengths


def normalised(shares: Array, axis: int, owner: Section, key: str) -> Array:
    """Shares scaled to add up to 1 along an axis."""
    total = np.cumsum(shares, axis).take([-1], axis)  # in order, whatever the width of the block
    if (total <= 0).any():
        lane = int(np.argwhere(total <= 0)[0][-1])
        raise ModelError(owner, "is zero throughout; some share must be positive", (key,), lane)
    return shares / total

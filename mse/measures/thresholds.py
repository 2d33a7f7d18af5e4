"""Measures of the years in which a variable is beyond a threshold."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.measures.base import (
    CASE,
    DIMENSIONLESS,
    Faults,
    Statistic,
    long_name_of,
    shape_of,
)
from operating_models.spec import Whole, choices

if TYPE_CHECKING:
    import xarray as xr


def _as_threshold(raw: object) -> float | str:
    if isinstance(raw, str):
        return raw
    if isinstance(raw, int | float) and not isinstance(raw, bool) and math.isfinite(raw):
        return float(raw)
    raise ValueError(f"expected a number or the name of a reference value, not {raw!r}")


Threshold = Annotated[float | str, PlainValidator(_as_threshold)]


class Crossing(Statistic):
    """A measure of the years in which x is strictly beyond a threshold."""

    proportion = True

    @property
    def limit(self) -> tuple[str, float | str]:
        """The side, "above" or "below", and the threshold."""
        raise NotImplementedError

    def uses(self) -> set[str]:
        return super().uses() | {name for name in self.limit[1:] if isinstance(name, str)}

    def share(self, beyond: xr.DataArray) -> xr.DataArray:
        """Remove the year axis from `beyond`: 1 in years beyond the threshold, and otherwise 0."""
        return beyond.mean("year", skipna=False)

    def check(self, variables: Collection[str], years: range) -> Faults:
        faults = super().check(variables, years)
        side, threshold = self.limit
        if isinstance(threshold, str) and threshold not in variables:
            text = f"'{threshold}' is neither a number nor a stored variable"
            faults.append(((side,), f"{text}; {choices(threshold, variables)}"))
        return faults

    def check_shapes(self, results: xr.Dataset) -> Faults:
        faults = super().check_shapes(results)
        side, threshold = self.limit
        if isinstance(threshold, str) and not set(results[threshold].dims) <= set(CASE):
            text = "a threshold needs one value for each replicate"
            faults.append(((side,), f"{shape_of(results, threshold)}, but {text}"))
        return faults

    def reduce(self, x: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
        side, threshold = self.limit
        level = results[threshold] if isinstance(threshold, str) else threshold
        beyond = (x > level if side == "above" else x < level).astype(float)
        return self.share(beyond).where(~np.isnan(level))

    def units_in(self, results: xr.Dataset) -> str:
        return DIMENSIONLESS

    def _words(self, results: xr.Dataset) -> dict[str, str]:
        side, threshold = self.limit
        if isinstance(threshold, str):
            level = long_name_of(results, threshold)
        else:
            units = self._units_of_x(results)
            level = f"{threshold:.10g}" + ("" if units == DIMENSIONLESS else f" {units}")
        return super()._words(results) | {"beyond": f"{side} {level}"}


class Probability(Crossing, type="probability"):
    """(years with x_t above, or below, the threshold) / n."""

    above: Threshold | None = None
    """A threshold: a number in the units of x, or a name such as B_MSY. Give this or `below`."""
    below: Threshold | None = None
    """A threshold: a number in the units of x, or a name such as B_MSY."""

    wording = "Share of years in {span} in which {x} is {beyond}."

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("give exactly one of 'above' and 'below'")
        return self

    @property
    def limit(self) -> tuple[str, float | str]:
        if self.above is not None:
            return "above", self.above
        assert self.below is not None
        return "below", self.below

    def usually_better(self) -> str:
        usual = super().usually_better()
        if self.above is not None:
            return usual
        return {"higher": "lower", "lower": "higher"}.get(usual, "")


class Risk(Crossing, type="risk"):
    """The three ICES risks, each the mean of this measure over replicates.

    With p_t the share of replicates in which x_t is below the threshold, kind 1 is mean(p_t),
    kind 2 is the share of replicates that are below it at least once, and kind 3 is max(p_t).
    For kind 3 a replicate scores 1 if it is below in the year of largest p_t, so it can only be
    computed with all replicates at hand.
    """

    kind: Annotated[Whole, Field(ge=1, le=3)]
    """1 is the mean yearly probability, 2 that of at least once, and 3 the highest yearly one."""
    below: Threshold
    """The threshold: a number in the units of x, or a name such as B_MSY."""

    wordings: ClassVar[dict[int, str]] = {
        1: "Average yearly probability that {x} is {beyond} in {span} (ICES risk 1).",
        2: "Probability that {x} is {beyond} at least once in {span} (ICES risk 2).",
        3: "Highest yearly probability that {x} is {beyond} in {span} (ICES risk 3).",
    }

    @property
    def limit(self) -> tuple[str, float | str]:
        return "below", self.below

    def by_year(self, results: xr.Dataset) -> xr.DataArray | None:
        if self.kind != 3:
            return None
        level = results[self.below] if isinstance(self.below, str) else self.below
        flags = self.values_in(self.chosen(results)) < level
        flags = flags.reindex(year=results["year"], fill_value=False)
        return flags.drop_attrs(deep=False).transpose(*CASE, "year")

    def share(self, beyond: xr.DataArray) -> xr.DataArray:
        if self.kind == 1:
            return super().share(beyond)
        if self.kind == 2:
            return beyond.max("year", skipna=False)
        worst_year = beyond.sum("replicate", skipna=False).argmax("year")
        return beyond.isel(year=worst_year, drop=True).drop_vars("year", errors="ignore")

    def sentence(self, results: xr.Dataset) -> str:
        return self.wordings[self.kind].format(**self._words(results))

    def usually_better(self) -> str:
        return "lower"

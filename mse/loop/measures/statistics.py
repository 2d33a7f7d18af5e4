"""Measures of a variable's size, and of how much it changes."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field, field_validator

from mse.inputs.user_code.function import UserFunction
from mse.loop.measures.base import DIMENSIONLESS, SAME_VALUE, Faults, Statistic
from operating_models.sections import Number

if TYPE_CHECKING:
    import xarray as xr


class Mean(Statistic, type="mean"):
    """sum(x_t) / n."""

    wording = "Mean {x} in {span}."

    def reduce(self, x: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
        return x.mean("year")


class Minimum(Statistic, type="minimum"):
    """min(x_t)."""

    wording = "Lowest {x} in {span}."

    def reduce(self, x: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
        return x.min("year")


class Maximum(Statistic, type="maximum"):
    """max(x_t)."""

    wording = "Highest {x} in {span}."

    def reduce(self, x: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
        return x.max("year")


class Total(Statistic, type="total"):
    """sum(x_t)."""

    wording = "Total {x} in {span}."

    def reduce(self, x: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
        return x.sum("year", min_count=1)


class Final(Statistic, type="final"):
    """x in the window's last year."""

    wording = "Final {x}, in {end}."

    def reduce(self, x: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
        return x.isel(year=-1, drop=True)


class NetPresentValue(Statistic, type="npv"):
    """sum over y < T of a^y x[y], plus the terminal value a^(T-1) x[T] / i, with a = 1 / (1 + i).

    The last year stands for all later ones (O'Neill et al. 2014). The rate i is by default each
    replicate's own, from the economics.
    """

    wording = "The net present value of {x} over {span}, its last year continuing for ever."
    variable: str = "profit"
    discount_rate: Number | None = Field(default=None, gt=0, le=1)
    """Per year: 0.05 is 5%. By default that of the `economics`."""

    def uses(self) -> set[str]:
        return super().uses() | (set() if self.discount_rate else {"discount_rate"})

    def check(self, variables: Collection[str], years: range) -> Faults:
        faults = super().check(variables, years)
        if self.discount_rate is None and "discount_rate" not in variables:
            faults.append((("discount_rate",), "is needed without an 'economics' section"))
        return faults

    def reduce(self, x: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
        rate = self.discount_rate or results["discount_rate"]
        discounted = x * (1 + rate) ** (x["year"][0].item() - 1.0 - x["year"])
        terminal = discounted.isel(year=-1, drop=True) / rate
        return discounted.sum("year", skipna=False) + terminal


class Variability(Statistic, type="variability"):
    """Average annual variation: sum(|x_t - x_{t-1}|, t = 2..n) / sum(|x_t|, t = 1..n).

    The step into the window's first year is left out: with it, closing a fishery would divide a
    change by no catch at all. So the value lies between 0 and 2, and is 0 if x is always 0.
    """

    wording = "Average change in {x} from one year to the next in {span}, as a share of its mean."

    def reduce(self, x: xr.DataArray, results: xr.Dataset) -> xr.DataArray:
        change = abs(x - x.shift(year=1)).sum("year")
        size = abs(x).sum("year", min_count=1)
        return change / size.where(size != 0, 1.0)

    def units_in(self, results: xr.Dataset) -> str:
        return DIMENSIONLESS

    def usually_better(self) -> str:
        return "lower"


class ChangeFrequency(Statistic, type="change_frequency"):
    """(decisions with x_t different from x_{t-1}) / decisions.

    Setting or lifting a TAC is a change. A decision in the first projection year is compared with
    the initial TAC; with none, or for another variable, that decision is not counted.
    """

    variable: str = "tac"
    relative_to: None = None

    proportion = True
    wording = "Share of decisions in {span} that changed the {x}."

    @field_validator("relative_to", mode="before")
    @classmethod
    def _unscaled(cls, raw: object) -> None:
        if raw is not None:
            raise ValueError("has no effect on how often something changes; remove it")

    def evaluate(self, results: xr.Dataset, function: UserFunction | None) -> xr.DataArray:
        now = results[self.variable]
        later = results["year"] > results["year"][0]
        initial = results.get("initial_tac", np.nan) if self.variable == "tac" else np.nan
        before = now.shift(year=1).where(later, initial)
        same = (abs(now - before) <= SAME_VALUE * abs(before)) | (now.isnull() & before.isnull())
        in_window = results["year"].isin(self.scored_years(results))
        counted = (results["decision"] > 0) & in_window & (later | before.notnull())
        decisions = counted.sum("year")
        return (counted & ~same).sum("year") / decisions.where(decisions > 0)

    def units_in(self, results: xr.Dataset) -> str:
        return DIMENSIONLESS

    def usually_better(self) -> str:
        return "lower"

"""The lengths within each age of each morph in the middle of a season or at its start."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr
from scipy.special import ndtr
from xarray import DataArray

from mse.conditioning.importing.stock_synthesis.population import Population
from mse.conditioning.importing.stock_synthesis.structure import Structure

RECENT = 10
"""The last years of the history, in which changing gear is written by length."""


@dataclass(frozen=True)
class Lengths:
    """They are normal, and the end bins take the tails."""

    structure: Structure
    mean: DataArray
    sd: DataArray
    lower: DataArray
    """The bins' bounds, over `size`, which is their middles."""
    weight: DataArray
    """By morph and size."""

    @classmethod
    def of(cls, population: Population, at_start: bool = False) -> Self | None:
        """None if the model has no lengths, or the report leaves them out."""
        structure, report = population.structure, population.report
        if population.empirical or report.optional("LEN_SELEX", "Factor") is None:
            return None
        bins = report.optional("BIOLOGY", "Bin")
        ages = report.optional("Biology_at_age_in_endyr", "Len_Mid")
        if bins is None or ages is None:
            return None
        mean, sd = (
            ages.complete(ages.column(name, "season", "morph", "age"))
            for name in (("Len_Beg", "SD_Beg") if at_start else ("Len_Mid", "SD_Mid"))
        )
        if (rows := report.optional("MEAN_SIZE_TIMESERIES", "Morph")) is not None:
            part = "part" if rows.has("SubSeas") else "Beg/Mid"
            sizes = rows.by_class("year", "season", "morph", part)
            middle = sizes.isel({part: 0 if at_start else sizes.sizes[part] // 2}, drop=True)
            yearly = structure.yearly(rows, middle, changes=True)
            if (abs(yearly - mean) > 1e-4 * abs(mean)).any():  # with the last year's CV
                mean, sd = yearly.where(yearly > 0, mean), sd * (yearly / mean).where(yearly > 0, 1)
        size = [float(word) for word in report.table("LEN_SELEX", "Factor").header[5:]]

        def by_size(column: str) -> DataArray:
            axes = ("pattern", "Bin") if bins.has("GP") else ("Bin",)
            values = bins.complete(bins.column(column, *axes))
            if values.sizes["Bin"] != len(size):
                raise bins.fault("lacks some of the length bins")
            return values.rename(Bin="size").assign_coords(size=size)

        weights = [by_size("Wt_F"), by_size("Wt_M" if bins.has("Wt_M") else "Wt_F")]
        weight = structure.by_morph(xr.concat(weights, "sex").assign_coords(sex=[1, 2]))
        lower = by_size("Low")
        return cls(structure, mean, sd, lower.min(set(lower.dims) - {"size"}), weight)

    @property
    def since(self) -> int:
        """The first year in which the scenario is sure to select by length."""
        return self.structure.years[-RECENT:][0]

    @cached_property
    def _key(self) -> DataArray:
        lower = self.lower.where(self.lower > self.lower.min(), -np.inf)
        above = xr.apply_ufunc(ndtr, (self.mean - lower) / self.sd.clip(1e-9))
        return above - above.shift(size=-1, fill_value=0.0)

    def averaged(self, curve: DataArray) -> DataArray:
        """The mean of a curve over the lengths of each age."""
        return xr.dot(self._key, curve, dim="size")

    def curve(self, factor: str, fleet: int) -> DataArray:
        """One of a fleet's curves in LEN_SELEX, by year, morph and size."""
        rows = self.structure.factor(factor, fleet, "LEN_SELEX")
        listed = rows.by_class("year", "sex", over="size")
        return self.structure.by_morph(self.structure.yearly(rows, listed, changes=True))

    def selection(self, fleet: int) -> tuple[DataArray, DataArray]:
        """A fleet's selectivity by length, at age; and the mean weight of what it selects."""
        curve = self.curve("Lsel", fleet)
        selected = self.averaged(curve)
        return selected, self.averaged(curve * self.weight) / selected.where(selected > 0, np.inf)

    def shape(self, factor: str, fleet: int) -> DataArray | None:
        """A curve, unless it is level."""
        curve = self.curve(factor, fleet)
        return curve if (curve.max("size") > curve.min("size")).any() else None

    def weight_at_length(self) -> tuple[DataArray, DataArray]:
        """The a and b of a L^b."""
        (short, long), ends = self.weight["size"].values[[0, -1]], self.weight.isel(size=[0, -1])
        light, heavy = (ends.isel(size=at, drop=True).clip(1e-30) for at in (0, 1))
        power = (xr.ufuncs.log(heavy / light) / np.log(long / short)).round(4)
        return heavy / long**power, power

"""From the report's morphs to a scenario's sexes, with names for the seasons and areas."""

from functools import reduce
from operator import add

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import SEXES, WHOLE_YEAR
from mse.conditioning.importing.stock_synthesis.population import Population


class Pooling:
    """Morphs are averaged within each sex, area and age, by their numbers at that time.

    Hermaphrodites are pooled over both sexes. `z` is the total mortality of each season.
    After the forecast, the mix is that at equilibrium under `at_msy` times the last F.
    """

    def __init__(self, population: Population, z: DataArray, at_msy: float) -> None:
        structure, numbers = population.structure, population.numbers
        sex = structure.morphs.sex
        self._groups = [sex > 0] if population.changes_sex else [sex == n for n in np.unique(sex)]
        self.is_needed = sex.size > len(self._groups)
        self._first_age, self._sizes = population.first_age, numbers.sizes
        self.seasons = {
            int(n): f"season_{int(n)}" if numbers.sizes["season"] > 1 else WHOLE_YEAR
            for n in numbers.season
        }
        self.areas = {int(n): f"area_{int(n)}" for n in numbers.area if numbers.sizes["area"] > 1}
        if self.is_needed:
            listed = population.listed.sel(year=[*structure.years, *structure.forecast])
            mix = listed.reindex(year=z.year).fillna(_equilibrium(population, z, at_msy))
            self._at_start = self._shares(mix)
            self._during = self._shares(mix * -xr.ufuncs.expm1(-z) / z.clip(1e-12))

    def _shares(self, numbers: DataArray) -> DataArray:
        """Equal where there are no animals."""
        numbers = numbers + 1e-200
        parts = (numbers * group / (numbers * group).sum("morph") for group in self._groups)
        return reduce(add, parts)

    def total(self, array: DataArray) -> DataArray:
        parts = [array.sel(morph=array.morph[group]).sum("morph") for group in self._groups]
        by_sex = xr.concat(parts, "sex").assign_coords(sex=list(SEXES[: len(parts)]))
        return self.named(by_sex if len(parts) > 1 else parts[0])

    def mean(self, array: DataArray, during: bool = False, **place: int) -> DataArray:
        """As a season starts, or over its course; and if so given, in one season or area."""
        array = array.sel({axis: at for axis, at in place.items() if axis in array.dims}, drop=True)
        if self.is_needed:
            array = array * (self._during if during else self._at_start).sel(place, drop=True)
        return self.total(array)

    def first(self, array: DataArray) -> DataArray:
        """What the morphs of a sex have in common."""
        firsts = sum(group & (group.cumsum() == 1) for group in self._groups)
        return self.total(array * firsts)

    def named(self, array: DataArray) -> DataArray:
        """With the names of a scenario, and without the ages before settlement."""
        for axis, names in (("season", self.seasons), ("area", self.areas)):
            if axis in array.dims and self._sizes[axis] == 1:
                array = array.squeeze(axis, drop=True)
            elif axis in array.dims:
                array = array.assign_coords({axis: [names[int(n)] for n in array[axis]]})
        return array.sel(age=slice(self._first_age, None)) if "age" in array.dims else array


def _equilibrium(population: Population, z: DataArray, multiple: float) -> DataArray:
    """The unfished numbers, less what a multiple of the last F would have taken of each cohort."""
    natural = population.natural_mortality * population.structure.durations
    fishing = multiple * (z - natural).isel(year=-1, drop=True)
    yearly = fishing.sum("season")
    earlier = yearly.cumsum("age") - yearly + fishing.cumsum("season") - fishing
    return population.virgin * xr.ufuncs.exp(-earlier.clip(max=200))

"""A scenario's values over size, whose means over each age are the assessment's values at age.

Each is a curve over size times a table by age. The table takes up the assessment's selectivity by
age, and the small differences between its length bins and the engine's smooth spread of sizes.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr
from xarray import DataArray

from mse.conditioning.importing.assessment import Fleet, Sizes, labels
from mse.conditioning.importing.table_files import varying
from operating_models.values.size_spread import CELLS, REACH
from operating_models.vectors.arrays import Array

FLOOR = 1e-6
"""The least height of a curve, so that the table can give any age its value."""
STRAIGHT = 0.001
"""A point that is this close to the line between its neighbours is left out."""


class SizeCurves:
    """Averages curves over the sizes of each age, as the engine does."""

    def __init__(self, sizes: Sizes, first_year: int) -> None:
        self._sizes, self._first_year = sizes, first_year
        mean, sd = xr.broadcast(self._recent(sizes.mean), self._recent(sizes.sd))
        steps = DataArray(np.linspace(0, 1, CELLS + 1), dims="cell")
        least = (mean - REACH * sd).clip(0)
        edges = least + steps * (mean + REACH * sd - least)
        shares = xr.apply_ufunc(ndtr, (edges - mean) / sd).diff("cell")
        self._shares = shares / shares.sum("cell")
        self._middles = (edges.isel(cell=slice(1, None)) + edges.isel(cell=slice(-1))) / 2

    def selectivity(self, at_age: DataArray, curve: DataArray | None) -> Any:
        return self._selected(at_age, curve)[0]

    def gear(self, fleet: Fleet, weight: DataArray) -> dict[str, Any]:
        """A fleet's keys. Its discards then weigh what animals of their sizes do."""
        selectivity, seen = self._selected(fleet.selectivity, fleet.size_selectivity)
        keys = {"selectivity": selectivity, "discard_weight": None}
        if fleet.retention is not None and fleet.size_retention is not None:
            curve, heights = self._curve(self._recent(fleet.size_retention))
            mean = (seen * heights).sum("cell") / seen.sum("cell")
            keys["retention"] = self._scaled(fleet.retention, curve, mean, is_share=True)
            seen = seen * heights
        a, b = self._sizes.weight_scale, self._sizes.weight_power
        mean = (seen * (a * self._middles**b)).sum("cell") / seen.sum("cell")
        power = {"type": "power", "over": "size", "a": a, "b": b}
        return keys | {"weight": self._scaled(weight, power, mean)}

    def _recent(self, array: DataArray) -> DataArray:
        yearly = "year" in array.dims
        return varying(array.sel(year=slice(self._sizes.since, None)) if yearly else array)

    def _selected(self, at_age: DataArray, curve: DataArray | None) -> tuple[Any, DataArray]:
        """The value, and the share of each age that the curve selects in each cell."""
        if curve is None:
            return at_age, self._shares
        written, heights = self._curve(self._recent(curve))
        seen = self._shares * heights
        return self._scaled(at_age, written, seen.sum("cell")), seen

    def _scaled(
        self, at_age: DataArray, curve: Any, mean: DataArray, is_share: bool = False
    ) -> Any:
        """A curve whose means over the ages are `mean`, made to have the means `at_age`."""
        at_age = varying(at_age)
        value = {"type": "product", "of": [self._recent(at_age) / mean, curve]}
        value = {"type": "minimum", "of": [1, value]} if is_share else value
        if self._sizes.since <= self._first_year or "year" not in (*at_age.dims, *mean.dims):
            return value
        early = at_age.sel(year=slice(self._sizes.since - 1)) if "year" in at_age.dims else at_age
        return {"by_year": {self._first_year: early, self._sizes.since: value}}

    def _curve(self, curve: DataArray) -> tuple[Any, DataArray]:
        """As a scenario gives it, and its heights in the cells."""
        curve = varying(curve)
        if "year" in curve.dims:
            starts, years = _changes(curve), labels(curve, "year")
            written, parts = {}, []
            for start, stop in zip(starts, [*starts[1:], years[-1] + 1], strict=True):
                written[start], heights = self._curve(curve.sel(year=start, drop=True))
                span = range(start, stop)
                yearly = "year" in heights.dims
                parts.append(heights.sel(year=span) if yearly else heights.expand_dims(year=span))
            return {"by_year": written}, xr.concat(parts, "year")
        if sexes := labels(curve, "sex"):
            pairs = {sex: self._curve(curve.sel(sex=sex, drop=True)) for sex in sexes}
            parts = [
                each.sel(sex=[sex]) if "sex" in each.dims else each.expand_dims(sex=[sex])
                for sex, (_, each) in pairs.items()
            ]
            return {"by_sex": {sex: pair[0] for sex, pair in pairs.items()}}, xr.concat(
                parts, "sex"
            )
        if not curve.dims:
            return 1, xr.ones_like(self._middles)
        points = _points(curve["size"].values, curve.values)
        heights = np.interp(self._middles.values, list(points), list(points.values()))
        return {"by_size": points}, self._middles.copy(data=heights)


def _changes(curve: DataArray) -> list[int]:
    """The first year, and each in which it differs from the one before."""
    differs = (curve != curve.shift(year=1)).any(set(curve.dims) - {"year"})
    return list(curve.year.values[differs.values].tolist())


def _points(sizes: Array, heights: Array) -> dict[float, float]:
    kept = [0]
    for at in range(2, len(sizes)):
        span, ends = slice(kept[-1], at), [kept[-1], at]
        line = np.interp(sizes[span], sizes[ends], heights[ends])
        if (abs(line - heights[span]) > STRAIGHT).any():
            kept.append(at - 1)
    pairs = ((sizes[at], max(heights[at], FLOOR)) for at in [*kept, -1])
    return {float(size): float(f"{height:.4g}") for size, height in pairs}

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
MOST_BLOCKS = 8
"""A selectivity that changes more often keeps its last curve, and changes only by age."""


class SizeCurves:
    """Averages curves over the sizes of each age, as the engine does."""

    def __init__(self, sizes: Sizes) -> None:
        self._sizes = sizes
        mean, sd = xr.broadcast(varying(sizes.mean), varying(sizes.sd))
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
            curve, heights = self._curve(fleet.size_retention)
            scale = fleet.retention * seen.sum("cell") / (seen * heights).sum("cell")
            keys["retention"] = {"type": "minimum", "of": [1, _product(scale, curve)]}
            seen = seen * heights
        a, b = self._sizes.weight_scale, self._sizes.weight_power
        mean = (seen * (a * self._middles**b)).sum("cell") / seen.sum("cell")
        power = {"type": "power", "over": "size", "a": a, "b": b}
        return keys | {"weight": _product(weight / mean, power)}

    def _selected(self, at_age: DataArray, curve: DataArray | None) -> tuple[Any, DataArray]:
        """The value, and the share of each age that the curve selects in each cell."""
        if curve is None:
            return at_age, self._shares
        if len(_changes(curve)) > MOST_BLOCKS:
            curve = curve.isel(year=-1, drop=True)
        written, heights = self._curve(curve)
        seen = self._shares * heights
        return _product(at_age / seen.sum("cell"), written), seen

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


def _product(table: DataArray, curve: Any) -> dict[str, Any]:
    return {"type": "product", "of": [table, curve]}


def _changes(curve: DataArray) -> list[int]:
    """The first year, and each in which it differs from the one before."""
    if "year" not in curve.dims:
        return []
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

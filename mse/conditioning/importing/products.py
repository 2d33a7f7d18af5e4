"""An array with draws as a product of two small ones: its mean, and each draw's multipliers."""

import numpy as np
import xarray as xr
from xarray import DataArray

SAME = 1e-9
"""The relative difference within which multipliers count as one."""


def factors(array: DataArray) -> tuple[DataArray, DataArray]:
    """The mean over the draws; and the multipliers, without the axes along which they are alike.

    Where the mean is 0, any multiplier will do, and so it is NaN.
    """
    mean = array.mean("draw", skipna=False)
    multipliers = array / mean.where(mean > 0)
    for axis in mean.dims:
        highest = multipliers.reduce(np.fmax.reduce, [axis])
        if not (multipliers < highest * (1 - SAME)).any():
            multipliers = highest
    return mean, multipliers


def joined(one: DataArray, other: DataArray) -> DataArray | None:
    """Multipliers that serve for both, if the two agree wherever both have a value."""
    if set(one.dims) != set(other.dims):
        return None
    one, other = xr.align(one, other, join="outer")
    return None if (abs(one - other) > SAME * one).any() else one.fillna(other)

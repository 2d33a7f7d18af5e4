"""Telling process error in survival from a misreading of an assessment.

Both leave a gap between a year's numbers and the survivors of the year before. Process error
scatters about zero. A wrong M, a missing fleet or a shifted age leaves a gap of one sign.
"""

import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import SurvivalError, survival_multipliers

ROUNDING = 0.005
"""The root mean square of the gaps' logarithms, up to which rounded tables explain them."""
MOST_BIAS, MOST_BIAS_AT_AGE = 0.5, 1.0
"""The mean of those logarithms over their sd: of all ages together, and of any one."""
STANDARD_ERRORS = 3.0
"""A mean within so many of zero is no bias, which matters in a short history."""
HIGHEST_CORRELATION = 0.95


def survival_error(numbers: DataArray, z: DataArray, plus_group: bool) -> SurvivalError | None:
    """The process error of a yearly model; None if it has none, or the gaps are systematic.

    `z` is the total mortality. The future has the spread at age of the past, and its correlations
    between neighbouring ages and years.
    """
    multipliers = survival_multipliers(numbers, z, plus_group)
    logs = _logs(multipliers)
    if not has_gaps(multipliers) or _is_systematic(logs):
        return None
    cells = [axis for axis in logs.dims if axis not in ("draw", "age")]
    sd = ((logs**2).mean(cells) ** 0.5).fillna(0.0)
    scaled = logs / sd.where(sd > 0)
    return SurvivalError(
        multipliers,
        sd.reindex(age=multipliers.age, fill_value=0.0),
        age_correlation=_correlation(scaled, "age"),
        autocorrelation=_correlation(scaled, "year"),
    )


def has_gaps(multipliers: DataArray) -> bool:
    """Whether the numbers are further from the survivors than rounding explains."""
    return bool((_logs(multipliers) ** 2).mean() > ROUNDING**2)


def _logs(multipliers: DataArray) -> DataArray:
    return xr.ufuncs.log(multipliers.isel(age=slice(1, None)))


def _is_systematic(logs: DataArray) -> bool:
    def is_biased(cells: DataArray, most: float) -> bool:
        mean, sd = abs(float(cells.mean())), float(cells.std())
        chance = STANDARD_ERRORS / (cells.size / cells.sizes.get("draw", 1)) ** 0.5
        return mean > ROUNDING and mean > sd * max(most, chance)

    return is_biased(logs, MOST_BIAS) or any(
        is_biased(logs.sel(age=age), MOST_BIAS_AT_AGE) for age in logs.age
    )


def _correlation(scaled: DataArray, axis: str) -> DataArray:
    """Between neighbours along an axis, of numbers whose mean square is 1."""
    cells = [each for each in scaled.dims if each != "draw"]
    products = (scaled * scaled.shift({axis: 1})).mean(cells).fillna(0.0)
    return products.clip(-HIGHEST_CORRELATION, HIGHEST_CORRELATION)

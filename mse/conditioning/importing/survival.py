"""Telling process error in survival from a misreading of an assessment.

Both leave a gap between a year's numbers and the survivors of the year before. The logarithms of
process error scatter about zero, or about -sd^2 / 2 if its mean is 1. A wrong M, a missing fleet
or a shifted age leaves a gap of one sign.
"""

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import SurvivalError, survival_multipliers

ROUNDING = 0.005
"""The root mean square of the gaps' logarithms, up to which rounded tables explain them."""
MOST_BIAS, MOST_BIAS_AT_AGE = 0.5, 1.0
"""The mean of those logarithms over their sd: of all ages together, and of any one."""
STANDARD_ERRORS = 3.0
"""A mean within so many of zero is no bias, which matters in a short history."""
LEAST_TYPICAL = 0.1
"""The median gap at some age, over that root mean square. A slip in one cell leaves less."""
HIGHEST_CORRELATION = 0.95


def explain_survival(
    numbers: DataArray, z: DataArray, plus_group: bool
) -> tuple[SurvivalError | None, dict[str, str], tuple[str, ...]]:
    """Any process error, with its notes and warnings, where a source does not state its model.

    `z` is the total mortality of a yearly model.
    """
    multipliers = survival_multipliers(numbers, z, plus_group)
    logs = _logs(multipliers)
    if not _has_gaps(logs):
        return None, {}, ()
    others = [axis for axis in logs.dims if axis != "age"]
    if abs(logs).median(others).max() < LEAST_TYPICAL * (logs**2).mean() ** 0.5:
        worst = logs.isel(abs(logs).argmax(...))
        text = (
            "a few numbers are not the survivors of the year before, and the furthest is "
            f"{np.exp(float(worst)):.3g} times them, at age {int(worst.age)} in {int(worst.year)}; "
            "check the numbers and F of that year class"
        )
        return None, {}, (text,)
    if plus_group and not _has_gaps(logs.isel(age=slice(-1))):
        text = (
            "As in a VPA, the plus group alone is not the survivors of the year before: it is "
            f"{float(multipliers.isel(age=-1).median()):.2f} times as large in the median year. "
            "The history keeps its numbers, and in the future it is the survivors."
        )
        return SurvivalError(multipliers, DataArray(0.0)), {"survival": text}, ()
    if _is_systematic(logs):
        by_age = multipliers.median(others) - 1
        worst = by_age.isel(age=abs(by_age).argmax("age"))
        text = (
            "the numbers differ systematically from the survivors of the year before, by "
            f"{float(worst):+.1%} at age {int(worst.age)}; that is not process error, so check "
            "that M, F and the ages are those of the assessment"
        )
        return None, {}, (text,)
    text = (
        "The numbers scatter about the survivors of the year before: the logarithm of their ratio "
        f"has the mean {float(logs.mean()):.3f} and the sd {float(logs.std()):.3f}. This is read "
        "as the process error of a state-space assessment, and the future has the same spread and "
        "correlations. A single fit smooths its errors, so that spread may be less than the "
        "assessment's own. If the assessment has no process error, M or F is wrong."
    )
    return _process_error(multipliers), {"survival": text}, ()


def _process_error(multipliers: DataArray) -> SurvivalError:
    """With the past's spread at age, its correlations between neighbouring ages and years, and
    whichever centre is nearer to its own."""
    logs = _logs(multipliers)
    cells = [axis for axis in logs.dims if axis not in ("draw", "age")]
    of_mean_one = float(logs.mean()) < -float(logs.var()) / 4
    logs = logs + of_mean_one * logs.var(cells) / 2
    sd = (logs**2).mean(cells) ** 0.5
    scaled = logs / sd.where(sd > ROUNDING)
    return SurvivalError(
        multipliers,
        sd.reindex(age=multipliers.age, fill_value=0.0),
        age_correlation=_correlation(scaled, "age"),
        autocorrelation=_correlation(scaled, "year"),
        centre="mean" if of_mean_one else "median",
    )


def _has_gaps(logs: DataArray) -> bool:
    """Whether the numbers are further from the survivors than rounding explains."""
    return bool((logs**2).mean() > ROUNDING**2)


def _logs(multipliers: DataArray) -> DataArray:
    return xr.ufuncs.log(multipliers.isel(age=slice(1, None)))


def _is_systematic(logs: DataArray) -> bool:
    def is_biased(cells: DataArray, most: float) -> bool:
        mean, sd = float(cells.mean()), float(cells.std())
        mean = max(mean, -mean - sd**2 / 2)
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

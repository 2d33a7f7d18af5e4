"""The check of draws that are only near the assessment's own, as when its selectivity is left out.

Some of many draws will be far off, so the check is of the typical one. Its error should be small
beside the spread of the draws. Draws that were paired wrongly would err by 1.4 times that spread.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from xarray import DataArray

SHARE_OF_SPREAD = 0.5
"""An independent error of this size widens the spread by 12%."""
CATCH_TOLERANCE = 0.1


def _logs(quantity: DataArray) -> tuple[DataArray, DataArray]:
    """The assessment's and ours."""
    theirs, ours = xr.ufuncs.log(quantity.where(quantity[0] > 0).clip(1e-300))
    return theirs.drop_vars("source"), ours.drop_vars("source")


def typical_error(quantity: DataArray) -> DataArray:
    """The median over the draws of |log(ours / the assessment's)|; 0 where it has no value."""
    theirs, ours = _logs(quantity)
    return abs(ours - theirs).fillna(0.0).median("draw")


def _spread(quantity: DataArray) -> DataArray:
    """The median distance of the assessment's logarithms from their median."""
    theirs = _logs(quantity)[0].fillna(0.0)
    return abs(theirs - theirs.median("draw")).median("draw")


def _last_spawning(history: xr.Dataset) -> DataArray:
    """In the last year for which the assessment's draws have it."""
    return history["spawning"].dropna("year").isel(year=-1)


def last_depletion(history: xr.Dataset) -> DataArray:
    """Over source and draw."""
    return _last_spawning(history) / history["B0"]


def last_cv(history: xr.Dataset) -> DataArray:
    """Of the spawning, by source."""
    last = _last_spawning(history)
    return last.std("draw", ddof=1) / last.mean("draw")


def drawn_summary(history: xr.Dataset) -> str:
    depletion, (their_cv, cv) = last_depletion(history), last_cv(history).values
    theirs, ours = (
        "{:.3g} to {:.3g}".format(*np.quantile(each, [0.05, 0.95])) for each in depletion
    )
    text = (
        f"As imported, a typical draw differs from the assessment's own by at most "
        f"{float(typical_error(history['spawning']).max()):.1%} in a year's spawning, and "
        f"{float(typical_error(history['catch']).max()):.1%} in its catch. In "
        f"{int(depletion.year)}, spawning has a CV of {cv:.3f} (the assessment's draws: "
        f"{their_cv:.3f}), and 90% of depletions are from {ours} ({theirs})."
    )
    if (depletion.std("draw") > 0).all():
        text += f" Draw by draw, the two correlate at {np.corrcoef(depletion)[0, 1]:.3f}."
    return text


def drawn_mismatches(history: xr.Dataset, least: float) -> Iterator[str]:
    """An error below `least` always passes."""
    spawning = history["spawning"].dropna("year")
    judged = {
        "spawning over the history": spawning,
        f"spawning in {int(spawning.year[-1])}": spawning.isel(year=-1),
        "B0": history["B0"],
    }
    for name, quantity in judged.items():
        error, spread = float(typical_error(quantity).mean()), float(_spread(quantity).mean())
        if not error <= max(SHARE_OF_SPREAD * spread, least):
            yield (
                f"the draws do NOT reproduce the assessment's own: a typical draw's {name} is off "
                f"by {error:.1%}, where draws typically differ from their median by {spread:.1%}; "
                "the usual cause is that its own growth, weights or selectivity are not the best "
                "fit's"
            )
    if (errors := typical_error(history["catch"])).max() > CATCH_TOLERANCE:
        yield (
            f"a typical draw's catch in {int(errors.idxmax('year'))} is {float(errors.max()):.0%} "
            "from the real one, so a rule that uses past catches sees that error"
        )

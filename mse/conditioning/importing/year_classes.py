"""What an assessment leaves unsaid of its stock-recruit curve, from its recruits and their parents.

Arrays are over year and any draws. The parents and the unfished spawning per recruit, phi, are the
engine's own, so that the curve means the same in the past and in the projection.
"""

from dataclasses import replace

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import Curve

STEEPNESSES = np.linspace(0.21, 0.99, 79)
"""Those among which an estimate is chosen."""
FEWEST_PAIRS = 4


def fitted(curve: Curve, recruits: DataArray, parents: DataArray, phi: DataArray) -> Curve:
    """A Beverton-Holt curve, with all that it lacked. `ValueError` if the pairs allow none.

    A year class has the strength R / R(S) = R (1 - h) phi / (4 h S) + R (5 h - 1) / (4 h R0). R0
    is that at which the strengths average 1, and the steepness h that at which their logarithms
    vary least.
    """
    if recruits.sizes["year"] < FEWEST_PAIRS:
        raise ValueError(
            f"needs at least {FEWEST_PAIRS} year classes whose parents are known, and has "
            f"{recruits.sizes['year']}; give a longer history, or more --recruitment-years"
        )

    def terms(h: DataArray) -> tuple[DataArray, DataArray, DataArray]:
        """The two terms of the strengths, the second at an R0 of 1; and the R0."""
        sparse, crowded = (
            recruits * (1 - h) * phi / (4 * h * parents),
            recruits * (5 * h - 1) / (4 * h),
        )
        room = 1 - sparse.mean("year")
        return sparse, crowded, crowded.mean("year") / room.where(room > 0)

    if (h := curve.shape.get("steepness")) is None:
        sparse, crowded, unfished = terms(DataArray(STEEPNESSES, {"h": STEEPNESSES}))
        spread = xr.ufuncs.log(sparse + crowded / unfished).var("year", skipna=False)
        h = spread.fillna(np.inf).idxmin("h")
    sparse, crowded, unfished = terms(h)
    if curve.R0 is None and (lacking := unfished.isnull()).any():
        least = 1 / (1 + 4 / (recruits * phi / parents).mean("year").max())
        among = f"in {int(lacking.sum())} of {lacking.size} draws, " * (lacking.size > 1)
        raise ValueError(
            f"{among}there are more recruits per spawner than the steepness allows at any R0; give "
            f"one above {np.ceil(1000 * float(least)) / 1000:g}, other --recruitment-years, or R0"
        )
    unfished = unfished if curve.R0 is None else curve.R0
    return with_spread(
        replace(curve, shape={"steepness": h}, R0=unfished), sparse + crowded / unfished
    )


def with_spread(curve: Curve, strengths: DataArray) -> Curve:
    """With the sd and the lag-1 autocorrelation of the strengths' logarithms, if it lacks them."""
    logs = xr.ufuncs.log(strengths)
    logs = logs - logs.mean("year")
    squares, products = (logs**2).sum("year"), (logs * logs.shift(year=1)).sum("year")
    sd = (squares / (logs.sizes["year"] - 1)) ** 0.5
    memory = products / squares.clip(1e-12)
    return replace(
        curve,
        sd=sd if curve.sd is None else curve.sd,
        autocorrelation=memory if curve.autocorrelation is None else curve.autocorrelation,
    )

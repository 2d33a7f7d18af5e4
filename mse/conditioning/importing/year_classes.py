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
NEWTON_STEPS = 20


def fitted(curve: Curve, recruits: DataArray, parents: DataArray, phi: DataArray) -> Curve:
    """The curve, with all that it lacked. `ValueError` if the pairs allow none.

    A year class has the strength R / R(S), and R0 is that at which the strengths average 1.
    """
    if recruits.sizes["year"] < FEWEST_PAIRS:
        raise ValueError(
            f"needs at least {FEWEST_PAIRS} year classes whose parents are known, and has "
            f"{recruits.sizes['year']}; give a longer history, or more --recruitment-years"
        )
    replacing = parents / phi
    if curve.relation == "constant":
        size = recruits.mean("year") if curve.R0 is None else curve.R0
        return with_spread(replace(curve, R0=size), recruits / size)
    h = curve.shape.get("steepness")
    if curve.relation == "beverton_holt":
        h = _steepness(recruits, replacing) if h is None else h
        size, strengths = _beverton_holt(h, curve.R0, recruits, replacing)
    elif curve.relation == "ricker" and h is not None:
        size, strengths = _ricker(h, curve.R0, recruits, replacing)
    else:
        raise ValueError(f"a {curve.relation} curve cannot be fitted to chosen year classes")
    if (lacking := size.isnull()).any():
        most = float((recruits / replacing).mean("year").max())
        least = most**0.8 / 5 if curve.relation == "ricker" else most / (most + 4)
        among = f"in {int(lacking.sum())} of {lacking.size} draws, " * (lacking.size > 1)
        raise ValueError(
            f"{among}there are more recruits per spawner than the steepness allows at any R0; give "
            f"one above {np.ceil(1000 * least) / 1000:g}, other --recruitment-years, or R0"
        )
    return with_spread(replace(curve, shape={"steepness": h}, R0=size), strengths)


def _steepness(recruits: DataArray, replacing: DataArray) -> DataArray:
    """That at which the strengths' logarithms vary least.

    A stock that was always far below its unfished size shows no bend in its curve, and the best
    fit then has an R0 far above any year class that was seen. Such curves are passed over.
    """
    h = DataArray(STEEPNESSES, {"h": STEEPNESSES})
    size, strengths = _beverton_holt(h, None, recruits, replacing)
    spread = xr.ufuncs.log(strengths).var("year", skipna=False)
    return spread.where(size <= recruits.max("year")).idxmin("h").fillna(STEEPNESSES[-1])


def _beverton_holt(
    h: DataArray, size: DataArray | None, recruits: DataArray, replacing: DataArray
) -> tuple[DataArray, DataArray]:
    """R0, and the strengths R (1 - h) / (4 h S / phi) + R (5 h - 1) / (4 h R0).

    `replacing` is S / phi, the recruits that would replace their parents in an unfished stock.
    """
    sparse, crowded = recruits * (1 - h) / (4 * h * replacing), recruits * (5 * h - 1) / (4 * h)
    if size is None:
        room = 1 - sparse.mean("year")
        size = crowded.mean("year") / room.where(room > 0)
    return size, sparse + crowded / size


def _ricker(
    h: DataArray, size: DataArray | None, recruits: DataArray, replacing: DataArray
) -> tuple[DataArray, DataArray]:
    """R0, and the strengths R / (S / phi) (5 h)^(1.25 (S / (phi R0) - 1)).

    The logarithm of their mean is convex in 1 / R0, so Newton's method finds its zero.
    """
    slope = 1.25 * xr.ufuncs.log(5 * h)
    sparse, crowding = recruits / replacing * np.exp(-slope), slope * replacing
    if size is None:
        inverse = 0 * sparse.mean("year").where(sparse.mean("year") < 1)
        for _ in range(NEWTON_STEPS):
            each = sparse * np.exp(crowding * inverse)
            mean = each.mean("year")
            inverse = inverse - np.log(mean) * mean / (each * crowding).mean("year")
        size = 1 / inverse
    return size, sparse * np.exp(crowding / size)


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

"""Draws of a state-space fit's numbers and F, from the normal approximation of their logarithms."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from xarray import DataArray

from mse.conditioning.importing.programs.r_values import RValue
from mse.conditioning.importing.programs.yearly_stock import YearlyStock

DRAWS, SEED = 200, 1
MOST_MISS = 0.25
"""The share by which the draws' CV of the last spawning may differ from the reported one."""
BEST_FIT = "Only the best fit is used, so risks are understated."
FIXED = "M, weights, maturity and all estimated variances stay at their best estimates."


def normals(*shape: int) -> NDArray[np.float64]:
    """Seeded standard normal numbers for each draw, in pairs of opposite sign.

    Along the last axis, as many as the draws allow have exactly no correlation and an sd of 1.
    """
    pairs = DRAWS // 2
    half = np.random.default_rng(SEED).standard_normal((*shape[:-1], pairs, shape[-1]))
    axes, scales = np.linalg.qr(half[..., :pairs])
    signs = np.sign(np.diagonal(scales, axis1=-2, axis2=-1))[..., None, :]
    half[..., :pairs] = axes * signs * np.sqrt(pairs)
    half = np.moveaxis(half, -2, 0)
    return np.stack([half, -half], axis=1).reshape(DRAWS, *shape)


def root(
    covariance: NDArray[np.float64], owner: RValue, symmetric: bool = True
) -> NDArray[np.float64]:
    """R for which R'R is the covariance: symmetric, or else its principal axes, largest first."""
    if np.isfinite(covariance).all():
        values, vectors = np.linalg.eigh(covariance)
        if values[0] >= -1e-6 * values[-1]:
            axes = (vectors * np.sqrt(values.clip(0))).T
            return vectors @ axes if symmetric else axes[::-1]
    raise owner.fault("is not a valid covariance, so the fit has failed; leave out --uncertainty")


def over_draws(values: NDArray[np.float64], like: DataArray) -> DataArray:
    return DataArray(values, {"draw": range(1, DRAWS + 1), "year": like.year, "age": like.age})


def published_draws(
    published: Mapping[str, DataArray], best: YearlyStock, drawn: YearlyStock
) -> dict[str, DataArray]:
    """Each draw's totals, with any gap between the best fit's and the published ones."""
    ours, theirs = best.totals, drawn.totals
    return {name: each * theirs[name] / ours[name] for name, each in published.items()}


def spread_check(drawn: YearlyStock, reported: float) -> tuple[str, tuple[str, ...]]:
    """A sentence on the sd of the last spawning's logarithm, and a warning if it misses."""
    ours = float(np.log(drawn.spawning.isel(year=-1)).std())
    text = f"spawning in {drawn.years[-1]} has a CV of {ours:.3f} in the draws"
    text += f", and of {reported:.3f} in the fit"
    misses = not abs(ours - reported) <= MOST_MISS * reported
    return f"The {text}.", (f"{text}, so the draws misstate its uncertainty",) * misses


def convergence(fit: RValue) -> tuple[str, ...]:
    """A warning, if a TMB fit says that it failed."""
    code = (fit.get("opt") or RValue()).get("convergence")
    definite = (fit.get("sdrep") or RValue()).get("pdHess")
    if (code is not None and code.number) or (definite is not None and not definite.number):
        return ("the fit did not converge, or its Hessian is not positive definite",)
    return ()

"""Figures for each year, over weighted operating models. One rule is read at a time."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.comparison.models import Models, model_weights, pooled, positions
from mse.comparison.precision import Mixture, standard_error
from mse.errors import InputError, Problem
from mse.inputs.formats import require_readable
from operating_models.sections import choices
from operating_models.vectors.arrays import Array

MOST_REPLICATES = 10_000
"""Figures for each year come from the first so many."""
KOBE_RATIOS = ("B_over_B_MSY", "F_over_F_MSY")
QUADRANTS = ("green", "orange", "yellow", "red")

_YEARLY = (("om", "rule", "replicate", "year"), ("om", "replicate", "past_year"))


def yearly_bands(results: xr.Dataset, variable: str, *, om: Models = None) -> xr.Dataset:
    """Percentiles of a variable in each year, over the replicates in which it is defined.

    `p05`, `p25`, `p50`, `p75` and `p95`, with their errors `p05_mcse` and so on, lie over
    (rule, year); or over past_year, for a variable such as `past_catch`. They are those of all the
    models' replicates together, weighted. The attribute `replicates` says how many were used.
    """
    weights = model_weights(results, om=om)
    shares = np.array(list(weights.values()))
    rows = [Mixture(x, shares).percentiles() for x in _by_rule(results, variable, weights)]
    dims = [dim for dim in results[variable].dims if dim not in ("om", "replicate")]
    shape = [results.sizes[dim] for dim in dims]
    return xr.Dataset(
        {name: (dims, np.reshape([row[name] for row in rows], shape)) for name in rows[0]},
        {dim: results[dim].values for dim in dims},
        results[variable].attrs | {"replicates": _used(results)},
    )


def kobe_status(results: xr.Dataset, *, om: Models = None) -> xr.Dataset:
    """The `probability` of each Kobe quadrant and its `mcse`, over (rule, year, quadrant).

    Green is B >= B_MSY with F <= F_MSY; orange has only F too high, yellow only B too low, and red
    both. A replicate without a ratio is in none, so that the four then add up to less than 1. The
    attribute `replicates` says how many were used.
    """
    weights, found = model_weights(results, om=om), []
    ratios = (_by_rule(results, name, weights) for name in KOBE_RATIOS)
    for b, f in zip(*ratios, strict=True):
        inside = np.stack([x & y for x in (b >= 1, b < 1) for y in (f <= 1, f > 1)], axis=2)
        shares = sum(weight * flags for weight, flags in zip(weights.values(), inside, strict=True))
        found.append((np.mean(shares, axis=-1), standard_error(np.asarray(shares))))
    dims, (probability, error) = ("rule", "year", "quadrant"), np.stack(found, axis=1)
    return xr.Dataset(
        {"probability": (dims, probability), "mcse": (dims, error)},
        {"quadrant": list(QUADRANTS), **{dim: results[dim].values for dim in dims[:2]}},
        {"replicates": _used(results)},
    )


def closure_probability(results: xr.Dataset, *, om: Models = None) -> xr.DataArray:
    """The probability that an area is closed, over (rule, year, area, step).

    Replicates' own closures are not stored, so only a bound on its error is known: with n
    replicates, sqrt(p (1 - p) / n).
    """
    require_readable(results)
    if "closure_probability" not in results:
        raise InputError(Problem("these results have no closures; they need areas or steps"))
    closed = results["closure_probability"]
    mean = pooled(closed, model_weights(results, om=om))
    return closed.isel(om=0, drop=True).copy(data=mean)


def _used(results: xr.Dataset) -> int:
    return min(results.sizes["replicate"], MOST_REPLICATES)


def _by_rule(results: xr.Dataset, name: str, om: Models) -> Iterator[Array]:
    """Each rule's values over (om, year, replicate). The history has just one such array."""
    yearly = [str(each) for each, array in results.data_vars.items() if array.dims in _YEARLY]
    if name not in yearly:
        text = f"there is no yearly variable '{name}'; list it in run.store and run again, or"
        raise InputError(Problem(f"{text} {choices(name, yearly)}"))
    chosen = {"om": positions(results, "om", om), "replicate": slice(MOST_REPLICATES)}
    values = results[name].variable
    for rule in range(values.sizes.get("rule", 1)):
        part = values.isel(chosen | {"rule": rule}, missing_dims="ignore")
        yield np.ascontiguousarray(part.to_numpy().swapaxes(1, 2), float)

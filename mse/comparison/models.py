"""Which operating models a figure rests on, and with what weights."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from mse.errors import InputError, Problem
from mse.inputs.formats import require_readable
from operating_models.sections import choices
from operating_models.vectors.arrays import Array

Models = str | Sequence[str] | Mapping[str, float] | None


def labels(results: xr.Dataset | xr.DataArray, coordinate: str) -> list[str]:
    return [str(name) for name in results[coordinate].values]


def positions(
    results: xr.Dataset | xr.DataArray, dim: str, wanted: Iterable[str] | None
) -> list[int]:
    """Where the `wanted` names (by default, all) stand along `om`, `rule` or `measure`."""
    kind = "operating model" if dim == "om" else dim
    if dim not in results.dims:
        raise InputError(Problem(f"these results have no axis '{dim}'; give them whole"))
    valid = labels(results, dim)
    if wanted is None:
        return list(range(len(valid)))
    wanted = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted))
    if not wanted:
        raise InputError(Problem(f"choose at least one {kind}"))
    for name in wanted:
        if name not in valid:
            raise InputError(Problem(f"there is no {kind} '{name}'; {choices(name, valid)}"))
    return [valid.index(name) for name in wanted]


def model_weights(results: xr.Dataset, *, om: Models = None) -> dict[str, float]:
    """The chosen operating models, with weights that add up to 1. Those of no weight are left out.

    By default they are the reference set, or all models if there is no such set. Models that all
    have a weight of 0 count alike.
    """
    require_readable(results)
    chosen = positions(results, "om", om)
    if om is None:
        chosen = np.flatnonzero(results["set"].values == "reference").tolist() or chosen
    if isinstance(om, Mapping):
        weights = np.array(list(om.values()), float)
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError(Problem("each operating model's weight must be a number, 0 or more"))
    else:
        weights = results["weight"].values[chosen]
    weights = weights if weights.any() else np.ones(len(chosen))
    names, shares = labels(results, "om"), (weights / weights.sum()).tolist()
    return {names[at]: share for at, share in zip(chosen, shares, strict=True) if share}


def level_weights(results: xr.Dataset) -> dict[tuple[str, str], dict[str, float]]:
    """For each factor and level, its models, with the other factors as in the reference set."""
    reference, oms = model_weights(results), labels(results, "om")
    in_reference = np.array([reference.get(om, 0.0) for om in oms])
    factors = {
        str(name).removeprefix("factor_"): results[name].values
        for name in results.coords
        if str(name).startswith("factor_")
    }
    shares = {
        factor: np.array([in_reference[levels == level].sum() for level in levels])
        for factor, levels in factors.items()
    }
    found = {}
    for factor, levels in factors.items():
        others = np.prod([share for name, share in shares.items() if name != factor], axis=0)
        for level in dict.fromkeys(levels.tolist()):
            if (weights := (levels == level) * others).any():
                found[factor, level] = model_weights(
                    results, om=dict(zip(oms, weights, strict=True))
                )
    return found


def pooled(values: xr.DataArray, weights: Mapping[str, float]) -> Array:
    """The weighted mean over the models, which are read one at a time."""
    total = np.zeros([size for dim, size in values.sizes.items() if dim != "om"])
    for at, weight in zip(positions(values, "om", weights), weights.values(), strict=True):
        total += weight * values.variable.isel(om=at).to_numpy()
    return total

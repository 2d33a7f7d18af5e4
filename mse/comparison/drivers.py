"""What each measure depends on: the levels of the factors, and the uncertain parameters."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mse.comparison.models import Models, labels, level_weights, model_weights, positions
from mse.comparison.over_time import MOST_REPLICATES
from mse.comparison.precision import standard_error
from mse.comparison.rules import within_replicates
from mse.loop.measures.base import SAME_VALUE
from operating_models.vectors.arrays import Array


def factor_effects(results: xr.Dataset) -> xr.Dataset:
    """How far each level of each factor moves each mean from that of the reference set.

    `effect` and `effect_mcse` lie over (level, rule, measure), with the coordinate `factor` on
    `level`. The other factors are weighted as in the reference set, for a robustness level too.
    """
    levels, performance = level_weights(results), results["performance"]
    reference = within_replicates(performance, model_weights(results))
    effect, error = np.empty((2, len(levels), *reference.shape[:2]))
    for at, weights in enumerate(levels.values()):
        change = within_replicates(performance, weights) - reference
        effect[at], error[at] = change.mean(axis=-1), standard_error(change)
    rounding = SAME_VALUE * abs(reference.mean(axis=-1))
    effect[abs(effect) <= rounding] = error[error <= rounding] = 0
    dims = ("level", "rule", "measure")
    return xr.Dataset(
        {"effect": (dims, effect), "effect_mcse": (dims, error)},
        {
            "level": [level for _, level in levels],
            "factor": ("level", [factor for factor, _ in levels]),
            **{dim: results[dim].values for dim in dims[1:]},
        },
    )


def parameter_effects(results: xr.Dataset, *, om: Models = None) -> xr.Dataset:
    """Spearman's rank correlation of each measure with each uncertain parameter.

    `correlation` and `correlation_mcse` lie over (rule, measure, parameter). It is found within
    each model, from the first 10,000 replicates, and then weighted over the models. It is 0 under
    a model in which either does not vary. Parameters that are correlated in the posterior share
    their effects, so this shows what goes with a measure, not what causes it.
    """
    weights, rows = model_weights(results, om=om), slice(MOST_REPLICATES)
    oms, performance = positions(results, "om", weights), results["performance"].variable
    names = labels(results, "parameter") if "parameter_value" in results else []
    found = np.empty((2, results.sizes["rule"], results.sizes["measure"], len(names)))
    if len(names):
        values = results["parameter_value"].variable[oms, rows].to_numpy()
        parameters = np.nan_to_num(_standard_ranks(values))
        for rule in range(found.shape[1]):
            measures = _standard_ranks(performance[oms, rule, rows].to_numpy())
            for measure in range(found.shape[2]):
                found[:, rule, measure] = _correlation(parameters, measures[:, measure], weights)
    dims = ("rule", "measure", "parameter")
    return xr.Dataset(
        {"correlation": (dims, found[0]), "correlation_mcse": (dims, found[1])},
        {"parameter": names, **{dim: results[dim].values for dim in dims[:2]}},
    )


def _standard_ranks(values: Array) -> Array:
    """From (om, replicate, x) to (om, x, replicate), with a mean of 0 and a variance of 1."""
    from scipy.stats import rankdata

    values = values.swapaxes(1, 2)
    ranks = rankdata(values, axis=-1) - (values.shape[-1] + 1) / 2
    steady = np.ptp(values, axis=-1) <= SAME_VALUE * abs(values).max(axis=-1)
    return np.asarray(ranks / np.where(steady, np.inf, ranks.std(axis=-1))[..., None])


def _correlation(xs: Array, ys: Array, weights: Mapping[str, float]) -> tuple[Array, Array]:
    """r = mean(x y). Its error is that of a replicate's influence, x y - r (x^2 + y^2) / 2."""
    total, influence = np.zeros(xs.shape[1]), np.zeros(xs.shape[1:])
    for x, y, weight in zip(xs, ys, weights.values(), strict=True):
        r = (x * y).mean(axis=-1)
        total += weight * r
        influence += weight * (x * y - r[:, None] * (x**2 + y**2) / 2)
    return total, standard_error(influence)

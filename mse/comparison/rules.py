"""Every rule against the objectives, against each other, and under its worst operating model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.comparison.models import Models, model_weights, pooled, positions
from mse.comparison.precision import Mixture, errors_each_way, interval, standard_error
from mse.loop.measures.base import SAME_VALUE
from operating_models.vectors.arrays import Array, Flags

MET, TOO_CLOSE, MISSED, UNDEFINED = "met", "too close to call", "missed", "undefined"
VERDICTS = (MET, TOO_CLOSE, UNDEFINED, MISSED)
"""From best to worst."""

_CELL = ("rule", "measure")
_PAIR = ("rule", "other")


def compare(
    results: xr.Dataset,
    *,
    om: Models = None,
    rules: Sequence[str] | None = None,
    measures: Sequence[str] | None = None,
) -> xr.Dataset:
    """Compare rules over the weighted reference set, or over the operating models in `om`.

    Over (rule, measure), each figure with its Monte Carlo error in `mcse` or `NAME_mcse`:

    - `mean`, with its 95% interval from `lower` to `upper`. For risk 3 it is the weighted mean of
      each model's own worst year, and the error takes those years as given.
    - `p05`, `p25`, `p50`, `p75`, `p95`: of all the models' replicates together, weighted.
    - `undefined`: the replicates that are NaN under any model. If there are any, so is the rest.
    - `objective`: "met" or "missed" if the whole interval is, else "too close to call";
      "undefined"; or "" for a measure without an objective.
    - `worst`: the mean under the rule's worst model, `worst_om`.
    - `regret`: the most by which it trails the best of the rules under any one model, `regret_om`.

    Over (rule, other, measure): `difference`, the rule's mean less the other's; and `distinct`,
    whether its 95% interval leaves out 0.

    Over (rule, other): `dominates`, if the rule's mean is as good on every measure that has a
    better direction, and better on one; and `clearly_dominates`, if those differences are also
    distinct wherever the two rules differ at all.

    Over rule: `verdict`, the worst of its `objective`s; and `pareto`, if no rule dominates it. For
    the front of a trade-off, give just its two `measures`. Over om: the `weight`s that were used.
    """
    weights = model_weights(results, om=om)
    performance = results["performance"].isel(
        rule=positions(results, "rule", rules), measure=positions(results, "measure", measures)
    )
    about = performance.coords.to_dataset().drop_dims(["om", "replicate"], errors="ignore")
    scores = within_replicates(performance, weights)
    signs = np.select([about["better"] == "higher", about["better"] == "lower"], [1.0, -1.0], 0.0)
    found = (
        _means(scores, about)
        | _percentiles(performance, weights, np.isnan(scores.sum(axis=-1)))
        | _pairs(scores, signs)
        | _extremes(performance, weights, signs)
    )
    coordinates = {"other": about["rule"].values, "om": list(weights)}
    found["weight"] = ("om", list(weights.values()))
    return about.assign_coords(coordinates).assign(found)


def within_replicates(performance: xr.DataArray, weights: Mapping[str, float]) -> Array:
    """Each replicate's weighted mean over the models, over (rule, measure, replicate)."""
    return np.ascontiguousarray(pooled(performance, weights).swapaxes(1, 2))


def _means(scores: Array, about: xr.Dataset) -> dict[str, Any]:
    mean, error = scores.mean(axis=-1), standard_error(scores)
    lower, upper = interval(mean, error, scores.shape[-1], about["proportion"].values)
    least, most = about["at_least"].values, about["at_most"].values
    stated = ~(np.isnan(least) & np.isnan(most))
    least = np.nan_to_num(least - SAME_VALUE * abs(least), nan=-np.inf)
    most = np.nan_to_num(most + SAME_VALUE * abs(most), nan=np.inf)
    inside, outside = (lower >= least) & (upper <= most), (upper < least) | (lower > most)
    objective = np.select(
        [~stated, np.isnan(mean), inside, outside], ["", UNDEFINED, MET, MISSED], TOO_CLOSE
    )
    verdicts = [max(row[stated], key=VERDICTS.index, default="") for row in objective]
    cells = {"mean": mean, "mcse": error, "lower": lower, "upper": upper, "objective": objective}
    cells["undefined"] = np.isnan(scores).sum(axis=-1)
    return {name: (_CELL, x) for name, x in cells.items()} | {"verdict": ("rule", verdicts)}


def _percentiles(
    performance: xr.DataArray, weights: Mapping[str, float], undefined: Flags
) -> dict[str, Any]:
    oms, shares = positions(performance, "om", weights), np.array(list(weights.values()))
    rows = [
        Mixture(performance.variable[oms, rule].to_numpy().swapaxes(1, 2), shares).percentiles()
        for rule in range(performance.sizes["rule"])
    ]
    return {
        name: (_CELL, np.where(undefined, np.nan, [row[name] for row in rows])) for name in rows[0]
    }


def _pairs(scores: Array, signs: Array) -> dict[str, Any]:
    mean = scores.mean(axis=-1)
    difference = mean[:, None] - mean
    error = np.stack([standard_error(own - scores) for own in scores])
    rounding = SAME_VALUE * np.maximum(abs(mean[:, None]), abs(mean))
    difference[abs(difference) <= rounding] = 0
    error[error <= rounding] = 0
    distinct = abs(difference) > errors_each_way(scores.shape[-1]) * error
    directed = signs != 0
    gain = (signs * difference)[..., directed]
    dominates = (gain >= 0).all(axis=-1) & (gain > 0).any(axis=-1)
    settled = (distinct | (error == 0))[..., directed].all(axis=-1)
    return {
        "difference": ((*_PAIR, "measure"), difference),
        "difference_mcse": ((*_PAIR, "measure"), error),
        "distinct": ((*_PAIR, "measure"), distinct),
        "dominates": (_PAIR, dominates),
        "clearly_dominates": (_PAIR, dominates & settled),
        "pareto": ("rule", ~dominates.any(axis=0)),
    }


def _extremes(
    performance: xr.DataArray, weights: Mapping[str, float], signs: Array
) -> dict[str, Any]:
    """Worst case and regret. Their errors take the worst model, and the best rule, as given."""
    by_model = []
    for om in weights:
        scores = within_replicates(performance, {om: 1.0})
        mean = scores.mean(axis=-1)
        best = np.nan_to_num(signs * mean, nan=-np.inf).argmax(axis=0)
        behind = signs[:, None] * (scores[best, np.arange(len(best))] - scores)
        by_model.append([mean, standard_error(scores), behind.mean(-1), standard_error(behind)])
    means, errors, regrets, regret_errors = np.stack(by_model, axis=1)
    found = {}
    for name, values, spread, at in (
        ("worst", means, errors, (signs * means).argmin(axis=0)),
        ("regret", regrets, regret_errors, regrets.argmax(axis=0)),
    ):
        for key, figures in ((name, values), (f"{name}_mcse", spread)):
            found[key] = np.where(signs, np.take_along_axis(figures, at[None], 0)[0], np.nan)
        found[f"{name}_om"] = np.where(np.isnan(found[name]), "", np.array(list(weights))[at])
    return {name: (_CELL, values) for name, values in found.items()}

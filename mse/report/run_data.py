"""The summaries that the run's page carries as JSON, and draws from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse import comparison
from mse.comparison.models import labels
from mse.comparison.over_time import KOBE_RATIOS, MOST_REPLICATES
from mse.comparison.summary import PERCENTILES
from mse.plots.selection import yearly_names
from mse.plots.style import capital, darker, rule_styles, with_units
from mse.plots.trade_offs import main_pair
from mse.report.answer import objective_in_words
from mse.report.tables import decimal_places, measure_headings
from mse.report.views import Study, View

MOST_NUMBERS = 1_200_000
"""In a page, at about 6 bytes each."""
MOST_READ = 1e7
"""Numbers of one variable in memory at once."""
MOST_PARAMETERS = 6

_MEANS = ("mean", "mcse", "lower", "upper", "objective", "undefined", "verdict")
_BOXES = (*PERCENTILES, *(f"{name}_mcse" for name in PERCENTILES))
_EXTREMES = [f"{name}{part}" for name in ("worst", "regret") for part in ("", "_mcse", "_om")]


def page_data(results: xr.Dataset, study: Study) -> dict[str, Any]:
    """Arrays lie over the dimensions that `mse.comparison` gives them."""
    measures, variables = labels(results, "measure"), _variables(results)
    closures = "closure_probability" in results and bool(results["closure_probability"].any())
    pairs = 2 * results.sizes["rule"] ** 2 * len(measures)
    paired = pairs <= MOST_NUMBERS / 2
    yearly = 5 * len(variables) + 4 * (set(KOBE_RATIOS) <= set(variables))
    yearly += closures and results.sizes["area"] * results.sizes["step"] // 3
    each = pairs * paired + results.sizes["rule"] * (
        yearly * results.sizes["year"] + 16 * len(measures)
    )
    views = study.views[: max(MOST_NUMBERS // each, 1)]
    widest = results.sizes["om"] * max(results.sizes["year"], results.sizes.get("past_year", 0))
    first = results.isel(replicate=slice(min(MOST_REPLICATES, math.ceil(MOST_READ / widest))))
    reference, scores = study.reference.comparison, results["performance"].values
    return {
        "rules": [
            {"name": name, "line": darker(style.colour), **asdict(style)}
            for name, style in rule_styles(results).items()
        ],
        "measures": [
            asdict(heading)
            | {"objective": objective_in_words(reference.isel(measure=at))}
            | _plain(reference.isel(measure=at), ("at_least", "at_most", "proportion"))
            for at, heading in enumerate(measure_headings(results))
        ],
        "pair": [measures.index(name) for name in main_pair(results)] if measures[1:] else None,
        "yes_or_no": np.all((scores == 0) | (scores == 1) | np.isnan(scores), (0, 1, 2)).tolist(),
        "years": results["year"].values.tolist(),
        "replicates": results.sizes["replicate"],
        "yearly_replicates": first.sizes["replicate"],
        "views": [_view(view, paired) for view in views],
        "views_left_out": len(study.views) - len(views),
        "models": [
            {
                "name": view.name,
                "group": view.group,
                "weight": study.reference.weights.get(view.name),
            }
            | _plain(view.comparison, _MEANS)
            for view in study.models
        ],
        "extremes": {
            name: _plain(found, _EXTREMES)
            for name, found in (
                ("Reference set", reference),
                ("Robustness set", study.robustness_together),
            )
            if found is not None and found.sizes["om"] > 1
        },
        "factors": _factors(results),
        "parameters": _parameters(results),
        "series": [_series(first, name, views) for name in variables],
        "kobe": _kobe(first, views) if set(KOBE_RATIOS) <= set(variables) else None,
        "closures": _closures(results, views) if closures else None,
    }


def _rounded(values: ArrayLike, digits: int) -> Any:
    """As nested lists, with None for what is not a number."""
    array = np.asarray(values)
    if array.dtype.kind != "f":
        return (array.astype(int) if array.dtype.kind == "b" else array).tolist()
    flat = [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in array.ravel().tolist()]
    short = [int(x) if x is not None and x.is_integer() and abs(x) < 1e15 else x for x in flat]
    return np.array(short, object).reshape(array.shape).tolist()


def _plain(found: xr.Dataset, names: Sequence[str], digits: int = 10) -> dict[str, Any]:
    return {name: _rounded(found[name], 4 if "mcse" in name else digits) for name in names}


def _view(view: View, paired: bool) -> dict[str, Any]:
    found = view.comparison
    columns = zip(found["mean"].values.T.tolist(), found["mcse"].values.T.tolist(), strict=True)
    strength = found["dominates"].values.astype(int) + found["clearly_dominates"].values
    return {
        "name": view.name,
        "group": view.group,
        "places": [decimal_places(*column) for column in columns],
        "dominated_by": [
            [[int(at), int(row[at] > 1)] for at in np.flatnonzero(row)] for row in strength.T
        ],
        **_plain(found, _MEANS),
        **_plain(found, _BOXES, 5),
        **_plain(found, ("difference_mcse", "distinct") if paired else ()),
    }


def _variables(results: xr.Dataset) -> list[str]:
    """The stored yearly variables that are usual, or that a measure scores."""
    wanted = [
        "depletion",
        "catch",
        "tac",
        "effort",
        *KOBE_RATIOS,
        *labels(results, "scored_variable"),
    ]
    stored = yearly_names(results)
    return [name for name in dict.fromkeys(wanted) if name in stored]


def _batches(results: xr.Dataset, names: Sequence[str]) -> Iterator[xr.Dataset]:
    """Some variables in memory, for as many rules at a time as fit easily."""
    chosen = results[list(names)]
    rules = results.sizes["rule"]
    step = max(int(MOST_READ * rules / chosen[names[0]].size), 1)
    return (chosen.isel(rule=slice(at, at + step)).compute() for at in range(0, rules, step))


def _series(results: xr.Dataset, name: str, views: Sequence[View]) -> dict[str, Any]:
    parts = [
        [comparison.yearly_bands(batch, name, om=view.weights) for view in views]
        for batch in _batches(results, [name])
    ]
    future = [xr.concat(each, "rule") for each in zip(*parts, strict=True)]
    past, past_years = None, []
    if f"past_{name}" in results and results.sizes["past_year"]:
        history = results[[f"past_{name}"]].compute()
        past_years = results["past_year"].values.tolist()
        found = (
            comparison.yearly_bands(history, f"past_{name}", om=view.weights) for view in views
        )
        past = [_plain(each, list(PERCENTILES), 4) for each in found]
    about = results[name].attrs
    label = with_units(about.get("long_name", name), about.get("units", ""))
    errors = [[f"{key}_mcse" for key in keys] for keys in (["p50"], PERCENTILES)]
    return {
        "name": name,
        "label": capital(label),
        "past_years": past_years,
        "past": past,
        "future": [_plain(each, list(PERCENTILES), 4) for each in future],
        "errors": [
            _rounded([np.nan_to_num(each[keys].to_dataarray()).max() for keys in errors], 2)
            for each in future
        ],
    }


def _kobe(results: xr.Dataset, views: Sequence[View]) -> list[dict[str, Any]]:
    parts = [
        [comparison.kobe_status(batch, om=view.weights) for view in views]
        for batch in _batches(results, KOBE_RATIOS)
    ]
    return [
        {
            "probability": _rounded(each["probability"].round(3), 3),
            "mcse": _rounded(each["mcse"].max(), 2),
        }
        for each in (xr.concat(batches, "rule") for batches in zip(*parts, strict=True))
    ]


def _closures(results: xr.Dataset, views: Sequence[View]) -> dict[str, Any]:
    found = (comparison.closure_probability(results, om=view.weights) for view in views)
    return {
        "areas": labels(results, "area"),
        "steps": labels(results, "step"),
        "probability": [_rounded(each.round(3), 3) for each in found],
    }


def _factors(results: xr.Dataset) -> dict[str, Any] | None:
    found = comparison.factor_effects(results)
    if results.sizes["om"] == 1 or not found.sizes["level"]:
        return None
    return _plain(found, ("factor", "level", "effect", "effect_mcse"), 5)


def _parameters(results: xr.Dataset) -> dict[str, Any] | None:
    """For each measure, the parameters with the strongest correlation under any rule."""
    found = comparison.parameter_effects(results)
    if not found.sizes["parameter"] or results.sizes["replicate"] < 3:
        return None
    strongest = []
    for at in range(found.sizes["measure"]):
        measure = found.isel(measure=at)
        strength = np.nan_to_num(abs(measure["correlation"].values)).max(axis=0)
        top = measure.isel(parameter=np.argsort(-strength, kind="stable")[:MOST_PARAMETERS])
        strongest.append(_plain(top, ("parameter", "correlation", "correlation_mcse"), 3))
    used = min(results.sizes["replicate"], MOST_REPLICATES)
    return {"count": found.sizes["parameter"], "replicates": used, "strongest": strongest}

"""Scoring results that are in memory."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.formats import require_readable
from mse.inputs.user_code.function import UserFunction
from mse.loop.measures.base import CASE, DIMENSIONLESS, Faults, Measure, Statistic, years_of
from mse.loop.measures.statistics import Final, Mean, Minimum, Variability
from mse.loop.measures.thresholds import Risk

if TYPE_CHECKING:
    import xarray as xr

DEFAULT_MEASURES: dict[str, Measure] = {
    "mean_catch": Mean(variable="catch"),
    "catch_variability": Variability(variable="catch"),
    "final_depletion": Final(variable="depletion"),
    "lowest_depletion": Minimum(variable="depletion"),
    "risk": Risk(variable="depletion", kind=3, below=0.2),
}


def score(
    results: xr.Dataset,
    measures: Mapping[str, Measure],
    functions: Mapping[str, UserFunction] | None = None,
) -> xr.Dataset:
    """`results` with `performance` (om, rule, replicate, measure), which replaces any earlier one.

    `functions` holds the code of each `python` measure, under the measure's name.
    """
    require_readable(results)
    results = results.drop_dims("measure", errors="ignore")
    problems = [
        Problem(text, key=".".join(map(str, ("measures", name, *keys))))
        for name, measure in measures.items()
        for keys, text in faults_in(results, measure)
    ]
    if problems:
        raise InputError(*problems)

    values = np.empty([*(results.sizes[dim] for dim in CASE), len(measures)])
    for position, (name, measure) in enumerate(measures.items()):
        function = (functions or {}).get(name)
        values[..., position] = measure.evaluate(measure.chosen(results), function).transpose(*CASE)

    about = {"units": "see the coordinate 'units'", "long_name": "value of each measure"}
    scored = results.assign(performance=((*CASE, "measure"), values, about))
    return scored.assign_coords(_descriptions(results, measures))


def faults_in(results: xr.Dataset, measure: Measure) -> Faults:
    """What stops a measure from scoring these results."""
    units = {
        str(name): results.variables[name].attrs.get("units", DIMENSIONLESS)
        for name in results.data_vars
    }
    return (
        measure.check(units, years_of(results))
        or measure.check_shapes(results)
        or measure.check_units(units)
    )


def _descriptions(results: xr.Dataset, measures: Mapping[str, Measure]) -> dict[str, Any]:
    """The coordinates on `measure`."""

    def along(long_name: str, values: list[Any], kind: type = str) -> tuple[Any, ...]:
        return "measure", np.array(values, kind), {"units": DIMENSIONLESS, "long_name": long_name}

    each = measures.values()
    return {
        "measure": along("performance measure", list(measures)),
        "caption": along(
            "meaning of the measure", [m.caption or m.sentence(m.chosen(results)) for m in each]
        ),
        "units": along("units of the measure", [m.units_in(results) for m in each]),
        "better": along("better direction, if any", [m.better or m.usually_better() for m in each]),
        "scored_variable": along(
            "variable that the measure scores",
            [m.variable if isinstance(m, Statistic) else "" for m in each],
        ),
        "proportion": along("1 for a share or a probability", [m.proportion for m in each], int),
        "at_least": along("least mean that meets the objective", [m.at_least for m in each], float),
        "at_most": along("largest mean that meets the objective", [m.at_most for m in each], float),
    }

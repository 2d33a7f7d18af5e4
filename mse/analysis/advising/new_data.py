"""Real data set against the range that a past run simulated: exceptional circumstances."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError, Problem
from mse.inputs.formats import require_readable
from mse.loop.manager_data import ManagerData
from mse.loop.observation.series import Amount
from operating_models.sections import choices
from operating_models.vectors.arrays import Array

USUAL = (0.025, 0.975)
"""New data beyond these quantiles of the simulated ones are exceptional."""
ROUNDING = 1e-6
COLUMNS = ["series", "year", "observed", "lower", "upper", "exceptional"]


def against_run(
    results: xr.Dataset, rule: str, manager_data: ManagerData, counted: str
) -> tuple[pd.DataFrame, list[str]]:
    """The real data beside the range simulated under a rule in the reference set, and notes.

    `counted` names the variable that is the catch as a TAC counts it.
    """
    run = _reference_set(results, rule)
    pairs = {"catch": (manager_data.catch, run[counted])} if counted in run else {}
    for name in run["series"].to_numpy().tolist() if "observed" in run else ():
        if name in manager_data.series and isinstance(manager_data.observers[name].series, Amount):
            pairs[name] = manager_data.series[name], run["observed"].sel(series=name)
    rows = [
        (name, *row)
        for name, (real, simulated) in pairs.items()
        for row in _ranges(manager_data.years.tolist(), real.ravel(), simulated)
    ]
    table, notes = pd.DataFrame(rows, columns=COLUMNS), []
    if "catch" not in pairs:
        notes.append(f"The catches are not checked, as that run did not store {counted}.")
    for name, missed in table[missed_exact_value(table)].groupby("series", sort=False):
        error = "implementation.catch_error" if name == "catch" else "an error for the series"
        years = ", ".join(map(str, missed["year"]))
        notes.append(
            f"The run simulated {name!s} with no spread in {years}, so any difference lies outside "
            "its range. Judge the difference by its size; to test the rule against it, add "
            f"{error} and run again."
        )
    return table, notes


def missed_exact_value(table: pd.DataFrame) -> pd.Series:
    """The rows that lie outside a range of no width, as a catch does that misses its TAC."""
    return (table["exceptional"] & (table["upper"] <= table["lower"] * (1 + ROUNDING))).astype(bool)


def exceptional_warnings(new: pd.DataFrame | None) -> list[str]:
    if new is None or not (count := new["exceptional"][~missed_exact_value(new)].sum()):
        return []
    return [
        f"EXCEPTIONAL CIRCUMSTANCES: {count} of {len(new)} new values lie outside the range "
        "simulated, where about 1 in 20 would by chance. Review the rule before following it."
    ]


def _reference_set(results: xr.Dataset, rule: str) -> xr.Dataset:
    require_readable(results)
    if "rule" not in results.dims or rule not in results["rule"]:
        rules = results["rule"].to_numpy() if "rule" in results.dims else ()
        raise InputError(
            Problem(f"that run has no rule '{rule}'; {choices(rule, rules)}", "--results")
        )
    reference = (results["set"] == "reference") & (results["weight"] > 0)
    return results.sel(rule=rule).isel(om=reference.to_numpy() if reference.any() else slice(None))


def _ranges(
    years: list[int], real: Array, simulated: xr.DataArray
) -> Iterator[tuple[int, float, float, float, bool]]:
    """For each year with both: the real value, the usual range, and whether it is outside."""
    for year, observed in zip(years, real, strict=True):
        if year in simulated["year"] and not np.isnan(observed):
            values = simulated.sel(year=year).to_numpy()
            weights = np.broadcast_to(simulated["weight"].to_numpy()[:, None], values.shape)
            if (made := ~np.isnan(values)).any():
                lower, upper = np.quantile(
                    values[made], USUAL, weights=weights[made] + 1e-300, method="inverted_cdf"
                )
                within = lower * (1 - ROUNDING) <= observed <= upper * (1 + ROUNDING)
                yield year, observed, lower, upper, not within

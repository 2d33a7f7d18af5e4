"""The tables of the fit report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.comparison.models import labels
from mse.conditioning.fitting.verdict import LEAST_EFFECTIVE
from mse.inputs.draws.convergence import LARGEST_R_HAT
from mse.plots.fits_parameters import scalars, vectors
from mse.report.tables import BLANK, rounded

HEADINGS = {
    "estimate": "Mode",
    "se": "Standard error",
    "p05": "5%",
    "p50": "Median",
    "p95": "95%",
    "r_hat": "R-hat",
    "ess": "Effective size",
}
LONGEST_LISTED = 6
"""A longer vector takes one row of the estimates, and has a table of its own."""


@dataclass(frozen=True)
class Row:
    name: str
    cells: Mapping[str, str]
    """By heading."""
    faults: Mapping[str, str]
    """What is wrong with some of the cells, by heading."""


def _span(numbers: xr.DataArray, figures: int = 4) -> str:
    ends = (rounded(float(end), figures) for end in (numbers.min(), numbers.max()))
    return " to ".join(dict.fromkeys(ends))


def _estimate_row(fit: xr.DataTree, name: str, members: list[str]) -> Row:
    """One parameter; or for several, the range of their modes and the worst of their chains."""
    found, lone = fit["estimates"].to_dataset().sel(parameter=members), len(members) == 1
    cells = {
        key: rounded(found[key].item(), 3 if key == "se" else 4) if lone else ""
        for key in HEADINGS
        if key in found
    }
    cells["estimate"], faults = _span(found["estimate"], 4 if lone else 3), {}
    if bounded := int(found["on_bound"].sum()):
        faults["estimate"] = "on a bound" if lone else f"{bounded} on a bound"
    if "r_hat" in found:
        r_hat, size = found["r_hat"].values.max(), found["ess"].values.min()
        cells["r_hat"] = f"{r_hat:.3f}" if math.isfinite(r_hat) else "undefined"
        cells["ess"] = f"{int(size):,}" if math.isfinite(size) else "undefined"
        if not r_hat <= LARGEST_R_HAT:
            faults["r_hat"] = "too high"
        if not size >= LEAST_EFFECTIVE:
            faults["ess"] = "too low"
    return Row(name, *({HEADINGS[key]: part[key] for key in part} for part in (cells, faults)))


def estimate_rows(fit: xr.DataTree) -> tuple[list[Row], dict[str, list[Row]]]:
    """The main table of estimates, and one for the members of each long vector."""
    main, apart = [_estimate_row(fit, name, [name]) for name in scalars(fit)], {}
    for name, members in vectors(fit).items():
        rows = [_estimate_row(fit, member, [member]) for member in members]
        if len(rows) > LONGEST_LISTED:
            apart[name] = rows
            rows = [_estimate_row(fit, f"{name} ({len(members)} members)", members)]
        main += rows
    return main, apart


def cost_rows(fit: xr.DataTree) -> list[Row]:
    estimates = fit["estimates"].to_dataset()
    costs = [*zip(labels(estimates, "component"), estimates["cost"].values, strict=True)]
    costs.append(("total", estimates["cost"].values.sum()))
    return [Row(name, {"Cost": f"{cost:z,.2f}"}, {}) for name, cost in costs]


def series_row(series: xr.Dataset) -> Row:
    """How much of a series was fitted, how closely, and its catchability and spread."""
    used = series["residual"].notnull()
    residuals = series["residual"].values[used.values]
    cells = {
        "Type": series.attrs["type"].replace("_", " "),
        "Weight": f"{series.attrs['likelihood_weight']:g}",
        "Values fitted": f"{len(residuals):,}",
        "Residuals' RMS": f"{np.sqrt(np.mean(residuals**2)):.2f}" if len(residuals) else BLANK,
        "Sigma": _span(series["sd"].where(used), 3) if "sd" in series else BLANK,
        "Catchability": _span(series["catchability"], 3) if "catchability" in series else BLANK,
    }
    return Row(series.attrs["name"], cells, {})

"""Choosing the part of the results that a plot shows, and saying what was chosen."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from mse.comparison.models import Models, labels, model_weights, positions
from mse.comparison.over_time import MOST_REPLICATES
from mse.errors import InputError, Problem
from mse.inputs.formats import require_readable
from operating_models.sections import choices
from operating_models.vectors.arrays import Array

Rules = Sequence[str] | None


class NothingToDrawError(InputError):
    """The request is sound, but these results cannot support the plot."""

    def __init__(self, text: str) -> None:
        super().__init__(Problem(text))


def require(kind: str, wanted: Iterable[str], valid: Sequence[str]) -> None:
    """Refuse any of the `wanted` names that is not valid."""
    for name in wanted:
        if name not in valid:
            raise InputError(Problem(f"there is no {kind} '{name}'; {choices(name, valid)}"))


def with_rules(results: xr.Dataset, rules: Rules) -> xr.Dataset:
    """The results of some rules. Those cut down to one operating model get their axis back."""
    require_readable(results)
    if "om" in results.coords and "om" not in results.dims:
        results = results.expand_dims("om")
        results = results.assign_coords(weight=("om", [1.0]), set=("om", ["reference"]))
    return results.isel(rule=positions(results, "rule", rules))


def measure_names(results: xr.Dataset, measures: Sequence[str] | None = None) -> list[str]:
    """The chosen measures; by default, all."""
    if not results.sizes.get("measure"):
        raise NothingToDrawError("these results have no measures; add some to the scenario")
    return [labels(results, "measure")[at] for at in positions(results, "measure", measures)]


def yearly_names(results: xr.Dataset) -> list[str]:
    """The stored variables that have one value a year."""
    dims = ("om", "rule", "replicate", "year")
    return [str(name) for name, values in results.data_vars.items() if values.dims == dims]


def measures_only(results: xr.Dataset) -> bool:
    return bool(re.search(r"\bmeasures_only: true", results.attrs.get("scenario", "")))


def require_stored(results: xr.Dataset, *variables: str) -> None:
    """Refuse, and say how to store them, unless the results hold all these variables."""
    if missing := [name for name in variables if name not in results]:
        cause = "were run with run.measures_only, and " * measures_only(results)
        raise NothingToDrawError(
            f"these results {cause}lack {', '.join(missing)}; add "
            f"`store: [{', '.join(variables)}]` under `run` in the scenario, and run it again"
        )


def require_yearly(results: xr.Dataset, *variables: str) -> None:
    """Refuse a name that is misspelt, was not stored, or has more than one value a year."""
    from mse.loop.variables import VARIABLES

    require_stored(results, *(name for name in variables if name in VARIABLES))
    require("yearly variable", variables, yearly_names(results))


def sample(results: xr.Dataset, variable: str, om: Models, count: int) -> Array:
    """Up to `count` replicates of a variable, shared among the models as their weights are.

    They lie over (rule, replicate, year), or (replicate, past_year) for the history, and are the
    same replicates for every rule and variable.
    """
    weights, replicates = model_weights(results, om=om), results.sizes["replicate"]
    shares = np.array(list(weights.values()))
    count = min(count, int(replicates / shares.max() + 1e-9))
    ends = np.rint(count * np.cumsum([0, *shares])).astype(int)
    values = results[variable].variable
    parts = [
        values.isel(om=at, replicate=np.arange(first, last) % replicates).to_numpy()
        for at, first, last in zip(positions(results, "om", weights), ends, ends[1:], strict=False)
        if last > first
    ]
    return np.concatenate(parts, axis=-2, dtype=float)


def basis(results: xr.Dataset, om: Models, *, yearly: bool = False) -> str:
    """A sentence on the models and replicates behind a plot of measures, or of `yearly` values."""
    weights, count = model_weights(results, om=om), results.sizes["replicate"]
    replicates = f"{count:,} replicate{'s' * (count != 1)}"
    if yearly and count > MOST_REPLICATES:
        replicates = f"The first {MOST_REPLICATES:,} of {replicates}"
    if len(weights) > 1:
        kind = "reference" if om is None and "reference" in results["set"].values else "operating"
        return f"{replicates} of each of {len(weights)} {kind} models, weighted."
    if results.sizes["om"] > 1:
        return f"{replicates} of the operating model {next(iter(weights))}."
    return f"{replicates}."

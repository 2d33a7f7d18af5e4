"""The values that hold after the history, from the years that a user chooses."""

from dataclasses import replace

import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment, Fleet
from mse.conditioning.importing.options import Future, Years
from mse.errors import InputError, Problem

BIOLOGY = (
    *("natural_mortality", "weight", "maturity", "fecundity"),
    *("natural_mortality_before", "fishing_mortality_before"),
)
FLEET_BIOLOGY = ("weight", "discard_weight")
GEAR = ("f", "selectivity", "retention", "discard_mortality", "size_selectivity", "size_retention")


def with_future(assessment: Assessment, future: Future) -> Assessment:
    """With the means of the chosen years as the values of the year after the history.

    The assessment's MSY and B0 are dropped where those years change ours on purpose.
    """
    history = assessment.years
    for name, years in vars(future).items():
        if years is not None and not history[0] <= years[0] <= years[1] <= history[-1]:
            text = f"must run forwards, within the history, {history[0]} to {history[-1]}"
            raise InputError(Problem(text, key=f"--{name.replace('_', '-')}"))

    def means(owner: Assessment | Fleet, keys: tuple[str, ...], years: Years | None) -> dict:
        arrays = {key: getattr(owner, key) for key in keys if years is not None}
        yearly = {key: each for key, each in arrays.items() if "year" in getattr(each, "dims", ())}
        return {key: _extended(each, history, years) for key, each in yearly.items() if years}

    fleets = {
        name: replace(
            fleet,
            **means(fleet, FLEET_BIOLOGY, future.biology_years),
            **means(fleet, GEAR, future.selectivity_years),
        )
        for name, fleet in assessment.fleets.items()
    }
    superseded = ["MSY"] * any(vars(future).values()) + ["B0"] * bool(future.recruitment_years)
    published = assessment.published.drop_vars(superseded, errors="ignore")
    biology = means(assessment, BIOLOGY, future.biology_years)
    return replace(assessment, fleets=fleets, published=published, **biology)


def _extended(array: DataArray, history: range, years: Years) -> DataArray:
    mean = array.sel(year=slice(*years)).mean("year").expand_dims(year=[history.stop])
    return xr.concat([array.sel(year=history), mean], "year")

"""A user's own measure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import ConfigDict

from mse.errors import InputError, Problem
from mse.measures.base import (
    CASE,
    DIMENSIONLESS,
    Measure,
    span_of,
)
from mse.user_code.function import UserFunction

if TYPE_CHECKING:
    import xarray as xr


class PythonMeasure(Measure, type="python"):
    """A user's function from the results of one om and rule to one number for each replicate."""

    model_config = ConfigDict(extra="allow")

    function: str
    """The function, as "file.py:name". Every other key is passed to it as a setting."""
    units: str = DIMENSIONLESS
    """The units of what it returns."""

    def evaluate(self, results: xr.Dataset, function: UserFunction | None) -> xr.DataArray:
        import xarray as xr

        if function is None:
            raise ValueError(f"score() was not given the UserFunction for '{self.function}'")
        window = self.scored_years(results)
        within = results.sel(year=slice(window[0], window[-1]))
        values = np.empty([results.sizes[dim] for dim in CASE])
        for om, rule in np.ndindex(values.shape[:2]):
            # A copy, so that a function that works in place cannot alter the results.
            case = within.isel(om=om, rule=rule).copy(deep=True)
            values[om, rule] = self._call(function, case)
        return xr.DataArray(values, dims=CASE)

    def _call(self, function: UserFunction, case: xr.Dataset) -> np.ndarray:
        with function.blamed():
            returned = function.load()(case, **(self.model_extra or {}))
        values, replicates = np.asarray(returned), case.sizes["replicate"]
        if values.dtype.kind not in "biuf":
            got = "None" if returned is None else "something other than numbers"
        elif getattr(returned, "dims", ("replicate",)) != ("replicate",):
            got = f"an array with the dimensions ({', '.join(returned.dims)})"
        elif values.shape != (replicates,):
            got = f"an array of shape {values.shape}"
        elif np.isinf(values).any():
            got = "an infinite value"
        else:
            return values
        text = f"must return one number for each of the {replicates} replicates, not {got}"
        raise InputError(Problem(text, str(function.path), key=function.name))

    def sentence(self, results: xr.Dataset) -> str:
        return f"The value of {self.function} for {span_of(self.scored_years(results))}."

    def units_in(self, results: xr.Dataset) -> str:
        return self.units

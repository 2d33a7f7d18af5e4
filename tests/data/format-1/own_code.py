"""A user's own rule and measure."""

import xarray as xr

from harvest_rules import Advice, Observations


def follow_index(obs: Observations, *, gain: float) -> Advice:
    cpue = obs.series["cpue"]
    return Advice(tac=obs.catch[:, -1] * (cpue[:, -1] / cpue[:, -2]) ** gain)


def largest_catch(case: xr.Dataset) -> xr.DataArray:
    return case["catch"].max("year")

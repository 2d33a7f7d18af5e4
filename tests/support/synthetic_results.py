"""Results datasets made without the engine, for testing what reads them."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from mse.running.pieces import tallies

CASE = ("om", "rule", "replicate")
YEARLY = (*CASE, "year")
FIRST_YEAR = 2021


def by_hand(**variables: Sequence[Sequence[float]]) -> xr.Dataset:
    """One om and one rule, from a row of years for each replicate."""
    arrays = {name: np.array(rows, float)[None, None] for name, rows in variables.items()}
    years = next(iter(arrays.values())).shape[-1]
    return xr.Dataset(
        {name: (YEARLY, x, {"units": "t", "long_name": name}) for name, x in arrays.items()},
        {"om": ["base"], "rule": ["only"], "year": FIRST_YEAR + np.arange(years)},
    )


def synthetic_results(
    oms: Sequence[str] = ("base",),
    rules: Sequence[str] = ("light", "heavy"),
    replicates: int = 20,
    years: int = 10,
    past_years: int = 5,
) -> xr.Dataset:
    """A noisy logistic stock, which each rule fishes harder than the one before."""
    random = np.random.default_rng(1)
    shape = (len(oms), len(rules), replicates, past_years + years)
    noise = random.lognormal(0, 0.08, (len(oms), 1, *shape[2:]))
    harvest_rate = np.full(shape, 0.15)
    harvest_rate[..., past_years:] = np.linspace(0.05, 0.35, len(rules))[:, None, None]
    depletion = np.ones(shape)
    for year in range(1, shape[-1]):
        last = depletion[..., year - 1]
        growth = 0.4 * (1 - last) - harvest_rate[..., year - 1]
        depletion[..., year] = last * (1 + growth) * noise[..., year]
    catch = 8000 * depletion * harvest_rate
    series = {
        "catch": (catch, "t", "landed catch"),
        "tac": (catch.round(-2), "t", "total allowable catch"),
        "shortfall": (0 * catch, "t", "catch that could not be taken"),
        "effort": (1000 * harvest_rate, "days", "fishing effort"),
        "spawning": (5000 * depletion, "t", "spawning biomass"),
        "depletion": (depletion, "1", "spawning biomass relative to unfished"),
        "decision": (np.ones(shape), "1", "advice was asked for"),
        "failed_advice": (np.zeros(shape), "1", "advice failed"),
    }
    variables = {}
    for name, (values, units, long_name) in series.items():
        about = {"units": units, "long_name": long_name}
        variables[name] = (YEARLY, values[..., past_years:].copy(), about)
        if name in ("catch", "spawning", "depletion"):
            past = values[:, 0, :, :past_years]
            variables[f"past_{name}"] = (("om", "replicate", "past_year"), past, about)
    about = {"units": "t", "long_name": "initial TAC"}
    variables["initial_tac"] = (CASE, np.full(shape[:3], np.nan), about)
    coordinates = {
        "om": list(oms),
        "rule": list(rules),
        "replicate": np.arange(replicates),
        "year": FIRST_YEAR + np.arange(years),
        "past_year": FIRST_YEAR + np.arange(-past_years, 0),
        "weight": ("om", np.full(len(oms), 1 / len(oms))),
        "set": ("om", ["reference"] * len(oms)),
    }
    attributes = {
        "format": 1,
        "title": "A made-up fishery",
        "scenario": "format: 1\n",
        "seed": 1,
        "input_hashes": json.dumps({"catch.csv": "0123456789abcdef" * 4}),
        "versions": json.dumps({"numpy": np.__version__}),
        "assumptions": "[]",
        "warnings": "[]",
    }
    results = xr.Dataset(variables, coordinates, attributes)
    return results.assign(tallies(results))

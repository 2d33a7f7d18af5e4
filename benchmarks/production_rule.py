"""A production model refitted in every replicate and year."""

from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from ruamel.yaml import YAML

from benchmarks.measure import mse

SCENARIO = """
format: 1
title: A simulated age-structured stock, managed by a Schaefer model
operating_model:
  units: {catch: t, weight: kg, size: cm}
  years: {first: 2001, last: 2025}
  ages: {first: 1, last: 12}
  size_at_age: {type: von_bertalanffy, linf: 60, k: 0.3}
  weight: {type: power, over: size, a: 1.0e-5, b: 3}
  natural_mortality: 0.25
  spawning: {sexes: both, maturity: {type: logistic, over: age, x50: 3, to95: 1}}
  recruitment:
    relation: {type: beverton_holt, steepness: 0.7}
    B0: 3000
    deviations: {sd: 0.4, autocorrelation: 0.5, centre: mean}
  fleets:
    trawl: {selectivity: {type: logistic, over: age, x50: 3, to95: 2}, catch: 230}
observations:
  survey: {type: index, fleet: trawl, at: before_fishing, error: {sd: 0.2, centre: median}}
rules:
  refitted: {type: production_model, series: survey, timing: 0}
run: {years: 30, replicates: 1000, seed: 1}
"""
PRIORS = {"r": {"median": 0.4, "sd": 0.5}, "initial_depletion": {"median": 1, "sd": 0.1}}


def production_rule(folder: Path) -> Iterator[str]:
    """1000 replicates of 30 years on two cores: 30,000 fits, to 25 to 54 years of data."""
    path, yaml = folder / "scenario.yaml", YAML(typ="safe")
    scenario = yaml.load(SCENARIO)
    for label, priors in (("without priors", None), ("with priors", PRIORS)):
        scenario["rules"]["refitted"]["priors"] = priors
        yaml.dump(scenario, path)
        mse("check", path)
        run = mse("run", path, "--jobs", 2, "--no-report", "--out", folder / label)
        with xr.open_dataset(folder / label / "results.nc") as results:
            failed = float(results["failed_advice"].mean())
        yield f"{label}: {run}; {failed:.1%} of the fits failed"

"""Schaefer fits to two real series, beside independent calculations."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import qmc

import mse
from mse.commands.new import TEMPLATES
from mse.conditioning.fitting.posterior import estimates_table
from operating_models.vectors.arrays import Array
from validation.markdown import paragraph, table
from validation.real_data import DATA

NAMES = ("r", "K", "B_init", "sigma", "MSY")
INDEPENDENT = {
    "blacklip_abalone": (0.3894, 9131, 3386, 0.0432, 888.9),
    "pink_ling": (0.2424, 5174, 2846, 0.1636, 313.5),
}
PRIORS = {"r": (0.01, 2), "K": (1, 200), "B_init": (0.2, 200)}
"""Log-uniform; those of the biomasses are in units of the largest catch."""


def _fit(stock: str, method: Literal["mode", "mcmc"]) -> xr.DataTree:
    units = {"r": "", "K": ", unit: largest_catch", "B_init": ", unit: largest_catch"}
    settings = [
        f"parameters.{name}={{type: log_uniform, lower: {lower}, upper: {upper}{units[name]}}}"
        for name, (lower, upper) in PRIORS.items()
    ]
    with TemporaryDirectory() as folder:
        shutil.copy(TEMPLATES / "production" / "scenario.yaml", folder)
        shutil.copy(DATA / f"{stock}.csv", Path(folder) / "data.csv")
        return mse.fit(folder, overrides=settings, method=method, jobs=1)


def ours(stock: str) -> tuple[float, ...]:
    found = estimates_table(_fit(stock, "mode")).set_index("parameter")["estimate"]
    return (*found[["r", "K", "B_init", "sd[cpue]"]], found["r"] * found["K"] / 4)


def integrated(stock: str) -> Array:
    """parameter x percentile, from the plain equations at evenly spread points of the prior."""
    data = pd.read_csv(DATA / f"{stock}.csv")
    lower, upper = np.array(list(PRIORS.values())).T
    values = lower * (upper / lower) ** qmc.Sobol(3, rng=1).random_base2(22)
    values[:, 1:] *= data["catch"].max()
    (r, capacity, biomass), (sums, squares, penalty) = values.T, np.zeros((3, len(values)))
    for catch, cpue in zip(data["catch"], data["cpue"], strict=True):
        log_q, taken = np.log(cpue / biomass), np.minimum(catch, 0.95 * biomass)
        sums, squares = sums + log_q, squares + log_q**2
        penalty = penalty + ((1 - taken / catch) / 0.01) ** 2 / 2
        left = biomass - taken
        biomass = np.maximum(left + r * biomass * (1 - biomass / capacity), 0.01 * left)
    cost = len(data) / 2 * np.log(squares - sums**2 / len(data)) + penalty
    weights = np.exp(cost.min() - cost)
    return np.quantile(values, [0.05, 0.5, 0.95], 0, weights=weights, method="inverted_cdf").T


def _figures(values: Array) -> str:
    return ", ".join(f"{value:.3g}" if value < 1 else f"{value:.0f}" for value in values)


def section() -> str:
    if not DATA.is_dir():
        return ""
    modes: list[list[object]] = []
    for stock, theirs in INDEPENDENT.items():
        name, found = stock.replace("_", " "), ours(stock)
        modes += [[name, "independent", *theirs], ["", "ours", *(f"{x:.5g}" for x in found)]]
    estimates = _fit("pink_ling", "mcmc")["estimates"].to_dataset()
    drawn = estimates[["p05", "p50", "p95", "r_hat", "ess"]].to_dataframe()
    posterior = [
        [name, _figures(exact), _figures(row[:3]), f"{row[3]:.3f}", f"{row[4]:.0f}"]
        for name, exact, row in zip(PRIORS, integrated("pink_ling"), drawn.to_numpy(), strict=True)
    ]
    modes_method = """
        Maximum-likelihood Schaefer fits to two series of catch and catch rate from M. Haddon's MQMF
        package, which are not shipped. The index is lognormal on the biomass at the start of the
        year, with catchability and sigma in closed form. The target is 0.5%."""
    posterior_method = """
        The pink ling posterior is a long, forked ridge. Its 5th, 50th and 95th percentiles, from
        `mse fit` with the default settings, stand beside an integration of the plain equations over
        4 million Sobol points. The priors are log-uniform: r from 0.01 to 2, and K from 1 and
        B_init from 0.2 to 200 times the largest catch. The data hardly limit the biomass from
        above, so the upper percentiles owe much to those bounds."""
    return "\n\n".join(
        [
            "## Fitting",
            paragraph(modes_method),
            table(["Stock", "", *NAMES], modes),
            paragraph(posterior_method),
            table(["Parameter", "Integration", "Chains", "R-hat", "Effective size"], posterior),
        ]
    )

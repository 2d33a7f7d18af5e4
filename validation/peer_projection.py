"""A closed loop beside MSEtool's, on a matched stock in two areas under the same feedback rule."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

import mse
from validation.markdown import paragraph, table, verdict
from validation.r import rscript_with

HERE = Path(__file__)
SCENARIO, RULE = HERE.with_suffix(".yaml"), HERE.with_name("index_target.R")
TRAJECTORIES = HERE.with_name("peer_trajectories.csv")
PERFORMANCE = HERE.with_name("peer_performance.csv")
"""MSEtool's figures as last computed, for tests that run without it."""
COMPARED = ["spawning", "biomass", "catch"]
WITHOUT_NOISE = [f"parameters.{name}=0" for name in ("recruitment_sd", "catch_cv", "index_cv")]
PAST_YEARS, PEER_REPLICATES = 30, 300
LARGEST_GAP = 3.0
"""In standard errors. One of twenty independent statistics lies further out one time in twenty."""


def ours(replicates: int, settings: Sequence[str] = ()) -> xr.Dataset:
    """The compared variables by replicate and year, from the start of the history."""
    results = mse.run(
        mse.load_scenario(SCENARIO, overrides=settings, replicates=replicates), jobs=1
    )
    case = results.isel(om=0, rule=0).reset_coords(drop=True)
    return xr.Dataset(
        {
            name: xr.concat([case[f"past_{name}"].rename(past_year="year"), case[name]], "year")
            for name in COMPARED
        }
    )


def theirs(rscript: str, replicates: int, settings: Sequence[str] = ()) -> xr.Dataset:
    """As `ours`, by MSEtool with its own random numbers."""
    scenario = mse.load_scenario(SCENARIO, overrides=settings)
    sizes = {"past_years": PAST_YEARS, "years": scenario.run.years, "replicates": replicates}
    last_age = scenario.document.data["operating_model"]["ages"]["last"]
    with TemporaryDirectory() as folder:
        inputs, outputs = Path(folder) / "parameters.csv", Path(folder) / "results.csv"
        stock = {**scenario.cases[0].declared, **sizes, "last_age": last_age}
        pd.DataFrame([stock]).to_csv(inputs, index=False)
        command: list[str | Path] = [rscript, HERE.with_suffix(".R"), RULE, inputs, outputs]
        subprocess.run(command, check=True, timeout=1800, stdout=subprocess.DEVNULL)
        rows = pd.read_csv(outputs, index_col=["replicate", "year"])
    return xr.Dataset.from_dataframe(rows[COMPARED]).assign_attrs(version=rows["version"].iloc[0])


def trajectories(run: xr.Dataset) -> pd.DataFrame:
    """The first replicate, by year."""
    return run.isel(replicate=0, drop=True).to_dataframe()


def performance(run: xr.Dataset) -> pd.DataFrame:
    """Four measures of each replicate's projection."""
    future = run.isel(year=slice(PAST_YEARS, None))
    catch, spawning = future["catch"], future["spawning"]
    measures = {
        "mean catch (t)": catch.mean("year"),
        "change in catch": abs(catch.diff("year")).mean("year") / catch.mean("year"),
        "final spawning (t)": spawning.isel(year=-1, drop=True),
        "lowest spawning (t)": spawning.min("year"),
    }
    return xr.Dataset(measures).to_dataframe()


def largest_differences(peer: pd.DataFrame) -> pd.DataFrame:
    """Without noise: each variable's largest relative difference, in the past and in the future."""
    apart = (trajectories(ours(1, WITHOUT_NOISE)) / peer - 1).abs()
    parts = {"history": apart.iloc[:PAST_YEARS], "projection": apart.iloc[PAST_YEARS:]}
    return pd.DataFrame({name: part.max(skipna=False) for name, part in parts.items()})


def _statistics(values: np.ndarray) -> dict[str, np.ndarray]:
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], axis=-1)
    spread = values.std(axis=-1, ddof=1)
    return {"mean": values.mean(axis=-1), "sd": spread, "10%": low, "median": middle, "90%": high}


def distributions(peer: pd.DataFrame, replicates: int) -> pd.DataFrame:
    """Each measure's statistics on both sides, and their gap in standard errors.

    The error is that of two samples of these sizes from one distribution, found by resampling ours.
    """
    own, random, rows = performance(ours(replicates)), np.random.default_rng(1), []
    for measure in own:
        values = own[measure].to_numpy()
        resampled = _statistics(random.choice(values, (2000, len(peer))))
        here, there = _statistics(values), _statistics(peer[measure].to_numpy())
        for name, value in here.items():
            error = resampled[name].std() * np.sqrt(1 + len(peer) / replicates)
            rows.append([measure, name, there[name], value, (value - there[name]) / error])
    return pd.DataFrame(rows, columns=["measure", "statistic", "theirs", "ours", "gap"])


def section() -> str:
    if (rscript := rscript_with("MSEtool")) is None:
        return ""
    plain, noisy = theirs(rscript, 2, WITHOUT_NOISE), theirs(rscript, PEER_REPLICATES)
    trajectories(plain).to_csv(TRAJECTORIES, float_format="%.8g", lineterminator="\n")
    performance(noisy).to_csv(PERFORMANCE, float_format="%.6g", lineterminator="\n")
    apart, spread = (
        largest_differences(trajectories(plain)),
        distributions(performance(noisy), 10_000),
    )
    worst, widest = apart.to_numpy().max(), spread["gap"].abs().max(skipna=False)
    method = f"""The invented stock of `validation/peer_projection.yaml` was run here and through
        `Simulate` and `Project` in MSEtool {plain.attrs["version"]}. It has ages 0 to 15, and two
        areas of unequal density with movement between them and effort that follows the fish. Thirty
        years of constant effort are followed by twenty under `index_target`, written again in R,
        which sets a TAC every year. Fish of age 0 are not caught, as MSEtool's projection adds them
        after the year's catch. Without noise, the largest relative differences are:"""
    noise = f"""With autocorrelated recruitment and errors in the index and the reported catch, each
        side drew its own random numbers: {PEER_REPLICATES} replicates in MSEtool and 10,000 here.
        The change in catch is the mean yearly change over the mean catch. The gap is ours less
        theirs, in Monte Carlo standard errors."""
    return "\n\n".join(
        [
            "## A closed loop beside MSEtool",
            paragraph(method),
            table(
                ["Variable", "History", "Projection"],
                ([name, *(f"{x:.0e}" for x in row)] for name, *row in apart.itertuples()),
            ),
            f"Agreement within 1% {verdict(worst < 0.01)}.",
            paragraph(noise),
            table(
                ["Measure", "Statistic", "MSEtool", "Ours", "Gap"],
                (
                    [measure, name, f"{there:.5g}", f"{here:.5g}", f"{gap:+.1f}"]
                    for measure, name, there, here, gap in spread.itertuples(index=False)
                ),
            ),
            f"The largest gap is {widest:.1f}. Agreement within {LARGEST_GAP:.0f} standard errors "
            f"{verdict(widest < LARGEST_GAP)}.",
        ]
    )

"""MSY, B_MSY and F_MSY beside MSEtool's, on matched age-structured stocks."""

import json
import subprocess
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import mse
from validation.markdown import difference, paragraph, table, verdict
from validation.r import rscript_with

COMPARED = ["MSY", "B_MSY", "F_MSY"]
STOCKS = pd.DataFrame(
    [
        ["A", "beverton_holt", 0.7, 0.2, 4, 3],
        ["B", "beverton_holt", 0.3, 0.1, 6, 7],
        ["C", "ricker", 0.6, 0.3, 3, 2],
        ["D", "ricker", 0.9, 0.15, 5, 4],
    ],
    columns=["stock", "relation", "steepness", "M", "mature", "selected"],
).assign(R0=1e6, last_age=20, linf=60, k=0.25, t0=-0.5, a=1e-8)
"""Invented stocks. `mature` and `selected` are ages at 50%; weight is a x length^3, in tonnes."""


def ours(stock: Mapping[Any, Any]) -> dict[str, float]:
    maturity = {"type": "logistic", "over": "age", "x50": stock["mature"], "to95": 1}
    selectivity = {"type": "logistic", "over": "age", "x50": stock["selected"], "to95": 1}
    model = {
        "units": {"catch": "t", "weight": "t"},
        "years": {"first": 2001, "last": 2002},
        "ages": {"first": 0, "last": stock["last_age"]},
        "size_at_age": {
            "type": "von_bertalanffy",
            **{key: stock[key] for key in ("linf", "k", "t0")},
        },
        "weight": {"type": "power", "over": "size", "a": stock["a"], "b": 3},
        "natural_mortality": stock["M"],
        "spawning": {
            "sexes": "both",
            "maturity": {
                "type": "product",
                "of": [maturity, {"type": "knife_edge", "over": "age", "at": 1}],
            },
        },
        "recruitment": {
            "relation": {"type": stock["relation"], "steepness": stock["steepness"]},
            "R0": stock["R0"],
        },
        "fleets": {"all": {"selectivity": selectivity, "effort": 0.05}},
    }
    with TemporaryDirectory() as folder:
        path = Path(folder) / "stock.yaml"
        scenario = {"format": 1, "operating_model": model, "run": {"replicates": 1}}
        path.write_text(json.dumps(scenario), encoding="utf-8")
        points = mse.refpoints(path, jobs=1)
    return {name: points[name].item() for name in COMPARED}


def theirs() -> pd.DataFrame | None:
    """The installed MSEtool's figures by stock, or None without it."""
    if (rscript := rscript_with("MSEtool")) is None:
        return None
    with TemporaryDirectory() as folder:
        stocks, results = Path(folder) / "stocks.csv", Path(folder) / "results.csv"
        STOCKS.to_csv(stocks, index=False)
        script = Path(__file__).with_suffix(".R")
        subprocess.run([rscript, script, stocks, results], check=True, timeout=300)
        return pd.read_csv(results, index_col="stock")


def section() -> str:
    if (peer := theirs()) is None:
        return ""
    rows, worst = [], 0.0
    for stock in STOCKS.to_dict("records"):
        relation = stock["relation"].replace("_", "-").title()
        described = f"{relation}, steepness {stock['steepness']}, M {stock['M']}"
        for name, value in ours(stock).items():
            other = float(peer[name][stock["stock"]])
            worst = max(worst, abs(value / other - 1))
            rows.append([described, name, f"{other:.5g}", f"{value:.5g}", difference(value, other)])
    method = f"""Four invented age-structured stocks were given to `mse refpoints` and to `Simulate`
        in MSEtool {peer["version"].iloc[0]}. Both use ages 0 to 20 with a plus group, spawning
        biomass of both sexes at the start of the year, recruits of age 0 from the same year's
        spawning, and the Baranov catch with weights at the start of the year. MSEtool's F is that
        of a fully selected age; ours is landings over mean exploitable biomass, which is the same
        when one fleet lands all that it catches. B_MSY is spawning biomass (MSEtool's `SSBMSY`).
        Biomass and yield are in tonnes. `validation/peer_msy.py` lists the inputs."""
    return "\n\n".join(
        [
            "## MSY beside MSEtool",
            paragraph(method),
            table(["Stock", "Quantity", "MSEtool", "Ours", "Difference"], rows),
            f"The largest difference is {worst:.3%}. Agreement within 1% {verdict(worst < 0.01)}.",
        ]
    )

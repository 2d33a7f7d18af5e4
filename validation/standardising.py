"""Standardisation beside R's lm, glm, lme4 and nlme, and beside a simulated truth.

With R installed, this also renews the figures that the tests keep in `R_FIGURES`.
"""

import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from mse.conditioning.standardising.result import Standardisation
from scripts.simulate_logbook import AREAS, FOLDER, simulate
from validation.markdown import paragraph, table, verdict
from validation.r import rscript_with

LOGBOOK = FOLDER / "logbook.csv"
R_FIGURES = Path(__file__).parents[1] / "tests" / "data" / "standardising_r.csv"
MODELS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "lognormal": ("lm", "log(catch) ~ year*area + month + grid + vessel + log(effort) + gps", {}),
    "mixed": (
        "lme4::lmer",
        "log(catch) ~ year*area + month + log(effort) + log(hp) + gps + (1|vessel) + (1|grid)",
        {},
    ),
    "two_part": ("glm, lm", "log(count) ~ year + area + log(effort)", {"family": "two_part"}),
    "poisson": ("glm", "count ~ year + area + vessel + offset(log(effort))", {"family": "poisson"}),
    "cube_root": (
        "nlme::lme",
        "cbrt(count) ~ year + area + log(effort) + (1|vessel)",
        {"dispersion": "area"},
    ),
}
"""By name: R's function, our formula and our other settings."""
FULL = "log(catch) ~ year*area + month + luminance + log(effort) + log(hp) + gps + (1|grid) + "
REPEATS = 100


def _as_in_r(term: str, level: str) -> str:
    if not level:
        return "(Intercept)" if term == "intercept" else term
    return ":".join(map("".join, zip(term.split(":"), level.split(":"), strict=True)))


def _figures(result: Standardisation) -> dict[tuple[str, str, str], float]:
    found: dict[tuple[str, str, str], float] = {}
    for part, term, level, estimate, se in result.effects.dropna().itertuples(index=False):
        name, kind = _as_in_r(term, level), "random" if term.startswith("(1|") else "effect"
        found |= {(part, kind, name): estimate, (part, "se", name): se}
    found |= {("catch", "variance", str(name)): value for name, value in result.variances.items()}
    return found | {
        ("catch", "fit", name): result.stages[name].iloc[-1] for name in ("aic", "adjusted_r2")
    }


def beside_r(model: str) -> pd.DataFrame:
    """R's kept figures for a model, as `value`, and `ours`."""
    _, formula, settings = MODELS[model]
    ours = _figures(mse.standardise(LOGBOOK, formula, report=False, **settings))
    both = pd.read_csv(R_FIGURES, comment="#").query("model == @model")
    return both.assign(
        ours=[ours[key] for key in zip(both["part"], both["kind"], both["name"], strict=True)]
    )


def _agreement() -> str:
    rows, holds = [], True
    for model, (function, _, _) in MODELS.items():
        both = beside_r(model)
        gap = (both["ours"] - both["value"]).abs().groupby(both["kind"]).max()
        ratio = (both["ours"] / both["value"] - 1).abs().groupby(both["kind"]).max()
        holds &= bool(gap["effect"] < 1e-4 and ratio["variance"] < 0.01)
        largest = (f"{each:.0e}" for each in (gap["effect"], ratio["se"], ratio["variance"]))
        rows.append([model, f"`{function}`", (both["kind"] == "effect").sum(), *largest])
    versions = R_FIGURES.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
    method = f"""Five models of the simulated logbook in `scenarios/simulated-logbook` were fitted
        by `mse standardise` and by {versions}. The table has the largest differences: absolute for
        the effects, and relative for the rest. `validation/standardising.py` lists them."""
    header = ["Model", "In R", "Fixed effects", "Effect", "Standard error", "Variance"]
    claim = f"Agreement of effects within 1e-4, and of variances within 1%, {verdict(holds)}."
    return "\n\n".join([paragraph(method), table(header, rows), claim])


def _recovery(vessels: str) -> list[str]:
    """Mean figures over many simulated logbooks, with `vessels` as the vessel term."""
    found = []
    for seed in range(REPEATS):
        made = simulate(seed=seed)
        result = mse.standardise(
            made.logbook, FULL + vessels, area_weights=AREAS, gear="hp,gps", report=False
        )
        index, power, truth = result.index, result.fishing_power, made.truth
        assert power is not None
        series = (
            truth["stock"],
            index["nominal"],
            index["index"],
            truth["fishing_power"],
            power["fishing_power"],
        )
        covered = (
            truth["stock"].between(index["lower"], index["upper"]).mean(),
            truth["fishing_power"].between(power["lower"], power["upper"])[1:].mean(),
        )
        found.append([*(each.iloc[-1] / each.iloc[0] for each in series), *covered])
    means = np.mean(found, axis=0)
    return [*(f"{ratio:.3f}" for ratio in means[:5]), *(f"{share:.0%}" for share in means[5:])]


def section() -> str:
    if (program := rscript_with("lme4")) is None:
        return ""
    script = Path(__file__).with_suffix(".R")
    subprocess.run([program, script, LOGBOOK, R_FIGURES], check=True, timeout=600)
    names = [
        *("True stock", "Nominal index", "Standardised index"),
        *("True fishing power", "Estimated fishing power"),
        *("True stock within its 95% interval", "True fishing power within its 95% interval"),
    ]
    method = f"""{REPEATS} logbooks of 4,000 records were simulated like the shipped one: better
        boats replace worse ones while the stock falls. The first five rows are the last year over
        the first, as means over the logbooks. Random vessel effects are drawn towards their common
        mean, which hides a little of the fleet's improvement, and so of the stock's fall."""
    rows = zip(names, _recovery("(1|vessel)"), _recovery("vessel"), strict=True)
    return "\n\n".join(
        [
            "## Standardised catch rates beside R, and beside a simulated truth",
            _agreement(),
            paragraph(method),
            table(["", "Random vessels", "Fixed vessels"], rows),
        ]
    )

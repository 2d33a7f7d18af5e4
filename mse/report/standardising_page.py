"""The report on a standardisation."""

import json
import math
from pathlib import Path

import pandas as pd

from mse.conditioning.standardising.result import Standardisation
from mse.plots import standardising as plots
from mse.report.figures import Picture, embed, page_style
from mse.report.page import write_page
from mse.report.tables import BLANK, rounded

_LONGEST_TABLE = 600


def write_standardising_report(result: Standardisation, path: Path) -> None:
    about, power = result.attrs, result.fishing_power
    reasons = result.dropped["reason"].value_counts()
    write_page(
        "standardising.html",
        path,
        {**about, "warnings": json.dumps(result.warnings), "scenario": about["settings"]},
        title=f"Standardised catch rates: {about['logbook']}",
        facts=about,
        unit=rounded(float(about["unit"])),
        years=result.index["year"].to_numpy(),
        index=_rounded(result.index.head(_LONGEST_TABLE)),
        rows=len(result.index),
        power=None if power is None else _rounded(power),
        stages=_stages(result.stages, "QAIC" if about["family"] == "poisson" else "AIC"),
        tests=_tests(result.tests, result.effects),
        variances=pd.DataFrame(
            {"Source": result.variances.index, "Variance": result.variances.map(rounded).to_numpy()}
        ),
        dropped=pd.DataFrame(
            {"Reason": reasons.index, "Records": reasons.map("{:,}".format).to_numpy()}
        ),
        figures=_figures(result),
    )


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.map(lambda cell: _decimals(cell, 3) if isinstance(cell, float) else cell)
    return shown.rename(
        columns=lambda name: "CV" if name == "cv" else name.replace("_", " ").capitalize()
    )


def _decimals(number: float, places: int) -> str:
    return f"{number:z,.{places}f}" if math.isfinite(number) else BLANK


def _stages(stages: pd.DataFrame, criterion: str) -> pd.DataFrame:
    columns = {
        "Term added": stages["added"],
        "Parameters": stages["parameters"],
        criterion: [_decimals(value, 1) for value in stages["aic"]],
        "Change": [_decimals(value, 1) for value in stages["aic"].diff()],
        "Adjusted R\N{SUPERSCRIPT TWO}": [_decimals(value, 3) for value in stages["adjusted_r2"]],
    }
    return pd.DataFrame(columns)


def _tests(tests: pd.DataFrame, effects: pd.DataFrame) -> pd.DataFrame:
    """Each term's test, and its effect if it has just one."""
    single = effects.dropna().drop_duplicates(["part", "term"], keep=False)
    rows = tests.merge(single, how="left", on=["part", "term"])
    columns = {
        "Term": rows["term"],
        "Part": rows["part"],
        "Read as": rows["kind"],
        "Effect": rows["estimate"].map(rounded),
        "Standard error": rows["se"].map(lambda se: rounded(se, 2)),
        "Degrees of freedom": rows["df"],
        "Chi-squared": [_decimals(value, 1) for value in rows["chi_squared"]],
        "p": ["< 0.001" if p < 0.001 else _decimals(p, 3) for p in rows["p"]],
    }
    return pd.DataFrame(columns).drop(columns=[] if rows["part"].nunique() > 1 else ["Part"])


def _figures(result: Standardisation) -> dict[str, Picture]:
    about, figures = result.attrs, {}
    with page_style():
        axes = plots.index_against_nominal(result.index)
        caption = (
            f"The band is the 95% interval. The nominal index is the {about['nominal']}, from "
            "the same records. Both have a mean of 1."
        )
        if len(axes) == plots.MOST_PANELS:
            caption += f" At most {plots.MOST_PANELS} panels are drawn; index.csv has every value."
        figures["index"] = Picture("Standardised against nominal", caption, embed(axes[0]))
        if result.stage_indices.shape[1] > 1:
            caption = "The yearly index with the term added, and dashed, the index before it."
            image = embed(plots.stage_by_stage(result.stage_indices)[0])
            figures["stages"] = Picture("The effect of each term", caption, image)
        if result.fishing_power is not None:
            caption = "Fishing power is gear times turnover. Bands are 95% Monte Carlo intervals. "
            gear = about["gear"]
            caption += f"The gear is {gear}." if gear else "No column was named as gear (--gear)."
            image = embed(plots.fishing_power(result.fishing_power)[0])
            figures["power"] = Picture("Fishing power", caption, image)
        kind = {"poisson": "Deviance residuals. ", "two_part": "Of the catches above zero. "}
        caption = kind.get(str(about["family"]), "") + (
            f"The first panel draws at most {plots.MOST_POINTS:,} records, and a line through the "
            "means of all. Yearly bars hold the central 50% and 90%."
        )
        image = embed(plots.residual_panels(result.residuals)[0])
        figures["residuals"] = Picture("Residuals", caption, image)
    return figures

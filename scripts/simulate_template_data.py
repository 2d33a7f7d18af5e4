"""Simulate the data that the templates of `mse new` come with.

Each template's own model is fished under known parameters, lightly, then hard, then moderately, so
that the catch rates fall and recover. They have a lognormal error, and the compositions are
multinomial samples from every third year.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.commands.new import TEMPLATES
from mse.running.blocks import streams_for
from mse.scenario.load import load_scenario

YEARS = np.arange(1990, 2025)
EFFORT = np.interp(YEARS, [1990, 2002, 2008, 2014, 2024], [0.05, 0.28, 0.28, 0.1, 0.14])
CPUE_SD, SAMPLE_SIZE, SEED = 0.1, 100, 1
_STRUCTURED = {"B0": 8000, "M": 0.2, "steepness": 0.7, "F_init": 0.05}
TRUTH: Mapping[str, Mapping[str, float]] = {
    "production": {"r": 0.4, "K": 8000, "B_init": 7000},
    "age": _STRUCTURED | {"selectivity_50": 4, "selectivity_to95": 2},
    "length": _STRUCTURED | {"selectivity_50": 36, "selectivity_to95": 8},
}
COMPOSITIONS = {"age": "age", "length": "size"}
"""The axis of the model that a template's composition is over."""


def simulate(template: str) -> dict[str, pd.DataFrame]:
    """A template's tables, by the names of their files."""
    changes: dict[str, object] = {f"parameters.{name}": v for name, v in TRUTH[template].items()}
    changes |= {
        "operating_model.years": {"first": int(YEARS[0]), "last": int(YEARS[-1])},
        "operating_model.fleets.fishery.catch": None,
        "operating_model.fleets.fishery.effort": {
            "by_year": dict(zip(YEARS.tolist(), EFFORT.tolist(), strict=True))
        },
        "observations.cpue.data": None,
        "observations.cpue.error": {"sd": CPUE_SD, "centre": "median"},
    }
    if over := COMPOSITIONS.get(template):
        sample = {"over": over, "fleet": "fishery", "sample_size": SAMPLE_SIZE, "every": 3}
        changes["observations.sample"] = {"type": "composition", "first_year": 1994, **sample}
    scenario = load_scenario(TEMPLATES / template, overrides=changes)
    past = scenario.cases[0].past(streams_for(SEED, range(1)), scenario.plan(()))

    cpue = past.observed_series["cpue"].past[:, 0, 0, 0, 0]
    columns = {"catch": past.counted_catch[:, 0].round(1), "cpue": (cpue / cpue.mean()).round(3)}
    tables = {"data.csv": pd.DataFrame({"year": YEARS, **columns})}
    if over:
        classes = past.observers["sample"].layout.labels(over)
        cells = pd.MultiIndex.from_product([YEARS, classes], names=["year", template])
        shares = pd.Series(past.observed_series["sample"].past[..., 0].ravel(), cells, name="count")
        counts = (shares.dropna() * SAMPLE_SIZE).round().astype(int)
        tables[f"{template}s.csv"] = counts.reset_index()
    return tables


if __name__ == "__main__":
    for name in TRUTH:
        for file, table in simulate(name).items():
            table.to_csv(TEMPLATES / name / file, index=False, lineterminator="\n")

"""Small scenarios for tests, as plain data that a test changes by dotted keys."""

import io

from ruamel.yaml import YAML

import mse
from mse.scenario.document import assign

AGE_STRUCTURED = {
    "format": 1,
    "title": "A plain stock",
    "parameters": {"M": 0.25, "R0": 1e6, "steepness": 0.7},
    "operating_model": {
        "units": {"catch": "t", "weight": "kg", "size": "cm", "effort": "days"},
        "years": {"first": 2001, "last": 2010},
        "ages": {"first": 1, "last": 12},
        "size_at_age": {"type": "von_bertalanffy", "linf": 60, "k": 0.3},
        "size_sd": 4,
        "weight": {"type": "power", "over": "size", "a": 1e-5, "b": 3},
        "natural_mortality": "M",
        "spawning": {
            "sexes": "both",
            "maturity": {"type": "logistic", "over": "age", "x50": 3, "to95": 1},
        },
        "recruitment": {
            "relation": {"type": "beverton_holt", "steepness": "steepness"},
            "R0": "R0",
            "deviations": {"sd": 0.4, "autocorrelation": 0.5, "centre": "mean"},
        },
        "fleets": {
            "trawl": {
                "selectivity": {"type": "logistic", "over": "age", "x50": 3, "to95": 2},
                "catchability": 0.001,
                "catch": 250,
            }
        },
    },
    "observations": {"survey": {"type": "index", "error": {"sd": 0.2, "centre": "median"}}},
    "rules": {"steady": {"type": "constant_catch", "tac": 200}},
    "run": {"years": 10, "replicates": 12, "seed": 1},
}


def changed(changes=None, base=AGE_STRUCTURED):
    """A scenario's data with values at dotted keys; `om.` is short for `operating_model.`."""
    for dotted, value in (changes or {}).items():
        if dotted.startswith("om."):
            dotted = "operating_model" + dotted[2:]
        base = assign(base, dotted, value)
    return base


def write(folder, changes=None, base=AGE_STRUCTURED, name="scenario.yaml"):
    text = io.StringIO()
    YAML().dump(changed(changes, base), text)
    path = folder / name
    path.write_text(text.getvalue(), encoding="utf-8")
    return path


def run(folder, changes=None, base=AGE_STRUCTURED):
    return mse.run(write(folder, changes, base), jobs=1)

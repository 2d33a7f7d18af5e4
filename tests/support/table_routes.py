"""Each way in which a user's table gets in, with an invented table and the numbers it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import mse
from tests.support import synthetic_assessment as synthetic
from tests.support.stocks import write

YEARS = range(2001, 2011)
MONTHS = range(1, 13)
SMALL = {"run": {"years": 2, "replicates": 2, "seed": 1}}
RULE = """
from harvest_rules import Advice

def follow(obs):
    return Advice(tac=100 * obs.series["survey"][:, -1] + obs.catch[:, -3:].mean(axis=1))
"""


@dataclass(frozen=True)
class Route:
    text: str
    numbers: Callable
    """Of the table's path, and its settings."""
    spelling: str = '--table-format "{}"'
    """How a user gives the settings."""


def csv(header, rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    return "\n".join([header, *lines, ""])


def wave(n, size=1.0):
    return round(size * (1.25 + math.sin(1.7 * n) / 5), 2)


def beside(path, name, text):
    (path.parent / name).write_text(text, encoding="utf-8")
    return path.parent / name


def column(path, name, format, **more):
    return {"file": path.name, "column": name, "format": format or {}, **more}


def simulated(path, changes, **options):
    scenario = mse.load_scenario(write(path.parent, SMALL | changes), **options)
    results = mse.run(scenario, jobs=1)
    return np.concatenate([results[name].values.ravel() for name in ("past_spawning", "catch")])


def catches(path, format=None):
    changes = {"parameters.R0": 1e7, "om.fleets.trawl.catch": column(path, "catch", format)}
    return simulated(path, changes)


def monthly_catches(path, format=None):
    catch = column(path, "catch", format, where={"gear": "trawl"}, add_rows=True)
    return simulated(path, {"om.cycle": "monthly", "om.fleets.trawl.catch": catch})


def weights(path, format=None):
    return simulated(path, {"om.weight": column(path, "weight", format)})


def real_data(path, series):
    rules = {"mine": {"type": "python", "function": "rule.py:follow"}}
    beside(path, "rule.py", RULE)
    return simulated(path, {"observations.survey": series, "rules": rules})


def index(path, format=None):
    error = {"sd": 0.2, "centre": "median"}
    return real_data(path, {"type": "index", "error": error, "data": column(path, "cpue", format)})


def ages(path, format=None):
    series = {"type": "composition", "over": "age", "fleet": "trawl", "sample_size": 50}
    changes = {"observations.ages": series | {"data": column(path, "count", format)}}
    results = simulated(path, changes)
    case = mse.load_scenario(path.parent / "scenario.yaml").cases[0]
    counts = case.fishery.observations["ages"].data.grid.numbers
    return np.concatenate([results, counts[~np.isnan(counts)]])


def draws(path, format=None):
    section = {"file": path.name, "format": format}
    return simulated(path, {"draws": section, "run.replicates": 4})


def draws_by_option(path, format=None):
    settings = [f"draws.format={format}"] if format else []
    return simulated(path, {}, draws=path, overrides=settings, replicates=4)


def survival(fish, **options):
    return mse.catch_curve(fish, first_age=1, resamples=0, **options)["survival"].dropna().values


def fish(path, format=None):
    return survival(path, estimators=["mixture"], growth=(30, 0.3, -1, 2), table_format=format)


def fish_index(path, format=None):
    sample = beside(path, "the fish.csv", FISH)
    return survival(sample, estimators=["index_mixture"], index=path, index_format=format)


def standardised(logbook, **options):
    formula = "log(catch) ~ year + area + log(effort) + luminance"
    return mse.standardise(logbook, formula, report=False, **options).index["index"].values


def logbook(path, format=None):
    return standardised(path, table_format=format)


def area_weights(path, format=None):
    book, formula = beside(path, "the logbook.csv", LOGBOOK), "log(catch) ~ year*area"
    made = mse.standardise(
        book, formula, report=False, area_weights=path, area_weights_format=format
    )
    return made.index["index"].values


def assessment(path, format=None):
    biology = {"natural_mortality": synthetic.M, "steepness": synthetic.STEEPNESS}
    out = path.parent / "imported"
    history = mse.import_assessment(path, out, **biology, table_format=format, overwrite=True)
    return history["spawning"].values.ravel()


def new_data(path, format=None):
    beside(path, "rule.py", RULE)
    rules = {"mine": {"type": "python", "function": "rule.py:follow"}}
    real = dict.fromkeys(YEARS, 1.0)
    scenario = write(path.parent, {"observations.survey.data": real, "rules": rules})
    return np.array([mse.advise(scenario, data=path, table_format=format).advice["tac"]])


FISH = csv(
    "year,length,age,count",
    (
        (year, round(30 - 22 * 0.74**age) + step + 0.5, age, round(wave(year + age, 900) / 2**age))
        for year in YEARS[:3]
        for age in range(1, 6)
        for step in (-2, 0, 2)
    ),
)
LOGBOOK = csv(
    "date,area,effort,catch",
    (
        (f"{2001 + n % 3}-{1 + n % 12:02}-{1 + 5 * n % 28:02}", area, wave(3 * n), wave(n, 900))
        for n, area in enumerate(["Île", "south"] * 15)
    ),
)
DRAWS = csv("M,R0,steepness", ((wave(n, 0.2), wave(n, 1e6), wave(n, 0.5)) for n in range(4)))
STOCK = synthetic.simulate()[0][["year", "age", "numbers", "F", "weight", "maturity"]]
IN_SCENARIO = "format: {}"
ROUTES = {
    "catches": Route(csv("year,catch", ((y, wave(y, 900)) for y in YEARS)), catches, IN_SCENARIO),
    "monthly catches": Route(
        csv(
            "year,month,gear,catch",
            (
                (year, month, gear, wave(year + month, 9))
                for year in YEARS
                for month in MONTHS
                for gear in ("trawl", "line")
            ),
        ),
        monthly_catches,
        IN_SCENARIO,
    ),
    "weights": Route(
        csv("age,weight", ((a, wave(a, a / 5)) for a in MONTHS)), weights, IN_SCENARIO
    ),
    "index": Route(
        csv("year,cpue", ((y, None if y == 2004 else wave(y)) for y in YEARS)), index, IN_SCENARIO
    ),
    "ages": Route(
        csv("year,age,count", ((y, a, wave(y + a, 9)) for y in (2003, 2008) for a in MONTHS)),
        ages,
        IN_SCENARIO,
    ),
    "draws": Route(DRAWS, draws, "draws: {file: ..., format: {}}"),
    "--draws": Route(DRAWS, draws_by_option, '--set "draws.format={}"'),
    "fish": Route(FISH, fish),
    "fish index": Route(
        csv("year,index", ((y, wave(y, 900)) for y in YEARS[:3])), fish_index, '--index-format "{}"'
    ),
    "logbook": Route(LOGBOOK, logbook),
    "area weights": Route(
        "area,weight\nÎle,1250.5\nsouth,730.25\n", area_weights, '--area-weights-format "{}"'
    ),
    "assessment": Route(STOCK.round(4).to_csv(index=False, lineterminator="\n"), assessment),
    "new data": Route(
        csv("year,catch,survey", ((y, wave(y, 900), wave(y)) for y in (2011, 2012, 2013))), new_data
    ),
}

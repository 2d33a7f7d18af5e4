"""A damaged scenario either runs to finite results or is refused with a place to look."""

import math
import random
from functools import reduce
from operator import getitem

import numpy as np
import pytest

import mse
from mse.commands.new import TEMPLATES
from mse.scenario.document import load_document
from mse.scenario.load import scenario_of
from tests.support import ROOT
from tests.support.stocks import write

EVERY_FEATURE = ROOT / "tests" / "data" / "every_feature.yaml"
SOURCES = [EVERY_FEATURE, *sorted(TEMPLATES.glob("*/scenario.yaml"))]
NUMBERS = [0, -1, 0.5, 1e-100, 1000, 10**9, 1e30, 1e308, math.nan, math.inf]
OTHERS = ["x", "", True, None, [], [1, 2], {}, {"x": 1}]
FINITE = ["catch", "effort", "biomass", "depletion", "recruits", "past_spawning", "past_catch"]


def runs(document, chooser):
    """Whether it runs, with one of its rules, rather than being refused."""
    try:
        if isinstance(rules := document.data.get("rules"), dict) and len(rules) > 1:
            name = chooser.choice(list(rules))
            document = document.with_value(("rules",), {name: rules[name]}, document.option("test"))
        results = mse.run(scenario_of(document), jobs=1)
    except mse.InputError as error:
        problems = error.problems
    else:
        assert all(np.isfinite(results[name]).all() for name in FINITE)
        assert not np.isinf(results["performance"]).any()
        return True
    assert problems
    assert all(problem.file and problem.text for problem in problems)
    return False


def all_keys(value, keys=()):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield (*keys, key)
        if isinstance(item, dict | list):
            yield from all_keys(item, (*keys, key))


def test_the_scenario_with_every_feature_runs():
    assert mse.run(EVERY_FEATURE, jobs=1)["performance"].notnull().all()


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.parent.name)
def test_changed_values_and_keys(source):
    chooser, outcomes = random.Random(1), set()
    whole = load_document(source, {}.get).with_settings(["run.replicates=2"])
    place, every_key = whole.place(()), list(all_keys(whole.data))
    for keys in chooser.sample(every_key, 120 if source == EVERY_FEATURE else 20):
        document = whole
        if keys[0] == "rules" and len(keys) > 1:
            document = whole.with_value(("rules",), {keys[1]: whole.data["rules"][keys[1]]}, place)
        value = chooser.choice([*NUMBERS, *OTHERS, "renamed"])
        if value == "renamed" and isinstance(keys[-1], str):
            moved = reduce(getitem, keys, whole.data)
            document, value = document.with_value((*keys[:-1], "other"), moved, place), None
        outcomes.add(runs(document.with_value(keys, value, place), chooser))
    assert outcomes == {True, False}


def test_damaged_text(tmp_path):
    chooser, outcomes = random.Random(1), set()
    text, path = EVERY_FEATURE.read_text(encoding="utf-8"), tmp_path / "scenario.yaml"
    for _ in range(40):
        start = chooser.randrange(len(text))
        end = start + chooser.choice([0, 1, 1, 5, 80])
        typed = chooser.choice(["", "", "0", "e9", "\n", "\t", "é", *" :,-.#'\"[]{}&*!|"])
        path.write_text(text[:start] + typed + text[end:], encoding="utf-8")
        try:
            document = load_document(path, {}.get)
        except mse.InputError:
            continue
        outcomes.add(runs(document, chooser))
    assert outcomes == {True, False}


TRIGGER = {"type": "decline_trigger", "series": "survey", "multiplier": 0.8}
VAST = {"type": "exp", "of": 700}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"om.recruitment.deviations.sd": 40}, "at most 10, but is 40"),
        ({"observations.survey.error.sd": 1e30}, "at most 10"),
        ({"observations.survey.exponent": 1000}, "at most 10"),
        ({"om.areas": ["a"], "observations.survey.groups": {"none": []}}, "too few items"),
        ({"om.weight": {"type": "trend", "rate": 0.1, "after": 2005, "until": 2002}}, "before"),
        ({"run.fit.area_anomaly_sd": "x"}, "run.fit.area_anomaly_sd: 'x' is neither"),
        ({"om.size_sd": 1e-320}, "too near zero"),
        ({"rules.steady": TRIGGER | {"declines": 10**9}}, "equal to 10000"),
        ({"parameters.R0": 1e30, "om.weight": VAST}, "in the history is not a finite number"),
    ],
)
def test_what_mutation_has_found(tmp_path, changes, fault):
    with pytest.raises(mse.InputError, match=fault):
        mse.run(write(tmp_path, changes), jobs=1)

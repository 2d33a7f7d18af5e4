"""Measures against values worked by hand, and users' own functions."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose
from pydantic import ValidationError

from mse.errors import InputError, Problem
from mse.inputs.user_code.function import UserFunction
from mse.loop.measures.base import Measure
from mse.loop.measures.scoring import DEFAULT_MEASURES, score
from operating_models.sections import faults_of
from tests.support.synthetic_results import CASE, by_hand, synthetic_results

WHERE = Problem("", "scenario.yaml", 7, "measures.mine.function")


def scored(results, code=None, **keys):
    return score(results, {"m": Measure.model_validate(keys)}, {"m": code}).sel(measure="m")


def values(results, **keys):
    return scored(results, **keys)["performance"].values[0, 0]


def user_function(folder, source, name="mine"):
    folder.mkdir(exist_ok=True)
    (folder / "own.py").write_text(source, encoding="utf-8")
    return UserFunction.read(f"own.py:{name}", folder, WHERE)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"type": "mean"}, [25, 2.5, 0]),
        ({"type": "minimum"}, [10, 0, 0]),
        ({"type": "maximum"}, [40, 10, 0]),
        ({"type": "total"}, [100, 10, 0]),
        ({"type": "final"}, [30, 0, 0]),
        ({"type": "mean", "first_years": 2}, [15, 5, 0]),
        ({"type": "mean", "last_years": 2}, [35, 0, 0]),
        ({"type": "final", "years": [2022, 2023]}, [40, 0, 0]),
        ({"type": "mean", "years": {"first": 2022, "last": 2023}}, [30, 0, 0]),
        ({"type": "probability", "above": 20}, [0.5, 0, 0]),
        ({"type": "probability", "above": 0}, [1, 0.25, 0]),
        ({"type": "probability", "below": 20}, [0.25, 1, 1]),
        ({"type": "variability"}, [(10 + 20 + 10) / 100, 1, 0]),
        ({"type": "variability", "last_years": 3}, [(20 + 10) / 90, 0, 0]),
        ({"type": "variability", "last_years": 1}, [0, 0, 0]),
    ],
)
def test_statistics_of_a_healthy_a_collapsing_and_a_closed_fishery(keys, expected):
    results = by_hand(catch=[[10, 20, 40, 30], [10, 0, 0, 0], [0, 0, 0, 0]])
    assert_allclose(values(results, variable="catch", **keys), expected)


@pytest.mark.parametrize(
    ("kind", "expected", "risk"),
    [(1, [2 / 3, 1 / 3, 1 / 3, 0], 1 / 3), (2, [1, 1, 1, 0], 3 / 4), (3, [1, 1, 0, 0], 1 / 2)],
)
def test_the_three_risks_differ(kind, expected, risk):
    results = by_hand(spawning=[[1, 1, 9], [9, 1, 9], [9, 9, 1], [9, 9, 9]])
    found = values(results, type="risk", kind=kind, variable="spawning", below=5)
    assert_allclose(found, expected)
    assert found.mean() == pytest.approx(risk)


def test_each_case_has_its_own_worst_year():
    results = synthetic_results(oms=["a", "b"], rules=["p", "q", "r"], replicates=50)
    found = scored(results, type="risk", kind=3, variable="depletion", below=0.6)["performance"]
    yearly = (results["depletion"] < 0.6).mean("replicate")
    assert len(np.unique(yearly.argmax("year"))) > 1
    assert_allclose(found.mean("replicate"), yearly.max("year"))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"type": "mean"}, [20, nan]),
        ({"type": "minimum"}, [10, nan]),
        ({"type": "total"}, [60, nan]),
        ({"type": "final", "first_years": 3}, [nan, nan]),
        ({"type": "variability"}, [10 / 60, nan]),
        ({"type": "probability", "below": 25}, [0.5, 0]),
    ],
)
def test_years_without_a_tac(keys, expected):
    results = by_hand(tac=[[10, 20, nan, 30], [nan] * 4])
    assert_allclose(values(results, variable="tac", **keys), expected)


def test_change_frequency_counts_decisions_not_years():
    tac = [[5, 5, 5, 5, 6], [5, 5, 5, 5, 6], [5, 5, 5, 5, 6], [5, 5, nan, nan, nan], [0] * 5]
    results = by_hand(tac=tac, decision=[[1, 0, 1, 0, 1]] * 5)
    results["initial_tac"] = (CASE, [[[5 + 1e-12, 4, nan, 5, 0]]])
    assert_allclose(values(results, type="change_frequency"), [1 / 3, 2 / 3, 1 / 2, 1 / 3, 0])
    assert_allclose(values(results, type="change_frequency", last_years=1), [1, 1, 1, 0, 0])
    assert np.isnan(values(results, type="change_frequency", years=[2022, 2022])).all()


def test_each_replicate_has_its_own_threshold_and_start():
    results = by_hand(spawning=[[10, 30]] * 3)
    results["limit"] = (("om", "replicate"), [[20, 40, nan]], {"units": "t"})
    results["past_spawning"] = (("om", "replicate", "past_year"), [[[99, 20], [99, 5], [99, 0]]])
    below = values(results, type="probability", variable="spawning", below="limit")
    assert_allclose(below, [0.5, 1, nan])
    half = scored(results, type="risk", kind=3, variable="spawning", below="0.5 * limit")
    assert_allclose(half["performance"][0, 0], [0, 1, nan])
    assert "is below 0.5 times limit in" in half["caption"].item()
    relative = scored(results, type="final", variable="spawning", relative_to="start")
    assert_allclose(relative["performance"][0, 0], [1.5, 6, nan])
    assert relative["units"] == "1"


def test_captions_units_and_directions():
    results = synthetic_results()
    low = scored(results, type="probability", variable="catch", below=500, last_years=1)
    assert low["caption"] == "Share of years in 2030 in which landed catch is below 500 t."
    assert (low["units"], low["better"]) == ("1", "lower")
    effort = scored(results, type="mean", variable="effort")
    assert (effort["units"], effort["better"]) == ("days", "")
    own = scored(results, type="mean", variable="effort", caption="Jobs", better="higher")
    assert (own["caption"], own["better"]) == ("Jobs", "higher")


def test_scoring_again_replaces_the_measures_and_defaults_suit_the_smallest_run():
    once = score(synthetic_results(replicates=1, years=1, past_years=0), DEFAULT_MEASURES)
    assert once["performance"].dims == (*CASE, "measure")
    assert np.isfinite(once["performance"]).all()
    twice = score(once, {"other": DEFAULT_MEASURES["mean_catch"]})
    assert list(twice["measure"].values) == ["other"]


@pytest.mark.parametrize(
    ("keys", "at", "words"),
    [
        ({"type": "maen"}, ("type",), "did you mean 'mean'"),
        ({"type": "probability"}, (), "exactly one"),
        ({"type": "probability", "above": 1, "below": 2}, (), "exactly one"),
        ({"type": "probability", "above": True}, ("above",), "expected a number"),
        ({"type": "probability", "above": "B_MSY / 2"}, ("above",), "as in 0.5 * B_MSY"),
        ({"type": "probability", "above": "MSY", "relative_to": "start"}, ("relative_to",), "MSY"),
        ({"type": "risk", "kind": 3, "variable": "depletion", "below": 20}, ("below",), "0.2 for"),
        ({"type": "probability", "variable": "depletion_by_stock", "below": 5}, ("below",), "0.05"),
        ({"type": "probability", "variable": "harvest_rate", "above": 30}, ("above",), "0.3 for"),
        ({"type": "probability", "variable": "closed_share", "above": 2}, ("above",), "0.02 for"),
        ({"type": "risk", "kind": 4, "below": 1}, ("kind",), "3"),
        ({"type": "mean", "first_years": 2, "last_years": 2}, ("last_years",), "only one"),
        ({"type": "mean", "last_years": 0}, ("last_years",), "1"),
        ({"type": "mean", "years": [2030, 2021]}, ("years",), "after the last"),
        ({"type": "mean", "years": {"first": 2030, "last": 2021}}, ("years", "last"), "before"),
        ({"type": "change_frequency", "relative_to": "start"}, ("relative_to",), "no effect"),
    ],
)
def test_malformed_measures(keys, at, words):
    with pytest.raises(ValidationError) as caught:
        Measure.model_validate({"variable": "catch", **keys})
    [(found_at, text)] = faults_of(caught.value)
    assert found_at == at
    assert words in text


@pytest.mark.parametrize(
    ("keys", "at", "words"),
    [
        ({"variable": "cach"}, "variable", "did you mean 'catch'"),
        ({"years": [2020, 2025]}, "years", "covers only 2021"),
        ({"last_years": 11}, "last_years", "fewer than 11 years"),
        ({"below": "b_lin"}, "below", "did you mean 'b_lim'"),
        ({"relative_to": "start"}, "relative_to", "no past value"),
    ],
)
def test_check_against_a_run(keys, at, words):
    measure = Measure.choose({"type": "probability", "variable": "catch", "below": 1, **keys})
    [(found_at, text)] = measure.check(["catch", "b_lim"], range(2021, 2031))
    assert found_at == (at,)
    assert words in text


def test_variables_of_the_wrong_shape_are_refused():
    results = synthetic_results(past_years=0)
    results["by_area"] = results["catch"].expand_dims(area=2)
    with pytest.raises(InputError, match=r"measures\.m\.variable: 'by_area' has .*area"):
        scored(results, type="mean", variable="by_area")
    with pytest.raises(InputError, match=r"measures\.m\.above: 'tac' has .*year"):
        scored(results, type="probability", variable="catch", above="tac")
    with pytest.raises(InputError, match="no past years"):
        scored(results, type="mean", variable="catch", relative_to="start")


def test_a_finished_run_is_not_scored_against_a_threshold_in_other_units():
    results = synthetic_results()
    results["B_MSY"] = (("om", "replicate"), np.full((1, 20), 2000.0), {"units": "t"})
    with pytest.raises(InputError, match="'depletion' has no unit, but B_MSY is in t"):
        scored(results, type="probability", variable="depletion", below="B_MSY")


def test_importing_measures_leaves_xarray_and_pandas_unloaded():
    code = "import sys, mse.loop.measures.scoring; print({'xarray', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_python_measure_gets_its_window_and_settings_and_cannot_alter_results(tmp_path):
    source = "def mine(case, price):\n  case['catch'] *= price\n  return case['catch'].sum('year')"
    results = by_hand(catch=[[1, 2, 3], [4, 5, 6]])
    keys = {"type": "python", "function": "own.py:mine", "last_years": 2, "price": 10, "units": "$"}
    found = scored(results, user_function(tmp_path, source), **keys)
    assert_allclose(found["performance"][0, 0], [50, 110])
    assert found["units"] == "$"
    assert found["catch"].sum() == 21


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("1 / 0", r"own\.py, line 2: mine: ZeroDivisionError"),
        ("None", "each of the 2 replicates, not None"),
        ("[1, 2, 3]", r"shape \(3,\)"),
        ("case['catch'].mean('replicate')", r"dimensions \(year\)"),
        ("[1, float('inf')]", "infinite"),
    ],
)
def test_a_faulty_python_measure(tmp_path, expression, words):
    function = user_function(tmp_path, f"def mine(case):\n    return {expression}")
    with pytest.raises(InputError, match=words):
        scored(by_hand(catch=[[1, 2], [3, 4]]), function, type="python", function="own.py:mine")


@pytest.mark.parametrize(
    ("reference", "source", "words"),
    [
        ("own.py", "", "scenario.yaml, line 7: .*file.py:function_name"),
        ("onw.py:mine", "", "there is no file .*did you mean 'own.py'"),
        ("own.py:mien", "def mine(): pass", "did you mean 'mine'"),
        ("own.py:inner", "def outer():\n  def inner(): pass", "does not define 'inner'"),
        ("own.py:mine", "x = 1\ndef mine(:", r"own\.py, line 2: not valid Python"),
    ],
)
def test_faulty_references(tmp_path, reference, source, words):
    (tmp_path / "own.py").write_text(source)
    with pytest.raises(InputError, match=words):
        UserFunction.read(reference, tmp_path, WHERE)


def test_a_file_is_run_by_load_and_not_by_read(tmp_path):
    function = user_function(tmp_path, "mine = len\nraise SystemExit('stop')")
    for _ in range(2):
        with pytest.raises(InputError, match="line 2: mine: SystemExit: stop"):
            function.load()


def test_a_function_travels_without_its_file(tmp_path):
    source = (
        "from __future__ import annotations\nfrom dataclasses import dataclass\n"
        "@dataclass\nclass Box:\n    size: int = 3\ndef mine():\n    return Box().size"
    )
    function = pickle.loads(pickle.dumps(user_function(tmp_path, source)))
    function.path.unlink()
    assert function.load()() == 3
    assert function.load() is function.load()


def test_each_folder_imports_its_own_siblings(tmp_path):
    for number in (1, 2):
        folder = tmp_path / str(number)
        function = user_function(folder, "from sibling_file import N\ndef mine(): return N")
        (folder / "sibling_file.py").write_text(f"N = {number}")
        assert function.load()() == number

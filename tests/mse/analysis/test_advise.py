import numpy as np
import pytest

import mse
from mse.cli import main
from mse.scenario.examples import FOLDER
from tests.support.stocks import write

CRAB = FOLDER / "spanner-crab"
RULE = """
from harvest_rules import Advice

def follow(obs):
    last = obs.series["survey"][:, -1]
    return Advice(tac=100 * last + obs.catch[:, -1] / 10, workings={"last survey": last})
"""
REAL = {year: 1 + (year - 2001) / 10 for year in range(2001, 2011)}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "rule.py").write_text(RULE)
    rules = {"mine": {"type": "python", "function": "rule.py:follow"}}
    return write(tmp_path, {"observations.survey.data": REAL, "rules": rules, "run.replicates": 64})


def table(folder, text):
    (folder / "new.csv").write_text(text)
    return folder / "new.csv"


def test_the_spanner_crab_quota_of_2015(monkeypatch, capsys):
    words = ["mse", "advise", CRAB / "queensland.yaml", "--data", CRAB / "catch_rates_2015.csv"]
    monkeypatch.setattr("sys.argv", [str(word) for word in words])
    with pytest.raises(SystemExit, match="0"):
        main()
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "Advice for 2016 from the rule 'queensland'" in lines
    assert "fishery: ratio to the target 0.760019" in lines
    assert "tac 1631 t" in lines


def test_advice_is_the_first_decision_of_the_simulations(scenario):
    advised = mse.advise(scenario)
    assert (advised.year, advised.workings) == (2011, {"last survey": 1.9})
    assert advised.advice == {"tac": pytest.approx(215)}
    np.testing.assert_allclose(mse.run(scenario)["tac"].sel(year=2011), advised.advice["tac"])


def test_a_lag_and_an_earlier_year_hide_later_data(scenario):
    lagged = mse.load_scenario(scenario, overrides=["implementation.lag=1"])
    assert mse.advise(lagged).year == 2012
    assert mse.advise(lagged, year=2006).workings == {"last survey": 1.3}


def test_new_data_outside_the_simulated_range_are_exceptional(scenario, tmp_path):
    results = mse.run(scenario)
    usual = float(results["observed"].sel(year=2011).median())
    data = table(tmp_path, f"Year,catch,Survey\n2011,215,{usual}\n2012,1,{usual / 5}\n")
    advised = mse.advise(scenario, data=data, results=results)
    assert advised.advice["tac"] == pytest.approx(20 * usual + 0.1)
    flags = advised.new_data.set_index(["series", "year"])["exceptional"].to_dict()
    assert flags == {(s, y): y == 2012 for s in ("catch", "survey") for y in (2011, 2012)}


def test_reference_points_are_medians_and_closures_are_spelled_out(tmp_path):
    parts = [{"type": "constant_catch", "tac": "0.5 * MSY"}, {"type": "closure", "steps": ["feb"]}]
    changes = {
        "parameters.M": {"type": "uniform", "lower": 0.2, "upper": 0.3},
        "om.cycle": "monthly",
        "rules": {"both": {"type": "combined", "parts": parts}},
    }
    path = write(tmp_path, changes)
    advised = mse.advise(path)
    expected = float(mse.run(path)["MSY"].median()) / 2
    assert advised.advice == {"tac": pytest.approx(expected), "closed: the fishery": "feb"}
    assert "only an estimate" in advised.notes[0]


@pytest.mark.parametrize(
    ("options", "text", "fault"),
    [
        ({"rule": "mien"}, None, "did you mean 'mine'"),
        ({"year": 2015}, None, "advice for 2002 to 2011"),
        ({"last_tac": -1}, None, "0 or more"),
        ({}, "year,survy\n2011,1\n", "did you mean 'survey'"),
        ({}, "year,survey\n2011,-1\n", "line 2: survey: is negative"),
        ({}, "year,survey\n2011,1\n2011,2\n", "line 3: year: 2011 is repeated"),
        ({}, "year,catch\n2011,100\n", "survey has no real value for 2011"),
    ],
)
def test_bad_input(scenario, tmp_path, options, text, fault):
    with pytest.raises(mse.InputError, match=fault):
        mse.advise(scenario, data=text and table(tmp_path, text), **options)


def test_simulated_series_never_stand_in_for_real_ones():
    with pytest.raises(mse.InputError, match="fishery, survey has no real value"):
        mse.advise(CRAB / "queensland.yaml")


FLAT = {
    "observations.survey.data": dict.fromkeys(range(2001, 2011), 1),
    "implementation.initial_tac": 300,
    "rules": {"r": {"type": "two_over_three", "series": "survey"}},
}
FALLING = "year,survey,tac\n2011,1,250\n2012,1,200\n"


@pytest.mark.parametrize(
    ("lag", "rows", "wanted", "year", "tac", "since"),
    [
        (0, "2013,1,100", None, 2014, 100, 2013),
        (1, "2013,1,100", None, 2015, 100, 2013),
        (0, "2013,1,", None, 2014, 200, 2012),
        (1, "2013,1,100\n2014,,90", None, 2015, 90, 2014),
        (0, "2013,1,100", 2012, 2012, 250, 2011),
        (0, "2013,1,100", 2011, 2011, 300, 2010),
    ],
)
def test_the_tac_in_force_is_the_latest_before_the_advice(
    tmp_path, lag, rows, wanted, year, tac, since
):
    path = write(tmp_path, FLAT | {"implementation.lag": lag})
    advised = mse.advise(path, data=table(tmp_path, FALLING + rows), year=wanted)
    assert (advised.year, advised.advice) == (year, {"tac": tac})
    assert f"{tac}, that of {since}" in advised.notes[0]


def test_advice_for_a_past_year_knows_no_later_tac(tmp_path):
    assert mse.advise(write(tmp_path, FLAT), year=2008).advice == {"tac": 250}


def test_a_tac_that_lapsed_within_the_history_is_in_force_in_neither_run_nor_advice(tmp_path):
    path = write(tmp_path, FLAT | {"implementation": {"past_tac": {2005: 400}}})
    advised = mse.advise(path)
    assert advised.advice == {"tac": 250}
    assert "the latest listed is for 2005" in advised.notes[0]
    np.testing.assert_allclose(mse.run(path)["tac"].sel(year=2011), 250)


@pytest.mark.parametrize("command", [mse.advise, mse.run])
def test_two_tacs_for_the_last_past_year_must_agree(tmp_path, command):
    command(write(tmp_path, FLAT | {"implementation.past_tac": {2010: 300}}))
    with pytest.raises(mse.InputError, match="initial_tac: is 300, but past_tac has 100 for 2010"):
        command(write(tmp_path, FLAT | {"implementation.past_tac": {2010: 100}}))


DISCARDING = {
    "om.fleets.trawl.catch_basis": "landings_and_discards",
    "om.fleets.trawl.min_size": 45,
    "om.fleets.anglers": {"managed": False, "catch": 20, "min_size": 50},
    "implementation.initial_tac": 250,
    "rules": {"r": {"type": "low_catch_trigger", "multiplier": 0.8}},
    "run.years": 4,
}


@pytest.mark.parametrize("series", [{}, {"observations.catch": {"type": "catch"}}])
def test_rules_see_the_catch_that_the_tac_counts(tmp_path, series):
    path = write(tmp_path, DISCARDING | series)
    results = mse.run(path)
    assert results["managed_catch"].max() < 220
    np.testing.assert_allclose(results["tac"], 250)
    np.testing.assert_allclose(results["counted_catch"], 250)
    advised = mse.advise(path, data=table(tmp_path, "year,catch\n2011,250\n"), results=results)
    assert advised.advice == {"tac": 250}
    assert advised.new_data.values.tolist() == [
        ["catch", 2011, 250, pytest.approx(250), pytest.approx(250), False]
    ]


def test_a_catch_series_of_other_fleets_is_the_same_in_run_and_advice(tmp_path):
    changes = {
        "observations.catch": {"type": "catch", "fleets": ["trawl", "anglers"]},
        "implementation": {},
    }
    path = write(tmp_path, DISCARDING | changes)
    assert mse.advise(path).advice == {"tac": 270}
    np.testing.assert_allclose(mse.run(path)["tac"].sel(year=2011), 270)


def test_a_catch_that_the_run_did_not_store_is_not_set_against_another(tmp_path):
    changes = {"om.fleets.trawl.catch_basis": "landings"}
    results = mse.run(write(tmp_path, DISCARDING | changes))
    data = table(tmp_path, "year,catch\n2011,250\n")
    advised = mse.advise(write(tmp_path, DISCARDING), data=data, results=results)
    assert advised.new_data.empty
    assert "did not store counted_catch" in advised.notes[-1]


def test_a_miss_of_a_tac_that_was_simulated_without_error_is_given_by_its_size(
    tmp_path, monkeypatch, capsys
):
    path = write(tmp_path, {"rules.steady.tac": 200})
    mse.run(path, tmp_path / "run", report=False)
    data = table(tmp_path, "year,catch\n2011,182\n")
    words = ["mse", "advise", path, "--data", data, "--results", tmp_path / "run"]
    monkeypatch.setattr("sys.argv", [str(word) for word in words])
    with pytest.raises(SystemExit, match="0"):
        main()
    printed = capsys.readouterr().out
    assert "9% below" in printed
    assert "implementation.catch_error" in printed
    assert "EXCEPTIONAL" not in printed
    assert "All new data lie within" not in printed


def test_an_override_that_does_nothing_is_pointed_out(scenario):
    with pytest.warns(mse.ResultWarning, match="did you mean 'survey'"):
        mse.advise(scenario, overrides={"observations.survy": None})


def test_a_tac_holds_through_the_years_that_list_none(tmp_path):
    rule = {"type": "low_catch_trigger", "multiplier": 0.5, "interval": 3, "lag": 1}
    scenario = write(tmp_path, {"rules": {"low": rule}})
    data = table(tmp_path, "year,catch,tac\n2011,200,200\n2012,100,\n")
    assert mse.advise(scenario, data=data).advice == {"tac": 100}


def test_real_catches_are_never_set_against_those_of_poachers(tmp_path):
    poachers = {"managed": False, "catch": 50, "default_catch": 50}
    levels = {"none": {}, "some": {"overrides": {"operating_model.fleets.poachers": poachers}}}
    changes = {
        "factors": {"poaching": levels},
        "implementation.catch_error": {"type": "lognormal", "sd": 0.03, "centre": "mean"},
        "rules": {"quota": {"type": "constant_catch", "tac": 100}},
        "run.replicates": 64,
    }
    scenario, data = write(tmp_path, changes), table(tmp_path, "year,catch\n2011,140\n")
    with pytest.warns(mse.ResultWarning, match="EXCEPTIONAL"):
        new = mse.advise(scenario, data=data, results=mse.run(scenario)).new_data
    assert 100 < new["upper"].item() < 110

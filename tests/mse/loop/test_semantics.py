"""The promises of the closed loop: common random numbers, timing, and what advice means."""

import numpy as np
import pytest
import xarray as xr

import mse
from tests.support.stocks import run, write

RULES = """
import numpy as np
from harvest_rules import Advice

def follow(obs):
    return Advice(tac=200 * obs.index("survey")[:, -1] / obs.index("survey")[:, -3])

def last_year_seen(obs):
    assert obs.catch.shape == obs.index("survey").shape == (obs.replicates, len(obs.years))
    return Advice(tac=obs.years[-1] - 2000)

def last_catch(obs):
    return Advice(tac=obs.catch[:, -1] + 1)

def scripted(obs, *, script):
    return Advice(**script[obs.year - 2011])

def fails(obs, *, how):
    tac = np.full(obs.replicates, obs.year - 2000.0)
    wrong = (np.arange(obs.replicates) == 1) & (obs.year in (2011, 2013))
    return Advice(tac=np.ma.array(tac, mask=wrong) if how == "masked" else
                  np.where(wrong, float(how), tac))

kept = np.zeros(32)
def reuses_its_array(obs):
    kept[:] = 50 if obs.year == 2011 else np.nan
    return Advice(tac=kept)

def writes(obs, *, to):
    {"catch": obs.catch, "years": obs.years, "series": obs.index("survey"),
     "previous": obs.previous["tac"], "labels": obs.labels["survey"]}[to][0] = 0
"""
SEASONS = {
    "type": "seasons",
    "steps": {
        "wet": {"duration": 0.3, "processes": ["recruit", "fish"]},
        "dry": {"duration": 0.7, "processes": ["spawn", "fish", "age"]},
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("semantics")
    (folder / "rules.py").write_text(RULES)
    return folder


def python(name, **settings):
    return {"type": "python", "function": f"rules.py:{name}", **settings}


def under(folder, rule, changes=None):
    return run(folder, {"rules": {"only": rule}, **(changes or {})}).isel(om=0, rule=0)


NOISY = {
    "implementation.catch_error": {"type": "lognormal", "sd": 0.1, "centre": "mean"},
    "observations.survey": {"type": "index", "error": {"sd": 0.2, "centre": "median"}},
    "rules": {"follow": python("follow"), "steady": {"type": "constant_catch", "tac": 150}},
    "measures": {"catch": {"type": "mean", "variable": "catch"}},
    "run": {"years": 9, "replicates": 70, "seed": 3},
}
TALLIES = ["decisions", "failed_decisions", "shortfall_years"]
AGE_MODEL = {
    "parameters.M": {"type": "lognormal", "median": 0.25, "sd": 0.1},
    "om.recruitment.R0": None,
    "om.recruitment.depletion": {"value": 0.5},
}


@pytest.fixture(scope="module", params=["ages", "sizes and draws"])
def experiment(request, folder):
    """A function that runs a noisy scenario with changes, and its results without any."""
    base = {"base": {"extends": "scampi"}} if request.param != "ages" else {}

    def rerun(changes=None, jobs=1):
        path = write(folder, NOISY | ({} if base else AGE_MODEL) | (changes or {}), **base)
        return mse.run(path, jobs=jobs)

    return rerun, rerun()


def test_the_futures_differ_by_replicate_and_by_seed(experiment):
    rerun, results = experiment
    final = results["tac"].sel(rule="follow").isel(year=-1)
    assert len(np.unique(final)) == 70
    assert (rerun({"run.seed": 4})["recruits"] != results["recruits"]).isel(year=-1).all()


@pytest.mark.parametrize("replicates", [1, 12])
def test_more_replicates_change_no_number(experiment, replicates):
    rerun, results = experiment
    fewer = rerun({"run.replicates": replicates})
    xr.testing.assert_equal(fewer, results.isel(replicate=slice(replicates)))


def test_another_rule_changes_no_number(experiment):
    rerun, results = experiment
    more = rerun({"rules": {"first": {"type": "constant_effort"}} | NOISY["rules"]})
    xr.testing.assert_equal(more.isel(rule=[1, 2]), results)


def test_another_survey_changes_no_number(experiment):
    rerun, results = experiment
    extra = {"type": "index", "chance_of_gap": 0.3, "error": {"sd": 0.5, "centre": "mean"}}
    series = {"acoustic": extra, "survey": NOISY["observations.survey"]}
    xr.testing.assert_equal(rerun({"observations": series}).sel(series=results["series"]), results)


def test_worker_processes_change_no_number(experiment):
    rerun, results = experiment
    xr.testing.assert_equal(rerun(jobs=2), results)


def test_more_years_change_no_earlier_number(experiment):
    rerun, results = experiment
    shorter = rerun({"run.years": 4}).drop_dims("measure").drop_vars(TALLIES)
    longer = results.isel(year=slice(4)).drop_dims("measure").drop_vars(TALLIES)
    xr.testing.assert_equal(shorter, longer)


def test_the_interval_changes_only_the_decisions(experiment):
    rerun, results = experiment
    slower = rerun({"implementation.interval": 3})
    steady = [
        each.sel(rule="steady").drop_vars(["decision", "decisions"]) for each in (slower, results)
    ]
    xr.testing.assert_equal(*steady)
    first = [each["tac"].sel(rule="follow").isel(year=0) for each in (slower, results)]
    xr.testing.assert_equal(*first)


def test_every_rule_meets_the_same_year_classes_and_errors(folder):
    rules = {"quota": {"type": "constant_catch", "grid": {"tac": [50, 100]}}}
    results = run(folder, NOISY | {"rules": rules, "om.recruitment.relation": "constant"})
    np.testing.assert_array_equal(*results["recruits"][0])
    np.testing.assert_allclose(*(results["catch"] / results["tac"])[0], rtol=1e-9)


@pytest.mark.parametrize(("lag", "interval"), [(0, 1), (2, 1), (0, 3), (1, 4)])
@pytest.mark.parametrize("own", [False, True])
def test_advice_sees_data_up_to_its_lag_and_holds_for_its_interval(folder, lag, interval, own):
    timing = {"lag": lag, "interval": interval}
    rule = python("last_year_seen", **(timing if own else {}))
    results = under(folder, rule, {"implementation": {"lag": 5, "interval": 2} if own else timing})
    decided = 2011 + np.arange(10) // interval * interval
    assert (results["tac"] == decided - 1 - lag - 2000).all()
    assert (results["decision"] == (decided == results["year"].values)).all()


def test_each_observation_belongs_to_its_year(folder):
    results = under(folder, python("last_catch", lag=1), {"run.years": 5})
    np.testing.assert_allclose(results["tac"][0], [251, 251, 252, 252, 253])


@pytest.mark.parametrize("to", ["catch", "years", "series", "previous", "labels"])
def test_a_rule_cannot_write_to_its_data(folder, to):
    with pytest.raises(mse.InputError, match=r"read-only|does not support item assignment"):
        under(folder, python("writes", to=to))


def test_nothing_lingers_from_earlier_advice(folder):
    script = [{"tac": 10}, {}, {"effort_cap": 1}, {"tac": 100}, {"effort": 7}, {}]
    results = under(folder, python("scripted", script=script), {"run.years": 6})
    default = results["past_effort"][:, -1]
    np.testing.assert_allclose(results["catch"][:, [0, 3]], [[10, 100]] * 12)
    for position, effort in {1: default, 2: 1, 4: 7, 5: default}.items():
        np.testing.assert_allclose(results["effort"][:, position], effort)
    assert results["tac"][:, [1, 2, 4, 5]].isnull().all()


@pytest.mark.parametrize("cycle", ["annual", SEASONS])
@pytest.mark.parametrize("method", ["baranov", "pulse"])
def test_whichever_limit_comes_first_binds(folder, method, cycle):
    both = python("scripted", script=[{"tac": 250, "effort_cap": 140}] * 10)
    results = under(folder, both, {"om.fishing.method": method, "om.cycle": cycle})
    catch, effort = results["catch"] / 250, results["effort"] / 140
    np.testing.assert_allclose(np.maximum(catch, effort), 1, rtol=1e-8)
    assert catch.min() < 0.99
    assert effort.min() < 0.99


@pytest.mark.parametrize(
    "key",
    [
        "rules.only.multiplier",
        "om.fleets.trawl.retention",
        "om.fleets.trawl.fishing_power",
        "parameters.steepness",
        "om.recruitment.deviations.autocorrelation",
    ],
)
def test_no_setting_jumps_at_one(folder, key):
    near, at = (
        under(folder, {"type": "constant_effort"}, {key: value})["catch"] for value in (1 - 1e-9, 1)
    )
    np.testing.assert_allclose(near, at, rtol=1e-3)


@pytest.mark.parametrize("cycle", ["annual", "monthly", SEASONS])
@pytest.mark.parametrize("method", ["baranov", "pulse"])
def test_catch_equals_tac_or_the_shortfall_is_recorded(folder, method, cycle):
    rules = {"quota": {"type": "constant_catch", "grid": {"tac": [100, 5000]}}}
    results = run(folder, {"rules": rules, "om.fishing.method": method, "om.cycle": cycle})
    modest, greedy = (results.isel(om=0, rule=position) for position in (0, 1))
    np.testing.assert_allclose(modest["catch"], 100, rtol=1e-9)
    assert (modest["shortfall"] == 0).all()
    np.testing.assert_allclose(greedy["catch"] + greedy["shortfall"], 5000, rtol=1e-9)
    assert (greedy["shortfall"] > 0).all()
    assert (greedy["biomass"] >= 0).all()
    assert results["performance"].notnull().all()
    assert (greedy["performance"].sel(measure="risk") == 1).all()


@pytest.mark.parametrize("how", ["nan", "-1", "masked"])
@pytest.mark.parametrize("limits", [{}, {"limit_change": {"max_decrease": 0.9}}])
def test_failed_advice_keeps_the_previous_and_is_counted(folder, how, limits):
    changes = {"run.years": 4, "implementation.initial_tac": 40}
    results = under(folder, python("fails", how=how, **limits), changes)
    assert results["tac"][:2].values.tolist() == [[11, 12, 13, 14], [40, 12, 12, 14]]
    assert results["failed_advice"][1].values.tolist() == [1, 0, 1, 0]
    assert results["failed_advice"].sum() == 2


def test_advice_in_force_is_not_changed_by_the_rule_that_gave_it(folder):
    assert (under(folder, python("reuses_its_array"))["tac"] == 50).all()


@pytest.mark.parametrize("cycle", ["annual", "monthly", SEASONS])
def test_an_unfished_stock_stays_at_its_equilibrium(folder, cycle):
    changes = {"om.cycle": cycle, "om.fleets.trawl.catch": 0, "om.recruitment.deviations": None}
    results = under(folder, "no_fishing", changes)
    np.testing.assert_allclose(results["past_depletion"], 1, rtol=1e-9)
    np.testing.assert_allclose(results["depletion"], 1, rtol=1e-9)


@pytest.mark.parametrize(("centre", "mu"), [("median", 0), ("mean", -0.08)])
def test_recruitment_deviations_start_from_the_last_historical_one(folder, centre, mu):
    changes = {
        "om.recruitment.relation": "constant",
        "om.recruitment.strengths": {"by_year": {2009: 3}},
        "om.recruitment.deviations.centre": centre,
        "run.replicates": 4000,
    }
    logs = np.log(under(folder, "no_fishing", changes)["recruits"] / 1e6)
    memory = 0.5 ** np.arange(1, 11)
    four_errors = 4 * 0.4 / np.sqrt(4000)
    expected = mu + memory * (np.log(3) - mu)
    np.testing.assert_allclose(logs.mean("replicate"), expected, atol=four_errors)
    np.testing.assert_allclose(logs.std("replicate"), 0.4 * np.sqrt(1 - memory**2), rtol=0.05)


def test_a_lognormal_and_spawning_must_say_what_they_mean(folder):
    for key in ("om.recruitment.deviations.centre", "om.spawning.sexes"):
        with pytest.raises(mse.InputError, match=f"{key[3:]}: this key is required"):
            run(folder, {key: None})
    both, female = (run(folder, {"om.spawning.sexes": s})["spawning"] for s in ("both", "female"))
    np.testing.assert_allclose(female, both / 2)
    assert female.attrs == {"long_name": "female spawning biomass", "units": "t"}

"""The standard rules: published examples, hand calculations, awkward data and the closed loop."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harvest_rules as rules
import mse
from harvest_rules import Observations, RuleError
from harvest_rules.settings import BUILT_IN
from mse.errors import InputError
from tests.support.stocks import run, write
from validation import peer_rules

NAN = np.nan
YEARS = [2001, 2010]
RFB = {"lengths": "lengths", "first_capture": 30, "linf": 60, "multiplier": 0.9}
PRIORS = {
    "r": {"median": 0.4, "sd": 0.5},
    "K": {"sd": 1, "median": 3000},
    "initial_depletion": {"median": 1, "sd": 0.1},
}
LIBRARY = {
    "index_target": {"series": "survey", "baseline_years": YEARS},
    "length_target": {"lengths": "lengths", "baseline_years": YEARS},
    "tier_4": {"series": "survey", "baseline_years": YEARS},
    "index_slope": {"series": "survey"},
    "catch_rate_regression": {"series": "survey"},
    "two_over_three": {"series": "survey"},
    "rfb": {"series": "survey", "baseline_years": YEARS, **RFB},
    "constant_harvest_rate": {"series": "survey", "baseline_years": YEARS},
    "hockey_stick": {"series": "survey", "harvest_rate": 0.1, "trigger": 1500, "limit": 300},
    "production_model": {"series": "survey", "priors": PRIORS},
}
LENGTHS = {
    "type": "composition",
    "over": "size",
    "fleet": "trawl",
    "sample_size": 200,
    "sizes": {"first": 10, "last": 70, "width": 5},
}


def observations(index, catch=100.0, tac=NAN, lengths=None, sizes=("20", "40")):
    index = np.atleast_2d(index).astype(float)
    lengths = np.full((len(index), 2, index.shape[1]), 0.5) if lengths is None else lengths
    return Observations(
        year=2001 + index.shape[1],
        years=2001 + np.arange(index.shape[1]),
        catch=catch + np.zeros(index.shape),
        series={"survey": index, "lengths": lengths},
        labels={"lengths": {"size": sizes}},
        previous={"tac": tac + np.zeros(len(index))},
    )


def tac(name, obs, **settings):
    return BUILT_IN[name](obs, **LIBRARY[name] | settings).tac


def test_the_index_and_length_rules_give_the_recorded_tacs_of_dlmtool():
    rows = peer_rules.compared(pd.read_csv(peer_rules.RECORDED))
    assert len(rows) == 325
    assert rows["theirs"].notna().all()
    ours = rows["ours"].mask(rows["restarts"], rows["afresh"])
    np.testing.assert_allclose(ours, rows["theirs"], rtol=1e-9)


@pytest.mark.parametrize(
    ("recent", "expected"), [(0.3, 0), (1, 0), (1.7, 50), (2.4, 100), (9, 250)]
)
def test_tier_4_runs_from_zero_at_the_limit_through_the_target_catch(recent, expected):
    obs = observations([2.4] * 10 + [recent] * 4, catch=np.r_[[80, 120] * 5, [7] * 4])
    assert tac("tier_4", obs, max_tac=250) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("recent", "expected"), [(1, 80), (2.2, 110), (4, 120)])
def test_two_over_three_is_capped_and_then_buffered(recent, expected):
    obs = observations([99, 1, 2, 3, recent - 0.5, recent + 0.5], catch=7, tac=100)
    assert tac("two_over_three", obs, buffer_years=[2008]) == pytest.approx(expected)
    assert tac("two_over_three", obs, buffer_years=[2007]) == pytest.approx(0.8 * expected)


def test_rfb_gives_the_plaice_advice_of_the_cat3advice_vignette():
    """The small class lies below first capture; the others' mean is the vignette's 319.1974 mm."""
    lengths = np.tile([[[5.0], [0.808026], [0.191974]]], 5)
    index = [1.3323659, 1.1327596, 0.8407277, 0.5996326, 1.0284297]
    obs = observations(index, tac=1742, lengths=lengths, sizes=("150", "250", "350"))
    plaice = {"lengths": "lengths", "first_capture": 264, "linf": 585, "multiplier": 0.95}
    advice = rules.rfb(obs, series="survey", trigger=0.3924721, **plaice)
    steps = advice.workings
    assert steps["r, the ratio of those means"] == pytest.approx(0.738718, abs=1e-6)
    assert steps["f, the ratio of those lengths"] == pytest.approx(0.927225, abs=1e-6)
    assert 1742 * steps["r x f x b x multiplier"] == pytest.approx(1134, abs=0.5)
    assert advice.tac == pytest.approx(1219.4)


def test_the_safeguard_of_rfb_lifts_the_stability_clause_and_its_trigger_stays_put():
    obs = observations([2, 0, 1] + [2] * 7 + [0.7, 0.7], tac=100)
    assert tac("rfb", obs) == pytest.approx(100 * 0.35 * (40 / 37.5) * (0.7 / 1.4) * 0.9)


def test_the_regression_rule_gives_the_quota_calculated_for_2006():
    """O'Neill et al. (2010): a pooled rise of 68% takes 1727 t to 2901 t. The regions are ours."""
    rates = np.stack([np.linspace(1, 1.8, 6), np.linspace(5, 6.6, 6), np.full(6, NAN)])
    effort = np.tile([[3.0], [1.0], [50.0]], 6)
    regions = {"area": ("a", "b", "closed")}
    obs = replace(
        observations(np.ones(6), tac=1727),
        series={"survey": rates[None], "effort": effort[None]},
        labels={"survey": regions, "effort": regions},
    )
    assert tac("catch_rate_regression", obs, effort="effort") == pytest.approx(2901, abs=0.5)
    with pytest.raises(RuleError, match="name an 'effort' series"):
        tac("catch_rate_regression", obs)


def test_regressions_keep_each_value_in_its_own_year_across_gaps():
    index, years = np.array([NAN, 3, 2.5, NAN, 4, 5]), np.array([1, 2, 4, 5])
    obs = observations(index, tac=100)
    first, last = np.polyval(np.polyfit(years, index[years], 1), [1, 5])
    assert tac("catch_rate_regression", obs) == pytest.approx(100 * last / first)
    slope = np.polyfit(years, np.log(index[years]), 1)[0]
    assert tac("index_slope", obs) == pytest.approx(100 * (1 + 0.4 * slope))


@pytest.mark.parametrize(
    ("ramp", "expected"),
    [
        ("rate", [0, 0, 0, 2.5, 8, 16]),
        ("catch", [0, 0, 0, 4, 8, 16]),
        ("ices", [0, 0, 0.5, 3.125, 8, 16]),
    ],
)
def test_each_ramp_of_the_hockey_stick(ramp, expected):
    obs = observations([[0], [9], [10], [25], [40], [80]])
    settings = {"harvest_rate": 0.2, "trigger": 40, "limit": 10, "ramp": ramp}
    assert tac("hockey_stick", obs, **settings) == pytest.approx(expected)
    step = tac("hockey_stick", obs, **settings | {"limit": 40})
    assert step == pytest.approx([0, 0, 0, 0, 8, 16])


def test_a_harvest_rate_from_the_baseline_is_the_mean_of_the_yearly_rates():
    obs = observations([100, 0, NAN, 400, 1000, NAN])
    assert tac("constant_harvest_rate", obs, baseline_years=(2001, 2004)) == pytest.approx(625)


@pytest.mark.parametrize("name", sorted(LIBRARY.keys() - {"production_model"}))
def test_a_series_that_has_stopped_fails_the_advice(name):
    lengths = np.tile(np.r_[[0.5] * 10, [NAN] * 6], (1, 2, 1))
    obs = observations(np.r_[np.linspace(2000, 1000, 10), [NAN] * 6], tac=100, lengths=lengths)
    assert np.isnan(tac(name, obs)).all()


@pytest.mark.parametrize("name", sorted(LIBRARY.keys() - {"length_target"}))
def test_a_vanished_stock_cuts_the_tac_and_does_not_leave_the_old_one(name):
    obs = observations([2000] * 10 + [0] * 6, tac=100)
    assert tac(name, obs) == pytest.approx(80 if name == "two_over_three" else 0)


@pytest.mark.parametrize("name", LIBRARY)
def test_no_row_depends_on_its_neighbours_however_awkward_they_are(name):
    random = np.random.default_rng(1)
    index, lengths = random.lognormal(7, 0.4, (30, 14)), random.random((30, 2, 14))
    for series in (index, lengths):
        series[random.random(series.shape) < 0.15] = NAN
        series[random.random(series.shape) < 0.05] = 0
        series[0], series[1] = NAN, 0
    catch, last = random.uniform(0, 200, index.shape), random.choice([NAN, 0, 90], 30)
    catch[2], catch[3, 5] = 0, NAN
    together = tac(name, observations(index, catch, last, lengths))
    alone = [
        tac(name, observations(index[i], catch[i], last[i], lengths[i, None]))[0] for i in range(30)
    ]
    np.testing.assert_array_equal(together, alone)
    assert (together > 0).sum() > 5
    assert not (np.isinf(together) | (together < 0)).any()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("index_target", {"target": 0.8}, "must be above the threshold"),
        ("length_target", {"lengths": "survey"}, "must be a composition over size"),
        ("tier_4", {"baseline_years": [1980, 1990]}, "no data reach"),
        ("rfb", {"trigger": 3}, "either 'trigger' or 'baseline_years'"),
        ("rfb", {"first_capture": 300, "linf": 600}, "check the units"),
        ("constant_harvest_rate", {"harvest_rate": 0.1}, "either 'harvest_rate' or"),
        ("hockey_stick", {"limit": 2000}, "not be above the trigger"),
        ("hockey_stick", {"ramp": "straight"}, "'rate', 'catch' or 'ices'"),
        ("production_model", {"priors": {"k": PRIORS["K"]}}, "initial_depletion"),
        ("production_model", {"priors": {"r": [0.1, 0.5]}}, "r: expected keys and values"),
        ("production_model", {"priors": {"r": {"median": 0.4}}}, "needs a 'median' and the 'sd'"),
        ("production_model", {"limit_depletion": 0.5}, "above the trigger_depletion"),
        ("hockey_stick", {"trigger": 0.4, "limit": 0.1}, r"trigger of 0.4 .* as in 0.4 \* B0"),
        ("hockey_stick", {"trigger": "0.4 * B0", "limit": 0.1}, r"limit of 0.1 .* as in 0.1 \* B0"),
        ("rfb", {"trigger": 0.5, "baseline_years": None}, "units of 'survey'"),
    ],
)
def test_bad_settings_are_explained(tmp_path, name, settings, message):
    rule = {"type": name, **LIBRARY[name], **settings}
    with pytest.raises(InputError, match=message):
        run(tmp_path, {"rules": {"bad": rule}, "observations.lengths": LENGTHS})


def test_a_low_limit_on_a_relative_index_is_no_mistake():
    settings = {"harvest_rate": 100, "trigger": 0.4, "limit": 0.02}
    assert tac("hockey_stick", observations([1.2, 1, 0.9]), **settings) == pytest.approx(90)


def test_any_base_tac_may_name_a_reference_point(tmp_path):
    calm = {"multiplier": 1, "base_tac": "0.8 * MSY"}
    shares = {"series": "lengths", "reference_year": 2005, "above": 40}
    both = {"fishery": "survey", "survey": "survey", "baseline_years": YEARS, "band": 1}
    rules = {
        "low_catch_trigger": calm,
        "decline_trigger": calm | {"series": "survey"},
        "fall_trigger": calm | {"series": "survey", "over_years": 3},
        "composition_trigger": calm | shares,
        "catch_rate_matrix": both | {"base_tac": "0.8 * MSY"},
    }
    changes = {
        "parameters.M": {"type": "uniform", "lower": 0.2, "upper": 0.3},
        "observations.lengths": LENGTHS,
        "rules": {name: {"type": name, **settings} for name, settings in rules.items()},
        "run.years": 1,
    }
    results = run(tmp_path, changes)
    np.testing.assert_allclose(results["tac"] / results["MSY"], 0.8, rtol=1e-6)


def test_every_rule_spares_a_stock_that_the_same_constant_catch_ruins(tmp_path):
    every = {name: {"type": name, **settings} for name, settings in LIBRARY.items()}
    every["fixed"] = {"type": "constant_catch", "tac": 250}
    changes = {"rules": every, "observations.lengths": LENGTHS, "run.years": 40}
    results = run(tmp_path, changes).isel(om=0)
    final = results["depletion"].isel(year=-1).median("replicate")
    assert final.sel(rule="fixed") < 0.05
    for name in LIBRARY:
        assert final.sel(rule=name) > 0.2, name
        assert 80 < results["catch"].sel(rule=name).mean() < 250, name
        assert results["failed_advice"].sel(rule=name).mean() < 0.01, name


def assessment(**error):
    point = {"type": "index", "at": "before_fishing", "catchability": 1}
    point |= {"error": error} if error else {}
    return {"stock": point | {"of": "exploitable"}, "spawners": point | {"of": "spawning"}}


FORTY_TEN = {
    "type": "hockey_stick",
    "series": "stock",
    "status": "spawners",
    "harvest_rate": "harvest_rate_MSY",
    "trigger": "0.4 * B0",
    "limit": "0.1 * B0",
}


def test_a_short_cut_assessment_is_the_truth_times_one_autocorrelated_error(tmp_path):
    line = {"selectivity": {"type": "logistic", "over": "age", "x50": 1.5, "to95": 4}, "catch": 20}
    changes = {
        "observations": assessment(sd=0.3, autocorrelation=0.7, centre="median", shared="errors"),
        "om.fleets.line": line,
        "rules": {"40-10": FORTY_TEN},
        "run": {"years": 40, "replicates": 48, "store": ["exploitable", "observed"]},
    }
    results = run(tmp_path, changes).isel(om=0, rule=0)
    errors = np.log(results["observed"].sel(series="stock") / results["exploitable"]).to_numpy()
    others = np.log(results["observed"].sel(series="spawners") / results["spawning"]).to_numpy()
    np.testing.assert_allclose(errors, others, atol=1e-6)
    assert errors.mean() == pytest.approx(0, abs=0.05)
    assert errors.std() == pytest.approx(0.3, abs=0.03)
    memory = np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1]
    assert memory == pytest.approx(0.7, abs=0.05)


def test_with_perfect_information_the_stock_settles_at_msy(tmp_path):
    rate = {"type": "constant_harvest_rate", "series": "stock", "harvest_rate": "harvest_rate_MSY"}
    changes = {
        "observations": assessment(),
        "om.recruitment.deviations.sd": 0,
        "rules": {
            "effort": {"type": "constant_effort", "effort": "E_MSY"},
            "quota": rate,
            "ices": FORTY_TEN | {"trigger": "0.8 * B_MSY", "ramp": "ices"},
        },
        "run": {"years": 80, "replicates": 1, "store": ["MSY", "F_MSY", "fishing_mortality"]},
    }
    results = run(tmp_path, changes).squeeze()
    last = results.isel(year=-1)
    np.testing.assert_allclose(last["spawning"], results["B_MSY"], rtol=1e-3)
    np.testing.assert_allclose(last["catch"], results["MSY"], rtol=1e-3)
    fishing = results["fishing_mortality"].sel(rule="effort")
    np.testing.assert_allclose(fishing, results["F_MSY"], rtol=1e-4)


@pytest.mark.parametrize("name", sorted(LIBRARY.keys() - {"rfb", "length_target"}))
def test_advice_on_real_data_is_the_first_tac_of_the_run(tmp_path, name):
    data = dict(enumerate([2800, 2700, 2300, 2350, 2000, 2050, 1800, 1850, 1600, 1650], 2001))
    changes = {"observations.survey.data": data, "rules": {"it": {"type": name, **LIBRARY[name]}}}
    changes |= {"run.years": 1, "run.replicates": 1}
    advised = mse.advise(write(tmp_path, changes))
    assert advised.advice["tac"] == pytest.approx(run(tmp_path, changes)["tac"].item())
    assert np.isfinite(list(advised.workings.values())).all()

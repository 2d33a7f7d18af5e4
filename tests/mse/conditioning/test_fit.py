"""The mode, its standard errors, refits, warnings, files and bad input."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import minimize, minimize_scalar

import mse
from mse.errors import InputError
from tests.support.pools import CPUE, FITTED_POOL, YEARS, biomass, by_year, cost
from tests.support.stocks import write
from validation import fitting

QUICK = {"starts": 1, "chains": 16, "warm_up": 20, "max_steps": 20}


def fit(folder, changes=None, method="mode", **options):
    return mse.fit(write(folder, changes, FITTED_POOL), method=method, jobs=1, **options)


def estimates(fitted):
    return fitted["estimates"].to_dataset().drop_dims(["component", "start"]).to_dataframe()


def warnings(labelled):
    return " ".join(json.loads(labelled.attrs["warnings"]))


def best(cpue=CPUE):
    """r and K, by another optimiser on the plain equations."""
    options = {"xatol": 1e-8, "fatol": 1e-12}
    found = minimize(
        lambda logs: cost(*np.exp(logs), cpue), [-1, 7.2], method="Nelder-Mead", options=options
    )
    return np.exp(found.x)


@pytest.mark.skipif(not fitting.DATA.is_dir(), reason="these data may not be shipped")
@pytest.mark.parametrize("stock", fitting.INDEPENDENT)
def test_real_schaefer_fits_match_independent_ones(stock):
    assert fitting.ours(stock) == pytest.approx(fitting.INDEPENDENT[stock], rel=0.005)


def test_the_mode_is_the_maximum_likelihood(tmp_path):
    fitted = fit(tmp_path, out=tmp_path / "fit", report=False)
    table = pd.read_csv(tmp_path / "fit" / "estimates.csv", index_col="parameter")
    history = biomass(*best())[:-1]
    logs = np.log(CPUE / history)
    assert list(table.columns) == ["estimate", "se"]
    assert list(table.index) == ["r", "K", "catchability[cpue]", "sd[cpue]"]
    expected = [*best(), np.exp(logs.mean()), logs.std()]
    assert list(table["estimate"]) == pytest.approx(expected, rel=1e-4)
    spawning = fitted["history"]["spawning"].sel(statistic="mode")
    assert spawning.to_numpy() == pytest.approx(history, rel=1e-4)
    assert fitted.attrs["converged"]
    assert not warnings(fitted)


REGRESSION = {
    "parameters": {
        "q": {"type": "log_uniform", "lower": 1e-5, "upper": 1},
        "power": {"type": "normal", "mean": 1, "sd": 0.5},
    },
    "om.production": {"type": "schaefer", "r": 0.4, "K": 1000},
    "observations.cpue.catchability": "q",
    "observations.cpue.exponent": "power",
    "observations.cpue.error": {"sd": 0.1, "centre": "median"},
}
"""With the biomass known, log cpue = log q + power log B is a linear model."""
DESIGN = np.column_stack([np.ones(20), np.log(biomass(0.4, 1000)[:-1])])
COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN / 0.1**2 + np.diag([0, 4]))
COEFFICIENTS = COVARIANCE @ (DESIGN.T @ np.log(CPUE) / 0.1**2 + [0, 4])


def test_standard_errors_and_normal_draws_are_those_of_a_linear_model(tmp_path):
    fitted = fit(tmp_path, REGRESSION | {"run.fit.draws": 5000}, "normal")
    q, errors = np.exp(COEFFICIENTS[0]), np.sqrt(np.diag(COVARIANCE))
    assert list(estimates(fitted)["estimate"]) == pytest.approx([q, COEFFICIENTS[1]], rel=1e-4)
    assert list(estimates(fitted)["se"]) == pytest.approx(errors * [q, 1], rel=1e-3)
    draws = np.vstack([np.log(fitted["posterior"]["q"]), fitted["posterior"]["power"]])
    assert np.cov(draws) == pytest.approx(COVARIANCE, rel=4 * np.sqrt(2 / 5000))
    assert (abs(draws.mean(axis=1) - COEFFICIENTS) < 4 * errors / np.sqrt(5000)).all()


def test_the_bootstrap_of_a_mean_has_its_standard_error(tmp_path):
    changes = REGRESSION | {"observations.cpue.exponent": 1, "run.fit.draws": 60}
    logs = np.log(fit(tmp_path, changes, "bootstrap")["posterior"]["q"].to_numpy())
    residuals = np.log(CPUE) - DESIGN[:, 1]
    error = residuals.std() / np.sqrt(20)
    assert logs.mean() == pytest.approx(residuals.mean(), abs=3 * error / np.sqrt(60))
    assert logs.std() == pytest.approx(error, rel=3 / np.sqrt(120))


@pytest.mark.parametrize(
    ("method", "label"),
    [("normal", "normal approximation"), ("bootstrap", "bootstrap"), ("mode", "mode alone")],
)
def test_draws_that_are_no_posterior_say_so_in_every_run(tmp_path, method, label):
    fitted = fit(tmp_path, {"run.fit.draws": 3}, method, out=tmp_path / "fit", report=False)
    assert fitted.attrs["method"] == method
    for name in ("posterior.nc", "draws.csv"):
        scenario = mse.load_scenario(tmp_path, draws=tmp_path / "fit" / name)
        assert label in str(mse.run(scenario, jobs=1).attrs)


def test_a_profile_has_each_component_at_the_best_of_the_other_parameters(tmp_path):
    profile = fit(tmp_path, profiles=["K"])["profiles/K"]
    assert profile.attrs["parameter"] == "K"
    assert list(profile["component"]) == ["series cpue", "catch not taken", "prior"]
    assert profile["value"][6] == pytest.approx(best()[1], rel=1e-4)
    assert (np.diff(profile["value"]) > 0).all()
    rates = np.geomspace(0.05, 1.5, 2000)
    for K, found in zip(profile["value"].values, profile["cost"].values, strict=True):
        near = np.argmin(cost(rates, K))
        least = minimize_scalar(cost, bracket=rates[near - 1 : near + 2], args=(K,)).fun
        assert found == pytest.approx([least, 0, 0], abs=1e-4)


def test_retrospective_fits_are_fits_to_shorter_series(tmp_path):
    found = fit(tmp_path, retrospective=3)["retrospective"]
    expected = [biomass(*best(CPUE[: 20 - peel]))[: 20 - peel] for peel in range(4)]
    for peel, history in enumerate(expected):
        spawning = found["spawning"].sel(peel=peel).dropna("year")
        assert spawning.to_numpy() == pytest.approx(history, rel=1e-4)
    rho = np.mean([each[-1] / expected[0][len(each) - 1] - 1 for each in expected[1:]])
    assert found.attrs["mohns_rho"] == pytest.approx(rho, abs=1e-4)


def test_a_bound_and_short_chains_are_announced_in_every_run(tmp_path):
    changes = {"parameters.r.upper": 0.3, "run.fit": QUICK}
    fitted = fit(tmp_path, changes, "mcmc", out=tmp_path / "fit", report=False)
    assert list(estimates(fitted)["on_bound"]) == [1, 0]
    assert list(estimates(fitted)["se"].isna()) == [True, False]
    assert not fitted.attrs["converged"]
    for name in ("posterior.nc", "draws.csv"):
        results = mse.run(mse.load_scenario(tmp_path, draws=tmp_path / "fit" / name), jobs=1)
        assert "ON A BOUND: the estimate of r " in warnings(results)
        assert "NOT CONVERGED: the chains" in warnings(results)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {
                "parameters.idle": {"type": "uniform", "lower": 1, "upper": 2},
                "om.production.deviations": {"sd": "idle", "centre": "mean"},
            },
            "NOT CONVERGED: the posterior is flat",
        ),
        ({"parameters.K.upper": 310, "parameters.r": 0.1}, "cannot supply all"),
        ({"observations.cpue.data": by_year([0, *CPUE[1:]])}, "1 observations of 'cpue' are left"),
        ({"observations.cpue.data": {2001: 2, 2010: 1}}, "matches 'cpue' exactly"),
    ],
)
def test_doubtful_fits_are_announced(tmp_path, changes, message):
    assert message in warnings(fit(tmp_path, changes))


def test_the_posterior_opens_in_arviz_and_serves_as_draws(tmp_path):
    import arviz_base
    import arviz_stats

    each = {"type": "lognormal", "median": 1, "sd": 0.05}
    changes = {
        "parameters.shock": {"members": [2005, 2006], "each": each},
        "om.production.strengths": {"by_year": "shock"},
        "run.fit": QUICK,
    }
    fitted = fit(tmp_path, changes, "mcmc", out=tmp_path / "fit", report=False)
    with arviz_base.convert_to_datatree(str(tmp_path / "fit" / "posterior.nc")) as tree:
        summary = arviz_stats.summary(tree, round_to="none")
        rows = arviz_base.extract(tree, var_names="K").to_numpy()
    assert list(summary.index) == ["r", "K", "shock[2005]", "shock[2006]"]
    assert list(summary["r_hat"]) == pytest.approx(list(estimates(fitted)["r_hat"]), rel=0.01)
    assert list(summary["ess_bulk"]) == pytest.approx(list(estimates(fitted)["ess"]))
    results = mse.run(mse.load_scenario(tmp_path, draws=tmp_path / "fit" / "posterior.nc"), jobs=1)
    assert results["B0"].to_numpy() == pytest.approx(rows[results["draw"]], rel=1e-6)


SHARES = {"type": "proportion", "of": 0.5, "data": {2001: 0.4}}


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"observations.cpue.data": None}, {}, "nothing to fit"),
        ({"observations.cpue.likelihood_weight": 0}, {}, "nothing to fit"),
        ({"parameters": {"r": 0.4, "K": 1000}}, {}, "nothing to estimate"),
        ({"parameters.r": -1}, {}, r"scenario.yaml.*r must be above 0"),
        ({"parameters.r": {"type": "uniform", "lower": -2, "upper": -1}}, {}, "must be above 0"),
        ({"om.production.r": "rr"}, {}, "neither a number nor a parameter"),
        ({"observations.cpue.data": {1950: 1}}, {}, "no value within the history"),
        ({"observations.cpue.data": dict.fromkeys(YEARS, 0)}, {}, "no value above zero"),
        ({"observations.old": SHARES}, {}, "needs an 'effective_size'"),
        ({"observations.old": SHARES | {"data": {2001: 40}}}, {}, "above 1"),
        ({"run.fit.recruitment_weight": 1}, {}, "needs 'strengths' and 'deviations'"),
        ({"run.fit.area_anomaly_sd": 1}, {}, "needs 'area_anomalies'"),
        ({"run.fit.chain": 1}, {}, "chains"),
        ({}, {"profiles": ["k"]}, "'k' is not estimated"),
        ({}, {"retrospective": 18}, "between 0 and 17"),
        ({}, {"om": "low"}, "unknown operating model"),
        ({}, {"method": "nuts"}, "--method"),
        ({"observations.cpue": SHARES}, {"method": "bootstrap"}, "needs an index or a catch"),
    ],
)
def test_bad_input_is_explained(tmp_path, changes, options, message):
    with pytest.raises(InputError, match=message):
        fit(tmp_path, changes, **options)


@pytest.mark.parametrize(
    ("name", "group"),
    [("kg/hour", "kg%2Fhour"), ("(old) 5%", "_(old) 5%25"), ("..", "_.."), ("Île", "Île")],
)
def test_a_series_is_stored_under_its_name(tmp_path, name, group):
    series = {"type": "index", "data": {2001: 1.0, 2003: 0.8, 2005: 0.7}}
    scenario = mse.load_scenario(
        write(tmp_path, {}, FITTED_POOL), overrides=[f"observations={json.dumps({name: series})}"]
    )
    mse.fit(scenario, tmp_path / "fit", method="mode", jobs=1, report=False)
    with xr.open_datatree(tmp_path / "fit" / "posterior.nc") as stored:
        assert stored[f"series/{group}"].attrs["name"] == name
    assert f"catchability[{name}]" in set(pd.read_csv(tmp_path / "fit/estimates.csv")["parameter"])

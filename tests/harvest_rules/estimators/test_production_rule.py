"""The Schaefer model that is refitted in the loop, against the truth, scipy and real stocks."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from harvest_rules import Observations, production_model
from harvest_rules.estimators.schaefer import LOWER, PARAMETERS, UPPER, fit_schaefer
from validation.real_data import DATA

CATCH = np.interp(np.arange(25), [0, 10, 15, 24], [40, 140, 50, 60])


def biomass(r, capacity, depletion, catch=CATCH):
    path = [depletion * capacity]
    for taken in catch:
        path.append(max(path[-1] * (1 + r * (1 - path[-1] / capacity)) - taken, 1e-30))
    return np.array(path)


def objective(logs, index, timing, priors):
    path = biomass(*np.exp(logs))
    residuals = np.log(index / ((1 - timing) * path[:-1] + timing * path[1:]))
    scores = [(logs[PARAMETERS.index(k)] - np.log(m)) / sd for k, (m, sd) in priors.items()]
    return np.isfinite(index).sum() * np.log(np.nanstd(residuals)) + np.square(scores).sum() / 2


@pytest.mark.parametrize(
    ("stock", "expected"),
    [
        ("blacklip_abalone", (0.3894, 9131, 3386, 0.0432, 888.9)),
        ("pink_ling", (0.2424, 5174, 2846, 0.1636, 313.5)),
    ],
)
def test_independent_fits_to_real_stocks(stock, expected):
    if not (path := DATA / f"{stock}.csv").exists():
        pytest.skip("these data may not be shipped")
    data = pd.read_csv(path)
    fit = fit_schaefer(data["catch"].to_numpy()[None], data["cpue"].to_numpy()[None], 0, {})
    found = np.r_[fit.r, fit.K, fit.initial_depletion * fit.K, fit.sigma, fit.r * fit.K / 4]
    assert found == pytest.approx(expected, rel=2e-4, abs=5e-5)


@pytest.mark.parametrize(
    ("timing", "priors"), [(0, {}), (0.5, {"r": (0.5, 0.3), "K": (1500, 0.5)})]
)
def test_scipy_finds_the_same_optimum(timing, priors):
    random, truth = np.random.default_rng(2), (0.3, 1000, 0.9)
    index = 0.01 * biomass(*truth)[:-1] * random.lognormal(0, 0.1, (8, len(CATCH)))
    index[:, [0, 7, 24]] = np.nan
    fit = fit_schaefer(np.tile(CATCH, (8, 1)), index, timing, priors)
    unit = np.log([1, CATCH.max(), 1])
    for row, ours in zip(index, np.c_[fit.r, fit.K, fit.initial_depletion], strict=True):
        peer = minimize(
            objective,
            np.log(truth),
            (row, timing, priors),
            "Nelder-Mead",
            bounds=np.c_[LOWER + unit, UPPER + unit],
            options={"xatol": 1e-6, "fatol": 1e-9},
        )
        assert ours == pytest.approx(np.exp(peer.x), rel=1e-3)


def advice(catch, index, lag=0, last_tac=np.nan, **settings):
    obs = Observations(
        year=2001 + len(catch) + lag,
        years=2001 + np.arange(len(catch)),
        catch=np.array([catch], float),
        series={"cpue": np.array([index], float)},
        previous={"tac": np.array([last_tac])},
    )
    return production_model(obs, series="cpue", **{"timing": 0} | settings)


@pytest.mark.parametrize("units", [1e-3, 1, 1e6])
def test_exact_data_give_the_true_hockey_stick_in_any_units(units):
    path = biomass(0.3, 1000, 0.9)
    share = (path[-1] / 1000 - 0.1) / 0.8
    found = advice(units * CATCH, path[:-1] / 7, trigger_depletion=0.9, multiplier=0.8).tac
    assert found == pytest.approx(units * 0.8 * 0.15 * share * path[-1], rel=1e-6)


def test_by_default_the_index_is_of_the_middle_of_the_year():
    path = biomass(0.3, 1000, 0.9)
    years, middle = 2001 + np.arange(len(CATCH)), (path[:-1] + path[1:]) / 2
    obs = Observations(year=2026, years=years, catch=CATCH[None], series={"cpue": middle[None]})
    found = production_model(obs, series="cpue").workings
    assert (found["r"], found["K"]) == (pytest.approx(0.3, 1e-5), pytest.approx(1000, 1e-5))


def test_years_not_yet_reported_take_the_tac_in_force():
    index = biomass(0.3, 1000, 0.9)[:-1]
    index[-1] = np.nan
    late = np.r_[CATCH[:-1], np.nan]
    expected = biomass(0.3, 1000, 0.9, np.r_[CATCH[:-1], 90, 90, 90])[-1]
    steps = advice(late, index, lag=2, last_tac=90).workings
    assert steps["biomass at the start of 2028"] == pytest.approx(expected, rel=1e-6)
    assert advice(late, index, lag=6, last_tac=139).tac == 0


@pytest.mark.parametrize(
    ("catch", "index"),
    [
        (CATCH, np.ones(25)),
        (np.zeros(25), np.linspace(1, 2, 25)),
        (np.r_[CATCH[:9], np.nan, CATCH[10:]], biomass(0.3, 1000, 0.9)[:-1]),
        (CATCH[:5], biomass(0.3, 1000, 0.9)[:5]),
        ([], []),
    ],
    ids=["no signal", "no catch", "a lost catch", "too few years", "no years"],
)
def test_data_that_do_not_determine_the_model_fail_the_advice(catch, index):
    assert np.isnan(advice(catch, index).tac).all()

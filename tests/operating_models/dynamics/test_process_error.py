"""Process error in survival, and spawning within the year, against plain recursions."""

import numpy as np
import pytest

import mse
from tests.support.stocks import run, write

M, F, RECRUITS, START = 0.2, 0.3, 1000.0, np.array([0.0, 700.0, 500.0, 900.0])
SELECTED, MATURE = np.array([0.2, 0.6, 1.0, 1.0]), np.array([0.1, 0.5, 1.0, 1.0])


def by_age(values):
    return {"by_age": dict(enumerate(np.asarray(values).tolist(), 1))}


STOCK = {
    "format": 1,
    "operating_model": {
        "units": {"catch": "t", "weight": "t", "effort": "F"},
        "years": {"first": 2001, "last": 2004},
        "ages": {"first": 1, "last": 4},
        "weight": 1,
        "natural_mortality": M,
        "spawning": {"sexes": "both", "maturity": by_age(MATURE)},
        "initial_numbers": by_age(START),
        "recruitment": {"relation": "constant", "R0": RECRUITS},
        "fleets": {"trawl": {"selectivity": by_age(SELECTED), "effort": F}},
    },
    "rules": {"same": "constant_effort"},
    "run": {"years": 2, "replicates": 1, "seed": 1, "store": ["dynamic_B0"]},
}


def trajectory(first, alive, errors, years=6):
    numbers = [np.array([RECRUITS, *first[1:]])]
    for year in range(2002, 2001 + years):
        left = numbers[-1] * alive
        older = np.array([0.0, left[0], left[1], left[2] + left[3]]) * errors.get(year, 1.0)
        numbers.append(np.array([RECRUITS, *older[1:]]))
    return np.array(numbers)


def joined(results, name):
    return np.concatenate([results[f"past_{name}"].values.ravel(), results[name].values.ravel()])


def test_listed_multipliers_act_on_the_fished_and_the_unfished_stock(tmp_path):
    errors = {2002: np.array([1, 1.3, 0.8, 1.1]), 2004: np.array([1, 0.7, 1.2, 0.9])}
    listed = {"by_year": {year: by_age(each) for year, each in errors.items()}}
    results = run(tmp_path, {"om.process_error": {"multipliers": listed}}, STOCK)
    fished = trajectory(START, np.exp(-M - F * SELECTED), errors)
    virgin = RECRUITS * np.exp(-M * np.arange(4)) / [1, 1, 1, 1 - np.exp(-M)]
    assert joined(results, "spawning") == pytest.approx(fished @ MATURE, rel=1e-6)
    unfished = trajectory(virgin, np.exp(-M), errors)
    assert joined(results, "dynamic_B0") == pytest.approx(unfished @ MATURE, rel=1e-6)


def logs_of_errors(folder, age, replicates=600, **deviations):
    """With one mature age and no plus group, spawning shows the errors of its cohort."""
    changes = {
        "om.ages.plus_group": False,
        "om.spawning.maturity": by_age(1.0 * (np.arange(1, 5) == age)),
        "om.process_error": {"deviations": deviations},
        "run.years": 30,
        "run.replicates": replicates,
    }
    results = run(folder, changes, STOCK).squeeze().transpose("replicate", ...)
    expected = RECRUITS * np.exp(-(M + F * SELECTED)[: age - 1].sum())
    return np.log(results["spawning"].values / expected), results


@pytest.mark.parametrize(("centre", "mean"), [("median", 0.0), ("mean", -0.08)])
def test_future_errors_have_their_spread_centre_and_memory(tmp_path, centre, mean):
    logs, results = logs_of_errors(tmp_path, 2, sd=0.4, centre=centre, autocorrelation=0.5)
    settled = logs[:, 8:]
    # Of 13,200 values with this memory, the mean has a standard error of 0.006.
    assert settled.mean() == pytest.approx(mean, abs=0.02)
    assert settled.std() == pytest.approx(0.4, rel=0.03)
    memory = np.corrcoef(settled[:, 1:].ravel(), settled[:, :-1].ravel())[0, 1]
    assert memory == pytest.approx(0.5, abs=0.03)
    unfished = np.log(results["dynamic_B0"].values / (RECRUITS * np.exp(-M)))
    assert unfished == pytest.approx(logs, abs=1e-5)


def test_neighbouring_ages_are_correlated_and_have_their_own_spread(tmp_path):
    settings = {"sd": by_age([0, 0.2, 0.4, 0.1]), "centre": "median", "age_correlation": 0.6}
    second, third = (logs_of_errors(tmp_path, age, **settings)[0] for age in (2, 3))
    own = third[:, 1:] - second[:, :-1]
    assert (second.std(), own.std()) == pytest.approx((0.2, 0.4), rel=0.03)
    assert np.corrcoef(second[:, 1:].ravel(), own.ravel())[0, 1] == pytest.approx(0.6, abs=0.03)
    fewer, _ = logs_of_errors(tmp_path, 3, replicates=5, **settings)
    assert np.array_equal(fewer, third[:5])


@pytest.mark.parametrize("method", ["baranov", "pulse"])
def test_spawning_within_the_year(tmp_path, method):
    changes = {
        "om.fishing": {"method": method},
        "om.spawning.natural_mortality_before": 0.25,
        "om.spawning.fishing_mortality_before": 0.6,
    }

    def left(share):
        return 1 - share * F * SELECTED if method == "pulse" else np.exp(-share * F * SELECTED)

    numbers = trajectory(START, np.exp(-M) * left(1.0), {})
    expected = numbers @ (MATURE * np.exp(-0.25 * M) * left(0.6))
    assert joined(run(tmp_path, changes, STOCK), "spawning") == pytest.approx(expected, rel=1e-6)
    virgin = RECRUITS * np.exp(-M * (np.arange(4) + 0.25)) / [1, 1, 1, 1 - np.exp(-M)]
    points = mse.refpoints(write(tmp_path, changes, STOCK))
    assert points["B0"].item() == pytest.approx(virgin @ MATURE, rel=1e-6)

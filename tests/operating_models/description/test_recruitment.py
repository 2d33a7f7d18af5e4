"""Stock-recruit relations and year-class strengths, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.loop.streams import Streams
from operating_models.description.deviations import Lognormal
from operating_models.description.recruitment import Recruitment
from operating_models.description.stock_recruit import Relation
from operating_models.sections import ModelError
from operating_models.values import Evaluator
from operating_models.values.layout import Layout, When

NOW, PER_RECRUIT, MANY = When(2000), 2.5, 40_000
SPAWNING = np.array([0, 1e-6, 10, 300, 900, 1500.0])
CLASSES, FIRST_FUTURE = range(2000, 2030), 2005


def evaluator(width):
    return Evaluator(Layout((), (), np.empty(0), np.empty(0), ("year",), np.ones(1)), {}, width)


def relative(raw, s):
    s = np.array(s, float)
    per_recruit = np.full(len(s), PER_RECRUIT)
    return Relation.model_validate(raw).relative(evaluator(len(s)), NOW, s, per_recruit)


@pytest.mark.parametrize("kind", ["beverton_holt", "ricker"])
@pytest.mark.parametrize("steepness", [0.2001, 0.4, 0.75, 1])
def test_steepness_is_recruitment_at_a_fifth_of_unfished_spawning(kind, steepness):
    found = relative({"type": kind, "steepness": steepness}, [0, 0.2, 1])
    assert_allclose(found, [0, steepness, 1], rtol=1e-14)


def test_ricker_peaks_where_it_should():
    peak = 0.8 / np.log(5 * 1.5)
    around = relative({"type": "ricker", "steepness": 1.5}, peak * np.array([0.999, 1, 1.001]))
    assert around.argmax() == 1


def test_constant_recruitment_ignores_spawning():
    assert_array_equal(relative("constant", [0, 0.3, 4]), 1)


@pytest.mark.parametrize(
    ("delta", "per_spawner"),
    [
        (-1, 3 / (1 + 0.001 * SPAWNING)),
        (0, 3 * np.exp(-0.001 * SPAWNING)),
        (1e-13, 3 * np.exp(-0.001 * SPAWNING)),
        (-1e-13, 3 * np.exp(-0.001 * SPAWNING)),
        (1, 3 * np.maximum(1 - 0.001 * SPAWNING, 0)),
        (-0.4, 3 * (1 + 0.0004 * SPAWNING) ** -2.5),
    ],
    ids=["beverton-holt", "ricker", "just above", "just below", "schaefer", "between"],
)
def test_deriso_schnute(delta, per_spawner):
    raw = {"type": "deriso_schnute", "alpha": 3, "beta": 0.001, "delta": delta}
    r0 = Relation.model_validate(raw).unfished_recruits(evaluator(1), NOW, np.array([PER_RECRUIT]))
    recruits = r0 * relative(raw, SPAWNING / (r0 * PER_RECRUIT))
    assert_allclose(recruits, SPAWNING * per_spawner, rtol=1e-12)
    assert_allclose(relative(raw, [1]), 1, rtol=1e-14)


S = np.array([0, 0.1, 0.2, 0.6, 1, 1.5])
TOPPED = np.minimum(S, 1)
CURVES = [
    ({"type": "flat_topped_beverton_holt", "steepness": 0.6}, 6 * TOPPED / (1 + 5 * TOPPED)),
    ({"type": "hockey_stick", "bend": 0.4}, [0, 0.25, 0.5, 1, 1, 1]),
    ({"type": "hockey_stick", "bend": 0.4, "floor": 0.2}, [0.2, 0.4, 0.6, 1, 1, 1]),
    ({"type": "survivorship", "compensation": np.e, "power": 2}, S * np.exp(1 - S**2)),
    ({"type": "shepherd", "steepness": 0.6, "power": 1}, 6 * S / (1 + 5 * S)),
    ({"type": "shepherd", "steepness": 1, "power": 2}, 6 * S / (1 + 5 * S**2)),
    (
        {"type": "ricker_power", "steepness": 0.2 * np.exp(1.28), "power": 2},
        TOPPED * np.exp(2 * (1 - TOPPED) ** 2),
    ),
]


@pytest.mark.parametrize(("raw", "expected"), CURVES, ids=[raw["type"] for raw, _ in CURVES])
def test_the_curves_of_stock_synthesis_and_their_equilibria(raw, expected):
    assert_allclose(relative(raw, S), expected, rtol=1e-13)
    ratios = np.array([0.01, 0.45, 0.7, 1, 1.3])
    s = Relation.model_validate(raw).replacement(evaluator(5), NOW, ratios, ratios)
    alive = s > 0
    assert alive.tolist() == ["floor" in raw, True, True, True, True]
    assert_allclose(relative(raw, s[alive]), (s / ratios)[alive], rtol=1e-12)


def test_shepherd_s_steepness_has_a_ceiling():
    with pytest.raises(ModelError, match="must be at most"):
        relative({"type": "shepherd", "steepness": 0.5, "power": 0.5}, [1])


def strengths(width=2, noise="random", **settings):
    """year class x lane."""
    spec = Recruitment.model_validate({"relation": "constant", "R0": 1, **settings})
    noises = {
        "random": Streams(1, np.arange(width)).normal,
        "zero": lambda stream, year, count: np.zeros((count, width)),
        None: None,
    }
    found = spec.year_class_strengths(evaluator(width), CLASSES, FIRST_FUTURE, noises[noise])
    return np.array([found[year] for year in CLASSES])


@pytest.mark.parametrize(("centre", "statistic"), [("mean", np.mean), ("median", np.median)])
@pytest.mark.parametrize("autocorrelation", [0, 0.7, -0.5])
def test_long_run_moments(centre, statistic, autocorrelation):
    deviations = {"sd": 0.6, "centre": centre, "autocorrelation": autocorrelation}
    before, last = strengths(MANY, deviations=deviations)[-2:]
    error = 4 / np.sqrt(MANY)
    assert statistic(last) == pytest.approx(1, abs=0.76 * error)
    assert np.log(last).std() == pytest.approx(0.6, abs=0.43 * error)
    assert np.corrcoef(np.log([before, last]))[0, 1] == pytest.approx(autocorrelation, abs=error)


def test_a_cv_is_that_of_the_multiplier_from_the_first_year():
    spec = Lognormal.model_validate({"cv": 0.5, "centre": "mean", "autocorrelation": 0.9})
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    multiplier = np.exp(spec.next_log(evaluator(30), 2000, None, nodes))
    moments = [np.average(multiplier**power, weights=weights) for power in (1, 2)]
    assert_allclose(moments, [1, 1 + 0.5**2], rtol=1e-12)


@pytest.mark.parametrize(("centre", "mu"), [("median", 0), ("mean", -0.125)])
def test_the_future_starts_from_the_last_known_class(centre, mu):
    found = strengths(
        noise="zero",
        strengths={"by_year": {2001: 0.5, 2004: 3}},
        deviations={"sd": 0.5, "centre": centre, "autocorrelation": 0.6},
    )[:, 0]
    assert_array_equal(found[:5], [1, 0.5, 1, 1, 3])
    assert_allclose(np.log(found[5:]), mu + (np.log(3) - mu) * 0.6 ** np.arange(1, 26), atol=1e-14)


def test_a_wave_is_added_to_the_log_and_not_remembered():
    stated = {"amplitude": 0.1, "period": 14, "peak": 2007}
    wave = 0.1 * np.cos(2 * np.pi * (np.array(CLASSES) - 2007) / 14)
    found = strengths(
        noise="zero",
        strengths={"by_year": {2004: 2}},
        deviations={"sd": 0.5, "centre": "median", "autocorrelation": 0.6, "wave": stated},
    )[:, 0]
    expected = wave[4:] + (np.log(2) - wave[4]) * 0.6 ** np.arange(26)
    assert_allclose(np.log(found[4:]), expected, atol=1e-14)


def random_classes(found):
    return [year for year, lanes in zip(CLASSES, found, strict=True) if lanes[0] != lanes[1]]


NOISY = {"sd": 0.5, "centre": "mean"}


def test_which_classes_are_random():
    assert random_classes(strengths(deviations=NOISY)) == list(range(2005, 2030))
    assert_array_equal(strengths(deviations=NOISY, noise=None), 1)
    listed = {"by_year": {2001: 2, 2003: 2}}
    found = strengths(deviations=NOISY | {"first_year_class": 2002}, strengths=listed)
    assert random_classes(found) == list(range(2002, 2030))


def test_listing_a_future_class_leaves_the_others_random():
    found = strengths(deviations=NOISY, strengths={"by_year": {2015: 0.1}})
    expected = strengths(deviations=NOISY)
    expected[CLASSES.index(2015)] = 0.1
    assert_allclose(found, expected, rtol=1e-15)


def test_strengths_that_vary_by_year_must_list_their_years():
    with pytest.raises(ModelError, match="lists no year class"):
        strengths(strengths={"type": "trend", "rate": -0.05, "after": 2001})

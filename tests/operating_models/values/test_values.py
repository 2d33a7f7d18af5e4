"""Curves, selections, arithmetic and growth matrices, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from operating_models.description.growth import Growth
from operating_models.population.growth import grow
from operating_models.sections import ModelError
from operating_models.values import Evaluator, Value
from operating_models.values.layout import Layout, When

AGES, EDGES, NONE = np.arange(11.0), np.arange(0, 82.0, 2), np.empty(0)
SIZES = EDGES[:-1] + 1
PARAMETERS = {"p": [2.0, 5.0], "v[2001]": [1.0, 2.0], "v[2003]": [3.0, 4.0]}


def evaluator(ages=AGES, edges=NONE, size_at_age=None):
    layout = Layout(
        ("north", "south", "west"), ("female", "male"), ages, edges, ("wet", "dry"), np.ones(2) / 2
    )
    parameters = {name: np.array(numbers) for name, numbers in PARAMETERS.items()}
    return Evaluator(layout, parameters, 2, size_at_age and Value.model_validate(size_at_age))


def at(raw, year=2001, step=0, **axes):
    return evaluator(**axes).at(Value.model_validate(raw), When(year, step)).squeeze()


def curve(kind, **settings):
    return at({"type": kind, **settings})


@pytest.mark.parametrize(
    ("kind", "settings", "expected"),
    [
        ("logistic", {"x50": 4, "to95": 2}, 1 / (1 + 19 ** ((4 - AGES) / 2))),
        ("logistic", {"slope": -1.5, "x50": 4}, 1 / (1 + np.exp(1.5 * (AGES - 4)))),
        ("richards", {"x50": 4, "to95": 2, "asymmetry": 1}, 1 / (1 + 19 ** ((4 - AGES) / 2))),
        ("knife_edge", {"at": 3}, [0] * 3 + [1] * 8),
        ("power", {"b": -0.3, "shift": 1, "a": 0.6}, 0.6 * (AGES + 1) ** -0.3),
        ("power", {"a": 2, "b": 3}, 2 * AGES**3),
        ("linear", {"slope": 2, "intercept": -3}, 2 * AGES - 3),
        ("von_bertalanffy", {"linf": 50, "k": 0.2}, 50 * (1 - np.exp(-0.2 * AGES))),
        (
            "von_bertalanffy",
            {"linf": 50, "k": 0.2, "t0": 1.5},
            50 * (1 - np.exp(-0.2 * (AGES - 1.5))) * (AGES > 1.5),
        ),
    ],
)
def test_curves(kind, settings, expected):
    assert_allclose(curve(kind, **settings), expected, rtol=1e-13)


@pytest.mark.parametrize("delta", [0.05, 1.17, 2.19, 30])
def test_richards_is_the_published_curve(delta):
    """Cryer, Dunn & Hartill (2005), section 2.1."""
    beta = 3 * np.log(19) / (np.log(2**delta - 1) - np.log((20 / 19) ** delta - 1))
    alpha = 4 + beta * np.log(2**delta - 1) / np.log(19)
    ours = curve("richards", x50=4, to95=3, asymmetry=delta)
    assert_allclose(ours, (1 + 19 ** ((alpha - AGES) / beta)) ** (-1 / delta), rtol=1e-11)
    assert_allclose(ours[[4, 7]], [0.5, 0.95], rtol=1e-13)


def test_a_dome_halves_one_width_from_its_peak():
    assert_allclose(curve("dome", peak=4, left=1, right=3)[[2, 3, 4, 7]], [1 / 16, 0.5, 1, 0.5])


@pytest.mark.parametrize(
    "steep",
    [{"type": "logistic", "slope": 594}, {"type": "richards", "to95": 1e-4, "asymmetry": 2}],
)
def test_steep_curves_do_not_overflow(steep):
    assert_allclose(at(steep | {"x50": 5}), [0] * 5 + [0.5] + [1] * 5, atol=1e-15)


def test_what_a_curve_is_read_at():
    line = {"type": "linear", "intercept": 0, "slope": 1}
    assert_array_equal(at(line, edges=EDGES), SIZES)
    assert_array_equal(at(line | {"over": "age"}, edges=EDGES), AGES)
    assert_array_equal(at(line | {"over": "size"}, size_at_age=line | {"slope": 7}), 7 * AGES)


@pytest.mark.parametrize(
    ("raw", "distribution"),
    [
        ({"type": "normal", "mean": 6, "sd": 30}, stats.norm(6, 30)),
        ({"type": "lognormal", "median": 40, "sd": 0.5}, stats.lognorm(0.5, scale=40)),
    ],
)
def test_size_shares_leave_their_tails_to_the_end_classes(raw, distribution):
    expected = np.diff(distribution.cdf([-np.inf, *EDGES[1:-1], np.inf]))
    assert_allclose(at(raw, edges=EDGES), expected, atol=1e-15)


@pytest.mark.parametrize(
    ("raw", "expected"),
    [
        ({"type": "sum", "of": [1, "p", 4]}, [7, 10]),
        ({"type": "product", "of": [3, "p", 4]}, [24, 60]),
        ({"type": "ratio", "of": [40, "p", 4]}, [5, 2]),
        ({"type": "maximum", "of": [3, "p"]}, [3, 5]),
        ({"type": "minimum", "of": [3, "p"]}, [2, 3]),
        ({"type": "exp", "of": "p"}, np.exp([2, 5])),
        ({"by_sex": {"male": 1, "female": "p"}}, [[2, 5], [1, 1]]),
        ({"by_area": {"south": 7, "other": 1}}, [1, 7, 1]),
        ({"by_area": [3, 2, 1]}, [3, 2, 1]),
        ({"by_area": {"west": {"by_sex": [1, 2]}, "other": 9}}, [[9, 9], [9, 9], [1, 2]]),
        ({"by_sex": [{"by_sex": [1, 2]}, {"by_sex": [3, 4]}]}, [1, 4]),
        ({"by_age": {8: 0, 2: 1, 4: 2}}, [1, 1, 1, 1.5, 2, 1.5, 1, 0.5, 0, 0, 0]),
        ({"by_age": list(range(20, 31))}, AGES + 20),
        ({"by_age": {0: 0, 10: "p"}}, np.outer(AGES / 10, [2, 5])),
    ],
)
def test_arithmetic_and_selections(raw, expected):
    assert_allclose(at(raw), expected, rtol=1e-15)


def test_a_curve_tabulated_over_size_is_read_at_the_middle_of_each_class():
    assert_allclose(at({"by_size": {0: 0, 80: 8}}, edges=EDGES), SIZES / 10)
    assert_allclose(at({"by_size": list(range(40))}, edges=EDGES), range(40))


def test_values_over_time():
    values = evaluator()

    def series(raw, step=0):
        value = Value.model_validate(raw)
        return [values.lanes(value, When(year, step))[1] for year in range(2000, 2005)]

    assert_array_equal(series({"by_year": {2003: 7, 2001: "p"}}), [np.nan, 5, 5, 7, 7])
    assert_array_equal(series({"by_year": "v"}), [np.nan, 2, 2, 4, 4])
    trend = {"type": "trend", "rate": 0.1, "after": 2001, "until": 2003}
    assert_allclose(series(trend), [1, 1, 1.1, 1.21, 1.21])
    seasonal = {"by_step": {"wet": 3, "dry": trend}}
    assert_allclose([series(seasonal, step)[-1] for step in (0, 1)], [3, 1.21])


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ("q", "neither a number nor a parameter"),
        ("v", "is a vector"),
        ({"by_year": "w"}, "no vector parameter 'w'"),
        ({"by_area": {"nort": 1, "other": 2}}, "did you mean 'north'"),
        ({"by_sex": {"female": 1}}, "no value for the sex 'male'"),
        ({"by_age": [1, 2]}, "lists 2 values; give 11"),
        ({"by_size": {1: 2}}, "no 'sizes' and no 'size_at_age'"),
        ({"type": "normal", "mean": 1, "sd": 1}, "no 'sizes'"),
    ],
)
def test_values_that_do_not_fit_the_model(raw, message):
    with pytest.raises(ModelError, match=message):
        at(raw)


VON_BERTALANFFY = {"type": "von_bertalanffy", "linf": 60, "k": 0.3, "sd": 2}
LINEAR = {"type": "linear_increment", "small": 20, "large": 40, "at_small": 8, "at_large": 2}


def transition(raw, years=1.0):
    return Growth.model_validate(raw).transition(evaluator(NONE, EDGES), When(2001), years)


def moments(raw, years=1.0):
    matrix = transition(raw | {"shrinking": True}, years).matrix[0, 0, :, :, 0]
    mean = SIZES @ matrix
    return mean - SIZES, SIZES**2 @ matrix - mean**2


@pytest.mark.parametrize("years", [1, 0.25])
def test_mean_increments(years):
    inner = slice(6, 30)
    expected = (60 - SIZES) * (1 - np.exp(-0.3 * years))
    assert_allclose(moments(VON_BERTALANFFY, years)[0][inner], expected[inner], atol=1e-5)
    expected = years * (8 - 0.3 * (SIZES - 20))
    assert_allclose(moments(LINEAR | {"sd": 2}, years)[0][inner], expected[inner], atol=1e-5)


def test_the_spread_is_the_larger_of_sd_and_cv_plus_that_of_the_classes():
    increment, variance = moments(VON_BERTALANFFY | {"cv": 0.3})
    expected = np.maximum(2, 0.3 * increment) ** 2 + 2**2 / 12  # Sheppard's correction
    assert_allclose(variance[6:30], expected[6:30], rtol=1e-4)


@pytest.mark.parametrize("shrinking", [False, True])
@pytest.mark.parametrize("sd", [1e-6, 2, 500, {"by_sex": ["p", 1]}])
@pytest.mark.parametrize("raw", [VON_BERTALANFFY, LINEAR, VON_BERTALANFFY | {"linf": 900}])
def test_growth_keeps_every_animal(raw, sd, shrinking):
    found = transition(raw | {"sd": sd, "shrinking": shrinking})
    assert (found.matrix >= 0).all()
    assert_allclose(found.matrix.sum(axis=2), 1, rtol=1e-14)
    assert shrinking or not np.triu(found.matrix.transpose(0, 1, 4, 2, 3), 1).any()

    numbers = np.random.default_rng(1).random((3, 2, 2, 40, 32))
    grown = np.full_like(numbers, np.nan)
    matrix = np.tile(found.matrix, 16 if found.matrix.shape[-1] > 1 else 1)
    grow(numbers, matrix, found.band, grown)
    dense = (matrix[:, :, None] * numbers[:, :, :, None]).sum(axis=4)
    assert_allclose(grown, dense, rtol=1e-13)

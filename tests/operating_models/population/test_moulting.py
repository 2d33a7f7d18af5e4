"""Moulting and legal limits against eqs. 5.3-5.15 and 5.22 of Ziegler, Haddon & Gardner (2007)."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from mse.errors import InputError
from operating_models.description.model import OperatingModel
from operating_models.dynamics.kinds import make_dynamics
from operating_models.population.biology import Biology
from tests.support.stocks import changed, run

EDGES, WAITS, CATCHES = np.arange(80.0, 201, 10), 5, {2001: 30, 2002: 55, 2003: 20, 2004: 0}
SIZES = EDGES[:-1] + 5
HALF = {"type": "die", "share": 0.5}
CRAB = {
    "format": 1,
    "parameters": {"M": 0.15, "wait": 2.0},
    "operating_model": {
        "units": {"catch": "t", "weight": "kg"},
        "years": {"first": 2001, "last": 2004},
        "sexes": 2,
        "sizes": {"first": 80, "last": 190, "width": 10},
        "cycle": {"type": "annual", "processes": ["spawn", HALF, "moult", "fish", "recruit", HALF]},
        "moulting": {
            "max_years": WAITS,
            "probability": {
                "by_sex": {
                    "female": {
                        "type": "logistic",
                        "over": "age",
                        "x50": {"type": "linear", "intercept": "wait", "slope": 0.015},
                        "to95": 2,
                    },
                    "male": {"by_age": [0.1, 0.2, 0.5, 0.9, 0.7]},
                }
            },
            "mortality": {"type": "linear", "intercept": 0.01, "slope": 0.001},
        },
        "growth": {
            "type": "linear_increment",
            "small": 80,
            "large": 180,
            "at_small": 25,
            "at_large": {"by_sex": {"female": 15, "male": 25}},
            "sd": 6,
        },
        "weight": {"type": "power", "a": 8e-7, "b": 3},
        "natural_mortality": "M",
        "spawning": {"sexes": "female", "maturity": 1},
        "recruitment": {
            "relation": "constant",
            "R0": 2e5,
            "size_shares": {"by_size": {105: 1, 115: 0}},
        },
        "fishing": {"method": "pulse"},
        "fleets": {
            "traps": {
                "selectivity": {"type": "logistic", "x50": 130, "to95": 20},
                "min_size": 133,
                "max_size": {"by_sex": {"female": 168, "male": 184}},
                "protected": {"by_sex": {"female": 0.4, "male": 0}},
                "discard_mortality": 0.1,
                "catch": {"by_year": CATCHES},
            }
        },
    },
    "rules": {"steady": {"type": "constant_catch", "tac": 25}},
    "run": {"years": 3, "replicates": 2},
}
STANDING = {"min_size": (133, 133), "max_size": (168, 184), "protected": (0.4, 0)}


def growth_matrix(sex):
    """new x old, with the deaths of moulting. The normal is cut off at five deviations."""
    matrix = np.zeros((len(SIZES), len(SIZES)))
    for old, size in enumerate(SIZES):
        z = (EDGES[1:-1] - size - 25 + (0.1 * (size - 80) if sex == 0 else 0)) / 6
        below = np.where(np.abs(z) < 5, norm.cdf(z), z > 0) * (EDGES[1:-1] > size)
        matrix[:, old] = np.diff([0, *below, 1]) * math.exp(-0.01 - 0.001 * size)
    return matrix


GROWTH = [growth_matrix(0), growth_matrix(1)]


def plain_year(numbers, catch, mortality, wait, min_size, max_size, protected):
    """sex x size x years since moulting, a year on; the exploitable biomass; and the discards."""
    after, weight = np.zeros_like(numbers), 8e-10 * SIZES**3
    caught, landed = 1 / (1 + 19 ** ((130 - SIZES) / 20)), np.zeros((2, len(SIZES)))
    for sex in range(2):
        moulting = np.zeros(len(SIZES))
        for i, size in enumerate(SIZES):
            for j in range(WAITS):
                alive = numbers[sex, i, j] * math.exp(-mortality / 2)
                chance = [0.1, 0.2, 0.5, 0.9, 0.7][j]
                if sex == 0:
                    chance = 1 / (1 + 19 ** ((wait + 0.015 * size - j - 1) / 2))
                moulting[i] += chance * alive
                after[sex, i, min(j + 1, WAITS - 1)] += (1 - chance) * alive
            legal = max(min(size + 5, max_size[sex]) - max(size - 5, min_size[sex]), 0) / 10
            landed[sex, i] = caught[i] * legal * (1 - protected[sex])
        after[sex, :, 0] = GROWTH[sex] @ moulting
    exploitable = (after.sum(axis=2) * weight * landed).sum()
    rate = catch / exploitable if catch else 0
    discards = rate * (after.sum(axis=2) * weight * (caught - landed)).sum()
    after *= 1 - rate * (landed + 0.1 * (caught - landed))[..., None]
    after[:, :3, 0] += 2e5 / 6
    return after * math.exp(-mortality / 2), exploitable, discards


def plain_history(mortality, wait):
    numbers, exploitable = np.zeros((2, len(SIZES), WAITS)), []
    for catch in [0] * 250 + list(CATCHES.values()):
        numbers, biomass, _ = plain_year(numbers, catch, mortality, wait, **STANDING)
        exploitable.append(biomass)
    return numbers, exploitable[-len(CATCHES) :]


def test_the_history_agrees_with_the_plain_equations():
    draws = {"M": np.resize([0.15, 0.3], 32), "wait": np.resize([2.0, 0.5], 32)}
    model = OperatingModel.model_validate(CRAB["operating_model"])
    state, yearly_totals = make_dynamics(Biology(model, draws, 32), 2004).run_history()
    for lane in range(2):
        numbers, exploitable = plain_history(draws["M"][lane], draws["wait"][lane])
        ours = state.numbers[0, ..., lane].swapaxes(1, 2)
        assert_allclose(ours, numbers, rtol=1e-10)
        assert_allclose(
            [totals.exploitable[lane] for totals in yearly_totals], exploitable, rtol=1e-10
        )


@pytest.mark.parametrize(
    ("parts", "limits"),
    [
        ([{"max_size": 175.5}], {"max_size": (175.5, 175.5)}),
        ([{"max_size": 999, "protected": 0}], {"max_size": (999, 999), "protected": (0, 0)}),
        ([{"protected": {"female": 1}}], {"protected": (1, 0)}),
        ([{"min_size": {"male": {"year": 121}}}], {"min_size": (133, 121)}),
        (
            [
                {"min_size": {"female": 147}, "max_size": 177, "protected": {"male": 0.3}},
                {"min_size": {"year": 126}, "max_size": {"male": 171}, "protected": 0.2},
            ],
            {"min_size": (147, 126), "max_size": (177, 171), "protected": (0.2, 0.3)},
        ),
    ],
)
def test_advised_limits_agree_with_the_plain_equations(tmp_path, parts, limits):
    parts = [CRAB["rules"]["steady"], *({"type": "size_limit", **part} for part in parts)]
    results = run(tmp_path, {"rules.steady": {"type": "combined", "parts": parts}}, CRAB)
    results = results.squeeze().isel(replicate=0)
    numbers = plain_history(0.15, 2.0)[0]
    for year in results["year"]:
        spawning = (numbers[0].sum(axis=1) * 8e-10 * SIZES**3).sum()
        numbers, _, discards = plain_year(numbers, 25, 0.15, 2.0, **STANDING | limits)
        ours = [results[name].sel(year=year) for name in ("spawning", "discards", "catch")]
        assert_allclose(ours, [spawning, discards, 25], rtol=1e-10)


@pytest.mark.parametrize("cycle", ["annual", "monthly"])
def test_moulting_every_year_without_deaths_is_growth(tmp_path, cycle):
    order = ["recruit", "spawn", "fish", {"type": "grow", "only_in": ["dec"]}]
    if cycle == "annual":
        growing = {"om.cycle": "annual"}
    else:
        order[1:3] = ["fish", {"type": "spawn", "during_fishing": True}]
        growing = {"om.cycle": {"type": "monthly", "processes": order}}
    always = {"om.cycle": cycle, "om.moulting": {"max_years": 1, "probability": 1}}
    moulted, grown = (
        run(tmp_path, always, CRAB),
        run(tmp_path, growing | {"om.moulting": None}, CRAB),
    )
    assert_allclose(moulted["biomass"], grown["biomass"], rtol=1e-10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"om.ages": {"last": 5}}, "years since the last moult"),
        ({"om.growth": None, "om.sizes": None}, "the 'growth' of one moult"),
        ({"om.cycle.processes.2": "grow"}, "in place of every 'grow'"),
        (
            {"om.cycle.processes.2": {"type": "sample", "name": "x"}},
            "no step has the process 'moult'",
        ),
        ({"om.moulting": None, "om.cycle.processes.1": "grow"}, "needs .moulting."),
        ({"om.moulting.probability": 1.2}, "at most 1"),
    ],
)
def test_faults_in_moulting_are_explained(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        run(tmp_path, base=changed(changes, CRAB))

"""The engine against the plain oracle, and the invariants of its dynamics."""

from math import inf

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from operating_models.fishing.plan import FishingPlan
from operating_models.sections import ModelError
from tests.support.oracle import Oracle
from tests.support.oracle_models import (
    AGE,
    AREAS,
    DISCARDING,
    LANES,
    METHODS,
    MOVEMENT,
    RIVALS,
    STRUCTURES,
    YEARS,
    by_area,
    by_step,
    by_year,
    engine,
    in_lanes,
    logistic,
    months,
    seasons,
)
from tests.support.stocks import changed


def oracle(model, lane):
    return Oracle(model, {name: numbers[lane] for name, numbers in LANES.items()})


def engine_years(model, fishing_plan=None, closed=None, min_size=None):
    stock = engine(model)
    if fishing_plan is None:
        state, yearly_totals = stock.run_history()
        return state.numbers, yearly_totals
    sizes = min_size and [[[min_size], [np.nan], [np.nan]]] * len(stock.biology.cycle.names)
    limits = FishingPlan(
        *in_lanes(np.array(fishing_plan, float)), in_lanes(closed), in_lanes(sizes)
    )
    state = stock.initial_state()
    yearly_totals = [stock.run_year(state, year, limits) for year in YEARS]
    return state.numbers, yearly_totals


def assert_agreement(model, fishing_plan=None, **regulations):
    """Compare every lane and year to 1e-10 of each array's largest number; return the totals."""

    def close(ours, theirs, name, scale=0.0):
        floor = 1e-10 * max(np.abs(theirs).max(), scale)
        assert_allclose(ours, theirs, rtol=0, atol=floor, err_msg=name)

    numbers, yearly_totals = engine_years(model, fishing_plan, **regulations)
    for lane in range(2):
        years = list(oracle(model, lane).run(YEARS, fishing_plan, **regulations))
        close(numbers[..., lane], years[-1][0], "numbers")
        for totals, (_, expected) in zip(yearly_totals, years, strict=True):
            for name in (
                *("landings", "discards", "effort", "spawning", "recruits"),
                *("biomass", "exploitable", "fishing_mortality"),
            ):
                close(getattr(totals, name)[..., lane], getattr(expected, name), name)
            close(totals.shortfall[lane], expected.shortfall, "shortfall", expected.landings.sum())
    return yearly_totals


structures = pytest.mark.parametrize("model", STRUCTURES.values(), ids=STRUCTURES)
methods = pytest.mark.parametrize("fishing", METHODS.values(), ids=METHODS)
two_methods = pytest.mark.parametrize(
    "fishing", [{}, {"method": "pulse"}], ids=["baranov", "pulse"]
)


@structures
@methods
def test_one_fleet_takes_its_catch(model, fishing):
    yearly_totals = assert_agreement(changed(DISCARDING | {"fishing": fishing}, model))
    assert_allclose(
        yearly_totals[0].landings.sum(axis=(0, 1, 2)), np.resize(LANES["C"], 32), rtol=1e-12
    )


@structures
@two_methods
def test_rival_fleets_in_seasons(model, fishing):
    changes = {"fishing": fishing, "fleets.trawl.season": by_step(2, 7, 1)}
    assert_agreement(changed(RIVALS | seasons(model) | changes, model))


@two_methods
def test_history_by_step(fishing):
    changes = {
        "fleets.trawl.catch": by_step(30, 0, "C"),
        "fleets.pots.effort": by_step(50, 0, 20),
        "fishing": fishing,
    }
    assert_agreement(changed(RIVALS | seasons(AGE) | changes, AGE))


@two_methods
@pytest.mark.parametrize("effort", [30, 120, 1000])
def test_the_first_of_catch_and_effort_binds(fishing, effort):
    model = changed(RIVALS | seasons(AGE) | {"fishing": fishing}, AGE)
    assert_agreement(model, [[150, 40, inf], [effort, 90, 0.02]])


@structures
@two_methods
@pytest.mark.parametrize("fleets", [DISCARDING, RIVALS], ids=["alone", "rivals"])
def test_the_harvest_rate_is_capped(model, fishing, fleets):
    changes = {
        "fishing": fishing | {"max_harvest_rate": 0.6},
        "fleets.trawl.catch": by_year(100, 1e9, 900, 300, 0, 50),
    }
    yearly_totals = assert_agreement(changed(fleets | changes, model))
    assert (yearly_totals[1].shortfall > 0.99e9).all()


@two_methods
def test_effort_is_capped_too(fishing):
    assert_agreement(changed({"fishing": fishing}, AGE), [[inf], [1e6]])


@pytest.mark.parametrize("lag", [0, 1, 3])
@pytest.mark.parametrize(
    "recruitment",
    [
        {"relation": {"type": "constant"}, "R0": 2e6},
        {"relation": {"type": "beverton_holt", "steepness": "h"}, "B0": 4000},
        {"relation": {"type": "ricker", "steepness": 1.3}, "R0": 2e6},
        {"relation": {"type": "deriso_schnute", "alpha": 6e3, "beta": 1e-3, "delta": -0.5}},
        {"relation": {"type": "deriso_schnute", "alpha": 6e3, "beta": 3e-4, "delta": 0.3}},
    ],
    ids=lambda recruitment: recruitment["relation"]["type"],
)
def test_relations_and_lags(recruitment, lag):
    recruitment = recruitment | {"lag": lag, "strengths": AGE["recruitment"]["strengths"]}
    assert_agreement(changed({"recruitment": recruitment}, AGE))


def test_females_of_a_model_without_sexes_or_a_plus_group():
    changes = {
        "spawning.sexes": "female",
        "recruitment.female_share": 0.3,
        "ages.plus_group": False,
        "exploitable": logistic(20),
    }
    assert_agreement(changed(changes, AGE))


@structures
def test_parameters_that_change_with_the_years(model):
    def shift(before, after):
        return {"by_year": {2001: before, 2004: after}}

    changes = {
        "natural_mortality": shift("M", 0.6),
        "weight.a": shift(1e-5, 8e-6),
        "spawning.maturity.x50": shift(32, "x50"),
        "recruitment.R0": shift(2e6, 1e6),
        "recruitment.relation.steepness": shift("h", 0.9),
        "fleets.trawl.selectivity.x50": shift("x50", 22),
        "fleets.trawl.min_size": shift(0, 36),
    }
    changes |= {"growth.sd": shift(3, 6)} if "sizes" in model else {"size_at_age.k": shift("k", 1)}
    assert_agreement(changed(DISCARDING | changes, model))


@two_methods
@pytest.mark.parametrize(
    "allocation",
    [
        {},
        {"pattern": by_area(1, 0, "h")},
        {"knowledge": 2},
        {"pattern": by_area(1, 3, 2), "knowledge": "h", "density": "numbers"},
    ],
    ids=["size", "pattern", "density", "both"],
)
def test_effort_is_allocated_among_areas(fishing, allocation):
    changes = {
        "fishing": fishing,
        "fleets.trawl.allocation": allocation,
        "fleets.trawl.catchability": by_area(0.002, 0.001, 0.003),
        "fleets.pots.effort": by_area(20, 0, 45),
    }
    assert_agreement(changed(RIVALS | AREAS | changes, AGE))


@two_methods
def test_a_capped_area_sends_the_catch_to_the_others(fishing):
    changes = {
        "fishing": fishing | {"max_harvest_rate": 0.3},
        "fleets.trawl.allocation": {"pattern": by_area(1, 1, 50)},
        "growth.linf": by_area(60, 50, 70),
        "fleets.trawl.catch": 250,
    }
    yearly_totals = assert_agreement(changed(AREAS | changes, STRUCTURES["size"]))
    assert_allclose(yearly_totals[0].landings.sum(axis=(0, 1, 2)), 250, rtol=1e-12)


@two_methods
@pytest.mark.parametrize("reallocated", [0, 0.4, 1])
@pytest.mark.parametrize("spring", [[True, False, False], [True] * 3], ids=["area", "season"])
def test_closures_and_an_advised_size_limit(fishing, reallocated, spring):
    allocation = {"reallocated": reallocated, "knowledge": 1}
    changes = {f"fleets.{name}.allocation": allocation for name in ("trawl", "pots")}
    changes["fleets.sport.allocation"] = {"knowledge": 1}
    model = changed(RIVALS | AREAS | seasons(AGE) | changes | {"fishing": fishing}, AGE)
    closed = np.array([spring, [False] * 3, [False, True, False]])
    yearly_totals = assert_agreement(
        model, [[80, inf, 20], [inf, 150, inf]], closed=closed, min_size=38
    )
    by_fleet = yearly_totals[0].landings.transpose(1, 0, 2, 3)
    assert not by_fleet[:2, closed].any()
    assert by_fleet[2, closed].all()


@structures
def test_movement(model):
    assert_agreement(changed(DISCARDING | AREAS | MOVEMENT, model))


@pytest.mark.parametrize(
    ("model", "fishing"),
    [
        (AGE, {}),
        (STRUCTURES["size"], {"method": "pulse"}),
        (
            changed(
                {"ages": {"first": 1, "last": 14, "unit": "month"}, "natural_mortality": 1}, AGE
            ),
            {},
        ),
    ],
    ids=["years", "sizes", "months"],
)
def test_a_monthly_cycle_with_movement_and_closures(model, fishing):
    changes = {"fishing": fishing, "fleets.trawl.allocation": {"knowledge": 1, "reallocated": 0.5}}
    model = changed(AREAS | MOVEMENT | months(model) | changes, model)
    closed = np.zeros((12, 3), bool)
    closed[2], closed[5:9, 1] = True, True
    assert_agreement(model, [[inf], [150]], closed=closed)


def test_a_fleet_whose_own_grounds_are_closed_waits():
    changes = {"fleets.trawl.allocation": {"pattern": by_area(1, 0, 2)}}
    model = changed(RIVALS | AREAS | seasons(AGE) | changes, AGE)
    closed = np.array([[False] * 3, [False] * 3, [True, False, True]])
    yearly_totals = assert_agreement(model, [[80, inf, 20], [inf, 150, inf]], closed=closed)
    assert_allclose(yearly_totals[0].landings[:, 0].sum(axis=(0, 1)), 80, rtol=1e-12)


@structures
@two_methods
@pytest.mark.parametrize("cycle", ["annual", "seasons", "months"])
def test_an_unfished_stock_stays_at_its_equilibrium(model, fishing, cycle):
    changes = {"fishing": fishing, "fleets.trawl.catch": 0, "recruitment.strengths": None}
    moving = MOVEMENT | {"movement.c.a": 0.2}
    changes |= {"annual": moving, "seasons": seasons(model), "months": moving | months(model)}[
        cycle
    ]
    stock = engine(changed(AREAS | changes, model))
    state, yearly_totals = stock.run_history()
    assert_allclose(state.numbers, stock.initial_state().numbers, rtol=1e-10, atol=1e-6)
    for totals in yearly_totals:
        assert_allclose(totals.spawning, stock.unfished_spawning, rtol=1e-10)
        assert_allclose(totals.recruits, 2e6, rtol=1e-10)


@pytest.mark.parametrize("mortality", [0.002, 0.02, 3.0])
def test_the_plus_group_is_a_geometric_series(mortality):
    numbers = engine(changed({"natural_mortality": mortality}, AGE)).per_recruit.numbers
    expected = np.exp(-mortality * np.arange(6.0)) * [0, 1, 1, 1, 1, -1 / np.expm1(-mortality)]
    assert_allclose(numbers[0, 0, :, 0, 0], expected, rtol=1e-10)


def test_a_monthly_cycle_with_ages_in_months():
    changes = {
        "cycle": {"type": "monthly", "first_month": "nov"},
        "ages": {"first": 0, "last": 30, "unit": "month", "plus_group": False},
        "natural_mortality": 1.2,
        "weight": 1000,
        "spawning.maturity": 1,
    }
    unfished = engine(changed(changes, AGE)).per_recruit
    cohorts = np.exp(-0.1 * np.arange(31.0)) / 12
    assert_allclose(unfished.numbers[0, 0, 1:, 0, 0], cohorts[1:], rtol=1e-10)
    assert_allclose(unfished.totals.spawning, cohorts.sum() * -np.expm1(-0.1) / 0.1, rtol=1e-10)


def test_a_stock_that_never_dies_has_no_equilibrium():
    with pytest.raises(ModelError, match="grows without end"):
        engine(changed({"natural_mortality": 0}, AGE))


@structures
@pytest.mark.parametrize("of", ["spawning", "exploitable"])
def test_solving_for_a_depletion(model, of):
    target = {"recruitment.R0": None, "recruitment.depletion": {"value": "h", "of": of}}
    solved = engine(changed(target, model)).unfished_recruits(YEARS[0])
    for lane, r0 in enumerate(solved[:2]):
        plain = oracle(changed({"recruitment.R0": float(r0)}, model), lane)
        *_, (_, last) = plain.run(YEARS)
        depletion = getattr(last, of) / (r0 * getattr(plain.unfished, of))
        assert depletion == pytest.approx(LANES["h"][lane], abs=1e-10)


def test_a_depletion_out_of_reach_is_an_error():
    target = {"recruitment.R0": None, "recruitment.depletion": {"value": 1.4}}
    with pytest.raises(ModelError, match="cannot be reached"):
        engine(changed(target, AGE))


@structures
def test_a_lane_does_not_depend_on_its_neighbours(model):
    model = changed(RIVALS | AREAS | seasons(model), model)
    wide = {name: [*np.linspace(*pair, 37) * 1.1, *pair] for name, pair in LANES.items()}
    narrow, broad = (engine(model, lanes).run_history()[0].numbers for lanes in (LANES, wide))
    assert_array_equal(narrow[..., :2], broad[..., 37:39])

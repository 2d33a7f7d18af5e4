"""Several stocks, the plus group's mean age, fleets outside management, and changing mortality."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.errors import InputError
from tests.support import stocks

RICKER = {"type": "ricker", "steepness": 0.5}
PLAIN = {"om.recruitment.deviations": None, "run.replicates": 2, "observations": {}}
EFFORT = PLAIN | {
    "om.fleets.trawl.catch": None,
    "om.fleets.trawl.effort": 150,
    "rules": {"steady": "constant_effort"},
}
TWO = {
    "om.areas": ["north", "middle", "south"],
    "om.movement": {"north": {"south": 0.1}},
    "om.recruitment.R0": None,
    "om.stocks": {
        "coast": {"areas": ["north", "south"], "R0": "R0"},
        "bank": {"areas": ["middle"], "B0": 900, "relation": RICKER},
    },
}
ALONE = {
    "coast": {"om.areas": ["north", "south"], "om.movement": TWO["om.movement"]},
    "bank": {
        "om.recruitment.R0": None,
        "om.recruitment.B0": 900,
        "om.recruitment.relation": RICKER,
    },
}
POACHERS = {"managed": False, "catch_basis": "numbers", "catch": 20000, "default_catch": 20000}


def run(folder, changes):
    return stocks.run(folder, changes).isel(om=0, rule=0)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"om.fleets.trawl.initial_effort": 80, "om.ages.mean_age": True},
        {"om.cycle": "monthly", "om.recruitment.strengths": {"by_year": {2003: 2}}},
    ],
    ids=["unfished", "fished start", "monthly"],
)
def test_stocks_under_the_same_effort_equal_separate_models(tmp_path, more):
    both = run(tmp_path, EFFORT | more | TWO)
    alone = {name: run(tmp_path, EFFORT | more | own) for name, own in ALONE.items()}
    for name, results in alone.items():
        for variable in ("spawning", "depletion", "catch", "past_depletion"):
            ours = both[f"{variable}_by_stock"].sel(stock=name)
            assert_allclose(ours, results[variable], rtol=1e-8)
    for variable in ("B0", "R0", "recruits", "biomass"):
        assert_allclose(both[variable], sum(each[variable] for each in alone.values()), rtol=1e-8)


@pytest.mark.parametrize("more", [{}, {"om.ages.mean_age": True}], ids=["plain", "mean age"])
def test_fishing_stocks_at_e_msy_ends_at_msy(tmp_path, more):
    rule = {"steady": {"type": "constant_effort", "effort": "E_MSY"}}
    long = {"rules": rule, "run.years": 300, "run.store": ["MSY", "B_MSY"]}
    results = run(tmp_path, EFFORT | TWO | more | long).isel(year=-1)
    assert_allclose(results["catch"], results["MSY"], rtol=1e-5)
    assert_allclose(results["spawning"], results["B_MSY"], rtol=1e-5)


def test_a_stock_that_cannot_replace_itself_yields_nothing_at_equilibrium(tmp_path):
    weak = {"om.stocks.bank.relation": {"type": "beverton_holt", "steepness": 0.201}}
    wanted = EFFORT | {"run.store": ["MSY"], "run.years": 1}
    both, coast = run(tmp_path, wanted | TWO | weak), run(tmp_path, wanted | ALONE["coast"])
    assert_allclose(both["MSY"], coast["MSY"], rtol=1e-6)


def test_a_stocks_own_year_classes_leave_the_other_alone(tmp_path):
    own = {"om.stocks.bank.deviations": {"sd": 0.5, "centre": "mean"}}
    steady, varied = (run(tmp_path, EFFORT | TWO | more)["spawning_by_stock"] for more in ({}, own))
    assert_array_equal(varied.sel(stock="coast"), steady.sel(stock="coast"))
    assert (varied != steady).sel(stock="bank").isel(year=-1).all()


def test_a_measure_scores_one_stock(tmp_path):
    measure = {"type": "final", "variable": "depletion_by_stock", "where": {"stock": "bank"}}
    measures = {"end": measure, "change": measure | {"relative_to": "start"}}
    results = run(tmp_path, EFFORT | TWO | {"measures": measures})
    bank = results.sel(stock="bank").isel(year=-1, past_year=-1)
    end, start = bank["depletion_by_stock"], bank["past_depletion_by_stock"]
    assert_allclose(results["performance"].T, [end, end / start])
    assert "for the stock bank" in results["caption"].values[0]
    assert results["better"].values[0] == "higher"


def test_a_fit_finds_each_stocks_size_under_catch_in_numbers(tmp_path):
    model = PLAIN | TWO | {"om.fleets.poachers": POACHERS}
    model |= {"om.fleets.trawl.areas": ["north", "south"], "om.fleets.trawl.catch": 150}
    model |= {"om.fleets.poachers.areas": ["middle"], "om.fleets.poachers.catch": 60000}
    truth = run(tmp_path, model)["past_spawning_by_stock"].isel(replicate=0)
    for name, areas in (("coast", ["north", "south"]), ("bank", ["middle"])):
        data = dict(zip(range(2001, 2011), truth.sel(stock=name).values.tolist(), strict=True))
        model[f"observations.{name}"] = {
            **{"type": "index", "of": "spawning", "at": "before_fishing", "areas": areas},
            **{"data": data, "error": {"sd": 0.001, "centre": "median"}},
        }
    model |= {
        "parameters.R0": {"type": "log_uniform", "lower": 5e5, "upper": 3e6},
        "parameters.bank": {"type": "log_uniform", "lower": 500, "upper": 3000},
        "om.stocks.bank.B0": "bank",
        "run.fit": {"starts": 1},
    }
    mse.fit(stocks.write(tmp_path, model), tmp_path / "fit", method="mode", jobs=1, report=False)
    rows = [line.split(",") for line in (tmp_path / "fit/estimates.csv").read_text().splitlines()]
    found = {row[0]: row[1] for row in rows}
    assert_allclose([float(found["R0"]), float(found["bank"])], [1e6, 900], rtol=1e-3)


@pytest.mark.parametrize("fishing", [0, 0.2])
def test_the_plus_group_is_weighed_at_its_mean_age(tmp_path, fishing):
    changes = {"om.ages": {"first": 1, "last": 4, "mean_age": True}, "om.spawning.maturity": 1}
    changes |= {"om.recruitment.relation": "constant", "om.fleets.trawl.selectivity": 1}
    changes |= {f"om.fleets.trawl.{key}": 1000 * fishing for key in ("effort", "initial_effort")}
    s = np.exp(-0.25 - fishing)
    ages, numbers = np.array([1, 2, 3, 4 + s / (1 - s)]), np.array([1, s, s**2, s**3 / (1 - s)])
    biomass = 1e3 * numbers @ (1e-5 * (60 * (1 - np.exp(-0.3 * ages))) ** 3)
    results = run(tmp_path, EFFORT | changes)
    for name in ("past_spawning", "biomass"):
        assert_allclose(results[name], biomass, rtol=1e-8)


def test_mean_ages_do_not_leak_between_rules(tmp_path):
    model = {"om.ages": {"first": 1, "last": 5, "mean_age": True}, "run.replicates": 2}
    model |= {
        "om.fleets.trawl.selectivity": {"type": "logistic", "over": "size", "x50": 35, "to95": 9}
    }
    rules = {"closed": "no_fishing", "steady": {"type": "constant_catch", "tac": 200}}
    after_another = stocks.run(tmp_path, model | {"rules": rules}).isel(om=0, rule=1)
    assert_array_equal(after_another["spawning"], run(tmp_path, model)["spawning"])


@pytest.mark.parametrize("cycle", ["annual", "monthly"])
@pytest.mark.parametrize("method", ["baranov", "pulse"])
@pytest.mark.parametrize("animals", [2e4, 1e8], ids=["attainable", "too many"])
def test_catch_in_numbers_equals_its_weight_if_all_weigh_alike(tmp_path, cycle, method, animals):
    model = PLAIN | {"om.weight": 2, "om.cycle": cycle, "om.fishing": {"method": method}}
    model |= {"om.years.first": 2009, "run.years": 2, "run.store": ["shortfall_by_fleet"]}
    counted, weighed = (
        run(tmp_path, model | {"om.fleets.poachers": POACHERS | fleet})
        for fleet in (
            {"default_catch": animals},
            {"catch_basis": "landings", "catch": 40, "default_catch": animals / 500},
        )
    )
    for name in ("past_catch", "catch", "spawning", "shortfall", "shortfall_by_fleet"):
        assert_allclose(counted[name], weighed[name], rtol=1e-9)
    assert (counted["shortfall"] > 0).all() == (animals == 1e8)


def test_a_fleet_keeps_to_its_areas(tmp_path):
    model = PLAIN | {"om.areas": ["north", "south"], "om.fleets.trawl.catch": 80}
    model |= {"rules.steady.tac": 80, "run.store": ["catch_by_area", "effort_by_area"]}
    limited = run(tmp_path, model | {"om.fleets.trawl.areas": ["south"]})
    pattern = {"pattern": {"by_area": [0, 1]}}
    by_pattern = run(tmp_path, model | {"om.fleets.trawl.allocation": pattern})
    assert_allclose(limited["catch_by_area"].sel(area="south"), 80)
    assert not limited["effort_by_area"].sel(area="north").any()
    assert_allclose(limited["effort"], by_pattern["effort"])
    assert (limited["exploitable"] < by_pattern["exploitable"] / 2).all()


def test_mortality_at_age_changes_over_time(tmp_path):
    rise = {"by_year": {2001: 0, 2005: {"by_age": {1: 1, 2: 0}}, 2013: {"by_age": {2: 0, 3: 0.1}}}}
    changes = {"om.natural_mortality": {"type": "sum", "of": ["M", rise]}, "om.weight": 1000}
    changes |= {"om.recruitment.relation": "constant", "om.fleets.trawl.effort": 0}
    results = run(tmp_path, EFFORT | changes).isel(replicate=0)
    ages = np.arange(1, 13)
    numbers, expected = (
        1e6 * np.exp(-0.25 * (ages - 1)) / np.where(ages < 12, 1, -np.expm1(-0.25)),
        [],
    )
    for year in range(2001, 2021):
        expected.append(numbers.sum())
        extra = 0.1 * (ages >= 3) if year >= 2013 else (year >= 2005) * (ages == 1)
        left = numbers * np.exp(-0.25 - extra)
        numbers = np.array([1e6, *left[:-2], left[-2:].sum()])
    assert_allclose(np.append(results["past_biomass"], results["biomass"]), expected, rtol=1e-10)


def final(**keys):
    return {"measures": {"end": {"type": "final", "variable": "depletion_by_stock", **keys}}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"om.stocks.bank.areas": ["midle"]}, "did you mean 'middle'"),
        ({"om.stocks.bank.areas": ["middle", "south"]}, "already in the stock 'coast'"),
        ({"om.stocks.bank": None}, "'middle' is in no stock"),
        ({"om.stocks.bank.B0": None}, "needs either 'R0' or 'B0'"),
        ({"om.recruitment.R0": 5}, "has its own R0 or B0"),
        ({"om.stocks": None}, "needs one of 'R0', 'B0', 'depletion'"),
        ({"om.movement.north.middle": 0.1}, "stocks do not mix"),
        ({"om.recruitment.area_shares": {"by_area": [1, 0, 1]}}, "some share must be positive"),
        (
            {"om.fleets.trawl.allocation": {"knowledge": 1}, "run.store": ["MSY"]},
            "moves effort between stocks",
        ),
        ({"om.fleets.trawl.areas": ["west"]}, "unknown area 'west'"),
        (
            {"om.fleets.trawl.areas": ["north"], "om.fleets.trawl.effort": {"by_area": [1, 1, 0]}},
            "outside the fleet's 'areas'",
        ),
        ({"om.fleets.trawl.catch_basis": "numbers"}, "a TAC is a weight"),
        ({"om.fleets.poachers": POACHERS | {"selectivity": 0}}, "its gear can take nothing"),
        ({"om.ages.mean_age": True, "om.ages.plus_group": False}, "that of the plus group"),
        ({"om.ages.mean_age": True, "om.size_at_age": None}, "'size_at_age', and there is none"),
        (final(), "choose one, as in where: {stock: coast}"),
        (final(where={"stock": "bnk"}), "did you mean 'bank'"),
        (final(variable="depletion", where={"stock": "bank"}), "not divided by stock"),
    ],
)
def test_faults_are_explained(tmp_path, changes, message):
    with pytest.raises(InputError) as raised:
        mse.check(stocks.write(tmp_path, EFFORT | TWO | changes))
    assert message in str(raised.value)

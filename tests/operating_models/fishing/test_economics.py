"""Revenue, profit and net present value, against the equations of O'Neill et al. (2014)."""

import numpy as np
import pytest

import mse
from mse.errors import InputError
from tests.support import stocks
from tests.support.spatial_stocks import AREAS, SPATIAL, assert_close, by_area, run, run_rule

PLAIN = {"currency": "AUD", "per": "kg", "price": 12, "discount_rate": 0.05}
FULL = PLAIN | {
    "price": by_area(12, 14, 16),
    "by_product": by_area(196, 211, 113),
    "crew_share": 0.29,
    "landing_cost": 0.41,
    "effort_cost": {"type": "product", "of": [860, {"type": "trend", "rate": 0.03, "after": 2010}]},
    "vessels": {
        "yearly_cost": 28637,
        "capital": 255330,
        "depreciation": 0.02,
        "share": 0.5,
        "yearly_effort": by_area(42, 42, 74),
    },
}


@pytest.mark.parametrize("method", ["baranov", "pulse"])
def test_profit_is_the_papers(tmp_path, method):
    rule = {"type": "closure", "areas": ["north"], "steps": ["jan"]}
    results = run_rule(tmp_path, rule, {"economics": FULL, "om.fishing.method": method})
    kilograms, days = results["catch_by_area"].values * 1000, results["effort_by_area"].values
    sales, by_product = kilograms * [12, 14, 16], days * [196, 211, 113]
    variable = 0.29 * sales + 0.41 * kilograms + 860 * 1.03 ** np.arange(1, 5)[:, None] * days
    fixed = (28637 + (0.05 + 0.02) * 255330) * days / [42, 42, 74] * 0.5
    assert_close(results["revenue"], (sales + by_product).sum(axis=2))
    assert_close(results["profit"], (sales - variable + by_product * 0.71 - fixed).sum(axis=2))
    assert results["profit"].attrs["units"] == "AUD"


def test_price_by_size_and_month_counts_only_what_is_landed(tmp_path):
    """A price inverse to an animal's weight is a price for each animal."""
    weight = SPATIAL["operating_model"]["weight"]
    each = {"type": "ratio", "of": [{"by_step": {"dec": 3, "other": 1}}, weight]}
    fleet = {"effort": 100, "catchability": 0.001, "min_size": 40, "discard_mortality": 0.5}
    common = {"om.fleets.trawl": fleet, "om.recruitment.relation": "constant"}
    priced = run(tmp_path, common | {"economics": PLAIN | {"price": each}})
    counted = run(tmp_path, common | {"om.weight": 1000})["catch_by_step"]
    assert_close(priced["revenue"], counted.sum("step") + 2 * counted.sel(step="dec"))


def test_fleets_have_their_own_trade_and_unmanaged_fleets_none(tmp_path):
    changes = {
        "om.fleets.pots": {"effort": 10, "catchability": 0.001},
        "om.fleets.sport": {"catch": 20, "managed": False},
        "economics": PLAIN | {"per": "t", "effort_cost": 2, "fleets": {"pots": {"price": 30}}},
        "run.store": ["catch_by_fleet"],
    }
    results = run(tmp_path, changes)
    costs = 2 * (120 + 10)
    assert_close(results["profit"], results["catch_by_fleet"].values @ [12, 30, 0] - costs)


@pytest.mark.parametrize(
    ("own", "saving"),
    [
        ({}, 0),
        ({"price": 12}, 0),
        ({"effort_cost": 0}, 2),
        ({"vessels": {"yearly_cost": 400, "yearly_effort": 100}}, 1),
    ],
)
def test_a_fleet_keeps_the_costs_that_it_does_not_state(tmp_path, own, saving):
    vessels = {"yearly_cost": 500, "yearly_effort": 100, "capital": 9000, "share": 1}
    shared = PLAIN | {"landing_cost": 4, "crew_share": 0.2, "effort_cost": 2, "vessels": vessels}
    usual = run(tmp_path, {"economics": shared})
    results = run(tmp_path, {"economics": shared | {"fleets": {"trawl": own}}})
    assert_close(results["profit"], usual["profit"] + saving * usual["effort"])


def test_no_fishing_earns_and_costs_nothing(tmp_path):
    rules = {"none": "no_fishing", "shut": {"type": "closure", "areas": AREAS}}
    assert_close(run(tmp_path, {"economics": FULL, "rules": rules})["profit"], 0)


def test_npv_has_its_terminal_value_and_each_replicates_rate(tmp_path):
    changes = {
        "parameters.interest": {"type": "uniform", "lower": 0.03, "upper": 0.07},
        "economics": FULL | {"discount_rate": "interest"},
        "measures": {
            "own": {"type": "npv"},
            "stated": {"type": "npv", "discount_rate": 0.1},
            "late": {"type": "npv", "last_years": 1},
        },
    }
    results = run_rule(tmp_path, "constant_effort", changes)
    profit, rates = results["profit"].values, results["discount_rate"].values
    assert len(set(rates)) == 3

    def npv(i):
        a = 1 / (1 + i)
        return sum(a**y * profit[:, y - 1] for y in (1, 2, 3)) + a**3 / i * profit[:, 3]

    assert_close(results["performance"].T, [npv(rates), npv(0.1), profit[:, 3] / rates])


def test_files_and_report_of_a_priced_spatial_run(tmp_path):
    changes = {
        "economics": FULL,
        "factors.costs": {"now": None, "high": {"overrides": {"economics.effort_cost": 5e4}}},
        "rules.shut": {"type": "closure", "areas": AREAS},
        "measures": {"npv": {"type": "npv"}, "shut": {"type": "mean", "variable": "closed_share"}},
    }
    results = mse.run(stocks.write(tmp_path, changes, SPATIAL), tmp_path / "out", jobs=1)
    stored = mse.open_results(tmp_path / "out")
    assert stored["closure_probability"].dims == ("om", "rule", "year", "area", "step")
    assert_close(stored["profit"], results["profit"], 0)
    assert (stored["profit"].sel(om="costs=high", rule="steady") < 0).all()
    assert "net present value of profit" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"economics": PLAIN | {"crew_share": 29}}, "economics.crew_share"),
        ({"economics": PLAIN | {"discount_rate": 0}}, "economics.discount_rate"),
        ({"economics": PLAIN | {"discount_rate": 5}}, "economics.discount_rate"),
        ({"economics": PLAIN | {"fleets": {"trawler": {"price": 1}}}}, "did you mean 'trawl'"),
        ({"economics": PLAIN | {"effort_cost": {"by_age": {1: 1, 5: 2}}}}, "effort_cost.*age"),
        ({"measures.npv": {"type": "npv"}}, "needs an 'economics' section"),
        (
            {"measures.npv": {"type": "npv", "variable": "catch", "discount_rate": 5}},
            "discount_rate",
        ),
        (
            {
                "economics": PLAIN,
                "factors.f": {"a": None, "b": {"overrides": {"economics.currency": "NZD"}}},
            },
            "currency",
        ),
    ],
)
def test_bad_input(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"scenario.yaml, line \d+.*{message}"):
        run(tmp_path, changes)

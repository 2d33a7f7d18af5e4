"""Inputs that assessments bring: initial numbers, a fleet's own weights and tables by draw."""

import numpy as np
import pytest

import mse
from tests.support import stocks

FLAT = {"om.weight": 2, "om.spawning.maturity": 1, "om.fleets.trawl.selectivity": 1}
BY_EFFORT = {"om.fleets.trawl.catch": None, "om.fleets.trawl.effort": 100}
M_BY_DRAW = {"om.natural_mortality": {"file": "m.csv", "column": "M"}, "parameters.M": None}


def test_the_first_year_s_spawning_stands_for_the_parents_of_its_recruits(tmp_path):
    start = {"om.initial_numbers": {"by_age": {1: 0, 2: 1e5}}, "om.recruitment.R0": 1e6}
    past = stocks.run(tmp_path, FLAT | start).isel(om=0, replicate=0, past_year=0)
    recruits = past["past_recruits"].item()
    s = (11 * 1e5 + recruits) / (1e6 / (1 - np.exp(-0.25)))
    assert recruits == pytest.approx(1e6 * 4 * 0.7 * s / (0.3 + 2.5 * s))
    assert past["past_spawning"].item() == pytest.approx((11 * 1e5 + recruits) * 2 / 1000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({}, "must be 0 at the first age"), ({"om.fleets.trawl.initial_effort": 5}, "keep one")],
)
def test_initial_numbers_do_not_double_up(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        stocks.run(tmp_path, {"om.initial_numbers": 1e5} | changes)


def test_a_fleets_own_weight_changes_its_catch_and_revenue_but_not_the_stock(tmp_path):
    economics = {"currency": "NZD", "per": "kg", "discount_rate": 0.05, "price": 3}
    base = FLAT | BY_EFFORT | {"rules": {"same": "constant_effort"}, "economics": economics}
    plain = stocks.run(tmp_path, base)
    heavy = stocks.run(tmp_path, base | {"om.fleets.trawl.weight": 3})
    for name, factor in {"catch": 1.5, "profit": 1.5, "harvest_rate": 1, "biomass": 1}.items():
        np.testing.assert_allclose(heavy[name], factor * plain[name], 1e-12)


def test_known_recruits_replace_the_curve_s_and_the_future_goes_on_from_their_strength(tmp_path):
    changes = {
        "om.recruitment.relation": "constant",
        "parameters.steepness": None,
        "om.recruitment.recruits": {"by_year": {2005: 3e5, 2010: 4e6}},
        "om.recruitment.deviations": {"sd": 0, "autocorrelation": 0.5, "centre": "median"},
    }
    results = stocks.run(tmp_path, BY_EFFORT | changes).isel(om=0, replicate=0).squeeze()
    np.testing.assert_allclose(results["past_recruits"], [*[1e6] * 4, 3e5, *[1e6] * 4, 4e6])
    np.testing.assert_allclose(results["recruits"][:2], [2e6, 2**0.5 * 1e6])


def test_known_numbers_replace_the_survivors(tmp_path):
    base = FLAT | BY_EFFORT | {"om.recruitment.deviations": None, "run.years": 1}
    known = {"om.known_numbers": {"by_year": {2011: {"by_age": {1: 0, 2: 1e5}}}}}
    plain, results = (stocks.run(tmp_path, base | each) for each in ({}, known))
    np.testing.assert_allclose(results["biomass"], (11e5 + results["recruits"]) * 2 / 1000)
    np.testing.assert_array_equal(results["past_biomass"], plain["past_biomass"])


def test_discards_have_their_own_weight(tmp_path):
    gear = {"om.fleets.trawl.retention": 0.75, "om.fleets.trawl.discard_weight": 0.5}
    results = stocks.run(tmp_path, FLAT | BY_EFFORT | gear)
    np.testing.assert_allclose(results["discards"], results["catch"] * 0.25 * 0.5 / (0.75 * 2))


def test_a_table_by_draw_needs_no_draws_file(tmp_path):
    (tmp_path / "m.csv").write_text("draw,M\n30,0.3\n4,0.1\n20,0.2\n")
    results = stocks.run(tmp_path, FLAT | BY_EFFORT | M_BY_DRAW)
    natural = np.array([0.1, 0.2, 0.3])[results["draw"].values]
    np.testing.assert_allclose(results["B0"], 2000 / (1 - np.exp(-natural)), 1e-8)
    assert np.bincount(results["draw"].values[0]).tolist() == [4, 4, 4]


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        ("1,0.2\n2,-1\n3,0.2", {}, r"m.csv, line 3: M: natural_mortality must be"),
        ("1,0.2\n,0.2", {}, "line 3: draw: is missing"),
        ("1,0.2\n2,0.2\n3,0.2", {"draws": "other.csv"}, "has 3 draws, but .* has 2"),
        (
            "1,0.2\n3,0.2",
            {"om.recruitment.R0": {"file": "other.csv", "column": "R0"}},
            "draw 2 is in only one",
        ),
    ],
)
def test_draws_that_do_not_fit_are_refused(tmp_path, table, changes, message):
    (tmp_path / "m.csv").write_text(f"draw,M\n{table}\n")
    (tmp_path / "other.csv").write_text("draw,R0\n1,1e6\n2,2e6\n")
    with pytest.raises(mse.InputError, match=message):
        stocks.run(tmp_path, M_BY_DRAW | changes)

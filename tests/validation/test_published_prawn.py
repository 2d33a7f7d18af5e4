import numpy as np
import pandas as pd
import pytest

from mse.scenario.examples import FOLDER
from scripts.calibrate_prawn_catchability import catch_rates
from validation import king_prawn
from validation.king_prawn import closed, gain, median


@pytest.fixture(scope="module")
def prawn():
    stored = "run.store=[steepness]"
    return king_prawn.run([stored, "factors.costs.rising=null"], replicates=16)


def test_recruitment_is_that_of_table_8(prawn):
    assert prawn["steepness"].median() == pytest.approx(0.362, abs=0.02)
    assert prawn["R0"].median() == pytest.approx((1.335 + 3.225 + 0.066 + 5.884) * 1e8, rel=0.05)


def test_the_shipped_catchability_is_still_calibrated():
    shipped = pd.read_csv(FOLDER / "king-prawn" / "catchability.csv")["catchability"]
    np.testing.assert_allclose(catch_rates(shipped.to_numpy(), ()), 0.110, rtol=0.005)


def test_egg_production_in_2010_is_in_the_published_range(prawn):
    assert 0.6 < prawn["past_depletion"].sel(past_year=2010).median() < 0.8


@pytest.mark.parametrize("rule", [2, 3, 4])
def test_closures_of_one_month_change_little(prawn, rule):
    for measure in ("harvest", "catch_rate", "final_eggs", "final_biomass"):
        assert abs(gain(prawn, measure, rule)) < 0.05
    status_quo = prawn["performance"].sel(rule=1, measure="npv")
    assert status_quo.quantile(0.25) < median(prawn, "npv", rule) < status_quo.quantile(0.75)


def test_effort_stays_within_the_limits_of_table_7(prawn):
    most = prawn["effort"].max(["om", "replicate", "year"])
    assert (most <= np.array([30, 30, 30, 30, 8, 38, 8, 38, 8]) * 1000 + 1e-6).all()


@pytest.mark.parametrize("rule", [5, 7])
def test_effort_at_mey_halves_the_harvest_and_raises_profit(prawn, rule):
    assert gain(prawn, "harvest", rule) < -0.5
    assert median(prawn, "npv", rule) > median(prawn, "npv", 1)


def test_triggers_close_regions_by_mid_year_under_high_effort(prawn):
    assert closed(prawn, 6, "may").sel(area="qld_inshore") > 0.5
    assert (closed(prawn, 8, "may") > 0.5).all()
    assert (closed(prawn, 7, "may") < closed(prawn, 6, "may")).all()
    assert not prawn["closure_probability"].sel(step=["nov", "dec"]).any()

import numpy as np
import pandas as pd
import pytest

from mse.scenario.examples import FOLDER
from validation import scampi, spanner_crab


@pytest.mark.parametrize("fit", scampi.FITS)
def test_scampi_matches_table_7(fit):
    biomass, recruits = scampi.ours(fit)
    assert biomass == pytest.approx(scampi.PUBLISHED[fit][0], rel=0.02)
    assert recruits == pytest.approx(scampi.PUBLISHED[fit][1], rel=0.04)


def test_scampi_catches_add_up_to_the_published_totals():
    totals = pd.read_csv(FOLDER / "scampi" / "catch.csv").groupby("step")["catch"].sum()
    assert totals.to_dict() == pytest.approx({"oct-dec": 476.7, "jan-sep": 679.0})


def test_scampi_draws_have_the_published_percentiles():
    summary = pd.read_csv(FOLDER / "scampi" / "posterior_summary.csv", index_col="parameter")
    draws = pd.read_csv(FOLDER / "scampi" / "draws.csv")
    percentiles = draws.quantile([0.025, 0.5, 0.975]).T
    np.testing.assert_allclose(percentiles, summary[["p025", "median", "p975"]], rtol=0.01)


@pytest.fixture(scope="module")
def crab():
    return spanner_crab.run(64, spanner_crab.FIRST_CASE)


def test_crab_histories_end_at_their_depletions_with_all_catch_taken(crab):
    reached = crab.past_exploitable_depletion.sel(past_year=2007)
    np.testing.assert_allclose(reached - crab.factor_depletion.astype(float), 0, atol=1e-9)
    assert not crab.past_shortfall.any()


def test_crab_rebuilds_only_under_adjusted_baselines(crab):
    assert spanner_crab.mean(crab, "final_biomass", "=0.2", "average") < 0.2
    assert spanner_crab.mean(crab, "final_biomass", "=0.2", "adjusted") > 0.3
    assert spanner_crab.mean(crab, "quota_changes", "=0.2", "average") == pytest.approx(
        0.8, abs=0.1
    )


def test_crab_harvest_holds_from_a_healthy_stock(crab):
    harvest = spanner_crab.mean(crab, "mean_catch", "=0.6", "average")
    assert harvest == pytest.approx(spanner_crab.PUBLISHED_HARVEST, rel=0.05)


@pytest.mark.parametrize("start", spanner_crab.DEPLETIONS)
def test_biased_catch_rates_lower_crab_biomass(crab, start):
    fair, biased = (
        spanner_crab.mean(crab, "final_biomass", f"{start}, catch_rates={state}", "average")
        for state in ("proportional", "biased")
    )
    assert biased < fair

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr

import mse
from mse.scenario.examples import FOLDER
from scripts import derive_scallop_cells
from validation import scallop, scallop_fit

TABLE_6 = {
    "usual": [0.19, 0.121, 0.18, 0.11, 0.074, 0.053, 0.051, 0.043, 0.05, 0.071, 0.052, 0.003],
    "pulse": [0.287, 0.184, 0.273, 0.056, 0.038, 0.027, 0.025, 0.022, 0.025, 0.036, 0.026, 0.002],
}
CONDITION = [1.08, 1.17, 1.17, 1.25, 1.17, 1.08, 1, 0.83, 0.83, 0.83, 0.92, 1]
SPAWNING = np.array([72, 0, 144, 288, 899, 1331, 1403, 1439, 1439, 1403, 863, 719]) / 1e4
TWO_YEARS = ["6 7 8 9 15 16 17 18 25 26 27 28", "2 3 4 5 11 12 13 14 22 23 24 43"]
THREE_YEARS = ["8 9 17 18 25 26 27 28", "2 3 4 11 12 13 23 43", "5 6 7 14 15 16 22 24"]
TABLE_7 = {
    "scenario 1": (90, TWO_YEARS, 9, "usual"),
    "scenario 2": (95, TWO_YEARS, 9, "usual"),
    "scenario 3": (95, THREE_YEARS, 3, "pulse"),
}
REAL = pd.read_csv(FOLDER / "scallop" / "catch_effort.csv")


@pytest.fixture(scope="module")
def past():
    return scallop.history()


def test_steepness_matches_table_8(past):
    np.testing.assert_allclose(past.steepness, scallop.STEEPNESS, atol=0.02, rtol=0)


def test_history_fishes_the_real_effort(past):
    real = REAL.groupby("fishing_year")["effort_nights"].sum()
    expected = np.tile([15_500] * 8 + list(real), (4, 1))
    np.testing.assert_allclose(past.past_effort, expected, rtol=1e-4)


def test_effort_of_2009_has_the_pattern_of_table_6():
    months = REAL.query("fishing_year == 2009").groupby("calendar_month", sort=False)
    effort = months["effort_nights"].sum()
    np.testing.assert_allclose(effort / effort.sum(), TABLE_6["usual"], atol=0.001)


def test_cells_are_as_their_script_derives_them():
    cells = pd.read_csv(FOLDER / "scallop" / "cells.csv")
    assert list(cells["km2"]) == list(derive_scallop_cells.areas())
    fishery = mse.load_scenario("scallop").cases[0].fishery
    assert list(fishery.parameters["spatial_anomaly"].values()) == list(
        derive_scallop_cells.anomalies()
    )
    grids = {str(grid): list(map(str, rows["cell"])) for grid, rows in cells.groupby("grid")}
    assert fishery.observations["grid_catch_rate"].groups == grids


def plain_catches(winter_limit, groups, months_open, pattern, years):
    """Eqs. 1-8 and 10 for model four, at 5,628 nights a year: each year's catch in tonnes."""
    age, area = np.arange(1, 49), derive_scallop_cells.areas().to_numpy()
    height = 106.026 * (1 - np.exp(-0.225 * age))
    eggs_each = 0.5 * expit(-0.794 + 0.178 * age) * 3220.708 * height**1.354
    by_cell = area * np.exp(0.97 * derive_scallop_cells.anomalies().to_numpy())
    by_month = np.exp(2.03 * np.cos(2 * np.pi * (np.arange(1, 13) - 5.53) / 12))
    nights = 5628 * np.array(TABLE_6[pattern]) / sum(TABLE_6[pattern])
    numbers, eggs, catches = np.zeros((43, 48)), 1e14, np.zeros(years)
    for year in range(years):
        recruits, eggs = 11.64e-6 * eggs / (1 + 2.79e-14 * eggs), 0.0
        for month in range(12):
            numbers[:, 0] = recruits * by_month[month] / by_month.sum() * by_cell / by_cell.sum()
            draw = (numbers.sum(axis=1) / area) ** np.exp(0.69) * area
            for turn, cells in enumerate(groups):
                if (12 * (year - turn) + month - 2) % (12 * len(groups)) >= months_open:
                    draw[np.array(cells.split(), int) - 1] = 0
            legal = ndtr((height - (winter_limit if month >= 6 else 90)) / 5)
            f = np.outer(np.exp(-0.53) * 1.165 * nights[month] * draw / draw.sum() / area, legal)
            mean = numbers * -np.expm1(-f - 0.09) / (f + 0.09)
            catches[year] += (f * mean * 1.26e-12 * height**3.485).sum() * CONDITION[month]
            eggs += SPAWNING[month] * (mean * eggs_each).sum()
            numbers[:, 1:] = (numbers * np.exp(-f - 0.09))[:, :-1]
    return catches


@pytest.fixture(scope="module")
def projected():
    settings = ["factors.model.four.overrides.parameters.yearly_sd=0", "run.years=24"]
    results = mse.run(scallop.published(*settings, models=("four",)), jobs=1)
    return results.squeeze(["om", "replicate"])


@pytest.mark.parametrize("rule", TABLE_7)
def test_scenarios_settle_where_the_reports_equations_do(projected, rule):
    expected = plain_catches(*TABLE_7[rule], years=24)
    np.testing.assert_allclose(projected.catch.sel(rule=rule)[-6:], expected[-6:], rtol=1e-4)


def test_adaptive_rules_bind(projected):
    np.testing.assert_allclose(projected.effort.sel(rule="effort cap"), 4000)
    closed = projected.closed_share.mean("year")
    assert closed.sel(rule="catch-rate trigger") > closed.sel(rule="scenario 1")
    assert closed.sel(rule="survey closure") > 0


def test_only_the_fitted_model_is_in_the_reference_set_and_has_draws():
    fitted, *published = mse.load_scenario("scallop").cases
    assert not fitted.robustness
    assert set(fitted.draws.columns) == set(scallop_fit.objective().space.names)
    assert all(case.robustness and case.draws is None for case in published)


def test_each_cell_takes_the_anomaly_of_its_grid():
    model = scallop_fit.fitted().cases[0].fishery.operating_model
    names = [each.name for each in model.recruitment.area_anomalies.of[1].by_area.values()]
    assert names == [f"grid_anomaly[{grid}]" for grid in derive_scallop_cells.GRIDS]


def test_fitted_series_hold_the_real_data():
    series = scallop_fit.at_mode()
    catch = REAL["catch_kg"].to_numpy().reshape(156, 19) / 1000
    np.testing.assert_allclose(series["grid_catch"].observed, catch)
    np.testing.assert_allclose(series["monthly_catch"].observed[:, 0], catch.sum(axis=1))
    np.testing.assert_allclose(series["grid_effort"].observed.ravel(), REAL["effort_nights"])


def test_shipped_draws_belong_to_the_shipped_model():
    """Over any smooth density, x . gradient of its negative logarithm averages the dimension.

    So draws from another model, or other data, fail here.
    """
    posterior = scallop_fit.objective()
    points = posterior.space.points(scallop_fit.draws()[posterior.space.names].to_numpy().T)
    some, size = points[:, :: points.shape[1] // 64][:, :64], len(points)
    outward = some + 1e-5 * (some - points.mean(axis=1, keepdims=True))
    slopes = (posterior.log_density(some) - posterior.log_density(outward)) / 1e-5
    assert slopes.mean() == pytest.approx(size, abs=4 * np.sqrt(2 * size / 64))

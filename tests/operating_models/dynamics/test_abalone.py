"""The abalone example, and so stocks, mean ages and catch in numbers, against Appendix 1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from operating_models.fishing.plan import FishingPlan, past_fishing
from scripts.calibrate_abalone_catches import (
    START,
    TARGETS,
    YEARS,
    ZONES,
    figures,
    histories,
    unfished_stock,
)
from tests.support import oracle_abalone as paper

B0 = {"A": 11928, "B": 6186, "CNP": 2364, "CP": 4523, "D": 7895}
CATCHES = histories(START) * np.repeat([0.5, 1, 0.2], 5)
"""Light enough that no harvest rate is capped, which the paper's equations leave out."""


@pytest.fixture(scope="module")
def stock():
    return unfished_stock()


def rho(zone):
    return 0.0296 if zone == "CP" else 0.0592


def expected(zone, as_printed=False):
    def first_year_mortality(year):
        failing = zone in ("CNP", "CP", "D") and year > 1989
        return min(0.318 * 1.27928 ** (year - 1989), 9.99998) if failing else 0.318

    catches = dict(zip(YEARS, CATCHES[:, ZONES.index(zone) :: 5], strict=True))
    offshore_from = 1967 if zone == "CNP" else 9999
    return paper.zone(B0[zone], rho(zone), catches, first_year_mortality, offshore_from, as_printed)


def test_every_zone_follows_the_appendix(stock):
    state, rows = stock.initial_state(), []
    for year, catch in zip(YEARS.tolist(), CATCHES, strict=True):
        limits = np.repeat(catch[:, None], 32, axis=1)
        totals = stock.run_year(state, year, FishingPlan(limits, limits + np.inf))
        assert not totals.shortfall.any()
        landings = totals.landings[..., 0].sum(axis=(0, 2)).reshape(3, 5)
        rows.append([totals.parents[:, 0], *landings, *state.plus_age[..., 0].reshape(5, 2).T])
    for at, zone in enumerate(ZONES):
        assert_allclose(np.array(rows)[..., at], expected(zone), rtol=1e-10)


def test_the_unfished_state_is_that_of_a39_to_a41(stock):
    state = stock.initial_state()
    for at, zone in enumerate(ZONES):
        numbers, mean_ages = paper.unfished(rho(zone))
        ours = state.numbers[2 * at : 2 * at + 2, 0, 1:, 0, 0]
        assert_allclose(ours / ours.sum(), numbers[:, 1:] / numbers[:, 1:].sum(), rtol=1e-10)
        ages = state.plus_age[2 * at : 2 * at + 2, 0, 0, 0, 0]
        assert_allclose(ages, mean_ages, rtol=1e-10)
        assert_allclose(ages, paper.unfished(rho(zone), paper.M[-2])[1], atol=0.01)  # as printed


def test_the_printed_mean_ages_change_spawning_little():
    for zone in ZONES:
        assert_allclose(expected(zone, as_printed=True)[:, 0], expected(zone)[:, 0], rtol=0.01)


def test_the_shipped_catches_are_still_calibrated(stock):
    catches = np.array([past_fishing(stock.biology, year).catch for year in YEARS.tolist()])
    miss = np.nan_to_num(figures(stock, catches)[..., 0] - TARGETS)
    assert np.abs(miss[:4]).max() < 0.01
    assert not miss[5].any()

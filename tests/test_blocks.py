"""Cutting a run into blocks."""

import pytest

import mse
from mse.simulation.blocks import MOST_HELD_YEARS, cut
from operating_models.lanes import LANES


@pytest.mark.parametrize("years", [None, 1, 50, 5000, 10**6])
@pytest.mark.parametrize("jobs", [1, 3])
def test_blocks_hold_each_replicate_once_and_fit_in_memory(years, jobs):
    blocks = cut(mse.load_scenario("stout-whiting").cases[0], 10_001, jobs, years)
    assert [replicate for block in blocks for replicate in block] == list(range(10_001))
    assert all(block.start % LANES == 0 for block in blocks)
    assert (len(blocks[0]) - LANES) * (years or 1) <= MOST_HELD_YEARS

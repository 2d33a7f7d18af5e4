"""Cutting a run into blocks, and the memory that they take."""

import gc

import pytest

import mse
from mse.running.blocks import MOST_HELD_YEARS, Block, cut
from mse.scenario.stored import stored_variables
from operating_models.values import Evaluator
from operating_models.vectors.lanes import LANES


@pytest.mark.parametrize("years", [None, 1, 50, 5000, 10**6])
@pytest.mark.parametrize("jobs", [1, 3])
def test_blocks_hold_each_replicate_once_and_fit_in_memory(years, jobs):
    blocks = cut(mse.load_scenario("stout-whiting").cases[0], 10_001, jobs, years)
    assert [replicate for block in blocks for replicate in block] == list(range(10_001))
    assert all(block.start % LANES == 0 for block in blocks)
    assert (len(blocks[0]) - LANES) * (years or 1) <= MOST_HELD_YEARS


@pytest.mark.parametrize("example", ["abalone", "giant-crab", "king-prawn", "stout-whiting"])
def test_a_block_is_freed_without_the_garbage_collector(example):
    def evaluators():
        return sum(
            type(each) in (Evaluator, *Evaluator.__subclasses__()) for each in gc.get_objects()
        )

    scenario = mse.load_scenario(example)
    plan = scenario.plan(stored_variables(scenario))
    block = Block(scenario.cases[0], range(1), scenario.rules, plan)
    block.run(2)  # compiling makes garbage of its own
    gc.collect()
    gc.disable()
    try:
        before = evaluators()
        block.run(2)
        assert evaluators() == before
    finally:
        gc.enable()

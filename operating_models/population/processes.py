"""What each process does to the population."""

from collections.abc import Callable
from typing import Any, get_type_hints

import numpy as np

from operating_models.description.processes import Age, Die, Grow, Moult, Move, Process
from operating_models.population.biology import Biology
from operating_models.population.growth import grow, moult
from operating_models.population.movement import move
from operating_models.population.plus_group import aged, mixed
from operating_models.population.state import State
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import kernel, survive
from operating_models.vectors.lanes import LANES, lanes, load, store

Change = Callable[[Any, Biology, State, When], None]
CHANGES: dict[type[Process], Change] = {}
"""For each process that only changes the state. The others recruit, spawn, fish or sample."""


def changes_state(change: Change) -> Change:
    """Make a function what its `process` does. It changes `state.numbers` in place."""
    CHANGES[get_type_hints(change)["process"]] = change
    return change


@changes_state
def die(process: Die, biology: Biology, state: State, when: When) -> None:
    years = process.share * float(biology.values.layout.durations[when.step])
    survive(state.numbers, biology.survival(when, years))


@changes_state
def age(process: Age, biology: Biology, state: State, when: When) -> None:
    ages = biology.model.ages
    assert ages is not None
    if state.plus_age is not None:
        set_plus_age(biology, state, aged(state.plus_age, state.numbers, ages.last))
    _age(state.numbers, ages.plus_group)


@changes_state
def grow_steadily(process: Grow, biology: Biology, state: State, when: When) -> None:
    transition = biology.growth(when)
    grow(state.numbers, transition.matrix, transition.band, biology.spare_numbers)
    state.numbers, biology.spare_numbers = biology.spare_numbers, state.numbers


@changes_state
def grow_by_moulting(process: Moult, biology: Biology, state: State, when: When) -> None:
    moult(biology, when, state.numbers)


@changes_state
def move_between_areas(process: Move, biology: Biology, state: State, when: When) -> None:
    routes = biology.movement(when)
    move(state.numbers, routes.ends, routes.shares, biology.spare_numbers)
    if state.plus_age is not None:
        before, after, last = state.numbers, biology.spare_numbers, biology.values.layout.ages[-1]
        set_plus_age(biology, state, mixed(state.plus_age, before, after, routes, last))
    state.numbers, biology.spare_numbers = biology.spare_numbers, state.numbers


def recruit(biology: Biology, state: State, when: When, recruits: Array, entered: Array) -> None:
    """Add a step's share of the year's `recruits` to the first age, and to those `entered`."""
    by_area = recruits.reshape(-1, recruits.shape[-1])
    _recruit(state.numbers, by_area, *biology.recruit_shares(when), entered)


def set_plus_age(biology: Biology, state: State, plus_age: Array | None) -> None:
    """Without a mean age yet, the plus group has only just reached the last age."""
    if plus_age is None:
        plus_age = np.full_like(state.numbers[:, :, -1:], biology.values.layout.ages[-1])
    state.plus_age = plus_age
    biology.follow(plus_age)


@kernel
def _recruit(numbers: Array, recruits: Array, areas: Array, classes: Array, entered: Array) -> None:
    """N[first age] += recruits x the area's share x the class's. Recruits may differ by area."""
    for area in range(len(numbers)):
        for lane in range(0, len(entered), LANES):
            arrivals = load(recruits, (area, lane)) * load(areas, (area, 0, 0, 0, lane))
            store(entered, (lane,), load(entered, (lane,)) + arrivals)
            for sex, size in np.ndindex(numbers.shape[1], numbers.shape[3]):
                cell = (area, sex, 0, size, lane)
                store(numbers, cell, load(numbers, cell) + arrivals * load(classes, cell))


@kernel
def _age(numbers: Array, plus_group: bool) -> None:
    """N[age + 1] <- N[age]. The oldest stay if they are a plus group, and otherwise die."""
    areas, sexes, ages, sizes, width = numbers.shape
    for area, sex in np.ndindex(areas, sexes):
        for age in range(ages - 1, -1, -1):
            for size in range(sizes):
                for lane in range(0, width, LANES):
                    cell = (area, sex, age, size, lane)
                    now = load(numbers, (area, sex, age - 1, size, lane)) if age else lanes(0.0)
                    if plus_group and age == ages - 1:
                        now += load(numbers, cell)
                    store(numbers, cell, now)

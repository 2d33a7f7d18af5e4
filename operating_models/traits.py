"""What one animal of each class weighs and spawns, and what the fleets' gear does to it.

Each function reads through the evaluator that it is given, and so at the sizes which that stands
for: the size classes, the mean size of each age, or the sizes within it.
"""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from operating_models.fishing.fleet import Fleet
from operating_models.fishing.legal import NO_ADVICE, Advised, legal_share
from operating_models.kernels import prepared
from operating_models.layout import Array, When, along
from operating_models.values import Evaluator

if TYPE_CHECKING:
    from operating_models.description import OperatingModel

_FEMALES = along("sex", np.array([1.0, 0.0]))


class Catchable(NamedTuple):
    """For one fleet, what a unit of fishing mortality does to each class, as shares of it."""

    caught: Array
    landed: Array
    killed: Array
    weight: Array
    """Of one animal that it catches, in the unit of catch."""
    landings: Array
    """The weight landed, per animal; and likewise the two kinds of discards, if there are any."""
    discards: Array | None
    dead_discards: Array | None
    counted: Array
    """The weight or number that counts as catch, per animal."""


def weight(model: OperatingModel, values: Evaluator, when: When) -> Array:
    """In the unit of catch."""
    return values.times(values.at(model.weight, when), model.units.weight_to_catch)


def spawning_output(model: OperatingModel, values: Evaluator, when: When) -> Array:
    """What one animal would add to the year's spawning, if all of it fell in this step."""
    spawning, fecundity = model.spawning, model.spawning.fecundity
    output = weight(model, values, when) if fecundity is None else values.at(fecundity, when)
    output = values.derived(np.multiply, output, values.at(spawning.maturity, when))
    if not model.schedule.first_age_spawns:
        output = values.derived(_without_first_age, output, len(values.layout.ages))
    if spawning.sexes == "both":
        return output
    females = _FEMALES if model.sexes == 2 else values.at(model.recruitment.female_share, when)
    return values.derived(np.multiply, output, females)


def _without_first_age(field: Array, ages: int) -> Array:
    return field * along("age", np.minimum(np.arange(float(ages)), 1))


def exploitable(
    model: OperatingModel, values: Evaluator, when: When, dead_discards: bool = False
) -> Array:
    """What one animal adds to the exploitable biomass: by default the most that any fleet lands
    of it or, with `dead_discards`, kills."""
    if model.exploitable is not None:
        return values.times(values.at(model.exploitable, when), weight(model, values, when))
    gears = [catchable(model, values, when, name) for name in model.fleets]
    taken = [
        values.derived(np.add, gear.landings, gear.dead_discards)
        if dead_discards and gear.dead_discards is not None
        else gear.landings
        for gear in gears
    ]
    return values.derived(_largest, *taken)


def _largest(*fields: Array) -> Array:
    return prepared(reduce(np.maximum, fields))


def catchable(
    model: OperatingModel, values: Evaluator, when: When, name: str, advised: Advised = NO_ADVICE
) -> Catchable:
    """What one fleet catches, lands and kills."""
    fleet = model.fleets[name]
    retained = values.at(fleet.retention, when)
    if (legal := legal_share(model, values, fleet, when, advised)) is not None:
        retained = values.derived(np.multiply, retained, legal)
    selectivity = values.at(fleet.selectivity, when)
    if fleet.areas is not None:
        selectivity = values.derived(np.multiply, selectivity, values.within(*fleet.areas))
    each = values.times(values.at(fleet.weight or model.weight, when), model.units.weight_to_catch)
    dying = values.at(fleet.discard_mortality, when)
    return values.derived(_catchable, fleet, selectivity, retained, dying, each)


def _catchable(
    fleet: Fleet, caught: Array, retained: Array, discard_mortality: Array, weight: Array
) -> Catchable:
    landed, killed = caught * retained, caught * (retained + (1 - retained) * discard_mortality)
    counted = landings = prepared(landed * weight)
    discards, dead = (
        prepared((taken - landed) * weight) if (taken != landed).any() else None
        for taken in (caught, killed)
    )
    if fleet.catch_basis == "numbers":
        counted = prepared(landed)
    elif fleet.catch_basis == "landings_and_discards":
        counted = prepared(caught * weight)
    return Catchable(caught, landed, killed, weight, landings, discards, dead, counted)

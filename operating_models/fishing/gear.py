"""What the fleets' gear does to each class of animal: kills it, lands it or returns it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from operating_models.fishing.fleet import Fleet
from operating_models.fishing.legal import NO_ADVICE, Advised, legal_share, unpacked
from operating_models.kernels import prepared, stack
from operating_models.layout import Array, When
from operating_models.values import remembered_by_step

if TYPE_CHECKING:
    from operating_models.world import World


@dataclass(frozen=True)
class Catchable:
    """For one fleet, what a unit of fishing mortality does to each class, as shares of it."""

    caught: Array
    landed: Array
    killed: Array
    weight: Array
    """Of one animal that it catches, in the unit of catch."""
    landings: Array
    """The weight landed, per animal; and likewise the `discards`, if there are any."""
    discards: Array | None
    counted: Array
    """The weight or number that counts as catch, per animal."""


@dataclass(frozen=True)
class Gear:
    """All the fleets at one time, with parts of them stacked on the first axis for the kernels."""

    fleets: tuple[Catchable, ...]
    killed: Array
    counted: Array
    peak: Array
    """The largest of `killed`, which the harvest rate caps: fleet x area x lane."""
    most: Array
    """The fishing mortality at which that cap binds."""


def gear(world: World, when: When, limits: Array | None = None) -> Gear:
    """The gear at a time, under the year's `Orders.limits`."""
    if limits is None or np.isnan(limits[when.step]).all():
        return _gear_at(world, when, None)
    return _gear_at(world, when, limits[when.step].tobytes())


@remembered_by_step
def _gear_at(world: World, when: When, limits: bytes | None) -> Gear:
    values = world.values
    advised = NO_ADVICE if limits is None else values.kept(limits, lambda: unpacked(world, limits))
    fleets = [catchable(world, name, when, advised) for name in world.model.fleets]
    return values.derived(_gear, world, *fleets)


def catchable(world: World, name: str, when: When, advised: Advised = NO_ADVICE) -> Catchable:
    """What one fleet catches, lands and kills."""
    values, fleet = world.values, world.model.fleets[name]
    retained = values.at(fleet.retention, when)
    if (legal := legal_share(world, fleet, when, advised)) is not None:
        retained = values.derived(np.multiply, retained, legal)
    selectivity = values.at(fleet.selectivity, when)
    if fleet.areas is not None:
        selectivity = values.derived(np.multiply, selectivity, world.within(*fleet.areas))
    weight = world.weight(when)
    if fleet.weight is not None:
        unit = world.model.units.weight_to_catch
        weight = values.times(values.at(fleet.weight, when), unit)
    dying = values.at(fleet.discard_mortality, when)
    return values.derived(_catchable, fleet, selectivity, retained, dying, weight)


def _catchable(
    fleet: Fleet, caught: Array, retained: Array, discard_mortality: Array, weight: Array
) -> Catchable:
    landed, killed = caught * retained, caught * (retained + (1 - retained) * discard_mortality)
    counted = landings = prepared(landed * weight)
    discards = prepared((caught - landed) * weight) if (caught != landed).any() else None
    if fleet.catch_basis == "numbers":
        counted = prepared(landed)
    elif fleet.catch_basis == "landings_and_discards":
        counted = prepared(caught * weight)
    return Catchable(caught, landed, killed, weight, landings, discards, counted)


def _gear(world: World, *fleets: Catchable) -> Gear:
    killed = stack(*(fleet.killed for fleet in fleets))
    fishing, strain = world.model.fishing, killed
    if fishing.method == "pulse":  # which cannot catch more than there is, even to release it
        caught = stack(*(fleet.caught for fleet in fleets))
        strain = np.maximum(killed, caught * fishing.max_harvest_rate)
    counted, peak = stack(*(fleet.counted for fleet in fleets)), strain.max(axis=(2, 3, 4))
    return Gear(fleets, killed, counted, peak, prepared(fishing.ceiling / np.maximum(peak, 1e-290)))

"""What the fleets' gear does to each class of animal: kills it, lands it or returns it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from operating_models.fishing.legal import advised_limits
from operating_models.kernels import prepared, stack
from operating_models.layout import Array, When
from operating_models.traits import Catchable
from operating_models.values import remembered_by_step

if TYPE_CHECKING:
    from operating_models.world import World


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
    return _gear_at(world, when, limits_in_step(limits, when))


def limits_in_step(limits: Array | None, when: When) -> bytes | None:
    """One step of `Orders.limits`, in a form by which results can be remembered."""
    if limits is None or np.isnan(limits[when.step]).all():
        return None
    return limits[when.step].tobytes()


@remembered_by_step
def _gear_at(world: World, when: When, limits: bytes | None) -> Gear:
    advised = advised_limits(world.values, limits)
    fleets = [world.catchable(when, name, advised) for name in world.model.fleets]
    return world.values.derived(_gear, world, *fleets)


def _gear(world: World, *fleets: Catchable) -> Gear:
    killed = stack(*(fleet.killed for fleet in fleets))
    fishing, strain = world.model.fishing, killed
    if fishing.method == "pulse":  # which cannot catch more than there is, even to release it
        caught = stack(*(fleet.caught for fleet in fleets))
        strain = np.maximum(killed, caught * fishing.max_harvest_rate)
    counted, peak = stack(*(fleet.counted for fleet in fleets)), strain.max(axis=(2, 3, 4))
    return Gear(fleets, killed, counted, peak, prepared(fishing.ceiling / np.maximum(peak, 1e-290)))

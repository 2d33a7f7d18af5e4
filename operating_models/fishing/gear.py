"""What the fleets' gear does to each class of animal: kills it, lands it or returns it."""

from dataclasses import dataclass

import numpy as np

from operating_models.fishing.selection import (
    NO_ADVICE,
    Advised,
    Catchable,
    advised_limits,
    catchable,
    exploitable,
)
from operating_models.population.biology import Biology
from operating_models.values import remembered_by_step
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import prepared, stack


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


def gear_at(biology: Biology, when: When, limits: Array | None = None) -> Gear:
    """The gear at a time, under the year's `FishingPlan.limits`."""
    return _gear_at(biology, when, limits_in_step(limits, when))


def fleet_gear(biology: Biology, when: When, fleet: str, advised: Advised = NO_ADVICE) -> Catchable:
    return biology.per_animal(when, lambda at: catchable(biology.model, at, when, fleet, advised))


@remembered_by_step
def exploitable_weight(biology: Biology, when: When, dead_discards: bool = False) -> Array:
    """What one animal adds to the exploitable biomass."""
    return biology.per_animal(when, lambda at: exploitable(biology.model, at, when, dead_discards))


def limits_in_step(limits: Array | None, when: When) -> bytes | None:
    """One step of `FishingPlan.limits`, in a form by which results can be remembered."""
    if limits is None or np.isnan(limits[when.step]).all():
        return None
    return limits[when.step].tobytes()


@remembered_by_step
def _gear_at(biology: Biology, when: When, limits: bytes | None) -> Gear:
    advised = advised_limits(biology.values, limits)
    fleets = [fleet_gear(biology, when, name, advised) for name in biology.model.fleets]
    return biology.values.derived(_gear, biology, *fleets)


def _gear(biology: Biology, *fleets: Catchable) -> Gear:
    killed = stack(*(fleet.killed for fleet in fleets))
    fishing, strain = biology.model.fishing, killed
    if fishing.method == "pulse":  # which cannot catch more than there is, even to release it
        caught = stack(*(fleet.caught for fleet in fleets))
        strain = np.maximum(killed, caught * fishing.max_harvest_rate)
    counted, peak = stack(*(fleet.counted for fleet in fleets)), strain.max(axis=(2, 3, 4))
    return Gear(fleets, killed, counted, peak, prepared(fishing.ceiling / np.maximum(peak, 1e-290)))

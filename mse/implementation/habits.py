"""How the fleets fished as the history ended, which gives the defaults of a projection."""

from collections.abc import Callable, Sequence

import numpy as np

from operating_models.census import Census
from operating_models.fishing.allocation import first_fished, loses_by_density, relative_density
from operating_models.fishing.harvest import Harvest
from operating_models.layout import Array, When
from operating_models.processes import BEFORE_FISHING
from operating_models.world import World
from operating_models.year import Ledger


def last_fished(
    world: World, ledgers: Sequence[Ledger], amount: Callable[[Ledger], Array]
) -> Array:
    """An amount by fleet and lane, in the last year in which the fishery was open.

    For the managed fleets, that is the last year in which any of them had some. For the others, it
    is the last in which any fleet at all had some. A fleet that had stopped by then has none.
    """
    managed = np.array([[fleet.managed] for fleet in world.model.fleets.values()])
    of_managed = first_fished(amount(ledger) * managed for ledger in reversed(ledgers))
    return np.where(managed, of_managed, first_fished(map(amount, reversed(ledgers))))


class LastDensity:
    """An observer of the history, which notes the density that each fleet met in its last year."""

    def __init__(self, world: World) -> None:
        self.world, fleets = world, world.model.fleets
        self.density: Array | None = None
        """As `Orders.known_density`; None if no fleet needs it."""
        if any(map(loses_by_density, fleets.values())):
            self.density = np.ones((len(world.cycle.names), len(fleets), *world.area_sizes.shape))

    def sampled(self, point: str, when: When, census: Census, limits: Array | None) -> None:
        world = self.world
        if self.density is None or point != BEFORE_FISHING or when.year != world.model.years.last:
            return
        for position, (name, fleet) in enumerate(world.model.fleets.items()):
            takes = world.catchable(when, name)
            self.density[when.step, position] = relative_density(world, census, fleet, takes)

    def fished(self, when: When, harvest: Harvest) -> None:
        pass

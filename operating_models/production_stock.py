"""A stock that is one pool of biomass, behind the interface of one with classes."""

from collections.abc import Sequence

import numpy as np

from operating_models.deviations import Noise
from operating_models.equilibrium import PerRecruit
from operating_models.fishing.orders import Orders
from operating_models.layout import Array, When
from operating_models.spec import ModelError
from operating_models.stock import Stock
from operating_models.sustained import TOLERANCE, Sustained
from operating_models.world import World
from operating_models.year import Observer, State, Year


class ProductionStock(Stock):
    """A pool of biomass. Its one "recruit" is a unit of biomass, and its R0 is K."""

    def __init__(self, world: World, last_year: int, noise: Noise | None = None) -> None:
        model = world.model
        assert model.production is not None
        self.world, self._production, self._first = world, model.production, model.years.first
        self._spawning_per_recruit = np.ones(world.values.width)
        unit = self.sustained(self._first, [Orders.idle(world)])
        self.per_recruit = PerRecruit(unit.state, unit.ledgers[0], unit.settled)
        self.strengths = self._production.year_class_strengths(
            world.values, range(self._first, last_year + 1), model.years.last + 1, noise
        )

    def unfished_recruits(self, year: int) -> Array:
        return self.world.values.lanes(self._production.K, When(year))

    def recruits(self, state: State, year: int) -> Array:
        """The year's net production. What fishing leaves cannot lose more than 99% of itself."""
        start, left = state.spawning[year], state.numbers[0, 0, 0, 0]
        s = start / self.unfished_recruits(year)
        grown = left + start * self._production.growth_rate(self.world.values, When(year), s)
        return np.maximum(grown, 0.01 * left) * self.strengths[year] - left

    def steepness(self, year: int) -> Array:
        return np.full(self.world.values.width, np.nan)

    def sustained(
        self,
        year: int,
        cycle: Sequence[Orders],
        observers: Sequence[Observer] = (),
        tolerance: float = TOLERANCE,
    ) -> Sustained:
        if len(cycle) > 1:
            raise ModelError(self._production, "has no equilibrium under a cycle of several years")
        world, state = self.world, State(np.ones(self.world.shape))
        nothing = np.zeros(world.values.width)
        ledger = Year(world, state, year, cycle[0], lambda *_: nothing, observers).run()
        s = self._production.replacement(world.values, When(year), 1 - state.numbers[0, 0, 0, 0])
        return Sustained(
            State(np.ones(world.shape)), [ledger], s * self.unfished_recruits(year), nothing == 0
        )

    def initial_state(self, fished: bool = True) -> State:
        if fished and (given := self._production.initial_biomass) is not None:
            return State(
                np.ones(self.world.shape) * self.world.values.lanes(given, When(self._first))
            )
        return self._initial_equilibrium(fished)[0]

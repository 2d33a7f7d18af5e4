"""A stock that is one pool of biomass, behind the interface of one with classes."""

from collections.abc import Sequence

import numpy as np

from operating_models.description.deviations import Noise
from operating_models.dynamics.equilibrium import PerRecruit
from operating_models.dynamics.fished_equilibrium import TOLERANCE, FishedEquilibrium
from operating_models.dynamics.one_stock import StockDynamics
from operating_models.dynamics.year import Observer, Year
from operating_models.fishing.plan import FishingPlan
from operating_models.population.biology import Biology
from operating_models.population.state import State
from operating_models.sections import ModelError
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array


class ProductionDynamics(StockDynamics):
    """A pool of biomass. Its one "recruit" is a unit of biomass, and its R0 is K."""

    def __init__(self, biology: Biology, last_year: int, noise: Noise | None = None) -> None:
        model = biology.model
        assert model.production is not None
        self.biology, self._production, self._first = biology, model.production, model.years.first
        self._spawning_per_recruit = np.ones(biology.values.width)
        unit = self.fished_equilibrium(self._first, [FishingPlan.idle(biology)])
        self.per_recruit = PerRecruit(unit.state, unit.yearly_totals[0], unit.settled)
        self.strengths = self._production.year_class_strengths(
            biology.values, range(self._first, last_year + 1), model.years.last + 1, noise
        )

    def unfished_recruits(self, year: int) -> Array:
        return self.biology.values.lanes(self._production.K, When(year))

    def recruits(self, state: State, year: int) -> Array:
        """The year's net production. What fishing leaves cannot lose more than 99% of itself."""
        start, left = state.spawning[year], state.numbers[0, 0, 0, 0]
        s = start / self.unfished_recruits(year)
        grown = left + start * self._production.growth_rate(self.biology.values, When(year), s)
        return np.maximum(grown, 0.01 * left) * self.strengths[year] - left

    def steepness(self, year: int) -> Array:
        return np.full(self.biology.values.width, np.nan)

    def fished_equilibrium(
        self,
        year: int,
        cycle: Sequence[FishingPlan],
        observers: Sequence[Observer] = (),
        tolerance: float = TOLERANCE,
    ) -> FishedEquilibrium:
        if len(cycle) > 1:
            raise ModelError(self._production, "has no equilibrium under a cycle of several years")
        biology, state = self.biology, State(np.ones(self.biology.shape))
        nothing = np.zeros(biology.values.width)
        totals = Year(biology, state, year, cycle[0], lambda *_: nothing, observers).run()
        s = self._production.replacement(biology.values, When(year), 1 - state.numbers[0, 0, 0, 0])
        size = s * self.unfished_recruits(year)
        return FishedEquilibrium(State(np.ones(biology.shape)), [totals], size, nothing == 0)

    def initial_state(self, fished: bool = True) -> State:
        if fished and (given := self._production.initial_biomass) is not None:
            biomass = self.biology.values.lanes(given, When(self._first))
            return State(np.ones(self.biology.shape) * biomass)
        return self._initial_equilibrium(fished)[0]

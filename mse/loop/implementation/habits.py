"""How the fleets fished as the history ended, or would at an equilibrium: the defaults by which
they divide advice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from operating_models.description.processes import BEFORE_FISHING
from operating_models.dynamics.year import YearTotals
from operating_models.fishing.allocation import first_fished, loses_by_density, relative_density
from operating_models.fishing.gear import fleet_gear
from operating_models.fishing.harvest import Observer
from operating_models.population.biology import Biology
from operating_models.values.layout import When
from operating_models.vectors.abundance import Abundance
from operating_models.vectors.arrays import Array, ratio


@dataclass(frozen=True)
class Division:
    """How the managed fleets divide their fishing at an equilibrium."""

    shares: Array
    """Of the effort that they are set: fleet x lane."""
    catch: Array
    """For one recruit, as a TAC counts it: step x fleet x lane."""
    effort: Array
    """What they fish of that effort, laid out like the catch."""

    @property
    def catch_rates(self) -> Array:
        """Each step's, relative to the fleet's mean; 1 in a step that gives no catch."""
        mean = ratio(self.catch.sum(axis=0), self.effort.sum(axis=0), 0.0)
        return np.where(self.catch > 0, ratio(self.catch, self.effort * mean, 1.0), 1.0)


def last_fished(
    biology: Biology, yearly_totals: Sequence[YearTotals], amount: Callable[[YearTotals], Array]
) -> Array:
    """An amount by fleet and lane, in the last year in which the fishery was open.

    For the managed fleets, that is the last year in which any of them had some. For the others, it
    is the last in which any fleet at all had some. A fleet that had stopped by then has none.
    """
    managed = np.array([[fleet.managed] for fleet in biology.model.fleets.values()])
    of_managed = first_fished(amount(totals) * managed for totals in reversed(yearly_totals))
    return np.where(managed, of_managed, first_fished(map(amount, reversed(yearly_totals))))


class LastDensity(Observer):
    """An observer of the history, which notes the density that each fleet met in its last year."""

    def __init__(self, biology: Biology) -> None:
        self.biology, fleets = biology, biology.model.fleets
        self.density: Array | None = None
        """As `FishingPlan.known_density`; None if no fleet needs it."""
        if any(map(loses_by_density, fleets.values())):
            steps = len(biology.cycle.names)
            self.density = np.ones((steps, len(fleets), *biology.area_sizes.shape))

    def sampled(self, point: str, when: When, abundance: Abundance, limits: Array | None) -> None:
        biology = self.biology
        if self.density is None or point != BEFORE_FISHING or when.year != biology.model.years.last:
            return
        for position, (name, fleet) in enumerate(biology.model.fleets.items()):
            takes = fleet_gear(biology, when, name)
            self.density[when.step, position] = relative_density(biology, abundance, fleet, takes)

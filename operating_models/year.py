"""Running one year: the state that it changes, and the ledger that it keeps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from operating_models.census import Census
from operating_models.fishing.counting import Tally
from operating_models.fishing.harvest import Harvest
from operating_models.fishing.orders import Orders, Quota
from operating_models.kernels import aligned
from operating_models.layout import Array, Flags, When, total

if TYPE_CHECKING:
    from operating_models.world import World


@dataclass
class State:
    """The stock between years."""

    numbers: Array
    """area x sex x age x size x lane."""
    spawning: dict[int, Array] = field(default_factory=dict)
    """By year, the `parents` of the year classes that have yet to recruit."""
    plus_age: Array | None = None
    """The plus group's mean age, if the model follows it. It is replaced, never changed."""

    def __post_init__(self) -> None:
        self.numbers = aligned(self.numbers, self.numbers.shape)  # a copy, to be changed in place

    def copy(self) -> State:
        return State(self.numbers, dict(self.spawning), self.plus_age)


class Observer(Protocol):
    """Something that watches a year go by. It must not keep or change the numbers."""

    def sampled(self, point: str, when: When, census: Census, limits: Array | None) -> None:
        """`limits` are the year's `Orders.limits`."""

    def fished(self, when: When, harvest: Harvest) -> None: ...


class Ledger:
    """The true totals of one year, by lane."""

    def __init__(self, world: World) -> None:
        areas, *_, width = world.shape
        self.books = np.zeros((len(world.cycle.names), 3, len(world.model.fleets), areas, width))
        self.landings, self.effort, self.discards = (
            self.books[:, 0],
            self.books[:, 1],
            self.books[:, 2],
        )
        """step x fleet x area x lane."""
        self.biomass, self.exploitable = np.zeros((2, width))
        """Just before the year's first `fish` process."""
        self.spawning, self.recruits = np.zeros((2, width))
        stocks = len(world.model.stocks)
        self.parents = np.zeros((stocks, width)) if stocks else self.spawning
        """The spawning that recruitment depends on: stock x lane, if the model has stocks."""
        self.fishing_mortality = np.zeros(width)
        """The sum over steps of landings / mean exploitable biomass."""
        self.total_fishing_mortality = self.fishing_mortality
        """The same of landings and dead discards, and of the biomass that the gear can kill."""
        if world.kills_discards:
            self.total_fishing_mortality = np.zeros(width)
        self.shortfall = self.shortfall_by_fleet = np.zeros(width)
        """The weight of catch that was ordered and not taken, in all and as fleet x lane."""
        self.closed: Flags | None = None
        """step x area x lane: where the managed fleets were shut out."""
        self._counts_discards = world.counts_discards

    @property
    def counted(self) -> Array:
        """The catch by weight, as a TAC counts it: step x fleet x area x lane."""
        return self.landings + self.discards * self._counts_discards


class Year:
    """One year of one block under given orders, run whole or step by step.

    `recruitment` gives the year's recruits from the state, when they are first needed.
    """

    def __init__(
        self,
        world: World,
        state: State,
        year: int,
        orders: Orders,
        recruitment: Callable[[State, int], Array],
        observers: Sequence[Observer] = (),
    ) -> None:
        self.world, self.state, self.year, self.observers = world, state, year, observers
        self.ledger, self.quota = Ledger(world), Quota(world, year, orders)
        self._orders, self._recruitment = orders, recruitment
        self._recruits: Array | None = None
        self.tally = Tally(world.counting_numbers, orders.catch) if world.counting_numbers else None
        state.spawning[year] = self.ledger.parents

    def run(self, after_step: Callable[[Year, int], None] | None = None) -> Ledger:
        """Run every step. `after_step` may change what is left of the quota."""
        if self.world.follows_mean_age:
            self.set_plus_age(self.state.plus_age)
        for step, processes in enumerate(self.world.cycle.processes):
            when = When(self.year, step)
            for process in processes:
                process.apply(self, when)
            if after_step is not None:
                after_step(self, step)
        self.state.spawning.pop(self.year - self.world.model.recruitment_lag, None)
        left, self.ledger.closed = self.quota.left[0], self.quota.closed
        missed = np.where(left > 1e-9 * self._orders.catch, left, 0.0)
        if self.tally is not None:
            missed[self.tally.fleets] *= self.tally.mean_weight
        self.ledger.shortfall, self.ledger.shortfall_by_fleet = total(missed), missed
        if self.world.follows_mean_age:
            self.world.follow(None)
        return self.ledger

    def run_unfished(self) -> None:
        """Only move the population on, as a year without fishing would. The ledger is not kept."""
        if self.world.follows_mean_age:
            self.set_plus_age(self.state.plus_age)
        for step, processes in enumerate(self.world.cycle.processes):
            for process in processes:
                process.apply_unfished(self, When(self.year, step))

    def set_plus_age(self, plus_age: Array | None) -> None:
        """Without a mean age yet, the plus group has only just reached the last age."""
        if plus_age is None:
            plus_age = np.full_like(
                self.state.numbers[:, :, -1:], self.world.values.layout.ages[-1]
            )
        self.state.plus_age = plus_age
        self.world.follow(plus_age)

    def recruits(self) -> Array:
        if self._recruits is None:
            self._recruits = self._recruitment(self.state, self.year)
        return self._recruits

    def show(self, point: str, when: When, census: Census) -> None:
        for observer in self.observers:
            observer.sampled(point, when, census, self.quota.limits)

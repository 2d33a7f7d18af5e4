"""One step of fishing: from what is left of the orders to effort, deaths and catch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from operating_models.census import Census
from operating_models.fishing.allocation import catchability, effort_shares
from operating_models.fishing.effort import find_effort
from operating_models.fishing.gear import Gear, gear
from operating_models.fishing.mortality import baranov, pulse
from operating_models.kernels import kernel, survive
from operating_models.lanes import LANES, greatest, if_less, lanes, load, store
from operating_models.layout import Array, Flags, When

if TYPE_CHECKING:
    from operating_models.year import Year


@dataclass(frozen=True)
class Harvest:
    """What fishing did in one step. The arrays of totals are fleet x area x lane."""

    gear: Gear
    exposed: Census
    """The numbers that, times `mortality` and the gear, give the catch. Soon overwritten."""
    mortality: Array
    effort: Array
    landings: Array
    discards: Array
    """All that was caught and returned, dead or alive."""
    limits: Array | None
    """The year's `Orders.limits`."""


NOTHING = np.zeros((1, 1))


def fish(year: Year, when: When, before: Census, years: float) -> Census:
    """Fish while natural mortality acts for a span of years, and return the mean numbers."""
    world, quota, numbers = year.world, year.quota, before.numbers
    fishing, mean = world.model.fishing, Census(world.mean_numbers)
    nets = gear(world, when, quota.limits)
    natural, per_effort = world.natural_mortality(when, years), catchability(world, when)
    closed = None if quota.closed is None else quota.closed[when.step]
    shares = effort_shares(world, when, before, nets, closed, quota.known_density)
    continuous = fishing.method == "baranov"
    if not continuous and fishing.timing > 0:
        survive(numbers, world.survival(when, years * fishing.timing))
        before = Census(numbers)

    limits, reach = quota.for_step(when.step), per_effort * shares
    effort, mortality = find_effort(before, natural, nets, reach, limits, fishing)
    if continuous:
        baranov(numbers, natural, nets.killed, mortality, mean.numbers)
    exposed, books = mean if continuous else before, year.ledger.books[when.step]
    for fleet, takes in enumerate(nets.fleets):
        landed = exposed.total(takes.landings)
        returned = NOTHING if takes.discards is None else exposed.total(takes.discards)
        _book(fleet, mortality, landed, returned, effort, shares, per_effort, books)
    _deduct(books, world.counts_discards, effort, quota.left)
    if (tally := year.tally) is not None:
        quota.left[0, tally.fleets] = tally.enter(nets, exposed, mortality, books[0])
    if year.observers:
        harvest = Harvest(nets, exposed, mortality, books[1], books[0], books[2], quota.limits)
        for observer in year.observers:
            observer.fished(when, harvest)

    # Each F: what is taken, what one animal adds to the biomass that it is taken from, and the sum.
    rates = [(books[0], world.exploitable(when), year.ledger.fishing_mortality)]
    if world.kills_discards:
        deaths = books[0].copy()
        for fleet, takes in enumerate(nets.fleets):
            if takes.dead_discards is not None:
                deaths[fleet] += mortality[fleet] * exposed.total(takes.dead_discards)
        rates.append((deaths, world.exploitable(when, True), year.ledger.total_fishing_mortality))
    is_pool = world.model.production is not None  # where, by custom, F is catch / starting biomass
    for taken, each, rate in rates if is_pool else ():
        _add_mortality(taken, exposed.total(each), rate)
    if not continuous:
        to_middle = world.survival(when, years * (0.5 - fishing.timing))
        to_end = world.survival(when, years * (1 - fishing.timing))
        pulse(numbers, to_middle, to_end, nets.killed, mortality, mean.numbers)
    for taken, each, rate in () if is_pool else rates:
        _add_mortality(taken, mean.total(each), rate)
    return mean


@kernel
def _book(
    fleet: int,
    mortality: Array,
    landed: Array,
    returned: Array,
    effort: Array,
    shares: Array,
    per_effort: Array,
    books: Array,
) -> None:
    """Enter a fleet's landings, effort and discards, given the stock that it lands and returns."""
    for area in range(mortality.shape[1]):
        for lane in range(0, mortality.shape[2], LANES):
            at = (fleet, area, lane)
            f, q = load(mortality, at), load(per_effort, at)
            store(books, (0, *at), f * load(landed, (area, lane)))
            in_vain = load(effort, (fleet, lane)) * load(shares, at)  # is effort all the same
            store(books, (1, *at), if_less(0.0, q, f / q, in_vain))
            store(books, (2, *at), f * load(returned, (area, lane)))


@kernel
def _deduct(books: Array, counts_discards: Flags, effort: Array, left: Array) -> None:
    """Take a step's catch and effort from the quota that is left."""
    _, fleets, areas, width = books.shape
    for fleet in range(fleets):
        for lane in range(0, width, LANES):
            spent, counted = load(effort, (fleet, lane)), lanes(0.0)
            for area in range(areas):
                counted += load(books, (0, fleet, area, lane))
                if counts_discards[fleet, 0, 0]:
                    counted += load(books, (2, fleet, area, lane))
            store(left, (0, fleet, lane), greatest(load(left, (0, fleet, lane)) - counted, 0.0))
            store(left, (1, fleet, lane), greatest(load(left, (1, fleet, lane)) - spent, 0.0))


@kernel
def _add_mortality(taken: Array, exploitable: Array, fishing_mortality: Array) -> None:
    """F += the weight taken / mean exploitable biomass."""
    for lane in range(0, len(fishing_mortality), LANES):
        weight, stock = lanes(0.0), lanes(0.0)
        for area in range(taken.shape[1]):
            stock += load(exploitable, (area, lane))
            for fleet in range(len(taken)):
                weight += load(taken, (fleet, area, lane))
        f = load(fishing_mortality, (lane,)) + if_less(0.0, stock, weight / stock, 0.0)
        store(fishing_mortality, (lane,), f)

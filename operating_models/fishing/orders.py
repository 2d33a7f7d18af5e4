"""A year's limits on the fleets, and how they are paced through its steps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from operating_models.fishing.allocation import catchability, first_fished, grounds
from operating_models.fishing.fleet import Fleet
from operating_models.fishing.gear import gear
from operating_models.kernels import inlined, kernel
from operating_models.lanes import LANES, if_less, load, store
from operating_models.layout import Array, Flags, When
from operating_models.spec import ModelError
from operating_models.values import remembered

if TYPE_CHECKING:
    from operating_models.world import World


@dataclass(frozen=True)
class Orders:
    """What the fleets set out to do in a year. Each stops at its catch or its effort.

    Infinity is no limit, and every fleet has at least one.
    """

    catch: Array
    """fleet x lane."""
    effort: Array
    """fleet x lane."""
    closed: Flags | None = None
    """step x area x lane: where the managed fleets may not fish."""
    limits: Array | None = None
    """step x limit x sex x lane: the `legal.LIMITS` that replace the managed fleets' own, unless
    NaN."""
    season: Array | None = None
    """step x lane: shares of the year that replace the managed fleets' own, unless NaN."""
    known_density: Array | None = None
    """step x fleet x area x lane: the relative density as the fleets last knew it. It decides how
    much effort a closure displaces."""
    catch_rates: Array | None = None
    """step x fleet x lane: weights that turn a fleet's own season, as shares of effort, into shares
    of its catch limit."""

    @classmethod
    def idle(cls, world: World) -> Orders:
        """No fleet fishes."""
        effort = np.zeros((len(world.model.fleets), world.values.width))
        return cls(effort + np.inf, effort)


@remembered
def past_orders(world: World, year: int) -> Orders:
    """The orders that reproduce a year of the history."""
    catch, effort = np.full((2, len(world.model.fleets), world.values.width), np.inf)
    for position, fleet in enumerate(world.model.fleets.values()):
        limit = effort if fleet.catch is None else catch
        limit[position] = _history(world, fleet, year).sum(axis=0)
    return Orders(catch, effort)


def require_means(world: World, year: int, short: Flags) -> None:
    """Refuse a past catch that fell `short` because no stock of any size could have given it."""
    wanted = short & np.isfinite(catch := past_orders(world, year).catch) & (catch > 0)
    for position, lane in np.argwhere(wanted).tolist():
        when = When(year, int(np.flatnonzero(seasons(world, year)[:, position, lane])[-1]))
        areas = grounds(world, year)[when.step, position, :, lane]
        areas = areas & (catchability(world, when)[position, :, lane] > 0)
        counted = np.broadcast_to(gear(world, when).fleets[position].counted, world.shape)
        if not counted[areas, ..., lane].any():
            cause = "selectivity, retention and limits" if areas.any() else "catchability"
            text = f"has a catch in {year}, but its gear can take nothing; check its {cause}"
            if len(world.cycle.names) > 1:
                text += f" in '{world.cycle.names[when.step]}', or its season"
            raise ModelError(list(world.model.fleets.values())[position], text, lane=lane)


def _history(world: World, fleet: Fleet, year: int) -> Array:
    """A fleet's past catch or effort over all areas: step x lane, or 1 x lane if yearly."""
    values = world.values
    steps = len(values.layout.steps) if "step" in values.axes(fleet.history) else 1
    amounts = np.empty((steps, values.width))
    for step in range(steps):
        by_area = values.at(fleet.history, When(year, step))[:, 0, 0, 0]
        amounts[step] = np.cumsum(by_area, axis=0)[-1]
        if steps > 1 and not world.cycle.fishes[step] and amounts[step].any():
            name = values.layout.steps[step]
            raise ModelError(fleet.history, f"is not zero in '{name}', which has no 'fish' process")
    return amounts


@remembered
def seasons(world: World, year: int) -> Array:
    """The share of each fleet's catch or effort that falls in each step: step x fleet x lane."""
    fleets = world.model.fleets.values()
    return np.stack([_season(world, fleet, year) for fleet in fleets], axis=1)


def _season(world: World, fleet: Fleet, year: int) -> Array:
    values, last_past = world.values, world.model.years.last
    fishes = np.array(world.cycle.fishes)[:, None]
    lengths = np.broadcast_to(
        values.layout.durations[:, None] * fishes, (len(fishes), values.width)
    )
    by_step = "step" in values.axes(fleet.history)
    if by_step and (year <= last_past or fleet.season is None):
        years = [year] if year <= last_past else reversed(world.model.years.years)
        shares = first_fished(_history(world, fleet, each) for each in years)
        shares = np.where(shares.any(axis=0), shares, lengths)
    elif fleet.season is not None:
        steps = range(len(fishes))
        shares = np.stack([values.lanes(fleet.season, When(year, step)) for step in steps]) * fishes
        if not shares.any(axis=0).all():
            raise ModelError(fleet, "is zero in every step that has a 'fish' process", ("season",))
    else:
        shares = lengths
    return shares / shares.sum(axis=0)


class Quota:
    """What is left of a year's orders, step by step.

    Each step gets its seasonal share of what is left. So catch that one step could not take, and
    effort that it did not need, pass to the later ones.
    """

    def __init__(self, world: World, year: int, orders: Orders) -> None:
        values = world.values
        self.left = np.array([orders.catch, orders.effort], order="C")
        """Catch and then effort: 2 x fleet x lane."""
        self.closed = None if orders.closed is None else orders.closed.copy()
        self.limits, self.known_density = orders.limits, orders.known_density
        self._paces: tuple[Array, Array] | None = None
        if len(values.layout.steps) == 1:
            return
        shares, rates = seasons(world, year), orders.catch_rates
        fleets = world.model.fleets.values()
        managed = np.array([fleet.managed for fleet in fleets])[:, None]
        if orders.season is not None:
            advised = managed & ~np.isnan(orders.season[:, None])
            shares = np.where(advised, orders.season[:, None], shares)
            rates = None if rates is None else np.where(advised, 1.0, rates)
        if self.closed is not None and self.closed.any():
            has_room = (grounds(world, year) & ~self.closed[:, None]).any(axis=2)
            shares, usual = shares * (has_room | ~managed), shares
            moved = np.stack([values.lanes(f.allocation.reallocated, When(year)) for f in fleets])
            self.left[1] *= np.where(
                np.isinf(orders.effort), 1.0, 1 - (1 - moved) * (usual - shares).sum(axis=0)
            )
        pace = values.derived(_pace, shares) if shares is seasons(world, year) else _pace(shares)
        self._paces = pace if rates is None else _pace(shares * rates), pace

    def for_step(self, step: int) -> Array:
        """The limits on catch and on effort, laid out like `left`."""
        if self._paces is None:
            return self.left
        return _paced(self.left, self._paces[0][step], self._paces[1][step])


@inlined
def scaled_limit(limit: Any, factor: Any) -> Any:
    """No limit stays no limit, even times zero."""
    return if_less(limit, np.inf, limit * factor, limit)


@kernel
def _paced(left: Array, catch_pace: Array, effort_pace: Array) -> Array:
    limits = np.empty_like(left)
    for fleet in range(left.shape[1]):
        for lane in range(0, left.shape[2], LANES):
            at = (fleet, lane)
            store(limits, (0, *at), scaled_limit(load(left, (0, *at)), load(catch_pace, at)))
            store(limits, (1, *at), scaled_limit(load(left, (1, *at)), load(effort_pace, at)))
    return limits


def _pace(shares: Array) -> Array:
    """Each step's share of what remains when it starts."""
    remaining = np.cumsum(shares[::-1], axis=0)[::-1]
    return np.divide(shares, remaining, out=np.zeros(shares.shape), where=remaining > 0)

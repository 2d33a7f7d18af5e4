"""How the fleets divide advice among them, and what they then set out to do."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from harvest_rules import Advice
from harvest_rules.advice import AMOUNTS, Amount, in_total
from harvest_rules.settings import unknown
from mse.implementation.habits import Division, last_fished
from mse.implementation.regulations import Access, Regulations
from mse.implementation.spec import Errors, Implementation
from mse.simulation.streams import Streams
from operating_models.fishing.orders import Orders, scaled_limit
from operating_models.kernels import kernel
from operating_models.lanes import LANES, if_less, least, load, store
from operating_models.layout import Array, Flags, When
from operating_models.spec import ModelError, choices
from operating_models.world import World
from operating_models.year import Ledger


class Fleets:
    """How the fleets of a block respond to regulations over the years of a projection."""

    def __init__(
        self,
        spec: Implementation,
        world: World,
        history: Sequence[Ledger],
        known_density: Array | None,
        streams: Streams,
        years: range,
    ) -> None:
        self.spec, self.world, self.values, self.years = spec, world, world.values, years
        self.fleets = world.model.fleets
        for name in spec.fleets.keys() - self.fleets:
            text = f"unknown fleet '{name}'; {choices(name, self.fleets)}"
            raise ModelError(spec, text, ("fleets", name))
        self.managed = np.array([fleet.managed for fleet in self.fleets.values()])
        self.counting_discards = np.flatnonzero(
            self.managed & world.counts_discards.ravel()
        ).tolist()
        """The positions of the fleets whose discards count against a TAC."""
        self.past_tacs = spec.past_tacs(self.values, world.model.years.last)
        self.known_density = known_density
        self._catch_weights = self._last_catch = last_fished(
            world, history, lambda year: year.counted.sum(axis=(0, 2))
        )
        self._last_effort = last_fished(world, history, lambda year: year.effort.sum(axis=(0, 2)))
        self._effort_weights: Array | None = None
        self._catch_rates: Array | None = None
        self._catch_error = self._errors("catch_error", streams)
        self._effort_error = self._errors("effort_error", streams)
        self._no_limit = np.full(self._last_effort.shape, np.inf)
        self._unset = np.full(self.values.width, np.nan)
        self._several = np.count_nonzero(self.managed) > 1
        given = [fleet.tac_share is not None for fleet in self.fleets.values() if fleet.managed]
        if any(given) and not all(given):
            text = "give every managed fleet a 'tac_share', or none"
            raise ModelError(world.model, text, ("fleets",))
        self.has_tac_shares = self._several and all(given)

    def _errors(self, kind: str, streams: Streams) -> Array:
        """year x fleet x lane."""
        errors = np.ones((len(self.years), len(self.fleets), self.values.width))
        for position, (name, fleet) in enumerate(self.fleets.items()):
            own = self.spec.fleets.get(name, Errors())
            if fleet.managed:
                own = own.laid_over(self.spec)
            if (error := getattr(own, kind)) is not None:
                stream = f"implementation/{kind}/{name}"
                errors[:, position] = error.multipliers(self.values, streams, stream, self.years)
        return errors

    def _per_fleet(self, key: str, year: int, otherwise: Array) -> Array:
        """A setting of each fleet, or `otherwise` for the fleets that lack it: fleet x lane."""
        rows = [getattr(fleet, key) for fleet in self.fleets.values()]
        if not any(rows):
            return otherwise
        pairs = zip(rows, otherwise, strict=True)
        return np.stack([self.values.lanes(row, When(year)) if row else old for row, old in pairs])

    def default_effort(self, year: int) -> Array:
        return self._per_fleet("default_effort", year, self._last_effort)

    def tac_weights(self, year: int) -> Array:
        """What a TAC is divided in proportion to: fleet x lane."""
        is_past = year < self.years[0]
        weights = self._last_catch if is_past else self._catch_weights
        return self._per_fleet("tac_share", year, weights)

    def dividing_as(self, for_tac: Division | None, for_effort: Division | None) -> Self:
        """The same fleets, dividing a TAC and an effort as they do at some equilibria. A stated
        `tac_share` or `season` still holds."""
        fleets = copy(self)
        if for_effort is not None and self.has_tac_shares:
            fleets._effort_weights = for_effort.shares
        if for_tac is not None:
            catch = for_tac.catch.sum(axis=0)
            fleets._catch_weights = np.where(catch.any(axis=0), catch, self._catch_weights)
            stated = np.array([[fleet.season is not None] for fleet in self.fleets.values()])
            fleets._catch_rates = np.where(stated, 1.0, for_tac.catch_rates)
        return fleets

    def initial_regulations(self) -> Regulations:
        """What is in force before the first advice."""
        year = self.years[0]
        return self.regulations(Advice(tac=self.past_tacs.get(year - 1)), year)[0]

    def regulations(self, advice: Advice, year: int) -> tuple[Regulations, Flags]:
        """Advice laid out by fleet, and the lanes in which it failed."""
        amounts, totals = {}, {}
        shared: dict[str, Flags] = dict.fromkeys(AMOUNTS, np.False_)
        access, failed = Access.of(advice, self.world, year)
        for name in AMOUNTS:
            if (amount := getattr(advice, name)) is None:
                amounts[name], totals[name] = self._no_limit, self._unset
                continue
            amounts[name] = self._by_fleet(amount)
            failed |= ~(np.minimum.reduce(amounts[name]) >= 0)
            total = self._lanes(in_total(name, amount))
            totals[name] = np.where(np.isinf(total), np.nan, total)
            if self._several and name != "effort_multiplier" and not isinstance(amount, Mapping):
                shared[name] = np.isfinite(total)
        return Regulations(amounts, shared, totals, access), failed

    def _by_fleet(self, amount: Amount) -> Array:
        limits, names = self._no_limit.copy(), list(self.fleets)
        if not isinstance(amount, Mapping):
            limits[self.managed] = self._lanes(amount)
            return limits
        for fleet, part in amount.items():
            if fleet not in names or not self.fleets[fleet].managed:
                raise unknown("managed fleet", fleet, np.array(names)[self.managed])
            limits[names.index(fleet)] = self._lanes(part)
        return limits

    def divided(self, regulations: Regulations, year: int) -> Mapping[str, Array]:
        """Each fleet's own amounts in a year, under that year's shares: fleet x lane."""
        if not self._several:
            return regulations.amounts
        amounts = dict(regulations.amounts)
        for name in (name for name in AMOUNTS if regulations.shared[name].any()):
            weights = self.tac_weights(year) if name == "tac" else self._effort_weights
            weights = (self.default_effort(year) if weights is None else weights)[self.managed]
            weights = np.where(weights.any(axis=0), weights, 1.0)
            amounts[name] = amounts[name].copy()
            shares = weights / weights.sum(axis=0)
            amounts[name][self.managed] *= np.where(regulations.shared[name], shares, 1.0)
        return amounts

    def in_force_by_fleet(self, regulations: Regulations, year: int) -> dict[str, dict[str, Array]]:
        """As `Observations.previous_by_fleet`, which a lone managed fleet has no need of."""
        if not self._several:
            return {}
        by_fleet = {}
        for name, amounts in self.divided(regulations, year).items():
            amounts = np.where(np.isinf(amounts), np.nan, amounts)
            rows = zip(self.fleets, amounts, self.managed, strict=True)
            by_fleet[name] = {fleet: amount for fleet, amount, managed in rows if managed}
        return by_fleet

    def _lanes(self, amount: ArrayLike) -> Array:
        lanes = np.empty(self.values.width)
        lanes[:] = amount
        return lanes

    def orders(self, regulations: Regulations, year: int) -> Orders:
        """What each fleet sets out to do in a year."""
        amounts, position = self.divided(regulations, year), year - self.years[0]
        limits = np.empty((2, *self._no_limit.shape))
        _intended(
            amounts["tac"], amounts["effort"], amounts["effort_multiplier"], amounts["effort_cap"],
            self._per_fleet("default_catch", year, self._no_limit), self.default_effort(year),
            self._catch_error[position], self._effort_error[position], limits,
        )  # fmt: skip
        orders = regulations.access.orders(limits[0], limits[1], self.world, year)
        if self.known_density is None and self._catch_rates is None:
            return orders
        return replace(orders, known_density=self.known_density, catch_rates=self._catch_rates)


@kernel
def _intended(
    tac: Array,
    advised_effort: Array,
    multiplier: Array,
    cap: Array,
    default_catch: Array,
    default_effort: Array,
    catch_error: Array,
    effort_error: Array,
    limits: Array,
) -> None:
    """The catch and the effort at which each fleet stops. Infinity is no limit.

    A fleet without advice on either takes its default catch or, lacking one, its default effort.
    """
    for fleet in range(len(tac)):
        for lane in range(0, tac.shape[1], LANES):
            at = (fleet, lane)
            catch, default = load(tac, at), load(default_effort, at)
            effort = least(load(advised_effort, at), scaled_limit(load(multiplier, at), default))
            catch = if_less(least(catch, effort), np.inf, catch, load(default_catch, at))
            effort = if_less(least(catch, effort), np.inf, effort, default)
            store(limits, (0, *at), scaled_limit(catch, load(catch_error, at)))
            effort = scaled_limit(effort, load(effort_error, at))
            store(limits, (1, *at), least(effort, load(cap, at)))

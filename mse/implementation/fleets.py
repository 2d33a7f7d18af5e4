"""How the fleets divide advice among them, and what they then set out to do."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from harvest_rules import Advice
from harvest_rules.advice import AMOUNTS, Amount, in_total
from harvest_rules.settings import unknown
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
        self, spec: Implementation, world: World, last: Ledger, streams: Streams, years: range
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
        self._last_catch = (last.landings + last.discards * world.counts_discards).sum(axis=(0, 2))
        self._last_effort = last.effort.sum(axis=(0, 2))
        self._catch_error = self._errors("catch_error", streams)
        self._effort_error = self._errors("effort_error", streams)
        self._no_limit = np.full(self._last_effort.shape, np.inf)
        self._unset = np.full(self.values.width, np.nan)
        given = [fleet.tac_share is not None for fleet in self.fleets.values() if fleet.managed]
        if any(given) and not all(given):
            text = "give every managed fleet a 'tac_share', or none"
            raise ModelError(world.model, text, ("fleets",))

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

    def initial_regulations(self) -> Regulations:
        """What is in force before the first advice."""
        year = self.years[0]
        return self.regulations(Advice(tac=self.past_tacs.get(year - 1)), year)[0]

    def regulations(self, advice: Advice, year: int) -> tuple[Regulations, Flags]:
        """Advice divided among the fleets, and the lanes in which it failed."""
        amounts, totals = {}, {}
        access, failed = Access.of(advice, self.world, year)
        for name in AMOUNTS:
            if (amount := getattr(advice, name)) is None:
                amounts[name], totals[name] = self._no_limit, self._unset
                continue
            amounts[name] = self._divide(name, amount, year)
            failed |= ~(np.minimum.reduce(amounts[name]) >= 0)
            total = self._lanes(in_total(name, amount))
            totals[name] = np.where(np.isinf(total), np.nan, total)
        return Regulations(amounts, totals, access), failed

    def _divide(self, name: str, amount: Amount, year: int) -> Array:
        limits, names = self._no_limit.copy(), list(self.fleets)
        if isinstance(amount, Mapping):
            for fleet, part in amount.items():
                if fleet not in names or not self.fleets[fleet].managed:
                    raise unknown("managed fleet", fleet, np.array(names)[self.managed])
                limits[names.index(fleet)] = self._lanes(part)
            return limits
        total = self._lanes(amount)
        limits[self.managed] = total
        if name != "effort_multiplier" and np.count_nonzero(self.managed) > 1:
            if name == "tac":
                weights = self._per_fleet("tac_share", year, self._last_catch)[self.managed]
            else:
                weights = self.default_effort(year)[self.managed]
            weights = np.where(weights.any(axis=0), weights, 1.0)
            usable = np.isfinite(total) & (total >= 0)
            limits[self.managed] *= np.where(usable, weights / weights.sum(axis=0), 1.0)
        return limits

    def _lanes(self, amount: ArrayLike) -> Array:
        lanes = np.empty(self.values.width)
        lanes[:] = amount
        return lanes

    def orders(self, regulations: Regulations, year: int) -> Orders:
        """What each fleet sets out to do in a year."""
        amounts, position = regulations.amounts, year - self.years[0]
        limits = np.empty((2, *self._no_limit.shape))
        _intended(
            amounts["tac"], amounts["effort"], amounts["effort_multiplier"], amounts["effort_cap"],
            self._per_fleet("default_catch", year, self._no_limit), self.default_effort(year),
            self._catch_error[position], self._effort_error[position], limits,
        )  # fmt: skip
        return regulations.access.orders(limits[0], limits[1], self.world, year)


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

"""Revenue, costs and profit, as the fleets fish."""

from dataclasses import dataclass

import numpy as np

from operating_models.description.economics import Economics, Trade
from operating_models.description.model import KILOGRAMS
from operating_models.fishing.gear import limits_in_step
from operating_models.fishing.harvest import Harvest, Observer
from operating_models.fishing.selection import advised_limits, catchable
from operating_models.population.biology import Biology
from operating_models.sections import ModelError, choices
from operating_models.values import ZERO, Evaluator, Value, remembered_by_step
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import kernel, prepared, stack
from operating_models.vectors.lanes import LANES, load, store

BY_PRODUCT, CREW_SHARE, LANDING_COST, EFFORT_COST, FIXED_COST = range(5)
"""The rows of a fleet's rates."""


@dataclass
class Money:
    """A year's totals over the managed fleets, by lane."""

    revenue: Array
    from_catch: Array
    """Sales, less the variable costs that go with the catch."""
    from_effort: Array
    """By-product, less the variable costs that go with effort."""
    fixed_costs: Array

    @property
    def profit(self) -> Array:
        return self.from_catch + self.from_effort - self.fixed_costs


class Accounts(Observer):
    """An observer that adds up the money of each year. Without economics, it is all zero."""

    def __init__(self, economics: Economics | None, biology: Biology) -> None:
        self.biology, self.values = biology, biology.values
        self.trades: dict[int, Trade] = {}
        self._money = np.zeros((4, self.values.width))
        if economics is None:
            return
        fleets = biology.model.fleets
        managed = [name for name, fleet in fleets.items() if fleet.managed]
        for name in economics.fleets.keys() - managed:
            text = f"'{name}' is not a managed fleet; {choices(name, managed)}"
            raise ModelError(economics, text, ("fleets", name))
        for name in managed:
            self.trades[list(fleets).index(name)] = economics.trade_of(name)
        self.discount_rate = economics.discount_rate
        self.per_catch = KILOGRAMS[biology.model.units.catch] / KILOGRAMS[economics.per]

    def close_year(self) -> Money:
        money, self._money = self._money, np.zeros_like(self._money)
        return Money(*money)

    def fished(self, when: When, harvest: Harvest) -> None:
        limits = limits_in_step(harvest.limits, when) if self.trades else None
        for fleet in self.trades:
            worth = harvest.exposed.total(*self._worth(when, fleet, limits))
            sales = harvest.mortality[fleet] * worth
            landings, effort = harvest.landings[fleet], harvest.effort[fleet]
            _earn(sales, landings, effort, self.per_catch, self._rates(when, fleet), self._money)

    @remembered_by_step
    def _worth(self, when: When, fleet: int, limits: bytes | None) -> tuple[Array, ...]:
        """The factors of what a unit of F lands of one animal, in money."""
        model, price = self.biology.model, self.trades[fleet].price
        name, advised = list(model.fleets)[fleet], advised_limits(self.values, limits)
        assert price is not None

        def landings(values: Evaluator) -> Array:
            return catchable(model, values, when, name, advised).landings

        def priced(values: Evaluator) -> Array:
            return values.times(landings(values), values.at(price, when))

        if model.read_sizes == "at_mean":  # apart, they may be far smaller than their product
            return landings(self.values), self.values.derived(prepared, self.values.at(price, when))
        return (self.biology.per_animal(when, priced),)

    @remembered_by_step
    def _rates(self, when: When, fleet: int) -> Array:
        """A fleet's rates over area x lane. The fixed cost is that of a unit of effort."""

        def at(value: Value) -> Array:
            return self.values.at(value, when)[:, 0, 0, 0]

        trade, fixed = self.trades[fleet], at(ZERO)
        if (vessels := trade.vessels) is not None:
            interest = at(self.discount_rate) + at(vessels.depreciation)
            yearly = at(vessels.yearly_cost) + interest * at(vessels.capital)
            fixed = yearly * at(vessels.share) / at(vessels.yearly_effort)
        rates = (trade.by_product, trade.crew_share, trade.landing_cost, trade.effort_cost)
        return stack(*map(at, rates), fixed)


@kernel
def _earn(
    sales: Array, landings: Array, effort: Array, per_catch: float, rates: Array, money: Array
) -> None:
    """Add a fleet's step to the parts of `Money`, in their order."""
    for area in range(len(sales)):
        for lane in range(0, sales.shape[1], LANES):
            at = (area, lane)
            sold, landed = load(sales, at) * per_catch, load(landings, at) * per_catch
            by_product = load(rates, (BY_PRODUCT, *at))
            owners = 1.0 - load(rates, (CREW_SHARE, *at))
            landing_cost = load(rates, (LANDING_COST, *at))
            effort_cost = load(rates, (EFFORT_COST, *at))
            parts = (
                sold + by_product * load(effort, at),
                owners * sold - landing_cost * landed,
                (owners * by_product - effort_cost) * load(effort, at),
                load(rates, (FIXED_COST, *at)) * load(effort, at),
            )
            for part in range(4):
                store(money, (part, lane), load(money, (part, lane)) + parts[part])

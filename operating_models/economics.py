"""Revenue, costs and profit: the `economics` section of a scenario.

O'Neill, Leigh, Wang, Braccini & Ives (2014), ICES J. Mar. Sci., doi:10.1093/icesjms/fst218.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from operating_models.census import Census
from operating_models.description import KILOGRAMS, Mass
from operating_models.fishing.gear import limits_in_step
from operating_models.fishing.harvest import Harvest
from operating_models.fishing.legal import advised_limits
from operating_models.kernels import kernel, prepared, stack
from operating_models.lanes import LANES, load, store
from operating_models.layout import Array, When
from operating_models.spec import Label, ModelError, Spec, choices
from operating_models.traits import catchable
from operating_models.values import (
    BY_PLACE,
    NOT_NEGATIVE,
    ONE,
    POSITIVE,
    SHARE,
    ZERO,
    Evaluator,
    Over,
    Value,
    Within,
    remembered_by_step,
)
from operating_models.world import World


class Vessels(Spec):
    """Fixed costs. The fleet has as many vessels as its effort needs, so a unit of effort bears

    (yearly_cost + (discount_rate + depreciation) capital) x share / yearly_effort.
    """

    yearly_cost: Annotated[Value, NOT_NEGATIVE, BY_PLACE]
    """One vessel's fixed costs, in money a year."""
    yearly_effort: Annotated[Value, POSITIVE, BY_PLACE]
    """The effort that one vessel spends in this fishery in a year."""
    capital: Annotated[Value, NOT_NEGATIVE, BY_PLACE] = ZERO
    """The worth of one vessel, in money."""
    depreciation: Annotated[Value, SHARE, BY_PLACE] = ZERO
    """The share of its capital that a vessel loses in a year."""
    share: Annotated[Value, SHARE, BY_PLACE] = ONE
    """The part of a vessel's fixed costs that this fishery bears."""


class Trade(Spec):
    """What a fleet earns and spends:

    revenue = price x landings + by_product x effort
    variable costs = crew_share x revenue + landing_cost x landings + effort_cost x effort
    """

    price: Annotated[Value | None, NOT_NEGATIVE] = None
    """Money for the weight `per` of landings."""
    by_product: Annotated[Value, NOT_NEGATIVE, BY_PLACE] = ZERO
    """Other revenue, in money for a unit of effort."""
    crew_share: Annotated[Value, SHARE, BY_PLACE] = ZERO
    """The share of all revenue that is paid as labour."""
    landing_cost: Annotated[Value, NOT_NEGATIVE, BY_PLACE] = ZERO
    """Money for the weight `per` of landings."""
    effort_cost: Annotated[Value, NOT_NEGATIVE, BY_PLACE] = ZERO
    """Money for a unit of effort."""
    vessels: Vessels | None = None
    """The fixed costs."""


class Economics(Trade):
    """The trade of every managed fleet, but for the keys that one has of its own under `fleets`."""

    price: Annotated[Value, NOT_NEGATIVE]
    currency: Label
    """A label for the unit of money, such as AUD."""
    per: Mass
    """The weight that prices and landing costs refer to."""
    discount_rate: Annotated[Value, Within(0, 1, open_below=True), Over()]
    """Per year: 0.05 is 5%. It is also the opportunity cost of capital."""
    fleets: dict[Label, Trade] = Field(default_factory=dict)
    """For a named fleet, its own prices and costs. Each that it leaves out is the one here."""

    def trade_of(self, fleet: str) -> Trade:
        if (own := self.fleets.get(fleet)) is None:
            return self
        if own.vessels is not None and self.vessels is not None:
            own = own.model_copy(update={"vessels": own.vessels.laid_over(self.vessels)})
        return own.laid_over(self)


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


class Accounts:
    """An observer that adds up the money of each year. Without economics, it is all zero."""

    def __init__(self, economics: Economics | None, world: World) -> None:
        self.world, self.values = world, world.values
        self.trades: dict[int, Trade] = {}
        self._money = np.zeros((4, self.values.width))
        if economics is None:
            return
        fleets = world.model.fleets
        managed = [name for name, fleet in fleets.items() if fleet.managed]
        for name in economics.fleets.keys() - managed:
            text = f"'{name}' is not a managed fleet; {choices(name, managed)}"
            raise ModelError(economics, text, ("fleets", name))
        for name in managed:
            self.trades[list(fleets).index(name)] = economics.trade_of(name)
        self.discount_rate = economics.discount_rate
        self.per_catch = KILOGRAMS[world.model.units.catch] / KILOGRAMS[economics.per]

    def close_year(self) -> Money:
        money, self._money = self._money, np.zeros_like(self._money)
        return Money(*money)

    def sampled(self, point: str, when: When, census: Census, limits: Array | None) -> None:
        pass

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
        model, price = self.world.model, self.trades[fleet].price
        name, advised = list(model.fleets)[fleet], advised_limits(self.values, limits)
        assert price is not None

        def landings(values: Evaluator) -> Array:
            return catchable(model, values, when, name, advised).landings

        def priced(values: Evaluator) -> Array:
            return values.times(landings(values), values.at(price, when))

        if model.read_sizes == "at_mean":  # apart, they may be far smaller than their product
            return landings(self.values), self.values.derived(prepared, self.values.at(price, when))
        return (self.world.per_animal(when, priced),)

    @remembered_by_step
    def _rates(self, when: When, fleet: int) -> Array:
        """A fleet's rates over area x lane, the last being the fixed cost of its effort."""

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
            by_product, owners = load(rates, (0, *at)), 1.0 - load(rates, (1, *at))
            landing_cost, effort_cost = load(rates, (2, *at)), load(rates, (3, *at))
            parts = (
                sold + by_product * load(effort, at),
                owners * sold - landing_cost * landed,
                (owners * by_product - effort_cost) * load(effort, at),
                load(rates, (4, *at)) * load(effort, at),
            )
            for part in range(4):
                store(money, (part, lane), load(money, (part, lane)) + parts[part])

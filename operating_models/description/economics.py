"""Revenue, costs and profit: the `economics` section of a scenario.

O'Neill, Leigh, Wang, Braccini & Ives (2014), ICES J. Mar. Sci., doi:10.1093/icesjms/fst218.
"""

from typing import Annotated

from pydantic import Field

from operating_models.description.model import Mass
from operating_models.sections import Label, Section
from operating_models.values import (
    BY_PLACE,
    NOT_NEGATIVE,
    ONE,
    POSITIVE,
    SHARE,
    ZERO,
    Over,
    Value,
    Within,
)


class Vessels(Section):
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


class Trade(Section):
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

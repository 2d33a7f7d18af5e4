"""Stocks within one model: groups of areas that share all but their recruitment."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from operating_models.description.recruitment import Recruitment, YearClasses
from operating_models.description.stock_recruit import Relation
from operating_models.sections import Keys, Label, choices
from operating_models.values import POSITIVE, YEARLY, Value


class Substock(YearClasses):
    """Areas whose recruits come from their own spawning, and from no other.

    Its `strengths` and `deviations` multiply those that all the stocks share.
    """

    areas: list[Label] = Field(min_length=1)
    """The areas that make up the stock."""
    R0: Annotated[Value | None, POSITIVE, YEARLY] = None
    """Its unfished recruitment, in animals a year. Give this or `B0`."""
    B0: Annotated[Value | None, POSITIVE, YEARLY] = None
    """Its unfished spawning, in `units.catch`, or in eggs if there is a `fecundity`."""
    relation: Relation | None = None
    """Its stock-recruit relation; by default that of the model's `recruitment`."""


def scale_faults(stocks: Mapping[str, Substock], shared: Recruitment) -> Iterator[tuple[Keys, str]]:
    """Each stock, or the undivided model, needs just one thing to set its size."""
    given = [key for key in ("R0", "B0", "depletion") if getattr(shared, key) is not None]
    if not stocks and not given and not shared.relation.sets_scale:
        yield ("recruitment",), "needs one of 'R0', 'B0', 'depletion'"
    if stocks and given:
        yield ("recruitment", given[0]), "each of the 'stocks' has its own R0 or B0; remove this"
    for name, stock in stocks.items():
        relation = stock.relation or shared.relation
        given = [key for key in ("R0", "B0") if getattr(stock, key) is not None]
        if given and relation.sets_scale:
            text = f"the {relation.type} relation sets the size of the stock; remove this"
            yield ("stocks", name, given[0]), text
        elif len(given) != 1 and not relation.sets_scale:
            yield ("stocks", name), "needs either 'R0' or 'B0', and not both"


def boundary_faults(
    stocks: Mapping[str, Substock], areas: list[str], movement: Mapping[str, Mapping[str, Value]]
) -> Iterator[tuple[Keys, str]]:
    """Every area belongs to one stock, and no animal leaves its stock."""
    owners: dict[str, str] = {}
    for name, stock in stocks.items():
        keys = ("stocks", name, "areas")
        for area in stock.areas:
            if area not in areas:
                yield keys, f"unknown area '{area}'; {choices(area, areas)}"
            elif area in owners:
                yield keys, f"'{area}' is already in the stock '{owners[area]}'; list it once"
            owners.setdefault(area, name)
    for area in areas if stocks else ():
        if area not in owners:
            yield ("stocks",), f"the area '{area}' is in no stock; add it to one"
    for start, onward in movement.items():
        for end in onward:
            if start in owners and end in owners and owners[start] != owners[end]:
                text = (
                    f"leads from the stock '{owners[start]}' to '{owners[end]}', but stocks do not "
                    "mix; remove this, or make them one stock"
                )
                yield ("movement", start, end), text

"""What a run can store: each variable's name, meaning, units and value."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from mse.errors import Problem
from mse.observation.series import Amount
from mse.reference_points.catalogue import POINTS, TARGETS, needs_economics, needs_recruits
from operating_models.economics import Money
from operating_models.fishing.catch_rates import high_catch_rate_share
from operating_models.layout import Array, Flags, ratio, total
from operating_models.year import Ledger

if TYPE_CHECKING:
    from mse.scenario.load import Scenario
    from mse.scenario.schema import Fishery
    from mse.simulation.past import Past


@dataclass
class Outcome:
    """A year of a block, and the totals that several variables share."""

    past: Past
    year: int
    ledger: Ledger
    money: Money
    observed: Mapping[str, Array] = field(default_factory=dict)

    @cached_property
    def catch(self) -> Array:
        return total(self.ledger.landings)

    @cached_property
    def managed_catch(self) -> Array:
        return total(self.landings)

    @cached_property
    def landings(self) -> Array:
        """Of the managed fleets: step x area x lane, as for `effort`."""
        return self._of_managed(self.ledger.landings)

    @cached_property
    def counted_catch(self) -> Array:
        """The managed fleets' catch as a TAC counts it."""
        counted = self.managed_catch
        for fleet in self.past.fleets.counting_discards:
            counted = counted + total(self.ledger.discards[:, fleet])
        return counted

    @cached_property
    def effort(self) -> Array:
        return self._of_managed(self.ledger.effort)

    def _of_managed(self, detail: Array) -> Array:
        managed = self.past.fleets.managed
        return detail[:, 0] if len(managed) == 1 and managed[0] else detail[:, managed].sum(axis=1)

    @property
    def closed(self) -> Flags:
        closed = self.ledger.closed
        return np.zeros(self.effort.shape, bool) if closed is None else closed

    @property
    def closed_share(self) -> Array:
        world = self.past.stock.world
        if self.ledger.closed is None:
            return np.zeros(world.values.width)
        sizes = world.area_sizes / world.area_sizes.sum(axis=0)
        return total(self.closed * sizes * world.values.layout.durations[:, None, None])


@dataclass(frozen=True)
class Variable:
    """`units` may name {catch}, {effort}, {spawning} and {money}."""

    long_name: str
    units: str
    value: Callable[[Outcome], Array] | None = None
    """With the lanes last. Without one, the loop or the past supplies the variable."""
    needs: Callable[[Fishery], bool] = lambda fishery: True
    on_request: bool = False
    """Stored only if `run.store` lists it or a measure uses it, being large or slow."""
    has_past: bool = True
    dimensions: tuple[str, ...] = ()
    """Any besides om, rule, replicate and year."""
    pooled: bool = False
    """Stored as the mean over the replicates."""

    def attributes(self, fishery: Fishery) -> dict[str, str]:
        model = fishery.operating_model
        money = fishery.economics.currency if fishery.economics else ""
        units = self.units.format(**dict(model.units), spawning=model.spawning_unit, money=money)
        spawning = "spawning biomass" if model.spawning.fecundity is None else "egg production"
        sexes = "female " if model.spawning.sexes == "female" else "total "
        named = sexes * (model.spawning.fecundity is None) + spawning
        if model.production is not None:
            named = "biomass"
            if self.units == "animals":
                return {"long_name": "surplus production", "units": model.units.catch}
        return {"long_name": self.long_name.format(spawning=named), "units": units}


def _is_divided(fishery: Fishery) -> bool:
    layout = fishery.operating_model.layout
    return len(layout.areas) > 1 or len(layout.steps) > 1


def _has_stocks(fishery: Fishery) -> bool:
    return bool(fishery.operating_model.stocks)


def _by_stock(long_name: str, units: str, value: Callable[[Outcome], Array]) -> Variable:
    return Variable(f"{long_name} by stock", units, value, _has_stocks, dimensions=("stock",))


def _depletion_by_stock(year: Outcome) -> Array:
    stock = year.past.stock
    unfished = stock.per_recruit.ledger.parents * stock.unfished_recruits(year.past.years[0])
    return year.ledger.parents / unfished


def _is_priced(fishery: Fishery) -> bool:
    return fishery.economics is not None


def _has_point(name: str, fishery: Fishery) -> bool:
    if needs_recruits(name) and fishery.operating_model.production is not None:
        return False
    return _is_priced(fishery) or not needs_economics(name)


def _detail(long_name: str, units: str, part: str, axis: str) -> Variable:
    others = tuple(at for at, name in enumerate(("step", "fleet", "area")) if name != axis)

    def value(year: Outcome) -> Array:
        detail: Array = getattr(year.ledger, part)
        if part == "effort" and axis != "fleet":  # as for `effort`, to which it must add up
            detail = detail[:, year.past.fleets.managed]
        return detail.sum(axis=others)

    return Variable(f"{long_name} by {axis}", units, value, on_request=True, dimensions=(axis,))


VARIABLES = {
    "catch": Variable("landed catch", "{catch}", lambda y: y.catch),
    "managed_catch": Variable(
        "landed catch of the managed fleets", "{catch}", lambda y: y.managed_catch
    ),
    "counted_catch": Variable(
        "catch of the managed fleets as a TAC counts it",
        "{catch}",
        lambda y: y.counted_catch,
        on_request=True,
    ),
    "discards": Variable("discarded catch", "{catch}", lambda y: total(y.ledger.discards)),
    "shortfall": Variable("catch sought but not taken", "{catch}", lambda y: y.ledger.shortfall),
    "effort": Variable("fishing effort", "{effort}", lambda y: total(y.effort)),
    "catch_rate": Variable(
        "nominal catch rate",
        "{catch} / {effort}",
        lambda y: ratio(y.managed_catch, total(y.effort), np.nan),
    ),
    "harvest_rate": Variable(
        "harvest rate", "1", lambda y: ratio(y.catch, y.ledger.exploitable, 0)
    ),
    "fishing_mortality": Variable(
        "fishing mortality", "1 / year", lambda y: y.ledger.fishing_mortality
    ),
    "total_fishing_mortality": Variable(
        "fishing mortality with dead discards",
        "1 / year",
        lambda y: y.ledger.total_fishing_mortality,
        on_request=True,
    ),
    "biomass": Variable("total biomass", "{catch}", lambda y: y.ledger.biomass),
    "exploitable": Variable("exploitable biomass", "{catch}", lambda y: y.ledger.exploitable),
    "exploitable_depletion": Variable(
        "exploitable biomass relative to unfished",
        "1",
        lambda y: ratio(y.ledger.exploitable, y.past.stock.unfished_exploitable, 0),
    ),
    "spawning": Variable("{spawning}", "{spawning}", lambda y: y.ledger.spawning),
    "depletion": Variable(
        "{spawning} relative to unfished",
        "1",
        lambda y: y.ledger.spawning / y.past.stock.unfished_spawning,
    ),
    "recruits": Variable("recruitment", "animals", lambda y: y.ledger.recruits),
    "spawning_by_stock": _by_stock("{spawning}", "{spawning}", lambda y: y.ledger.parents),
    "depletion_by_stock": _by_stock("{spawning} relative to unfished", "1", _depletion_by_stock),
    "catch_by_stock": _by_stock(
        "landed catch",
        "{catch}",
        lambda y: y.past.stock.world.by_stock(y.ledger.landings.sum(axis=(0, 1))),
    ),
    "shortfall_by_fleet": Variable(
        "catch sought but not taken by fleet",
        "{catch}",
        lambda y: y.ledger.shortfall_by_fleet,
        on_request=True,
        dimensions=("fleet",),
    ),
    "tac": Variable("total allowable catch", "{catch}", has_past=False),
    "decision": Variable("year of a decision", "1", has_past=False),
    "failed_advice": Variable("failed advice", "1", has_past=False),
    "observed": Variable(
        "simulated observation, in the unit of its series",
        "1",
        lambda y: np.stack([y.observed[name][0, 0, 0] for name in y.past.yearly_series]),
        lambda fishery: bool(axis_labels(fishery, "series")),
        has_past=False,
        dimensions=("series",),
    ),
    "revenue": Variable(
        "revenue", "{money}", lambda y: y.money.revenue, _is_priced, has_past=False
    ),
    "profit": Variable("profit", "{money}", lambda y: y.money.profit, _is_priced, has_past=False),
    "closed_share": Variable(
        "share of the grounds and the year that is closed",
        "1",
        lambda y: y.closed_share,
        _is_divided,
        has_past=False,
    ),
    "closure_probability": Variable(
        "probability of closure",
        "1",
        lambda y: y.closed.transpose(1, 0, 2),
        _is_divided,
        has_past=False,
        dimensions=("area", "step"),
        pooled=True,
    ),
    "high_catch_rate_share": Variable(
        "share of the catch taken at high catch rates",
        "1",
        lambda y: high_catch_rate_share(y.landings, y.effort),
        on_request=True,
    ),
    "dynamic_B0": Variable(
        "{spawning} had there been no fishing",
        "{spawning}",
        lambda y: y.past.unfished_twin[y.year],
        on_request=True,
    ),
    "dynamic_depletion": Variable(
        "{spawning} relative to that without fishing",
        "1",
        lambda y: ratio(y.ledger.spawning, y.past.unfished_twin[y.year], 0),
        on_request=True,
    ),
    "B_over_B_MSY": Variable(
        "{spawning} relative to B_MSY",
        "1",
        lambda y: ratio(y.ledger.spawning, y.past.reference_points["B_MSY"], np.nan),
        on_request=True,
    ),
    "F_over_F_MSY": Variable(
        "fishing mortality relative to F_MSY",
        "1",
        lambda y: ratio(
            y.ledger.total_fishing_mortality, y.past.reference_points["total_F_MSY"], np.nan
        ),
        on_request=True,
    ),
} | {
    f"{name}_by_{axis}": _detail(long_name, units, part, axis)
    for name, long_name, units, part in (
        ("catch", "landed catch", "{catch}", "landings"),
        ("effort", "fishing effort", "{effort}", "effort"),
    )
    for axis in ("area", "fleet", "step")
}
"""Over om, rule, replicate and year; and for the history as past_<name>."""

PER_REPLICATE = {
    "draw": Variable("row of the draws", "1"),
    "initial_tac": Variable("total allowable catch before the first advice", "{catch}"),
    "first_shortfall_year": Variable("first year whose past catch the stock could not supply", "1"),
    "parameter_value": Variable(
        "value of each uncertain parameter", "1", dimensions=("parameter",)
    ),
    "discount_rate": Variable("discount rate", "1 / year", needs=_is_priced),
} | {
    name: Variable(
        point.long_name,
        point.units,
        needs=partial(_has_point, name),
        on_request=name not in ("B0", "R0"),
        dimensions=point.dimensions,
    )
    for name, point in POINTS.items()
}
"""Over om and replicate."""

EVERY = VARIABLES | PER_REPLICATE


def axis_labels(fishery: Fishery, axis: str) -> tuple[str, ...]:
    model = fishery.operating_model
    if axis == "parameter":  # which the plan lists, for all operating models together
        return ()
    if axis == "series":  # those with one number a year
        amounts = {n: s for n, s in fishery.observations.items() if isinstance(s, Amount)}
        return tuple(n for n, s in amounts.items() if not (s.by_area or s.groups or s.by_step))
    if axis == "stock":
        return tuple(model.stocks)
    return tuple(model.fleets) if axis == "fleet" else model.layout.labels(axis) or ("all",)


def counted_variable(scenario: Scenario) -> str:
    """The plainest variable that is the catch as a TAC counts it, in every operating model."""
    fleets = [f for case in scenario.cases for f in case.fishery.operating_model.fleets.values()]
    if any(fleet.managed and fleet.catch_basis == "landings_and_discards" for fleet in fleets):
        return "counted_catch"
    return "catch" if all(fleet.managed for fleet in fleets) else "managed_catch"


def can_store(name: str, scenario: Scenario) -> bool:
    """Whether every operating model has a variable, with the same labels on its axes."""
    variable, fisheries = EVERY[name], [case.fishery for case in scenario.cases]
    labels = {tuple(axis_labels(each, axis) for axis in variable.dimensions) for each in fisheries}
    return len(labels) == 1 and all(map(variable.needs, fisheries))


def stored_variables(scenario: Scenario) -> list[str]:
    """The usual variables, and those that the scenario asks for or refers to."""
    wanted = set(scenario.run.store)
    wanted |= {"counted_catch"} & {counted_variable(scenario)}
    for measure in scenario.measures.values():
        wanted |= measure.uses()
    for variant in scenario.rules.values():
        wanted |= variant.rule.references()
    if wanted & {"B_over_B_MSY", "F_over_F_MSY"}:
        wanted |= {"MSY", "B_MSY", "F_MSY", "total_F_MSY"}
    wanted |= {f"on_bound_{POINTS[name].target}" for name in wanted & POINTS.keys()}
    names = [name for name, each in EVERY.items() if name in wanted or not each.on_request]
    if scenario.run.measures_only and all(each.uses() for each in scenario.measures.values()):
        wanted |= {"catch", "shortfall", "decision", "failed_advice"}
        names = [
            name for name in names if name in wanted or name not in VARIABLES or EVERY[name].pooled
        ]
    if not scenario.uncertain:
        names.remove("parameter_value")
    return [name for name in names if can_store(name, scenario)]


def bound_warnings(scenario: Scenario, results: Mapping[str, Array]) -> list[Problem]:
    """A warning for each operating model and target whose optimum lies on a bound."""
    return [
        Problem(
            f"in '{case.name}', {target} lies on a bound of the search (no effort, or the largest) "
            f"in {flags.sum():.0f} of {len(flags)} replicates, and is no true optimum there"
        )
        for target in TARGETS
        for case, flags in zip(scenario.cases, results.get(f"on_bound_{target}", ()), strict=False)
        if flags.any()
    ]

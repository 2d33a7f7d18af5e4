"""A block of replicates brought up to the present: what every rule starts from."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from mse.implementation.fleets import Fleets
from mse.implementation.habits import Division, LastDensity
from mse.observation.gauges import GAUGES, CatchGauge, Gauge
from mse.observation.records import record_type
from mse.reference_points.catalogue import AS_TAC, POINTS
from mse.reference_points.search import ReferencePoints
from mse.scenario.case import Case
from mse.scenario.schema import Fishery
from mse.simulation.plan import Plan
from mse.simulation.streams import Streams
from mse.simulation.variables import VARIABLES, Outcome, axis_labels
from operating_models.economics import Accounts
from operating_models.fishing.orders import Orders, require_means
from operating_models.layout import Array, When
from operating_models.spec import ModelError
from operating_models.stock import Stock
from operating_models.stock_kinds import make_stock
from operating_models.values import faults
from operating_models.world import World
from operating_models.year import Ledger, Observer, State


def checked_world(case: Case, streams: Streams, last_year: int) -> World:
    """The operating model for a block, once every value in the fishery is known to be in range."""
    fishery = case.fishery
    world = World(fishery.operating_model, case.parameters(streams), len(streams.replicates))
    years = range(world.model.years.first, last_year + 1)
    for error in world.faults(last_year):
        raise error
    for error in faults(fishery.observations, world.values, years):
        raise error
    future = range(world.model.years.last + 1, last_year + 1)
    for error in faults([fishery.implementation, fishery.economics], world.values, future):
        raise error
    return world


def make_gauges(fishery: Fishery, world: World) -> dict[str, Gauge]:
    gauges = {name: GAUGES[type(s)](s, world) for name, s in fishery.observations.items()}
    if (catch := gauges.get("catch")) and (
        not isinstance(catch, CatchGauge) or catch.in_numbers or max(catch.shape[:3]) > 1
    ):
        text = "the name 'catch' is kept for the total yearly catch by weight; rename this series"
        raise ModelError(catch.series, text)
    return gauges


def observed_history(
    stock: Stock, gauges: Collection[Gauge], *others: Observer
) -> tuple[State, list[Ledger], list[Array]]:
    """The state after the history, its ledgers, and each gauge's readings by year."""
    readings: list[list[Array]] = [[] for _ in gauges]

    def read() -> None:
        for gauge, series in zip(gauges, readings, strict=True):
            series.append(gauge.reading())
            gauge.start_year()

    state, ledgers = stock.run_history([*gauges, *others], read)
    return state, ledgers, [np.stack(series) for series in readings]


class Past:
    """The history of a block, and all of its future that no rule can change."""

    def __init__(self, case: Case, streams: Streams, plan: Plan) -> None:
        future, fishery = plan.years, case.fishery
        world = checked_world(case, streams, future[-1])
        self.plan, self.years = plan, range(world.model.years.first, future.stop)
        self.implementation, self.economics = fishery.implementation, fishery.economics
        self.stock: Stock = make_stock(world, future[-1], streams.normal)
        self.gauges, self.accounts = make_gauges(fishery, world), Accounts(self.economics, world)
        last = LastDensity(world)
        self.state, ledgers, readings = observed_history(self.stock, self.gauges.values(), last)
        for year, ledger in zip(self.years, ledgers, strict=False):
            require_means(world, year, ledger.shortfall > 0)
        self.records = {
            name: record_type(gauge.series)(name, gauge, true, streams, self.years)
            for (name, gauge), true in zip(self.gauges.items(), readings, strict=True)
        }
        self.yearly_series: tuple[str, ...] = axis_labels(fishery, "series")
        self.fleets = Fleets(self.implementation, world, ledgers, last.density, streams, future)
        self.regulations = self.fleets.initial_regulations()

        unpriced = self.accounts.close_year()
        history = [
            Outcome(self, *year, unpriced) for year in zip(self.years, ledgers, strict=False)
        ]
        self.counted_catch = np.stack([year.counted_catch for year in history])
        self.ledgers = ledgers
        yearly = {name: VARIABLES[name] for name in plan.stored if name in VARIABLES}
        self.measured = {name: each.value for name, each in yearly.items() if each.value}
        self.results: dict[str, Any] = {
            f"past_{name}": np.moveaxis(np.stack([value(year) for year in history]), -1, 0)
            for name, value in self.measured.items()
            if yearly[name].has_past
        }
        """By lane first."""
        short = np.stack([ledger.shortfall > 0 for ledger in ledgers])
        known: dict[str, Any] = {
            "first_shortfall_year": np.where(
                short.any(axis=0), self.years[0] + short.argmax(axis=0), np.nan
            ),
            "parameter_value": np.full((world.values.width, len(plan.parameters)), np.nan),
            "draw": case.rows(streams),
            "initial_tac": self.regulations.totals["tac"],
            "B0": self.stock.unfished_spawning,
            "R0": self.stock.unfished_recruits(self.years[0]),
        }
        for position, name in enumerate(plan.parameters):
            known["parameter_value"][:, position] = world.values.parameters.get(name, np.nan)
        if self.economics is not None:
            known["discount_rate"] = world.values.lanes(self.economics.discount_rate, When(0))
        for name in plan.stored:
            if name not in VARIABLES:
                self.results[name] = known[name] if name in known else self.reference_points[name]

    @cached_property
    def reference_points(self) -> ReferencePoints:
        conditions = self.plan.conditions
        return ReferencePoints(
            self.stock,
            conditions.year,
            self.fleets,
            conditions.access(self.stock.world),
            self.economics,
            conditions.max_effort,
        )

    def fleets_under(self, points: Collection[str]) -> Fleets:
        """The fleets under a rule that takes its amounts from these reference points. They divide
        such an amount as they do in the equilibrium that it comes from."""

        def division(*quantities: str) -> Division | None:
            alike = (POINTS[name] for name in sorted(points) if POINTS[name].quantity in quantities)
            target = next((point.target for point in alike), None)
            return None if target is None else self.reference_points.best(target).division

        return self.fleets.dividing_as(division(*AS_TAC, *AS_TAC.values()), division("E"))

    @cached_property
    def unfished_twin(self) -> dict[int, Array]:
        """Spawning in each year, had there been the same year classes and no fishing."""
        state, orders = self.stock.initial_state(fished=False), Orders.idle(self.stock.world)
        return {year: self.stock.run_year(state, year, orders).spawning for year in self.years}

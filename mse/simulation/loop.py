"""The closed loop: observe, advise, implement, and move the stock on, year after year."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.scenario.rules import Rule
from mse.simulation.desk import Desk
from mse.simulation.past import Past
from mse.simulation.variables import Outcome
from mse.simulation.watching import watched
from operating_models.layout import Array
from operating_models.year import Observer


def project(past: Past, rule: Rule, years: range) -> dict[str, Array]:
    """One rule on one block. Each variable is lane x year, and then any further axes."""
    stock, fleets, accounts = past.stock, past.fleets_under(rule.amounts_from()), past.accounts
    interval = past.implementation.interval if rule.interval is None else rule.interval
    lag = past.implementation.lag if rule.lag is None else rule.lag
    state, in_force = past.state.copy(), past.regulations
    desk = Desk(past, rule.references())
    observers: list[Observer] = [*past.gauges.values(), accounts]
    results: dict[str, Array] = {}
    rule = watched(rule, len(years[::interval]))

    for position, year in enumerate(years):
        deciding, failed = position % interval == 0, np.zeros(stock.world.values.width, bool)
        if deciding:
            by_fleet = fleets.in_force_by_fleet(in_force, year - 1)
            advice = rule.advise(desk.observations(year, lag, in_force.totals, by_fleet))
            advised, failed = fleets.regulations(advice, year)
            in_force = advised.unless(failed, in_force)
        orders, review = fleets.orders(in_force, year), desk.review(in_force.access.triggers)
        ledger = stock.run_year(state, year, orders, observers, review)
        outcome = Outcome(past, year, ledger, accounts.close_year())
        desk.note_tacs({year: in_force.totals["tac"]})
        outcome.observed = desk.file(year, outcome.counted_catch, ledger)

        found: dict[str, NDArray[Any]] = {
            name: value(outcome) for name, value in past.measured.items()
        }
        found["tac"], found["failed_advice"] = in_force.totals["tac"], failed
        found["decision"] = np.full(len(failed), deciding)
        if not results:
            stored = [name for name in past.plan.stored if name in found]
            results = {name: np.empty((len(years), *found[name].shape)) for name in stored}
        for name, by_year in results.items():
            by_year[position] = found[name]
    return {name: np.moveaxis(by_year, -1, 0) for name, by_year in results.items()}

"""This year's advice: the very rule that was tested, applied to the real data."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from harvest_rules import Advice, Observations, RuleError
from harvest_rules.advice import AMOUNTS
from mse.errors import InputError, Problem
from mse.formats import require_readable
from mse.implementation.regulations import Access
from mse.observation.gauges import Gauge
from mse.observation.records import proportions, real_values
from mse.observation.series import Amount, Composition
from mse.scenario.case import Case
from mse.scenario.grids import Variant
from mse.scenario.load import Scenario
from mse.simulation.blocks import cut, streams_for
from mse.simulation.desk import Dossier
from mse.simulation.past import Past, checked_world, make_gauges
from mse.tables import Table, TableFormat, read_table
from mse.tables.cells import is_number
from operating_models.fishing.orders import past_orders
from operating_models.layout import Array, When
from operating_models.spec import choices
from operating_models.values import Column
from operating_models.world import World

USUAL = (0.025, 0.975)
"""New data beyond these quantiles of the simulated ones are exceptional."""
Yearly = dict[int, float]


@dataclass(frozen=True)
class Recommendation:
    """A rule's advice for a year, with each step to it."""

    rule: str
    year: int
    advice: Mapping[str, float | str]
    """Each thing that the rule sets, such as "tac"."""
    units: Mapping[str, str]
    """Of the amounts among them."""
    workings: Mapping[str, float]
    """The steps, in order."""
    notes: tuple[str, ...] = ()
    new_data: pd.DataFrame | None = None
    """Given a past run: each observation since it began, with the columns series, year, observed,
    lower, upper and exceptional."""


def recommend(
    scenario: Scenario,
    rule: str | None,
    data: Path | None,
    options: TableFormat,
    last_tac: float | None,
    year: int | None,
    results: xr.Dataset | None,
) -> Recommendation:
    name, variant = _rule(scenario, rule)
    case, streams = scenario.cases[0], streams_for(scenario.run.seed, range(1))
    implementation = case.fishery.implementation
    lag = implementation.lag if variant.rule.lag is None else variant.rule.lag
    with case.explained(streams):
        world = checked_world(case, streams, scenario.years[-1])
        gauges = make_gauges(case.fishery, world)
        added = {} if data is None else _added_data(read_table(data, options), gauges, world)
        dossier = _real_dossier(world, gauges, added, _references(scenario, case, variant))
        tacs, end = dict(implementation.past_tac), world.model.years.last
        if implementation.initial_tac is not None:
            tacs[end] = world.values.lanes(implementation.initial_tac, When(0))[0]
    year, tacs = _year(year, dossier.years, lag), tacs | added.get("tac", {})
    last_tac = tacs.get(year - 1, tacs.get(end)) if last_tac is None else last_tac
    dossier.note_tacs(tacs if last_tac is None else tacs | {year - 1: last_tac})
    if last_tac is not None and not 0 <= last_tac < np.inf:
        raise InputError(Problem(f"must be 0 or more, not {last_tac}", "--last-tac"))
    previous = {key: np.full(1, np.nan) for key in AMOUNTS}
    previous["tac"][0] = np.nan if last_tac is None else last_tac
    obs = dossier.observations(year, lag, previous)
    try:
        advice = variant.rule.advise(obs)
        described = _describe(advice, obs, world)
    except RuleError as error:
        raise InputError(case.document.problem(variant.keys, str(error))) from None
    if not all(isinstance(each, str) or each >= 0 for each in described.values()):
        raise InputError(case.document.problem(variant.keys, _failure(obs)))
    units = world.model.units
    known = {"tac": units.catch, "effort": units.effort, "effort_cap": units.effort}
    return Recommendation(
        name,
        year,
        described,
        {key: known[kind] for key in described if (kind := key.partition(" ")[0]) in known},
        {key: float(np.ravel(value)[0]) for key, value in advice.workings.items()},
        _notes(scenario, variant, obs),
        None if results is None else _against(results, name, dossier),
    )


def _rule(scenario: Scenario, name: str | None) -> tuple[str, Variant]:
    if name is None and len(scenario.rules) == 1:
        name = next(iter(scenario.rules))
    if name is None or name not in scenario.rules:
        fault = "is needed" if name is None else f"unknown rule '{name}'"
        raise InputError(Problem(f"{fault}; {choices(name or '', scenario.rules)}", "--rule"))
    return name, scenario.rules[name]


def _year(wanted: int | None, years: Array, lag: int) -> int:
    latest = int(years[-1]) + 1 + lag
    if wanted is not None and not years[0] + lag < wanted <= latest:
        text = f"the data serve advice for {years[0] + lag + 1} to {latest}; add later ones first"
        raise InputError(Problem(text, "--year"))
    return latest if wanted is None else wanted


def _added_data(table: Table, gauges: Mapping[str, Gauge], world: World) -> dict[str, Yearly]:
    """A table with a year column, and one for the catch, the TAC or any yearly series."""
    years, first, added = table.distinct_years("year"), world.model.years.first, {}
    table.refuse(years < first, "year", f"comes before the history, which starts in {first}")
    valid = ["catch", "tac", *(name for name, gauge in gauges.items() if max(gauge.shape[:3]) == 1)]
    for column in table.columns:
        name = next((name for name in valid if table.find(name) == column), None)
        is_remark = not any(map(is_number, table.labels(column)))
        if name is None and column != table.find("year") and not is_remark:
            text = f"is no yearly series of the scenario; {choices(column, valid)}"
            raise InputError(table.problem(text, column=column))
        if name is not None:
            numbers = table.numbers(column)
            table.refuse(numbers < 0, column, "is negative; correct it, or leave a gap blank")
            given = ~np.isnan(numbers)
            added[name] = dict(zip(years[given].tolist(), numbers[given], strict=True))
    if catches := added.get("catch"):
        later = set(range(world.model.years.last + 1, max(catches)))
        if gaps := later.difference(catches, _real_landings(world)):
            text = f"has no number for {min(gaps)}; list every year, with 0 for no fishing"
            table.refuse(years == min(gaps), "catch", text)
            raise InputError(table.problem(text, column="catch"))
    return added


def _real_landings(world: World) -> Yearly:
    """The managed fleets' catches, in the years for which every one of them has a number."""
    fleets, values = list(world.model.fleets.values()), world.values
    managed = [fleet.managed for fleet in fleets]
    later = [fleet.history.listed_years(values) for fleet in fleets if fleet.managed]
    years = {*world.model.years.years, *(set.intersection(*later) if later else ())}
    totals = {year: past_orders(world, year).catch[managed, 0].sum() for year in years}
    return {year: total for year, total in totals.items() if np.isfinite(total)}


def _real_dossier(
    world: World,
    gauges: Mapping[str, Gauge],
    added: Mapping[str, Yearly],
    reference: Mapping[str, Array],
) -> Dossier:
    landings, ends = _real_landings(world) | added.get("catch", {}), [world.model.years.last]
    for data in (landings, *added.values(), *(gauge.series.data for gauge in gauges.values())):
        ends += data.grid.years if isinstance(data, Column) else data or ()
    years = range(world.model.years.first, max(ends) + 1)
    series = {name: real_values(gauge, years) for name, gauge in gauges.items()}
    catch = np.array([[landings.get(year, np.nan)] for year in years])
    if "catch" in gauges and gauges["catch"].series.data is None:
        series["catch"][:, 0, 0, 0] = catch
    for name in added.keys() & series:
        for year, value in added[name].items():
            series[name][year - years[0]] = value
    for name, gauge in gauges.items():
        if isinstance(gauge.series, Composition):
            series[name] = proportions(gauge, series[name])
    return Dossier(world.model, gauges, years, catch, series, reference)


def _references(scenario: Scenario, case: Case, variant: Variant) -> dict[str, Array]:
    """The median over the replicates of each reference point that the rule was tested with."""
    names, found = sorted(variant.rule.references()), []
    for replicates in cut(case, scenario.run.replicates) if names else ():
        streams = streams_for(scenario.run.seed, replicates)
        with case.explained(streams):
            past = Past(case, streams, scenario.plan(names))
        found.append({name: past.results[name][: len(replicates)] for name in names})
    return {
        name: np.median(np.concatenate([block[name] for block in found]), axis=0, keepdims=True)
        for name in names
    }


def _describe(advice: Advice, obs: Observations, world: World) -> dict[str, float | str]:
    described: dict[str, float | str] = {}
    for name in AMOUNTS:
        amount = getattr(advice, name)
        for fleet, part in amount.items() if isinstance(amount, Mapping) else [("", amount)]:
            if part is not None and (number := float(np.ravel(part)[0])) != np.inf:
                described[f"{name} for {fleet}" if fleet else name] = number
    access, failed = Access.of(advice, world, obs.year)
    return described | ({"limits": np.nan} if failed.any() else access.in_words(obs))


def _failure(obs: Observations) -> str:
    lacking = [name for name, series in obs.series.items() if np.isnan(series[..., -1]).all()]
    cause = (
        f"{', '.join(lacking)} has no real value for {obs.years[-1]}"
        if lacking
        else "check its data"
    )
    return (
        f"gives no advice for {obs.year} ({cause}); give the series' 'data', or a table with "
        "--data, and the TAC in force with --last-tac. In a run, the previous advice would stand"
    )


def _notes(scenario: Scenario, variant: Variant, obs: Observations) -> tuple[str, ...]:
    notes = []
    if not np.isnan(obs.last_tac[0]):
        notes.append(f"The TAC in force is taken as {obs.last_tac[0]:g}; --last-tac changes it.")
    if obs.reference:
        notes.append(
            f"The rule was tested with each draw's true {', '.join(obs.reference)}. Here it has "
            f"the median in the operating model '{scenario.cases[0].name}', only an estimate."
        )
    interval = variant.rule.interval or scenario.cases[0].fishery.implementation.interval
    if interval > 1:
        notes.append(f"The rule was tested with advice that holds for {interval} years.")
    return tuple(notes)


def _against(results: xr.Dataset, rule: str, dossier: Dossier) -> pd.DataFrame:
    """The real data beside the range simulated under the rule, in the reference set."""
    require_readable(results)
    if "rule" not in results.dims or rule not in results["rule"]:
        rules = results["rule"].to_numpy() if "rule" in results.dims else ()
        raise InputError(
            Problem(f"that run has no rule '{rule}'; {choices(rule, rules)}", "--results")
        )
    reference = (results["set"] == "reference") & (results["weight"] > 0)
    run = results.sel(rule=rule).isel(om=reference.to_numpy() if reference.any() else slice(None))
    pairs = {
        "catch": (dossier.landings, run["managed_catch" if "managed_catch" in run else "catch"])
    }
    for name in run["series"].to_numpy().tolist() if "observed" in run else ():
        if name in dossier.series and isinstance(dossier.gauges[name].series, Amount):
            pairs[name] = dossier.series[name], run["observed"].sel(series=name)
    rows = []
    for name, (real, simulated) in pairs.items():
        for year, observed in zip(dossier.years.tolist(), real.ravel(), strict=True):
            if year in run["year"] and not np.isnan(observed):
                values = simulated.sel(year=year).to_numpy()
                weights = np.broadcast_to(run["weight"].to_numpy()[:, None] + 1e-300, values.shape)
                if (made := ~np.isnan(values)).any():
                    lower, upper = np.quantile(
                        values[made], USUAL, weights=weights[made], method="inverted_cdf"
                    )
                    outside = not lower * (1 - 1e-9) <= observed <= upper * (1 + 1e-9)
                    rows.append((name, year, observed, lower, upper, outside))
    return pd.DataFrame(
        rows, columns=["series", "year", "observed", "lower", "upper", "exceptional"]
    )

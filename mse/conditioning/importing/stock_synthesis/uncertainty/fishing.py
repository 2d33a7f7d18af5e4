"""Each draw's F, as one multiplier a year on the best fit's F of every fleet.

The files give no F by fleet and age, and replaying the catch would amplify each small error. So a
draw is fished at its own rate, which does not pull our stock towards the draw's. Only the draws of
another run than the report's replay the catch, since that run may define its rates differently.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment
from mse.conditioning.importing.conversion import loaded
from mse.conditioning.importing.scenario_files import Draft
from mse.conditioning.importing.stock_synthesis.uncertainty.sample import Sample
from mse.loop.streams import Integers
from mse.running.blocks import cut, streams_for
from operating_models.dynamics.kinds import make_dynamics
from operating_models.dynamics.one_stock import StockDynamics
from operating_models.dynamics.year import Year, YearTotals
from operating_models.fishing.plan import FishingPlan, past_fishing
from operating_models.population.state import State
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array, ratio, total

_DENOMINATORS = {r"Fmsy": "annF_MSY", r"%SPR": "annF_SPR", r"F_at_B": "annF_Btgt"}
"""Of an F that is reported as a ratio."""
STEPS, TOLERANCE = 12, 1e-4
"""Of the search for a year's multiplier."""
MOST_MULTIPLE = 1000.0


@dataclass(frozen=True)
class Rates:
    """How hard each draw was fished. Arrays are over draw and year, and NaN where unknown."""

    name: str | None
    """None if the catch is replayed."""
    multipliers: DataArray
    """Those that need no search."""
    biomass: DataArray
    """Elsewhere, the draw's harvest rate is the real catch over this."""
    youngest: int | None = None
    """The first age in that biomass; None if it is the spawning."""

    @classmethod
    def of(cls, sample: Sample, years: range) -> "Rates":
        best, spawning = sample.best, sample.yearly("SSB", years)
        ratios, unknown = _f_ratios(sample, spawning), spawning * np.nan
        if first_forecast(sample, years) != years.stop:
            return cls(None, unknown, unknown)
        if ratios.notnull().any() and "Z-M" in best.f_basis:
            return cls("mean F", ratios, spawning)
        exploitation = "Exploit(bio)" in best.f_basis and best.summary_age is not None
        if ratios.notnull().any() and exploitation and best.summary_biomass is not None:
            biomass = best.summary_biomass.sel(year=years) / ratios
            return cls("exploitation rate", unknown, biomass, best.summary_age)
        return cls("ratio of catch to spawning", unknown, spawning)


def _f_ratios(sample: Sample, spawning: DataArray) -> DataArray:
    """Each draw's reported F over the best fit's, over the same draws and years."""
    ratios, basis = spawning * np.nan, sample.best.f_basis
    drawn = {label for label in sample.columns if sample.best.values.get(label, 0) > 0}
    divisors = [label for words, label in _DENOMINATORS.items() if words in basis]
    if re.search(";(log|multi)", basis) or not drawn.issuperset(divisors):
        return ratios
    scale = sample.ratio(divisors[0]) if divisors else 1.0
    for year in spawning.year.values:
        if f"F_{year}" in drawn:
            ratios.loc[:, year] = sample.ratio(f"F_{year}") * scale
    return ratios.where(ratios > 0)


def first_forecast(sample: Sample, years: range) -> int:
    """That of the sample's own run, or else the year after the history."""
    labels = (re.fullmatch(r"ForeCatch_(\d+)", label) for label in sample.others)
    return min((int(label[1]) for label in labels if label), default=years.stop)


def fished(stock: Assessment, rates: Rates, sample: Sample) -> tuple[Assessment, int]:
    """With each draw's F; and how many draws cannot be fished so hard in some year."""
    years, multipliers = stock.years, rates.multipliers.values.copy()
    short = np.zeros(len(sample), bool)
    if np.isnan(multipliers).any():
        catch = stock.published["catch"].values
        with loaded(Draft(replace(stock, sizes=None), trial=True), sample.best.file) as scenario:
            case = scenario.cases[0]
            for block in cut(case, len(sample)):
                rows = case.rows(streams := streams_for(scenario.run.seed, block))
                dynamics = make_dynamics(case.biology(streams, years[-1]), years[-1])
                multipliers[rows], short[rows] = _history(dynamics, rates, rows, catch)
    # Any F after the history keeps the last year's multiplier.
    yearly = rates.multipliers.copy(data=multipliers)
    fleets = {
        name: replace(fleet, f=fleet.f * yearly.reindex(year=fleet.f.year, method="ffill"))
        for name, fleet in stock.fleets.items()
    }
    return replace(stock, fleets=fleets), int(short.sum())


def _history(
    dynamics: StockDynamics, rates: Rates, rows: Integers, catch: Array
) -> tuple[Array, Array]:
    """The multipliers, as lane x year; and the lanes that fall short in some year.

    The catch that is sought is the real one, times our biomass over the draw's if that is known.
    """
    known, theirs = (
        rates.multipliers.values[rows],
        rates.biomass.transpose("draw", ...).values[rows],
    )
    state, multipliers = dynamics.initial_state(), known.copy()
    short = np.zeros(len(known), bool)
    for at, year in enumerate(dynamics.biology.model.years.years):
        sought = np.isnan(known[:, at])
        multiplier = np.where(sought, 1.0, known[:, at])
        earlier = None
        for _ in range(STEPS):
            totals, multiplier = _run(dynamics, after := state.copy(), year, multiplier)
            multipliers[:, at] = multiplier
            ours = _biomass(dynamics, state, totals, year, rates.youngest)
            wanted = catch[at] * np.nan_to_num(ours / theirs[:, at], nan=1.0)
            taken = ratio(total(totals.landings), wanted, 1.0)
            miss = np.log(np.where(sought & (taken > 0), taken, 1.0))
            if np.abs(miss).max() < TOLERANCE:
                break
            # The secant method, in logarithms.
            now = np.log(multiplier.clip(1e-12))
            slope = 1.0 if earlier is None else ratio(miss - earlier[1], now - earlier[0], 1.0)
            earlier = now, miss
            multiplier = (multiplier * np.exp(-miss / np.clip(slope, 0.2, 5))).clip(
                0, MOST_MULTIPLE
            )
        state, short = after, short | (miss < -0.01)
    return multipliers, short


def _biomass(
    dynamics: StockDynamics, start: State, totals: YearTotals, year: int, youngest: int | None
) -> Array:
    """Of that age and older, as the year starts; or else the year's spawning."""
    if youngest is None:
        return totals.spawning
    ages = dynamics.biology.model.ages
    if ages is None or youngest <= ages.first:
        return totals.biomass
    return total(
        (start.numbers * dynamics.biology.weight(When(year)))[:, :, youngest - ages.first :]
    )


def _run(
    dynamics: StockDynamics, state: State, year: int, multiplier: Array
) -> tuple[YearTotals, Array]:
    """A year at a multiple of its F; and the multiple that the cap on harvest rates allowed."""
    biology = dynamics.biology
    plan, given = past_fishing(biology, year), biology.model.recruitment.recruits
    assert given is not None
    recruits, effort = biology.values.lanes(given, When(year)), plan.effort * multiplier
    totals = Year(biology, state, year, FishingPlan(plan.catch, effort), lambda *_: recruits).run()
    return totals, multiplier * ratio(total(totals.effort), total(effort), 1.0)

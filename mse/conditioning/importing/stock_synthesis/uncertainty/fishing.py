"""Each draw's F, as one multiplier a year on the best fit's F of every fleet.

The files give no F by fleet and age, and replaying the catch would amplify each small error. So a
draw is fished at its own rate: its mean F where the report's F is Z - M, and otherwise its harvest
rate, which is the catch over its own spawning. Neither pulls our spawning towards the draw's.
Only in the years after a run's own history is the catch itself replayed.
"""

import re
from dataclasses import replace

import numpy as np
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment
from mse.conditioning.importing.comparison import by_block
from mse.conditioning.importing.conversion import loaded
from mse.conditioning.importing.scenario_files import Draft
from mse.conditioning.importing.stock_synthesis.uncertainty.sample import Sample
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


def own_f(sample: Sample, years: range) -> DataArray:
    """Each draw's mean F over the best fit's; NaN in the years for which the files give none."""
    ratios = DataArray(np.nan, {"draw": np.arange(len(sample)), "year": years}, ("draw", "year"))
    basis, best = sample.best.f_basis, sample.best.values
    drawn = {label for label in sample.columns if best.get(label, 0) > 0}
    divisors = [label for words, label in _DENOMINATORS.items() if words in basis]
    if "Z-M" not in basis or re.search(";(log|multi)", basis) or not drawn.issuperset(divisors):
        return ratios
    scale = sample.ratio(divisors[0]) if divisors else 1.0
    for year in range(years[0], min(first_forecast(sample, years), years.stop)):
        if f"F_{year}" in drawn:
            ratios.loc[:, year] = sample.ratio(f"F_{year}") * scale
    return ratios.where(ratios >= 0)


def first_forecast(sample: Sample, years: range) -> int:
    """That of the sample's own run, or else the year after the history."""
    labels = (re.fullmatch(r"ForeCatch_(\d+)", label) for label in sample.others)
    return min((int(label[1]) for label in labels if label), default=years.stop)


def fished(stock: Assessment, known: DataArray, sample: Sample) -> tuple[Assessment, int]:
    """With each draw's F; and how many draws cannot be fished so hard in some year.

    `known` holds the multipliers that need no search.
    """
    years, multipliers = stock.years, known.values.copy()
    short = np.zeros(len(sample), bool)
    if np.isnan(multipliers).any():
        catch = stock.published["catch"].values
        spawning = stock.published["spawning"].where(known.year < first_forecast(sample, years))
        with loaded(Draft(stock, trial=True), sample.best.file) as scenario:
            for rows, dynamics in by_block(scenario):
                found = _history(dynamics, known.values[rows], catch, spawning.values[rows])
                multipliers[rows], short[rows] = found
    # An F for the year after the history keeps the last year's multiplier.
    yearly = known.copy(data=multipliers).reindex(year=[*years, years.stop], method="ffill")
    fleets = {name: replace(fleet, f=fleet.f * yearly) for name, fleet in stock.fleets.items()}
    return replace(stock, fleets=fleets), int(short.sum())


def _history(
    dynamics: StockDynamics, known: Array, catch: Array, spawning: Array
) -> tuple[Array, Array]:
    """The multipliers, as lane x year; and the lanes that fall short in some year.

    The catch that is sought is the real one, times our spawning over the draw's if that is known.
    """
    state, multipliers = dynamics.initial_state(), known.copy()
    short = np.zeros(len(known), bool)
    for at, year in enumerate(dynamics.biology.model.years.years):
        sought = np.isnan(known[:, at])
        multiplier = np.where(sought, 1.0, known[:, at])
        earlier = None
        for _ in range(STEPS):
            totals, multiplier = _run(dynamics, after := state.copy(), year, multiplier)
            multipliers[:, at] = multiplier
            wanted = catch[at] * np.nan_to_num(totals.spawning / spawning[:, at], nan=1.0)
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

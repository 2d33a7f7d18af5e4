"""Calibrate the abalone example's catch histories, which Plaganyi & Butterworth (2005) omit.

Each zone's history has an assumed outline through the few printed catches, and five free levels.
They are set so that five figures of Table 5 appear: the inshore and offshore depletions in 2005 and
in one year of the 1980s, and the weight poached in 2005. The result is not the real catch.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import mse
from mse.loop.observation.models import IndexObservation
from mse.loop.observation.series import Index
from mse.running.blocks import streams_for
from operating_models.dynamics.kinds import make_dynamics
from operating_models.dynamics.one_stock import StockDynamics
from operating_models.fishing.plan import FishingPlan
from operating_models.vectors.arrays import Array
from operating_models.vectors.lanes import LANES

FOLDER = Path(__file__).parents[1] / "scenarios" / "abalone"
YEARS = np.arange(1951, 2006)
ZONES = ("A", "B", "CNP", "CP", "D")
SECTORS = ("commercial", "recreational", "poaching")

COMMERCIAL = {"A": (35, 10), "B": (165, 145), "CNP": (4, 4), "CP": (6, 6), "D": (10, 10)}
"""Tonnes in 2004 and 2005 (Tables 4 and 5)."""
POACHING: dict[str, tuple[int, dict[int, float]]] = {
    "A": (1997, {2003: 2359780, 2004: 3037060}),
    "B": (1995, {2002: 1.19e6, 2003: 226187, 2004: 226187}),
    "CNP": (1994, {1995: 0.1 * 661088, 2003: 109015, 2004: 109015}),
    "CP": (1994, {1995: 0.9 * 661088, 2003: 86626, 2004: 86626}),
    "D": (1994, {2002: 330392, 2003: 123401, 2004: 123401}),
}
"""The first year (Table 3), and the numbers at the peak and on average in 2003-2004 (Table 5)."""
EARLIER = {"A": 1987, "B": 1982, "CNP": 1981, "CP": 1981, "D": 1983}
TARGETS = np.array(
    [
        [0.86, 0.59, np.nan, 0.46, 0.65],  # inshore depletion in the earlier year
        [0.75, 0.36, np.nan, 0.28, 0.48],  # offshore
        [0.18, 0.36, 0.12, 0.00, 0.15],  # inshore depletion in 2005
        [0.61, 0.44, 0.35, 0.30, 0.44],  # offshore
        [890.2, 86.3, 83.1, 4.6, 90.5],  # tonnes poached in 2005
        [0, 0, 0, 0, 0],  # commercial tonnes that the stock could not supply
    ]
)
START = np.array(
    [
        [150, 220, 50, 170, 220],  # commercial tonnes from 1971 to 1980; twice that in 1965
        [250, 130, 50, 100, 150],  # commercial tonnes from 1987 to 1995
        [5e4, 5e4, 5e4, 5e4, 5e4],  # recreational numbers in the 1990s
        [1, 1, 1, 1, 1],  # poaching between the printed years, relative to straight lines
        [2e6, 2e5, 1e5, 2e4, 1e5],  # numbers poached in 2005
    ]
)
PULL = 0.003
"""Towards the start, for each unit of a level's logarithm. It settles what no target does."""


def line(points: dict[int, float]) -> Array:
    return np.interp(YEARS, list(points), list(points.values()))


def outline(zone: str, levels: Array) -> Array:
    """A zone's catches: sector x year."""
    early, later, recreational, between, last = levels
    recent = dict(zip((1995, 2004, 2005), (later, *COMMERCIAL[zone]), strict=True))
    first, printed = POACHING[zone]
    poached = line({first - 1: 0, **printed, 2005: last})
    unprinted = ~np.isin(YEARS, [*printed, 2005])
    highest = max(printed.values()) if zone != "CNP" else np.inf  # its peak is not printed
    poached[unprinted] = np.minimum(poached[unprinted] * between, highest)
    return np.stack(
        [
            line({1952: 0, 1965: 2 * early, 1971: early, 1980: early, 1987: later} | recent),
            line({1970: 0, 1990: recreational, 1999: recreational, 2004: 0}),
            poached,
        ]
    )


def histories(levels: Array) -> Array:
    """The catches of the scenario's fleets, in its order: year x fleet."""
    zones = [outline(zone, levels[:, at]) for at, zone in enumerate(ZONES)]
    return np.stack(zones, axis=1).reshape(-1, len(YEARS)).T


def unfished_stock(settings: Sequence[str] = ()) -> StockDynamics:
    case = mse.load_scenario(FOLDER, overrides=["factors=null", *settings]).cases[0]
    return make_dynamics(case.biology(streams_for(1, range(1)), 2006), 2005)


def figures(dynamics: StockDynamics, catches: Array) -> Array:
    """Our values of the targets, and then the commercial tonnes not taken: figure x zone x lane.

    The catches are year x fleet x lane.
    """
    series = Index.model_validate({"of": "spawning", "at": "start", "by_area": True})
    observer, state, spawning = (
        IndexObservation(series, dynamics.biology),
        dynamics.initial_state(),
        {},
    )
    missed = np.zeros((len(ZONES), catches.shape[-1]))
    for year, catch in zip(YEARS.tolist(), catches, strict=True):
        observer.start_year()
        totals = dynamics.run_year(state, year, FishingPlan(catch, catch + np.inf), [observer])
        spawning[year] = observer.true_value().reshape(len(ZONES), 2, -1)
        missed += totals.shortfall_by_fleet[: len(ZONES)]
    earlier = np.stack([spawning[EARLIER[zone]][at] for at, zone in enumerate(ZONES)])
    depletions = [(then / spawning[1951]).swapaxes(0, 1) for then in (earlier, spawning[2005])]
    poached = totals.landings.sum(axis=(0, 2))[-len(ZONES) :]
    return np.concatenate([*depletions, [poached, missed]])


def calibrate(dynamics: StockDynamics) -> Array:
    """The catches that come closest to the targets: year x fleet."""
    step = 1e-5
    nudges = step * np.eye(LANES, START.size)  # a lane for each level; the last lane has none

    @cache
    def misses(*logs: float) -> Array:
        trials = np.array(logs) + nudges
        catches = [histories(START * np.exp(trial).reshape(START.shape)) for trial in trials]
        miss = figures(dynamics, np.stack(catches, axis=-1)) - TARGETS[..., None]
        miss[4] *= 0.1 / TARGETS[4, :, None]  # 10% of the weight counts as 0.01 of depletion
        miss[5] *= 0.01  # and so does a tonne
        return np.concatenate([np.nan_to_num(miss).reshape(-1, LANES), PULL * trials.T])

    def slopes(logs: Array) -> Array:
        miss = misses(*logs)
        return (miss[:, : START.size] - miss[:, -1:]) / step

    start = np.zeros(START.size)
    found = least_squares(lambda logs: misses(*logs)[:, -1], start, slopes, ftol=1e-3, max_nfev=40)
    return histories(START * np.exp(found.x).reshape(START.shape))


def attainable(dynamics: StockDynamics, catches: Array) -> Array:
    """The catches, rounded, with each that the stock cannot supply lowered until it can."""
    catches, state = catches.round(1), dynamics.initial_state()
    counted = dynamics.biology.counting_numbers
    catches[:, counted] = catches[:, counted].round()
    for year, catch in zip(YEARS.tolist(), catches, strict=True):
        for _ in range(200):
            limits, trial = np.repeat(catch[:, None], LANES, axis=1), state.copy()
            totals = dynamics.run_year(trial, year, FishingPlan(limits, limits + np.inf))
            if not totals.shortfall.any():
                break
            short = [fleet for fleet in counted if totals.shortfall_by_fleet[fleet].any()]
            catch[short] = np.floor(0.98 * catch[short])
        else:
            raise RuntimeError(f"the stock cannot supply the commercial catch of {year}")
        state = trial
    return catches


def as_table(catches: Array) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([YEARS, ZONES], names=["year", "zone"])
    by_sector = catches.reshape(len(YEARS), len(SECTORS), -1).swapaxes(1, 2)
    return pd.DataFrame(by_sector.reshape(len(rows), -1), rows, SECTORS)


if __name__ == "__main__":
    abalone = unfished_stock()
    table = as_table(attainable(abalone, calibrate(abalone)))
    table.to_csv(FOLDER / "calibrated_catch.csv", float_format="%.8g", lineterminator="\n")

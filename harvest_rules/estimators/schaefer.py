"""A Schaefer model with observation error, compiled so that every replicate can refit it yearly.

    B[y+1] = B[y] + r B[y] (1 - B[y] / K) - catch[y],    B[first] = initial_depletion x K
    log index[y] = log q + log((1 - timing) B[y] + timing B[y+1]) + a normal error

With q and sigma in closed form, the fit minimises n log(sigma) plus half the squared standard
scores of any lognormal priors, over the logarithms of r, K and the initial depletion.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from harvest_rules.estimators.compiling import compiled
from harvest_rules.estimators.indicators import logarithm
from harvest_rules.settings import Array

Parameter = Literal["r", "K", "initial_depletion"]
PARAMETERS = get_args(Parameter)
LOWER, UPPER = np.log([0.01, 1.0, 0.02]), np.log([2.0, 200.0, 2.0])
"""K is in units of the largest catch. An estimate on a bound is one that the data do not give."""
STARTS = np.log([[0.1, 0.9], [0.3, 0.4], [0.6, 0.9], [1.2, 0.4]])
"""r and the initial depletion. Each is paired with the best of the `START_SIZES` for K."""
START_SIZES = np.linspace(LOWER[1], UPPER[1], 14)[1:-1]
FEWEST_YEARS = 6
"""Of the index: one more than there are parameters, with q and sigma."""
LEAST_VARIANCE = 1e-10
"""Keeps the objective finite when the model fits exactly."""
TOLERANCE = 1e-9
"""A search has converged when a full step promises to lower the objective by less than this."""
MOST_STEPS = 300


@dataclass(frozen=True)
class SchaeferFit:
    """Estimates by replicate; all NaN where the fit failed."""

    r: Array
    K: Array
    initial_depletion: Array
    sigma: Array
    biomass: Array
    """After the last catch; zero if the model cannot supply the catches since the last index."""


def fit_schaefer(
    catch: Array, index: Array, timing: float, priors: Mapping[Parameter, tuple[float, float]]
) -> SchaeferFit:
    """Fit each row on its own. Both start in the same year, and `catch` may end later.

    Gaps and zeros in the index are passed over. A gap in the catches fails the fit.
    """
    log_index = np.full(catch.shape, np.nan)
    log_index[:, : index.shape[1]] = logarithm(index)
    medians, sds = np.array([priors.get(name, (1.0, np.inf)) for name in PARAMETERS], float).T
    estimates = np.full((5, len(catch)), np.nan)
    catch = np.array(catch, float, order="C")
    _fit_rows(catch, log_index, float(timing), np.log(medians), sds**-2, estimates)
    return SchaeferFit(*estimates)


@compiled
def _fit_rows(
    catch: Array, log_index: Array, timing: float, centre: Array, precision: Array, out: Array
) -> None:
    """The lowest of several searches decides, and fails the fit if it has not converged."""
    x, system = np.empty(3), np.empty((3, 4))
    for row in range(len(catch)):
        largest, seen, whole = 0.0, 0, True
        for year in range(catch.shape[1]):
            largest = max(largest, catch[row, year])
            seen += math.isfinite(log_index[row, year])
            whole &= math.isfinite(catch[row, year])
        if not whole or largest == 0 or seen < FEWEST_YEARS:
            continue
        data = (catch[row], log_index[row], timing, centre, precision, largest)
        lowest = math.inf
        for start in range(len(STARTS)):
            _start(x, start, data, system)
            converged = _search(x, data, system)
            value, sigma, biomass = _evaluate(x, data, system)
            if value < lowest + (1e-6 if converged else -1e-6):  # a tie goes to the converged
                lowest = value
                found = (math.exp(x[0]), math.exp(x[1]) * largest, math.exp(x[2]), sigma, biomass)
                for position in range(5):
                    out[position, row] = found[position] if converged else math.nan


Data = tuple[Array, Array, float, Array, Array, float]
"""A row's catches and log index, the timing, the priors' centres and precisions, and K's unit."""


@compiled
def _start(x: Array, start: int, data: Data, system: Array) -> None:
    x[0], x[2] = STARTS[start, 0], STARTS[start, 1]
    lowest, best = math.inf, UPPER[1]
    for size in START_SIZES:
        x[1] = size
        value = _evaluate(x, data, system)[0]
        if value < lowest:
            lowest, best = value, size
    x[1] = best


@compiled
def _search(x: Array, data: Data, system: Array) -> bool:
    """Levenberg-Marquardt within the bounds. Whether it moved x to a minimum inside them."""
    trial, step = np.empty(3), np.empty(3)
    trial_system, scratch = np.empty((3, 4)), np.empty((3, 4))
    value, damping = _evaluate(x, data, system)[0], 1.0
    if value == math.inf:
        return False
    for _ in range(MOST_STEPS):
        held = _hold_on_bounds(x, system)
        if _solve(system, 0.0, scratch, step) < TOLERANCE:
            return not held
        promised = _solve(system, damping, scratch, step)
        for i in range(3):
            trial[i] = min(max(x[i] + step[i], LOWER[i]), UPPER[i])
        trial_value = _evaluate(trial, data, trial_system)[0]
        damping *= 0.2 if value - trial_value > promised / 2 else 3.0
        if trial_value < value:
            value, system, trial_system = trial_value, trial_system, system
            for i in range(3):
                x[i] = trial[i]
        elif damping > 1e20:
            break
    return False


@compiled
def _hold_on_bounds(x: Array, system: Array) -> bool:
    """Take out of the system the parameters that press against a bound. Whether any is on one."""
    held = False
    for i in range(3):
        held |= not LOWER[i] < x[i] < UPPER[i]
        if (x[i] <= LOWER[i] and system[i, 3] < 0) or (x[i] >= UPPER[i] and system[i, 3] > 0):
            for j in range(3):
                system[i, j] = system[j, i] = 0.0
            system[i, i], system[i, 3] = 1.0, 0.0
    return held


@compiled
def _solve(system: Array, damping: float, rows: Array, step: Array) -> float:
    """The damped step, by elimination, and the fall that it promises; infinite if singular."""
    for i in range(3):
        for j in range(4):
            rows[i, j] = system[i, j] + (damping if i == j else 0.0)
    promised = 0.0
    for i in range(3):
        if not rows[i, i] > 1e-13 * system[i, i]:
            step[0] = step[1] = step[2] = 0.0
            return math.inf
        promised += rows[i, 3] ** 2 / rows[i, i] / 2
        for below in range(i + 1, 3):
            share = rows[below, i] / rows[i, i]
            for j in range(i, 4):
                rows[below, j] -= share * rows[i, j]
    for i in range(2, -1, -1):
        step[i] = rows[i, 3]
        for j in range(i + 1, 3):
            step[i] -= rows[i, j] * step[j]
        step[i] /= rows[i, i]
    return promised


@compiled
def _evaluate(x: Array, data: Data, system: Array) -> tuple[float, float, float]:
    """The objective, sigma and the last biomass.

    `system` gets the Gauss-Newton equations: the curvature, and minus the gradient beside it. The
    objective is infinite if the catches leave no stock for an index to have seen.
    """
    catch, log_index, timing, centre, precision, unit = data
    r, capacity = math.exp(x[0]), math.exp(x[1]) * unit
    biomass = math.exp(x[2]) * capacity
    by_r, by_capacity, by_initial = 0.0, biomass, biomass  # the derivatives of B with respect to x
    count, squares, mean_residual, mean_r, mean_capacity, mean_initial = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    system.fill(0.0)
    for year in range(len(catch)):
        fullness = biomass / capacity
        production, carried = r * biomass * (1 - fullness), 1 + r * (1 - 2 * fullness)
        before = (biomass, by_r, by_capacity, by_initial)
        by_r = carried * by_r + production
        by_capacity = carried * by_capacity + r * biomass * fullness
        by_initial = carried * by_initial
        biomass += production - catch[year]
        if biomass <= 0:
            biomass = by_r = by_capacity = by_initial = 0.0
        if math.isnan(log_index[year]):
            continue
        seen = (1 - timing) * before[0] + timing * biomass
        if seen <= 0:
            return math.inf, math.nan, math.nan
        # Welford's running sums about the means, which take q out.
        about = (
            ((1 - timing) * before[1] + timing * by_r) / seen - mean_r,
            ((1 - timing) * before[2] + timing * by_capacity) / seen - mean_capacity,
            ((1 - timing) * before[3] + timing * by_initial) / seen - mean_initial,
            log_index[year] - math.log(seen) - mean_residual,
        )
        count += 1
        share = 1 / count
        mean_r += share * about[0]
        mean_capacity += share * about[1]
        mean_initial += share * about[2]
        mean_residual += share * about[3]
        squares += (1 - share) * about[3] ** 2
        for i in range(3):
            for j in range(4):
                system[i, j] += (1 - share) * about[i] * about[j]
    variance = squares / count + LEAST_VARIANCE
    value = count * math.log(variance) / 2
    for i in range(3):
        for j in range(4):
            system[i, j] /= variance
        gap = x[i] + (math.log(unit) if i == 1 else 0.0) - centre[i]
        value += precision[i] * gap**2 / 2
        system[i, i] += precision[i]
        system[i, 3] -= precision[i] * gap
    return value, math.sqrt(variance), biomass

"""The catch-curve mixture model: survival from ages given lengths, however those were chosen.

Model 3 of O'Neill (2015), PhD thesis, University of Queensland, Appendix III. Equation numbers are
those of its Table 1. The chance that a fish of length l in year k has age i is in proportion to
share[i, k] density[l, i]. Young ages have free shares. Among the fully recruited, each cohort is a
fixed multiple S of the next younger one, in every year in which both are seen.

Within the kernels, arrays are age x year. With A fully recruited ages, cohort c is A - 1 - c years
past recruitment in the first year, and `ratios[c]` is the S of cohort c - 1 to cohort c. A cohort
of which no fish was seen has a share of zero, and the ratio of the next passes over it.
"""

import numpy as np

from harvest_rules.estimators.compiling import compiled
from harvest_rules.settings import Array, Flags

TOLERANCE = 1e-7
"""The fit has converged when an iteration changes no S by more than this share."""
MOST_ITERATIONS = 20_000
REBOUND = 0.7
"""Where survival is high, eq. 9 overshoots and can swing for ever. So its steps are halved whenever
one undoes this share of the last, which leaves the solution as it is."""
RUNAWAY = 1000.0
FIRST_STEPS = (1.0, 1 / 4, 1 / 32)
"""A fit that is thrown off, to a factor beyond `RUNAWAY`, starts again with shorter steps."""


@compiled
def cohort_sums(recruited: Array) -> tuple[Array, Array]:
    """The fish of each cohort, and those of all older cohorts in the same years."""
    ages, years = recruited.shape
    own, older, beyond = np.zeros(years + ages - 1), np.zeros(years + ages - 1), np.zeros(years)
    for first in range(ages):
        for year in range(years):
            count = recruited[ages - 1 - first, year]
            own[first + year] += count
            older[first + year] += beyond[year]
            beyond[year] += count
    return own, older


@compiled
def diagonal_ratios(recruited: Array) -> Array:
    """Eq. 1: each cohort's elder over itself, summed over the same years; NaN if it had no fish."""
    ages, years = recruited.shape
    elder, own = np.zeros(years + ages - 1), np.zeros(years + ages - 1)
    for age in range(ages - 1):
        for year in range(years):
            own[ages - 1 - age + year] += recruited[age, year]
            elder[ages - 1 - age + year] += recruited[age + 1, year]
    for cohort in range(len(own)):
        elder[cohort] = elder[cohort] / own[cohort] if own[cohort] > 0 else np.nan
    return elder


@compiled
def follow_curve(recruited: Array, ratios: Array, seen: Flags, totals: Array) -> None:
    """Eq. 2: fill in shares that are running products of S, and add up to each year's total."""
    ages, years = recruited.shape
    products, sums = np.ones(years), np.zeros(years)
    for age in range(ages):
        for year in range(years):
            recruited[age, year] = products[year] * seen[ages - 1 - age + year]
            sums[year] += recruited[age, year]
            products[year] *= ratios[ages - 1 - age + year]
    for year in range(years):
        sums[year] = totals[year] / sums[year] if sums[year] > 0 else 0.0
    for age in range(ages):
        for year in range(years):
            recruited[age, year] *= sums[year]


@compiled
def _expect(expected: Array, shares: Array, at_length: Array, density: Array) -> None:
    """Eqs. 3 and 4: fill in the numbers at age that the shares predict, given the lengths."""
    ages, years = shares.shape
    expected[:] = 0.0
    weights = np.empty(years)
    for length in range(len(at_length)):
        weights[:] = 1e-300
        for age in range(ages):
            chance = density[length, age]
            for year in range(years):
                weights[year] += shares[age, year] * chance
        for year in range(years):
            weights[year] = at_length[length, year] / weights[year]
        for age in range(ages):
            chance = density[length, age]
            for year in range(years):
                expected[age, year] += shares[age, year] * chance * weights[year]


@compiled
def _update_years(
    shares: Array, totals: Array, observed: Array, expected: Array, young: int
) -> None:
    """Eqs. 5 to 8, for the young ages' shares and the total of the rest."""
    for year in range(len(totals)):
        real, fitted = 0.0, 0.0
        for age in range(young, len(shares)):
            real, fitted = real + observed[age, year], fitted + expected[age, year]
        totals[year] *= real / fitted if real > 0 else 0.0
        whole = totals[year]
        for age in range(young):
            if observed[age, year] > 0:
                shares[age, year] *= observed[age, year] / expected[age, year]
                whole += shares[age, year]
        if whole > 0:
            totals[year] /= whole
            for age in range(young):
                shares[age, year] /= whole


@compiled
def iterate(
    observed: Array, at_length: Array, density: Array, young: int, iterations: int, step: float
) -> tuple[Array, Array, bool]:
    """Up to so many iterations from the initial values: the ratios, the shares and convergence.

    Each factor of eq. 9 is raised to the power `step`, which is 1 in the thesis.
    """
    ages, years = observed.shape
    shares, expected, totals = np.zeros((ages, years)), np.zeros((ages, years)), np.zeros(years)
    for year in range(years):
        count = max(observed[:, year].sum(), 1e-300)
        totals[year] = observed[young:, year].sum() / count
        for age in range(young):
            shares[age, year] = observed[age, year] / count
    own, older = cohort_sums(observed[young:])
    ratios, seen = diagonal_ratios(observed[young:]), own > 0
    for cohort in range(len(ratios)):
        if seen[cohort] and older[cohort] == 0:
            ratios[cohort] = 0.0
        elif not ratios[cohort] > 0:
            ratios[cohort] = 1.0
    follow_curve(shares[young:], ratios, seen, totals)

    moves = np.zeros(len(ratios))
    for _ in range(iterations):
        _expect(expected, shares, at_length, density)
        _update_years(shares, totals, observed, expected, young)
        fitted_own, fitted_older = cohort_sums(expected[young:])
        change, onward, last = 0.0, 0.0, 0.0
        for cohort in range(len(ratios)):
            if seen[cohort] and older[cohort] > 0:  # eq. 9
                factor = fitted_own[cohort] * older[cohort] / (own[cohort] * fitted_older[cohort])
                if not 1 / RUNAWAY < factor < RUNAWAY:
                    return ratios, shares, False
                ratios[cohort] *= factor if step == 1 else factor**step
                move = (factor - 1) / (factor + 1)
                onward, last = onward + move * moves[cohort], last + moves[cohort] ** 2
                moves[cohort], change = move, max(change, abs(factor - 1))
        if onward < -REBOUND * last:
            moves[:], step = 0.0, step / 2
        follow_curve(shares[young:], ratios, seen, totals)
        if change < TOLERANCE:
            return ratios, shares, True
    return ratios, shares, False


def mixture(aged: Array, density: Array, young: int) -> Array:
    """S by replicate and year, from counts over replicate x age x length x year.

    The S of year k is the cohort that was recruited in k over that recruited in k + 1, so the last
    year has none. It is NaN too where the younger had no fish, or no sample could hold both; and in
    every year of a fit that did not converge. NaN counts mark a year without a sample.
    """
    observed, at_length = (np.nan_to_num(aged.sum(axis=axis)) for axis in (2, 1))
    survival = np.full((len(aged), aged.shape[-1]), np.nan)
    density, span = np.ascontiguousarray(density), aged.shape[1] - young
    for row, (ages, lengths) in enumerate(zip(observed, at_length, strict=True)):
        sampled = np.flatnonzero(ages.any(axis=0))
        if not len(sampled):
            continue
        start = max(sampled[0] - span + 1, 0)  # earlier cohorts were gone before the first sample
        ages, lengths = (np.ascontiguousarray(each[:, start:]) for each in (ages, lengths))
        for step in FIRST_STEPS:
            ratios, _, converged = iterate(ages, lengths, density, young, MOST_ITERATIONS, step)
            if converged:
                survival[row, start:-1] = _identified(ratios, ages[young:])[span:]
                break
    return survival


@compiled
def _identified(ratios: Array, recruited: Array) -> Array:
    """The ratios of neighbouring cohorts alone."""
    ages, years = recruited.shape
    own, survival = cohort_sums(recruited)[0], np.full(len(ratios), np.nan)
    for year in range(years):
        if recruited[:, year].sum() > 0:
            for cohort in range(year + 1, year + ages):
                if own[cohort] > 0:
                    survival[cohort] = ratios[cohort] if own[cohort - 1] > 0 else 0.0
    return survival

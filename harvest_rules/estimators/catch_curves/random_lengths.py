"""The mixture models for a random sample of lengths, some of them aged. They also fit growth.

Models 1 and 2 of O'Neill (2015), PhD thesis, University of Queensland, Appendix IV, Tables 1 and 2,
with length as the only measurement of a fish. Arrays are of one sample, without replicates.
"""

from dataclasses import dataclass

import numpy as np

from harvest_rules.estimators.catch_curves.cross_section import keyed_ages
from harvest_rules.estimators.catch_curves.growth import Growth, normal_density
from harvest_rules.estimators.catch_curves.mixture import diagonal_ratios, follow_curve
from harvest_rules.settings import Array

TOLERANCE = 1e-7
"""The fit has converged when an iteration moves no share, and no mean length in sds, by more."""
MOST_ITERATIONS = 5000


@dataclass(frozen=True)
class Fit:
    survival: Array
    """By year, of which the last has none."""
    growth: Growth
    """Its sd is that at the first fully recruited age."""


def fit_mixture(
    aged: Array, unaged: Array, lengths: Array, ages: Array, young: int, index: Array | None = None
) -> Fit | None:
    """Model 2, or model 1 given an `index` of abundance in numbers; None if it does not converge.

    `aged` is age x length x year, and `unaged` is length x year. Each iteration shares the unaged
    fish among the ages, moves the growth curve one Gauss-Newton step, and redraws the catch curve.
    The variance of length is constant in model 2, and linear in age in model 1.
    """
    at_age, at_length = aged.sum(axis=1), aged.sum(axis=2).T
    if (curve := _first_curve(at_length, lengths, ages)) is None:
        return None
    trend = np.vander(ages - ages[young], 1 if index is None else 2, increasing=True)
    means = _means(curve, ages)
    variances = _variances(at_length, lengths, means, trend[:, :1], np.ones(len(ages)))
    shares = keyed_ages(aged, aged.sum(axis=0) + unaged) + 0.5
    shares /= shares.sum(axis=0)
    with np.errstate(all="ignore"):  # a fit that runs away ends in NaN, which is caught below
        for _ in range(MOST_ITERATIONS):
            density = normal_density(lengths, means, np.sqrt(variances))
            weights = unaged / (density @ shares + 1e-300)
            numbers = at_age + shares * (density.T @ weights)
            by_length = at_length + density * (weights @ shares.T)
            if not np.isfinite(by_length).all():
                return None
            try:
                curve = curve + _gauss_newton(curve, by_length / variances, lengths, ages)
                before, means = (means, shares), _means(curve, ages)
                variances = _variances(by_length, lengths, means, trend, variances)
            except np.linalg.LinAlgError:
                return None
            shares = numbers / np.maximum(numbers.sum(axis=0), 1e-300)
            if index is None:
                survival = _follow_cohorts(shares[young:], numbers[young:])
            else:
                survival = _follow_index(shares[young:], index)
            moved = np.abs(means - before[0]) / np.sqrt(variances)
            if moved.max() < TOLERANCE and np.abs(shares - before[1]).max() < TOLERANCE:
                linf, k, t0 = curve.tolist()
                growth = Growth(linf, k, t0, float(np.sqrt(variances[young])))
                return Fit(np.append(survival, np.nan), growth)
    return None


def _follow_cohorts(shares: Array, numbers: Array) -> Array:
    """Table 2, eqs. 8 to 10: S from neighbouring diagonals. The shares are redrawn in place."""
    ratios = diagonal_ratios(np.ascontiguousarray(numbers))
    curve, seen = np.empty(shares.shape), np.ones(len(ratios), bool)
    follow_curve(curve, np.where(np.isnan(ratios), 1.0, ratios), seen, shares.sum(axis=0))
    shares[:] = curve
    return ratios[len(shares) :]


def _follow_index(shares: Array, index: Array) -> Array:
    """Table 1, eqs. 6 to 9: S from the same cohorts' abundance in successive years.

    Each cohort's strength H is its summed abundance over its summed survivorship. The shares are
    redrawn in place.
    """
    abundance = shares * index
    survival = abundance[1:, 1:].sum(axis=0) / abundance[:-1, :-1].sum(axis=0)
    survivorship = np.ones(shares.shape)
    for age in range(1, len(shares)):
        survivorship[age, 1:] = survivorship[age - 1, :-1] * survival
    cohorts = np.add.outer(np.arange(len(shares))[::-1], np.arange(len(index)))
    found, expected = (np.bincount(cohorts.ravel(), x.ravel()) for x in (abundance, survivorship))
    curve = (found / expected)[cohorts] * survivorship
    shares[:] = curve * shares.sum(axis=0) / curve.sum(axis=0)
    return survival


def _means(curve: Array, ages: Array) -> Array:
    return Growth(curve[0], curve[1], curve[2], 0.0).mean(ages)


def _first_curve(counts: Array, lengths: Array, ages: Array) -> Array | None:
    """linf, k and t0 through the aged fish: at each k of a grid, length is linear in exp(-k a)."""
    fish = counts.sum(axis=0)
    if (fish > 0).sum() < 3 or (counts > 0).sum(axis=0).max() < 2:
        return None
    root, means = np.sqrt(fish), lengths @ counts / np.maximum(fish, 1e-300)
    candidates = []
    for k in np.geomspace(0.01, 3, 40):
        design = np.column_stack([root, -root * np.exp(-k * (ages - ages[0]))])
        linf, gap = line = np.linalg.lstsq(design, root * means)[0]
        if linf > 0 and gap > 0:
            misfit = np.square(design @ line - root * means).sum()
            candidates.append((misfit, linf, k, ages[0] + np.log(gap / linf) / k))
    return np.array(min(candidates)[1:]) if candidates else None


def _gauss_newton(curve: Array, weights: Array, lengths: Array, ages: Array) -> Array:
    """Table 2, eqs. 1 to 3 and 6: the step in linf, k and t0. Weights are length x age."""
    linf, k, t0 = curve
    left, totals = np.exp(-k * (ages - t0)), weights.sum(axis=0)
    slopes = np.array([1 - left, linf * (ages - t0) * left, -linf * k * left])
    residuals = lengths @ weights - totals * _means(curve, ages)
    return np.linalg.solve((slopes * totals) @ slopes.T, slopes @ residuals)


def _variances(counts: Array, lengths: Array, means: Array, trend: Array, old: Array) -> Array:
    """Table 1, eqs. 4 and 5, as one scoring step for variances that are linear in `trend`."""
    squares = (counts * (lengths[:, None] - means) ** 2).sum(axis=0)
    weighted = trend.T / old**2
    line = np.linalg.solve((weighted * counts.sum(axis=0)) @ trend, weighted @ squares)
    return np.maximum(trend @ line, line[0] / 100)

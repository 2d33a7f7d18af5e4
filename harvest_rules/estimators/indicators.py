"""Summaries of a series over its last axis, the years, that pass over gaps."""

from typing import NamedTuple

import numpy as np

from harvest_rules.settings import Array

CURRENT_YEARS = 5
"""An observation older than this no longer stands for the state of the stock."""
DECIMALS = 12
"""Indicators are rounded to these, so that one exactly on a boundary falls on the stated side."""


def mean(series: Array) -> Array:
    """The mean of the years that were observed; NaN if none was."""
    by_year = series.transpose(-1, *range(series.ndim - 1))
    total = _sum_in_order(by_year)
    if len(by_year) and not np.count_nonzero(np.isnan(total)):
        return total / len(by_year)
    gaps = np.isnan(by_year)
    total, count = _sum_in_order(np.where(gaps, 0.0, by_year)), len(by_year) - gaps.sum(axis=0)
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)


def _sum_in_order(by_year: Array) -> Array:
    """Which rounds alike however many replicates there are."""
    total = np.zeros(by_year.shape[1:])
    for values in by_year:
        total += values
    return total


def latest(series: Array) -> Array:
    """The last observation; NaN if there is none."""
    if not series.shape[-1]:
        return np.full(series.shape[:-1], np.nan)
    back = np.argmax(~np.isnan(series[..., ::-1]), axis=-1)
    return np.take_along_axis(series[..., ::-1], back[..., None], axis=-1)[..., 0]


def current(series: Array) -> Array:
    """The last observation, unless it is too old; then NaN."""
    return latest(series[..., -CURRENT_YEARS:])


def ratio(top: Array, bottom: Array, otherwise: float | None = None) -> Array:
    """top / bottom where the bottom is positive; elsewhere NaN, or `otherwise`."""
    quotient = top / np.where(bottom > 0, bottom, np.nan)
    return quotient if otherwise is None else np.where(bottom > 0, quotient, otherwise)


def logarithm(series: Array) -> Array:
    """Zeros become gaps."""
    return np.log(np.where(series > 0, series, np.nan))


class Line(NamedTuple):
    """A slope per year, and the fitted values in the first and last years that were observed."""

    slope: Array
    first: Array
    last: Array


def line(series: Array) -> Line:
    """The least-squares regression on the year; NaN with fewer than two observations."""
    years = np.where(np.isnan(series), np.nan, np.arange(series.shape[-1]))
    years, level = years - mean(years)[..., None], mean(series)
    slope = ratio(mean(years * (series - level[..., None])), mean(years**2))
    return Line(slope, level + slope * latest(years[..., ::-1]), level + slope * latest(years))

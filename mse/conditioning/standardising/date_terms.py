"""The columns that come from a date: the fishing year, the month, the moon and the season."""

import numpy as np
import pandas as pd

from operating_models.vectors.arrays import Array

LUNAR_MONTH = 29.530588853
"""The mean time from one new moon to the next, in days."""
NEW_MOON = np.datetime64("2000-01-06T14:20")
"""A mean new moon, in universal time."""
DATE_TERMS = (
    *("year", "month", "luminance", "luminance_7"),
    *("season_cos1", "season_sin1", "season_cos2", "season_sin2"),
)


def luminance(dates: np.ndarray) -> Array:
    """(1 - cos(2 pi t / lunar month)) / 2 at noon, t days after a mean new moon: 0 new, 1 full."""
    days = (dates - NEW_MOON) / np.timedelta64(1, "D") + 0.5
    return (1 - np.cos(2 * np.pi * days / LUNAR_MONTH)) / 2


def date_term(name: str, dates: np.ndarray, first_month: int) -> Array:
    """One of `DATE_TERMS`; NaN where the date is missing.

    A fishing year is named after the calendar year in which it starts. The moon seven days on
    lets catches peak in any phase (O'Neill and Leigh 2007). The seasonal terms are cos and sin of
    2 pi k x day of the year / days in the year, for k = 1, 2.
    """
    days = pd.DatetimeIndex(dates)
    if name == "year":
        return np.asarray(days.year - (days.month < first_month), float)
    if name == "month":
        return np.asarray(days.month, float)
    if name.startswith("luminance"):
        return luminance(dates + np.timedelta64(7 if name == "luminance_7" else 0, "D"))
    angle = (
        2 * np.pi * int(name[-1]) * np.asarray(days.day_of_year, float) / (365 + days.is_leap_year)
    )
    return np.cos(angle) if "cos" in name else np.sin(angle)

"""The indices that an assessment was fitted to, as series that go on into the future."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from xarray import DataArray

from mse.conditioning.importing.assessment import Series

FEWEST_VALUES = 5
RECENT_YEARS = 3
"""An index with no value in so many last years has ended."""
EARLY = 0.25
"""A survey before this time of year sees the starting numbers, and a later one the year's mean."""


@dataclass(frozen=True)
class Survey:
    name: str
    data: DataArray
    """By year. A value that is not above 0 is missing."""
    seen: DataArray | None
    """In proportion to what one animal adds to it, at age. None if that is not known."""
    time: float = 0.5


def label(name: str, taken: Iterable[str] = ()) -> str:
    """A name that a scenario accepts, and that is not yet taken."""
    name = re.sub(r"\W+", "_", name).strip("_") or "unnamed"
    while name in taken:
        name += "_"
    return name


def continued(surveys: Iterable[Survey], years: range) -> tuple[dict[str, Series], dict[str, str]]:
    """The series, and a note on them."""
    series: dict[str, Series] = {}
    left_out = []
    for survey in surveys:
        data = survey.data.where(survey.data > 0).reindex(year=years).dropna("year")
        has_ended = len(data) < FEWEST_VALUES or data.year[-1] < years.stop - RECENT_YEARS
        if has_ended or survey.seen is None:
            left_out.append(survey.name)
            continue
        keys = {
            "type": "index",
            "of": "numbers",
            "selectivity": survey.seen / survey.seen.max(),
            "at": "before_fishing" if survey.time < EARLY else "during_fishing",
            "data": data,
        }
        series[label(survey.name, ["catch", *series])] = Series(keys)
    notes = {}
    if series:
        notes["observations"] = (
            "The assessment's indices go on, each summed over its ages, with the spread of its own "
            "residuals. One taken in the first quarter sees the numbers at the start of the year, "
            "and a later one sees their mean over the year."
        )
    if left_out:
        notes["indices_left_out"] = (
            f"These indices have ended, are too short, or cannot be rebuilt: {', '.join(left_out)}."
        )
    return series, notes

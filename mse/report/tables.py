"""The reports' numbers, rounded to the precision that they have."""

import math
from dataclasses import dataclass

import xarray as xr

from mse.comparison.models import labels
from mse.plots.style import in_words

BLANK = "\N{EN DASH}"


@dataclass(frozen=True)
class Heading:
    name: str
    caption: str
    units: str
    better: str


@dataclass(frozen=True)
class Incidents:
    """How often a rule, over all operating models and replicates, did not work as intended."""

    rule: str
    decisions: int
    failed_advice: int
    years: int
    shortfalls: int


def measure_headings(results: xr.Dataset) -> list[Heading]:
    columns = (labels(results, key) for key in ("measure", "caption", "units", "better"))
    return [
        Heading(in_words(name), caption, "" if units == "1" else units, better)
        for name, caption, units, better in zip(*columns, strict=True)
    ]


def decimal_places(means: list[float], errors: list[float]) -> int:
    """For a column: down to the first digit of its smallest error, within 2 to 4 figures.

    Below a million, whole units are always shown.
    """
    largest = max((abs(mean) for mean in means if math.isfinite(mean)), default=0)
    if largest == 0:
        return 0
    first_digit = -math.floor(math.log10(largest))
    error = min((error for error in errors if error > 0), default=0)
    wanted = -math.floor(math.log10(error)) if error else first_digit + 2
    fewest = 0 if largest < 1e6 else first_digit + 3
    return max(fewest, first_digit + 1, min(wanted, first_digit + 3))


def incidents(results: xr.Dataset) -> list[Incidents]:
    def count(name: str) -> list[int]:
        return results[name].sum(["om", "replicate"]).values.tolist()

    years = results.sizes["om"] * results.sizes["replicate"] * results.sizes["year"]
    tallies = map(count, ("decisions", "failed_decisions", "shortfall_years"))
    counts = zip(labels(results, "rule"), *tallies, strict=True)
    return [Incidents(rule, asked, failed, years, short) for rule, asked, failed, short in counts]


def rounded(number: float, figures: int = 4) -> str:
    """To so many significant figures, for numbers that have no Monte Carlo error."""
    if not math.isfinite(number):
        return BLANK
    if 10 ** (figures - 1) <= abs(number) < 1e7:
        return f"{number:,.0f}"
    return f"{number:z#.{figures}g}" if number else "0"


def number_text(value: float, places: int) -> str:
    return f"{round(value, places):z,.{max(places, 0)}f}".replace("-", "\N{MINUS SIGN}")


def error_text(error: float, places: int) -> str:
    if math.isnan(error):
        return ""
    if error > 0 and round(error, places) == 0:
        return f"<{number_text(10**-places, places)}"
    return number_text(error, places)

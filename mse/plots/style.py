"""What all plots share: each rule's colour and marker, labels, and the look of the axes."""

import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from numpy.typing import ArrayLike

from mse.comparison.models import labels
from mse.loop.measures.base import words_of

WIDTH = 10.0
"""Of a full figure, in inches."""
FONT_SIZE = 9
LINE_HEIGHT = 1.25 * FONT_SIZE / 72
"""In inches."""
INK = "#222222"
GREY = "#666666"
PALE = "#b9b9b9"
BLUE = "#3f90da"
RED = "#bd1f01"

# Matplotlib's ten colours for colour-blind readers. With nine markers, 90 rules are distinct.
COLOURS = [to_hex(colour) for colour in matplotlib.color_sequences["petroff10"]]
_MARKERS = "os^DvPX<>"
_INITIALS = re.compile(r"npv|tacc?|tae|cpue|ssb|aavy?|iav|[bfe]?m[se]y|s?b0|[bfe]")
_POWERS = {12: "trillion", 9: "billion", 6: "million", 0: ""}


@dataclass(frozen=True)
class RuleStyle:
    colour: str
    marker: str


def rule_styles(results: xr.Dataset) -> dict[str, RuleStyle]:
    """Each rule's look, which depends only on its position in the results."""
    return {
        rule: RuleStyle(COLOURS[position % len(COLOURS)], _MARKERS[position % len(_MARKERS)])
        for position, rule in enumerate(labels(results, "rule"))
    }


@contextmanager
def own_settings(changes: Mapping[str, str] | None = None) -> Iterator[None]:
    """Draw with matplotlib's defaults and not the user's, and say nothing of missing letters."""
    with matplotlib.style.context(["default", dict(changes or {})]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def label(text: str, width: int) -> str:
    """Users' text, wrapped to `width` characters and never read as mathematics."""
    return textwrap.fill(text, width).replace("$", r"\$")


def in_words(name: str) -> str:
    """A key such as mean_tac, as "Mean TAC". Names of any other form stay as written."""
    if not re.fullmatch(r"[a-z][a-z0-9]*([_ ][A-Za-z0-9]+)*", name):
        return name
    words = [word.upper() if _INITIALS.fullmatch(word) else word for word in words_of(name)]
    return capital(re.sub(r"(?<=\d) percent\b", "%", " ".join(words)))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def darker(colour: str) -> str:
    """A shade in which a thin line stands out, even if `colour` is pale."""
    red, green, blue = (0.75 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


def most_lines(labels: Iterable[str]) -> int:
    return max(text.count("\n") + 1 for text in labels)


def with_units(text: str, units: str) -> str:
    return text if units in ("", "1") else f"{text} ({units})"


def power_of(values: ArrayLike) -> int:
    """The power of ten in which to count these values: 0, or that of millions, billions..."""
    sizes = np.abs(np.asarray(values, float))
    largest = sizes[np.isfinite(sizes)].max(initial=1)
    return next(power for power in _POWERS if largest >= 10**power)


def _counted(text: str, units: str, power: int) -> str:
    return with_units(text, f"{_POWERS[power]} {'' if units == '1' else units}".strip())


def measure_name(results: xr.Dataset, measure: str, power: int = 0) -> str:
    """A measure's name in words, and its units."""
    about = results["measure"].sel(measure=measure)
    units = str(about["units"].item())
    if units == "1" and about.coords.get("proportion", 0):
        units = "proportion"
    elif units == "1" and about["scored_variable"].item() not in ("", "decision", "failed_advice"):
        units = "ratio"
    return _counted(in_words(measure), units, power)


def measure_label(results: xr.Dataset, measure: str, width: int, power: int = 0) -> str:
    """A measure's name and units, and on a line below them the better direction."""
    whole = measure_name(results, measure, power)
    parts = [whole] if len(whole) <= width else re.split(r" (?=\([^(]*\)$)", whole)
    name = "\n".join(label(part, width) for part in parts)
    better = results["better"].sel(measure=measure).item()
    return f"{name}\n{better} is better" if better else name


def variable_name(values: xr.DataArray, power: int = 0) -> str:
    """What a variable is, and its units."""
    name = capital(values.attrs.get("long_name", str(values.name)))
    return _counted(re.sub(r"\b([BFE])_(M[SE]Y)\b", r"\1 at \2", name), values.units, power)


def decimals(values: ArrayLike) -> int:
    """As many places as give the largest of these values three figures, but 0.5 is "0.50"."""
    sizes = np.abs(np.asarray(values, float))
    largest = sizes[np.isfinite(sizes)].max(initial=0) or 1
    return max(int((2 if largest >= 1 else 1) - np.floor(np.log10(largest))), 0)


def number(value: float, places: int) -> str:
    return f"{value:z,.{places}f}".replace("-", "\N{MINUS SIGN}")


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=FONT_SIZE, length=3)
    ax.set_axisbelow(True)


class _InUnits(ScalarFormatter):
    """Ticks counted in a power of ten that the axis's label gives."""

    def __init__(self, power: int) -> None:
        super().__init__(useOffset=False)
        self.set_scientific(power > 0)
        self.set_powerlimits((power, power))

    def get_offset(self) -> str:
        return ""


def number_axis(ax: Axes, which: str, intervals: int, power: int | None = None) -> None:
    """Round ticks with grid lines, never written as an offset from some other number."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 2.5, 5, 10]))
    plain = ScalarFormatter(useOffset=False, useMathText=True)
    axis.set_major_formatter(plain if power is None else _InUnits(power))
    axis.grid(True, color="#e6e6e6", linewidth=0.6)


def whole_axis(ax: Axes, intervals: int = 4) -> None:
    """Years, or a count, along the bottom."""
    ticks = MaxNLocator(intervals, steps=[1, 2, 2.5, 5, 10], integer=True, min_n_ticks=1)
    ax.xaxis.set_major_locator(ticks)
    ax.ticklabel_format(axis="x", useOffset=False, style="plain")


def amount_axis(ax: Axes, intervals: int = 4) -> None:
    """An upright scale that takes in zero. Call it after drawing."""
    number_axis(ax, "y", intervals)
    low, high = ax.dataLim.intervaly
    ax.set_ylim(1.08 * min(low, 0), 1.08 * high if high > 0 else 1)


def from_zero(ax: Axes, which: str, values: ArrayLike) -> None:
    """Start an axis at 0 and reach just past the values, unless some are negative."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    if not (finite < 0).any():
        highest = 1.05 * finite.max(initial=0) or 1
        (ax.set_xlim if which == "x" else ax.set_ylim)(0, highest)

"""A fitted stock: its history, its likelihood profiles and its retrospective pattern."""

from collections.abc import Sequence

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mse.plots import style
from mse.plots.layout import name_axes, titled_panels

CRITICAL_COST = 1.92
"""Half the 95% point of chi-squared on one degree of freedom."""


def _title(variable: xr.DataArray) -> str:
    return style.capital(style.with_units(variable.attrs["long_name"], variable.attrs["units"]))


def stock_history(history: xr.Dataset, uncertain: bool) -> list[Axes]:
    """Each variable at the mode and, if `uncertain`, its median and central 90% over the draws."""
    axes = titled_panels([_title(variable) for variable in history.values()], 2, 2.3)
    for ax, variable in zip(axes, history.values(), strict=True):
        years, (mode, low, median, high) = history["year"].values, variable.values.T
        if uncertain:
            ax.fill_between(years, low, high, color=style.BLUE, alpha=0.25, linewidth=0)
            ax.plot(years, median, color=style.BLUE, linewidth=1.2)
        ax.plot(years, mode, color=style.INK, linewidth=1.4)
        style.whole_axis(ax, 7)
        style.amount_axis(ax)
    name_axes(axes, "Year")
    return axes


def profiles(found: Sequence[xr.Dataset]) -> list[Axes]:
    """The total cost and each component that varies, above its own least, along each parameter."""
    axes, lines = titled_panels([each.attrs["parameter"] for each in found], 2, 3.0), {}
    for ax, profile in zip(axes, found, strict=True):
        cost = profile["cost"].sortby("value")
        values, total = cost["value"].values, cost.values.sum(axis=1)
        ax.axhline(CRITICAL_COST, color="#888888", linewidth=0.8, linestyle=":")
        (lines["total"],) = ax.plot(values, total - total.min(), "o-", color=style.INK, ms=3, lw=2)
        for at, (name, part) in enumerate(
            zip(cost["component"].values, cost.values.T, strict=True)
        ):
            if np.ptp(part) > 0.01:
                dashes = ("-", "--", "-.")[at // len(style.COLOURS) % 3]
                colour = style.COLOURS[at % len(style.COLOURS)]
                (lines[str(name)],) = ax.plot(values, part - part.min(), dashes, c=colour, lw=1.2)
        style.number_axis(ax, "y", 5)
        style.number_axis(ax, "x", 7)
        top = min(max(1.05 * ax.dataLim.y1, 2.5), 20)  # a steep flank must not flatten the rest
        ax.set_ylim(-0.02 * top, top)
    name_axes(axes, up="Cost above its least")
    labels = [style.label(name, 24) for name in lines]
    axes[0].figure.legend(
        lines.values(), labels, loc="outside right upper", frameon=False, fontsize=style.FONT_SIZE
    )
    return axes


def retrospective(peels: xr.Dataset, history: xr.Dataset) -> list[Axes]:
    """Spawning from each fit, and its difference from the full fit, with a dot at its last year."""
    titles = [_title(history["spawning"]), "Difference from the full fit (%)"]
    axes = titled_panels(titles, 2, 2.8)
    years, spawning = peels["year"].values, peels["spawning"].values
    colours = [
        style.INK,
        *matplotlib.colormaps["viridis"](np.linspace(0.2, 0.85, len(spawning) - 1)),
    ]
    with np.errstate(all="ignore"):
        differences = 100 * (spawning / spawning[0] - 1)
    for ax, rows in zip(axes, (spawning, differences), strict=True):
        for peel, (row, colour) in enumerate(zip(rows, colours, strict=True)):
            last = [len(years) - 1 - peel]
            ax.plot(
                years, row, "o-", color=colour, markevery=last, ms=4, lw=1.2, zorder=3 - bool(peel)
            )
        style.whole_axis(ax, 7)
    style.amount_axis(axes[0], 5)
    style.number_axis(axes[1], "y", 5)
    name_axes(axes, "Year")
    return axes

"""One measure against another: what each rule gives up for what it gains."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from mse.comparison import compare
from mse.comparison.models import Models, labels
from mse.errors import InputError, Problem
from mse.plots import layout, style
from mse.plots.selection import NothingToDrawError, Rules, basis, measure_names, with_rules

_STOCK = (
    *("depletion", "spawning", "biomass", "exploitable", "exploitable_depletion"),
    *("B_over_B_MSY", "dynamic_depletion"),
)
_YIELD = ("catch", "managed_catch")


def trade_off(
    results: xr.Dataset,
    x: str | None = None,
    y: str | None = None,
    *,
    om: Models = None,
    rules: Rules = None,
    ax: Axes | None = None,
) -> Axes:
    """Each rule's mean of the measures `x` and `y`, with 95% Monte Carlo intervals.

    By default they are a measure of the stock and one of yield. If both have a better direction,
    the Pareto front joins the rules shown that no other beats on both.
    """
    case = with_rules(results, rules)
    x, y = main_pair(case, x, y)
    found, shown = compare(case, om=om, measures=[x, y]), labels(case, "rule")
    if ax is None:
        ax = layout.keyed_axes(shown, f"Means, with 95% Monte Carlo intervals. {basis(case, om)}")

    (xs, ys), lower, upper = (found[name].values.T for name in ("mean", "lower", "upper"))
    ax.hlines(ys, lower[0], upper[0], colors=style.GREY, linewidth=0.8, zorder=3)
    ax.vlines(xs, lower[1], upper[1], colors=style.GREY, linewidth=0.8, zorder=3)
    entries = layout.mark_rules(
        ax, results, dict(zip(shown, zip(xs, ys, strict=True), strict=True))
    )
    best = np.flatnonzero(found["pareto"].values & np.isfinite(xs + ys))
    if all(labels(found, "better")) and len(best):
        best = best[np.argsort(xs[best])]
        [front] = ax.plot(xs[best], ys[best], "o--", color=style.GREY, lw=0.9, mfc="none", ms=14)
        entries.append((front, "Pareto front"))
    ax.margins(0.07)
    ax.autoscale_view()
    missed = [draw_objective(ax, axis, found.isel(measure=at)) for at, axis in enumerate("xy")]
    entries += [(patch, "Misses an objective") for patch in missed if patch][:1]
    layout.key(ax, entries)

    across, up = style.power_of(xs), style.power_of(ys)
    ax.set_xlabel(style.measure_label(results, x, 60, across), fontsize=style.FONT_SIZE + 1)
    ax.set_ylabel(style.measure_label(results, y, 45, up), fontsize=style.FONT_SIZE + 1)
    style.tidy(ax)
    style.number_axis(ax, "x", 6, across)
    style.number_axis(ax, "y", 6, up)
    return ax


def main_pair(results: xr.Dataset, x: str | None = None, y: str | None = None) -> tuple[str, str]:
    """Unless given, the first measures of stock and yield; failing those, the first listed."""
    measures = measure_names(results)
    if len(measures) < 2:
        raise NothingToDrawError("a trade-off needs two measures; add one to the scenario")
    if x is not None and x == y:
        raise InputError(Problem(f"a trade-off needs two different measures, not '{x}' twice"))
    variable = dict(zip(measures, labels(results, "scored_variable"), strict=True))
    better = dict(zip(measures, labels(results, "better"), strict=True))
    stock = [name for name in measures if variable[name] in _STOCK]
    stock.sort(key=lambda name: better[name] == "lower")  # risks are often 0 for most rules
    yields = [name for name in measures if variable[name] in _YIELD and better[name] == "higher"]
    y = y or next(name for name in yields + measures if name not in ([x] if x else stock[:1]))
    return x or next(name for name in stock + measures if name != y), y


def draw_objective(ax: Axes, which: str, measure: xr.Dataset) -> Artist | None:
    """Hatch the part of an axis in which a mean misses the measure's objective, if it has one."""
    least, most = float(measure["at_least"]), float(measure["at_most"])
    if np.isnan([least, most]).all():
        return None
    limit, span = (ax.set_xlim, ax.axvspan) if which == "x" else (ax.set_ylim, ax.axhspan)
    reach = [*(ax.dataLim.intervalx if which == "x" else ax.dataLim.intervaly), least, most]
    low, high = (extreme(np.extract(np.isfinite(reach), reach)) for extreme in (np.min, np.max))
    margin = 0.07 * ((high - low) or abs(high) or 1)
    low, high = limit(low - margin, high + margin)
    patches = [
        span(start, end, facecolor="none", edgecolor="#c8c8c8", hatch="///", lw=0.8, zorder=0)
        for start, end in ((low, least), (most, high))
        if start < end
    ]
    return patches[0]

"""Kobe plots: the stock and the fishing, each relative to its level at MSY."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.markers import CARETUP
from matplotlib.patches import Patch, Rectangle

from mse.comparison import kobe_status, yearly_bands
from mse.comparison.models import Models, labels
from mse.comparison.over_time import KOBE_RATIOS, MOST_REPLICATES
from mse.inputs.arguments import whole
from mse.plots import layout, style
from mse.plots.selection import Rules, basis, require, require_yearly, with_rules

_B, _F = r"$B_\mathrm{MSY}$", r"$F_\mathrm{MSY}$"
# The customary hues, in shades that also differ in lightness.
_QUADRANTS = {
    "green": ("#1b9e85", f"$B$ ≥ {_B}\n$F$ ≤ {_F}"),
    "orange": ("#f0a030", f"$B$ ≥ {_B}\n$F$ > {_F}"),
    "yellow": ("#f7ef8a", f"$B$ < {_B}\n$F$ ≤ {_F}"),
    "red": ("#9c1c1c", f"$B$ < {_B}\n$F$ > {_F}"),
}


def kobe(
    results: xr.Dataset,
    *,
    year: int | None = None,
    om: Models = None,
    rules: Rules = None,
    ax: Axes | None = None,
) -> Axes:
    """Each rule's median B/B_MSY and F/F_MSY in a `year`, by default the last.

    Bars span the central 90% of replicates; an arrow ends one that leaves the plot. A line traces
    the history's medians.
    """
    case = with_rules(results, rules)
    require_yearly(case, *KOBE_RATIOS)
    year = int(case["year"][-1]) if year is None else whole(year, "year")
    require("projection year", [str(year)], labels(case, "year"))
    b, f = (yearly_bands(case.sel(year=[year]), name, om=om).isel(year=0) for name in KOBE_RATIOS)
    shown, rests_on = labels(case, "rule"), basis(case, om, yearly=True)
    if ax is None:
        note = f"Medians in {year}, with the central 90% of replicates. {rests_on}"
        ax = layout.keyed_axes(shown, note)
    elif case.sizes["replicate"] > MOST_REPLICATES:
        ax.set_title(style.label(rests_on, 60), fontsize=style.FONT_SIZE, color=style.GREY)

    xs, ys, styles = b["p50"].values, f["p50"].values, style.rule_styles(results)
    colours = [style.darker(styles[rule].colour) for rule in shown]
    ax.hlines(ys, b["p05"].values, b["p95"].values, colors=colours, linewidth=1, zorder=3)
    ax.vlines(xs, f["p05"].values, f["p95"].values, colors=colours, linewidth=1, zorder=3)
    entries = layout.mark_rules(
        ax, results, dict(zip(shown, zip(xs, ys, strict=True), strict=True))
    )
    if all(f"past_{name}" in case for name in KOBE_RATIOS) and case.sizes["past_year"]:
        past = [yearly_bands(case, f"past_{name}", om=om)["p50"].values for name in KOBE_RATIOS]
        first, last = case["past_year"].values[[0, -1]]
        [track] = ax.plot(*past, ".-", color=style.GREY, linewidth=0.7, ms=3)
        [end] = ax.plot(
            past[0][-1], past[1][-1], "*", color="white", mec=style.INK, ms=12, zorder=5
        )
        entries += [(track, f"History from {first}"), (end, f"Status in {last}")]
    layout.key(ax, entries)

    style.from_zero(ax, "x", [2, ax.dataLim.x1])
    # A collapsing stock's F can be so high that its bar would squash all the medians.
    medians = np.concatenate([line.get_ydata() for line in ax.lines])
    highest = 2 * medians[np.isfinite(medians)].max(initial=1.5)
    style.from_zero(ax, "y", [2, min(ax.dataLim.y1, highest)])
    cut = f["p95"].values > (top := ax.get_ylim()[1])
    ax.plot(xs[cut], np.full(cut.sum(), top), marker=CARETUP, ls="", color=style.INK, ms=5)
    right = ax.get_xlim()[1]
    areas = ((1, 0, right, 1), (1, 1, right, top), (0, 0, 1, 1), (0, 1, 1, top))
    for (colour, _), (x, y, width, height) in zip(_QUADRANTS.values(), areas, strict=True):
        ax.add_patch(Rectangle((x, y), width, height, color=colour, alpha=0.22, lw=0, zorder=0))
    ax.axvline(1, color=style.INK, linewidth=0.7)
    ax.axhline(1, color=style.INK, linewidth=0.7)
    ax.set_xlabel(f"Spawning stock, $B$ / {_B}", fontsize=style.FONT_SIZE + 1)
    ax.set_ylabel(f"Fishing mortality, $F$ / {_F}", fontsize=style.FONT_SIZE + 1)
    style.tidy(ax)
    return ax


def kobe_over_time(
    results: xr.Dataset,
    *,
    om: Models = None,
    rules: Rules = None,
    figure: layout.Sheet | None = None,
) -> list[Axes]:
    """The probability of each Kobe quadrant in each year, stacked. Returns each rule's axes."""
    case = with_rules(results, rules)
    require_yearly(case, *KOBE_RATIOS)
    shares = kobe_status(case, om=om)["probability"].sel(quadrant=list(_QUADRANTS)).values
    note = f"Share of replicates in each Kobe quadrant. {basis(case, om, yearly=True)}"
    if (shares.sum(axis=-1) < 1 - 1e-9).any():
        note += " White is the share without reference points."
    axes = layout.rule_panels(labels(case, "rule"), figure, note)

    edges = np.append(case["year"].values, case["year"].values[-1] + 1) - 0.5
    for ax, own in zip(axes, shares, strict=True):
        tops = own.cumsum(axis=-1).T
        for (colour, _), top, share in zip(_QUADRANTS.values(), tops, own.T, strict=True):
            ax.stairs(top, edges, baseline=top - share, fill=True, color=colour, linewidth=0)
        ax.set(xlim=edges[[0, -1]], ylim=(0, 1), yticks=[0, 0.5, 1])
        style.whole_axis(ax)
    axes[0].figure.legend(
        handles=[Patch(color=colour, label=text) for colour, text in _QUADRANTS.values()][::-1],
        loc="outside right center",
        frameon=False,
        fontsize=style.FONT_SIZE,
        labelspacing=1,
    )
    layout.name_axes(axes, "Year", "Probability")
    return axes

"""What the rules did: where and when they closed the fishery, and what they advised."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mse.comparison import closure_probability
from mse.comparison.models import Models, labels
from mse.errors import InputError, Problem
from mse.inputs.arguments import whole
from mse.plots import layout, style
from mse.plots.selection import (
    NothingToDrawError,
    Rules,
    basis,
    require,
    require_yearly,
    sample,
    with_rules,
)

_MOST_POINTS = 2000
"""In each panel of decisions."""
_FAR = 10
"""Times the 90th percentile of the stock, beyond which decisions are counted and not drawn."""


def closure_map(
    results: xr.Dataset,
    *,
    years: tuple[int, int] | None = None,
    om: Models = None,
    rules: Rules = None,
    figure: layout.Sheet | None = None,
) -> list[Axes]:
    """The probability that each area is closed in each step of the year, such as a month.

    It is the mean over `years`, a first and a last; by default, the whole projection. Returns one
    axes for each rule.
    """
    case = with_rules(results, rules)
    if "closure_probability" not in case or not results["closure_probability"].any():
        raise NothingToDrawError("no rule closes any area or any part of the year")
    first, last = (
        case["year"].values[[0, -1]] if years is None else (whole(year, "years") for year in years)
    )
    require("projection year", [str(first), str(last)], labels(case, "year"))
    if first > last:
        raise InputError(Problem(f"give the earlier year first: ({last}, {first})"))
    closed = closure_probability(case, om=om).sel(year=slice(first, last)).mean("year")

    areas = [style.label(name.replace("_", " "), 200) for name in labels(case, "area")]
    steps = [style.label(style.capital(name), 200) for name in labels(case, "step")]
    small = style.FONT_SIZE - 2 * (len(areas) > 20)
    period = f"in {first}" if first == last else f"averaged over {first}\N{EN DASH}{last}"
    note = f"Closures {period}. {basis(case, om)}"
    height = max(1.2, 0.3 + len(areas) * 1.3 * small / 72)
    axes = layout.rule_panels(labels(case, "rule"), figure, note, height=height, extra=0.9)
    edges = np.arange(len(steps) + 1) - 0.5, np.arange(len(areas) + 1) - 0.5
    for ax, own in zip(axes, closed.transpose("rule", "area", "step").values, strict=True):
        mesh = ax.pcolormesh(*edges, own, cmap="Blues", vmin=0, vmax=1, ec="white", lw=0.3)
        ax.tick_params(length=0)
        ax.tick_params(axis="x", labelrotation=90 * (len(steps) > 2), labelsize=style.FONT_SIZE - 1)
        ax.tick_params(axis="y", labelsize=small)
        ax.spines[:].set_visible(False)
    axes[0].set_xticks(range(len(steps)), steps)
    axes[0].set_yticks(range(len(areas)), areas)
    axes[0].invert_yaxis()
    sheet = axes[0].figure
    bar = sheet.colorbar(mesh, ax=axes, pad=0.02, shrink=min(1, 3 * sheet.dpi / sheet.bbox.height))
    bar.set_label("Probability of closure", fontsize=style.FONT_SIZE + 1)
    bar.ax.tick_params(labelsize=style.FONT_SIZE)
    layout.name_axes(axes, "Month" if len(steps) == 12 else "Part of the year", "Area")
    return axes


def advice_against_stock(
    results: xr.Dataset,
    *,
    x: str = "exploitable",
    y: str = "tac",
    om: Models = None,
    rules: Rules = None,
    figure: layout.Sheet | None = None,
) -> list[Axes]:
    """A point for each decision: the advice `y` against the true stock `x` in its first year.

    For rules that set no TAC, `y="effort"` shows the effort that followed. Crosses are
    decisions in which the advice failed. Returns one axes for each rule.
    """
    case = with_rules(results, rules)
    variables = (x, y, "decision", "failed_advice")
    require_yearly(case, *variables)
    count = max(_MOST_POINTS // case.sizes["year"], 1)
    xs, ys, decided, failed = (sample(case, name, om, count) for name in variables)
    drawn = (decided > 0) & np.isfinite(xs + ys)
    if not drawn.any():
        raise NothingToDrawError(f"no rule shown gives a value of {y}; try y='effort'")

    note = f"{basis(case, om)} Points are the decisions in {xs.shape[1]:,} of them."
    far = drawn & (xs > (_FAR * np.quantile(xs[drawn], 0.9) or np.inf))
    if far.any():  # they would squash the rest into a line
        largest = style.number(xs[far].max(), style.decimals(xs[far]))
        note += f" Not shown: {far.sum():,} with a stock far larger, up to {largest}."
        drawn &= ~far
    note += " Crosses mark failed advice." * bool(failed[drawn].any())
    shown, styles = labels(case, "rule"), style.rule_styles(results)
    axes = layout.rule_panels(shown, figure, note)
    across, up = style.power_of(xs[drawn]), style.power_of(ys[drawn])
    for at, (rule, ax) in enumerate(zip(shown, axes, strict=True)):
        sound, unsound = drawn[at] & (failed[at] == 0), drawn[at] & (failed[at] > 0)
        colour = style.darker(styles[rule].colour)
        points = ax.plot(xs[at][sound], ys[at][sound], "o", color=colour, ms=2.5, mew=0, alpha=0.3)
        points += ax.plot(xs[at][unsound], ys[at][unsound], "x", color=style.INK, ms=3.5, mew=0.6)
        for each in points:
            each.set(clip_on=False, in_layout=False, zorder=3)
        if not drawn[at].any():
            layout.say_undefined(ax, y)
        style.number_axis(ax, "x", 4, across)
        style.number_axis(ax, "y", 5, up)
    style.from_zero(axes[0], "x", xs[drawn])
    style.from_zero(axes[0], "y", ys[drawn])
    true = style.variable_name(case[x], across)
    layout.name_axes(axes, f"True {true[0].lower()}{true[1:]}", style.variable_name(case[y], up))
    return axes

"""All the measures at once, as a shape for each rule."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from mse.comparison import compare
from mse.comparison.models import Models, labels
from mse.plots import layout, style
from mse.plots.selection import NothingToDrawError, Rules, basis, measure_names, with_rules
from mse.plots.tables import standing
from operating_models.vectors.arrays import Array

_WORST = 0.2
"""The radius of the inner ring; the outer has 1."""


def radar(
    results: xr.Dataset,
    measures: Sequence[str] | None = None,
    *,
    om: Models = None,
    rules: Rules = None,
    figure: layout.Sheet | None = None,
) -> list[Axes]:
    """A spoke for each measure, from the worst mean of the rules shown out to the best.

    Measures without a better direction are left out. Returns one axes for each rule.
    """
    case = with_rules(results, rules)
    found = compare(case, om=om, measures=measure_names(case, measures))
    found = found.isel(measure=np.flatnonzero(found["better"].values != ""))
    measures, shown = labels(found, "measure"), labels(case, "rule")
    if len(measures) < 3 or len(shown) < 2:
        raise NothingToDrawError("a radar needs two rules, and three measures that have `better`")
    means, better = found["mean"].values, labels(found, "better")
    scores = np.column_stack([standing(*each) for each in zip(means.T, better, strict=True)])
    scores[np.isnan(scores) & np.isfinite(means)] = 1  # rules that all tie are all the best

    note = "Means, from the worst of these rules (inner ring) to the best (outer ring). "
    note += "A gap is an undefined mean. " * bool(np.isnan(scores).any()) + basis(case, om)
    key = [
        style.label(f"{at + 1}  {_span(case, measure, means[:, at], better[at])}", 52)
        for at, measure in enumerate(measures)
    ]
    key_height = (len(key) + 1) // 2 * (style.most_lines(key) + 0.4) * style.LINE_HEIGHT
    axes = layout.rule_panels(shown, figure, note, height=1.9, extra=0.2 + key_height)

    angles = np.linspace(0, 2 * np.pi, len(measures) + 1)
    spokes, styles = np.column_stack([np.sin(angles), np.cos(angles)]), style.rule_styles(results)
    web = [spokes, _WORST * spokes, *(np.array([_WORST * tip, tip]) for tip in spokes)]
    for ax, rule, own in zip(axes, shown, scores, strict=True):
        corners = spokes * (_WORST + (1 - _WORST) * np.append(own, own[0]))[:, None]
        colour = styles[rule].colour
        ax.add_collection(LineCollection(web, colors="#c8c8c8", linewidths=0.7, zorder=0))
        ax.plot(*corners.T, ".-", color=style.darker(colour), linewidth=1.3)
        if np.isfinite(own).all():
            ax.fill(*corners.T, color=colour, alpha=0.4, linewidth=0)
        for number, (x, y) in enumerate(1.15 * spokes[:-1], 1):
            ax.text(x, y, str(number), ha="center", va="center", size=style.FONT_SIZE)
        ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
        ax.set_axis_off()
    axes[0].figure.legend(
        [Line2D([], [], linestyle="")] * len(key),
        key,
        loc="outside lower center",
        ncols=2,
        frameon=False,
        handlelength=0,
        fontsize=style.FONT_SIZE,
    )
    return axes


def _span(results: xr.Dataset, measure: str, means: Array, better: str) -> str:
    """A measure's name, and the values at the two ends of its spoke."""
    power = style.power_of(means)
    name, finite = style.measure_name(results, measure, power), means[np.isfinite(means)]
    if not finite.size:
        return f"{name}: undefined"
    ends = np.array([finite.min(), finite.max()])[:: 1 if better == "higher" else -1] / 10**power
    return f"{name}: " + " to ".join(
        dict.fromkeys(style.number(x, style.decimals(ends)) for x in ends)
    )

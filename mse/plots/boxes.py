"""The spread of a measure over replicates, rule by rule."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mse.comparison import compare, model_weights
from mse.comparison.models import Models, labels
from mse.plots import layout, style
from mse.plots.selection import Rules, basis, measure_names, with_rules
from mse.plots.trade_offs import draw_objective


def box_plot(
    results: xr.Dataset,
    measure: str,
    *,
    om: Models = None,
    rules: Rules = None,
    ax: Axes | None = None,
) -> Axes:
    """Boxes span the central 50% of replicates and whiskers 90%, with the median and the mean.

    A measure that is only ever 0 or 1 has no useful percentiles, and shows its mean with the 95%
    Monte Carlo interval.
    """
    case = with_rules(results, rules)
    found = compare(case, om=om, measures=measure_names(case, [measure])).isel(measure=0)
    shown, styles = labels(case, "rule"), style.rule_styles(results)
    if ax is None:
        ax = layout.new_figure(6.5, _height(shown), _note(case, om, [measure])).add_subplot()

    rows, colours = np.arange(len(shown)), [styles[rule].colour for rule in shown]
    p05, p25, p50, p75, p95 = (found[name].values for name in ("p05", "p25", "p50", "p75", "p95"))
    if _is_yes_or_no(case, om, measure):
        ax.hlines(rows, found["lower"].values, found["upper"].values, colors=colours, linewidth=3)
    else:
        ax.use_sticky_edges = False
        ax.hlines(rows, p05, p95, colors=style.INK, linewidth=0.8, zorder=1)
        ax.barh(rows, p75 - p25, 0.6, p25, color=colours, zorder=2)
        ax.vlines(p50, rows - 0.3, rows + 0.3, colors=style.INK, linewidth=1.4, zorder=3)
    ax.plot(found["mean"].values, rows, "D", color="white", mec=style.INK, mew=0.8, ms=4, zorder=4)
    for row in rows[found["undefined"].values > 0]:
        place = ax.get_yaxis_transform()
        ax.text(0.02, row, "undefined", transform=place, va="center", size=style.FONT_SIZE)
    draw_objective(ax, "x", found)

    power = style.power_of(ax.get_xlim())
    ax.set_yticks(rows, layout.row_labels(shown))
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.set_xlabel(style.measure_label(results, measure, 30, power), fontsize=style.FONT_SIZE)
    style.tidy(ax)
    style.number_axis(ax, "x", 4, power)
    return ax


def box_plots(
    results: xr.Dataset,
    measures: Sequence[str] | None = None,
    *,
    om: Models = None,
    rules: Rules = None,
    figure: layout.Sheet | None = None,
) -> list[Axes]:
    """A `box_plot` of each measure (by default, all) in one figure, up to three abreast."""
    case, measures = with_rules(results, rules), measure_names(results, measures)
    rows = math.ceil(len(measures) / 3)
    columns = math.ceil(len(measures) / rows)
    height, note = rows * _height(labels(case, "rule")), _note(case, om, measures)
    if figure is None:
        figure = layout.new_figure(style.WIDTH, height, note)
    else:
        layout.write_note(figure, note)
    grid = figure.add_gridspec(rows, columns, wspace=0.06, hspace=0.2 * rows / height)
    axes = []
    for position, measure in enumerate(measures):
        ax = box_plot(results, measure, om=om, rules=rules, ax=figure.add_subplot(grid[position]))
        ax.tick_params(labelleft=position % columns == 0)
        axes.append(ax)
    return axes


def _is_yes_or_no(case: xr.Dataset, om: Models, measure: str) -> bool:
    values = case["performance"].sel(measure=measure)
    each = (values.sel(om=name).to_numpy() for name in model_weights(case, om=om))
    return all((np.isin(x, (0, 1)) | np.isnan(x)).all() for x in each)


def _note(case: xr.Dataset, om: Models, measures: Sequence[str]) -> str:
    binary = [_is_yes_or_no(case, om, measure) for measure in measures]
    objectives = case["measure"].sel(measure=list(measures)).coords
    parts = {
        "Diamonds are means.": True,
        "Boxes: the median and central 50% of replicates; whiskers: 90%.": not all(binary),
        "Bars without a box: the 95% Monte Carlo interval of a probability.": any(binary),
        "A mean in the hatching misses the objective.": any(
            objectives[bound].notnull().any()
            for bound in ("at_least", "at_most")
            if bound in objectives
        ),
    }
    return " ".join([*(text for text, applies in parts.items() if applies), basis(case, om)])


def _height(rules: Sequence[str]) -> float:
    lines = style.most_lines(layout.row_labels(rules))
    return 1.0 + len(rules) * (0.09 + lines * style.LINE_HEIGHT)

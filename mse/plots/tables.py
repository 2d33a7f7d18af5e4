"""Shaded tables of means: rules by measures, and rules by operating models."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.transforms import ScaledTranslation

from mse.comparison import compare, model_weights
from mse.comparison.models import Models, labels, positions
from mse.comparison.rules import MET, MISSED, TOO_CLOSE
from mse.loop.measures.base import SAME_VALUE
from mse.plots import layout, style
from mse.plots.selection import Rules, basis, measure_names, with_rules
from operating_models.vectors.arrays import Array

_SHADES = LinearSegmentedColormap.from_list("shades", ["#f4f8fc", "#74add8"])
_MARKS = {MET: " ✓", TOO_CLOSE: " ?", MISSED: " ✗"}
_CELLS = "Means ± Monte Carlo standard errors"
_HEADING_WIDTH = 16


def performance_table(
    results: xr.Dataset,
    measures: Sequence[str] | None = None,
    *,
    om: Models = None,
    rules: Rules = None,
    ax: Axes | None = None,
) -> Axes:
    """Each rule's mean of each measure, shaded from the worst in its column to the best."""
    case, measures = with_rules(results, rules), measure_names(results, measures)
    found = compare(case, om=om, measures=measures)
    columns = [found.sel(measure=[measure]) for measure in measures]
    powers = [style.power_of(column["mean"]) for column in columns]
    headings = [
        style.measure_label(case, measure, _HEADING_WIDTH, power)
        for measure, power in zip(measures, powers, strict=True)
    ]
    cells = np.hstack([_cells(*each) for each in zip(columns, powers, strict=True)])
    shades = np.hstack([standing(each["mean"].values, each["better"].item()) for each in columns])
    note = f"{_CELLS}; darker is better within a column. {_legend(found)}{basis(case, om)}"
    return _draw(ax, results, labels(case, "rule"), headings, cells, shades, note)


def om_grid(
    results: xr.Dataset,
    measure: str,
    *,
    om: Models = None,
    rules: Rules = None,
    ax: Axes | None = None,
) -> Axes:
    """Each rule's mean of a measure under each operating model, shaded on one scale.

    The weighted mean comes first, then the models in it, then any others, set apart. `om` limits
    the models; by default all are shown, and the reference set is weighted.
    """
    case, measures = with_rules(results, rules), measure_names(results, [measure])
    weights = model_weights(case, om=om)
    sets = dict(zip(labels(case, "om"), labels(case, "set"), strict=True))
    apart = [labels(case, "om")[at] for at in positions(case, "om", om)]
    apart = [name for name in apart if name not in weights]
    columns: list[tuple[Models, str]] = [(om, "Weighted mean")] if len(weights) > 1 else []
    columns += [
        (name, f"{_heading(name)}\n(weight {share:.2g})") for name, share in weights.items()
    ]
    for name in apart:
        kind = "robustness" if sets[name] == "robustness" else "weight 0"
        columns.append((name, f"{_heading(name)}\n({kind})"))
    each = [compare(case, om=models, measures=measures) for models, _ in columns]
    found = xr.concat([column[["mean", "mcse", "objective"]] for column in each], "measure")

    better, power = each[0]["better"].item(), style.power_of(found["mean"])
    note = (
        f"{style.measure_name(case, measure, power)}, by operating model. {_CELLS}; darker is "
        f"{f'better ({better})' if better else 'higher'}. {_legend(found)}"
        f"{case.sizes['replicate']:,} replicates of each model."
    )
    shades, headings = standing(found["mean"].values, better or "higher"), [x for _, x in columns]
    ax = _draw(ax, results, labels(case, "rule"), headings, _cells(found, power), shades, note)
    for edge in {int(len(weights) > 1), len(columns) - len(apart)} - {0, len(columns)}:
        ax.axvline(edge - 0.5, color=style.INK, linewidth=1)
    return ax


def standing(means: Array, better: str) -> Array:
    """From 0 for the worst of the means to 1 for the best; NaN if none is better than another."""
    finite = means[np.isfinite(means)]
    if not better or not finite.size or np.ptp(finite) <= SAME_VALUE * abs(finite).max():
        return np.full(means.shape, np.nan)
    share = (means - finite.min()) / np.ptp(finite)
    return np.asarray(share if better == "higher" else 1 - share)


def _heading(om: str) -> str:
    """Each factor's level on a line of its own."""
    return "\n".join(
        style.label(re.sub(r"(?<=\w)=", ": ", x), _HEADING_WIDTH) for x in om.split(", ")
    )


def _legend(found: xr.Dataset) -> str:
    stated = (found["objective"] != "").any()
    return "Objective met (✓), too close to call (?) or missed (✗). " if stated else ""


def _cells(found: xr.Dataset, power: int) -> Array:
    """The text of each cell, all to the same number of places."""
    means, errors = (found[name].values / 10**power for name in ("mean", "mcse"))
    errors = np.where(errors <= SAME_VALUE * abs(means), 0, errors)
    places = style.decimals(means)
    if (visible := errors[errors >= 0.01 / 10**places]).size:  # with up to two more places
        places = max(places, -int(np.floor(np.log10(np.median(visible)))))

    def figure(value: float) -> str:
        small = 0 < value < 0.5 / 10**places
        return f"<{style.number(10**-places, places)}" if small else style.number(value, places)

    def text(mean: float, error: float, verdict: str) -> str:
        if np.isnan(mean):
            return "undefined"
        return figure(mean) + f" ± {figure(error)}" * bool(error >= 0) + _MARKS.get(verdict, "")

    return np.asarray(np.vectorize(text, otypes=[object])(means, errors, found["objective"].values))


def _draw(
    ax: Axes | None,
    results: xr.Dataset,
    rules: Sequence[str],
    headings: Sequence[str],
    cells: Array,
    shades: Array,
    note: str,
) -> Axes:
    shown, (rows, columns) = layout.row_labels(rules), cells.shape
    if ax is None:
        names_width = max(len(line) for text in shown for line in text.split("\n")) / 13
        cell_width = max(1.2, max(len(str(cell)) for cell in cells.flat) / 13)
        lines = style.most_lines(headings) + rows * (style.most_lines(shown) + 0.9)
        width = max(0.5 + names_width + cell_width * columns, 5)
        ax = layout.new_figure(width, 0.3 + lines * style.LINE_HEIGHT, note).add_subplot()

    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    ax.pcolormesh(*edges, shades, cmap=_SHADES, vmin=0, vmax=1, edgecolor="white", linewidth=1)
    for (row, column), text in np.ndenumerate(cells):
        cell = ax.text(column, row, str(text), ha="center", va="center", size=style.FONT_SIZE)
        cell.set_in_layout(False)
    styles, place = style.rule_styles(results), ax.get_yaxis_transform()
    for row, rule in enumerate(rules):
        look = styles[rule]
        beside = place + ScaledTranslation(-0.1, 0, ax.figure.dpi_scale_trans)
        ax.plot(0, row, look.marker, color=look.colour, ms=6, transform=beside, clip_on=False)
    ax.set_xticks(range(columns), headings)
    ax.set_yticks(range(rows), shown)
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5))
    ax.xaxis.tick_top()
    ax.tick_params(length=0, labelsize=style.FONT_SIZE)
    ax.tick_params(axis="y", pad=15)
    ax.spines[["left", "right"]].set_visible(False)
    return ax

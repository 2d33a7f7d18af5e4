"""Equilibrium yield and profit against effort, with a panel for each operating model."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.comparison.models import labels
from mse.errors import InputError, Problem
from mse.inputs.formats import require_readable
from mse.plots import style
from mse.plots.selection import require
from operating_models.vectors.arrays import Array

_PERCENTILES = (5, 50, 95)
_TARGETS = {
    "MSY": ("MSY", "o", style.INK),
    "MEY": ("MEY", "s", style.RED),
    "MEY_variable": ("MEY over variable costs", "^", "#e08a00"),
}
"""The label, marker and colour of each."""


def yield_curve(
    points: xr.Dataset, *, om: str | None = None, figure: Figure | None = None
) -> list[Axes]:
    """The median and the central 90% of the draws' yield at each effort, from `mse.refpoints`.

    Profit is drawn below it if the fishery is priced. Crosses mark the same percentiles of MSY and
    MEY. Returns the axes of each operating model in turn, in `figure` or in a new one.
    """
    require_readable(points)
    if "curve_yield" not in points:
        raise InputError(Problem("there is no yield curve here; give what mse.refpoints returns"))
    points = points if "om" in points.dims else points.expand_dims("om")
    oms = labels(points, "om") if om is None else [om]
    require("operating model", oms, labels(points, "om"))
    curves = [curve for curve in ("yield", "profit") if f"curve_{curve}" in points]
    rows = math.ceil(len(oms) / 3)
    columns = math.ceil(len(oms) / rows)
    if figure is None:
        size = (min(3 + 3.5 * columns, style.WIDTH), 1.0 + 2.6 * rows * len(curves))
        figure = Figure(figsize=size, layout="constrained")

    grid = figure.add_gridspec(rows * len(curves), columns)
    axes: list[Axes] = []
    for position, name in enumerate(oms):
        case, (row, column) = points.sel(om=name), divmod(position, columns)
        efforts = _efforts(case)
        for level, curve in enumerate(curves):
            ax = figure.add_subplot(grid[row * len(curves) + level, column])
            _draw_curve(ax, case, curve, efforts)
            _mark_targets(ax, case, curve)
            _label_axes(ax, case, curve)
            axes.append(ax)
        title = style.label(name, 110 // columns) if points.sizes["om"] > 1 else ""
        axes[-len(curves)].set_title(title + _bound_note(case), fontsize=style.FONT_SIZE)
    figure.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=5,
        fontsize=style.FONT_SIZE - 1,
        frameon=False,
    )
    return axes


def save_yield_curve(points: xr.Dataset, path: Path) -> None:
    """Write the plot as a PNG, whatever the user's own matplotlib settings."""
    with style.own_settings():
        figure = yield_curve(points)[0].get_figure(root=True)
        assert figure is not None
        figure.savefig(path, format="png", dpi=150)


def _efforts(case: xr.Dataset) -> Array:
    """Up to well past the usual E_MSY, but only as far as 95% of the curves were worked out."""
    ends = case["curve_E"].max("multiple").to_numpy()
    if not ends.any():
        return np.zeros(1)
    usual = np.median(case["E_MSY"].to_numpy()[ends > 0])
    return np.linspace(0, min(2.5 * usual, np.percentile(ends[ends > 0], 5)), 101)


def _draw_curve(ax: Axes, case: xr.Dataset, curve: str, efforts: Array) -> None:
    """Each draw has efforts of its own, so all are first read at the same ones."""
    draws = zip(case["curve_E"].to_numpy(), case[f"curve_{curve}"].to_numpy(), strict=True)
    heights = [np.interp(efforts, *draw) for draw in draws]
    low, median, high = np.percentile(heights, _PERCENTILES, axis=0)
    ax.plot(efforts, median, color=style.darker(style.BLUE), linewidth=1.4, label="Median")
    ax.fill_between(
        efforts, low, high, color=style.BLUE, alpha=0.2, linewidth=0, label="90% of draws"
    )


def _mark_targets(ax: Axes, case: xr.Dataset, curve: str) -> None:
    for target, (label, marker, colour) in _TARGETS.items():
        if target in case:
            height = target if curve == "yield" else f"{curve}_{target}"
            x, y = (np.percentile(case[name], _PERCENTILES) for name in (f"E_{target}", height))
            ax.plot(x, y[[1, 1, 1]], x[[1, 1, 1]], y, color=colour, linewidth=0.8)
            ax.plot(x[1], y[1], marker, color=colour, markersize=5, label=label, clip_on=False)


def _label_axes(ax: Axes, case: xr.Dataset, curve: str) -> None:
    for which, name, text in (("x", "E", "Effort"), ("y", curve, curve.capitalize())):
        label = style.label(style.with_units(text, case[f"curve_{name}"].attrs["units"]), 36)
        (ax.set_xlabel if which == "x" else ax.set_ylabel)(label, fontsize=style.FONT_SIZE)
        style.number_axis(ax, which, 5)
    style.tidy(ax)
    ax.set_xlim(left=0)
    if curve == "yield":
        ax.set_ylim(bottom=0)
    else:
        ax.axhline(0, color="#888888", linewidth=0.7)


def _bound_note(case: xr.Dataset) -> str:
    return "".join(
        f"\n{label} on a bound in {flags.sum():.0f} of {flags.size} draws"
        for target, (label, *_) in _TARGETS.items()
        if target in case and (flags := case[f"on_bound_{target}"].to_numpy()).any()
    )

"""Small plots of named lines and points, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from mse.plots import style
from mse.plots.layout import titled_panels
from operating_models.vectors.arrays import Array, Flags

MOST_NAMED = 8
"""Beyond this many lines, they are thin and have no key."""
MOST_TICKS = 14


@dataclass(frozen=True)
class Panel:
    title: str
    across: str
    x: Sequence[float] | Sequence[str] | Array
    """Names are drawn as bars."""
    lines: Mapping[str, Array]
    """By name: x by replicate. Each is drawn as its median, within a band of 90%."""
    points: Array | None = None
    """Real values."""

    def of_replicates(self, kept: Flags) -> Self:
        lines = self.lines.items()
        return replace(self, lines={n: v[:, kept] if v.shape[1] > 1 else v for n, v in lines})


def draw_panels(panels: Sequence[Panel]) -> list[Axes]:
    columns = 2 if len(panels) in (2, 4) else 3
    blank = [""] * (len(panels) == 1)  # which keeps a lone panel from filling the page
    axes = titled_panels([*(panel.title for panel in panels), *blank], columns, 2.5)
    for ax, panel in zip(axes, panels, strict=False):
        named = isinstance(panel.x[0], str)
        key = _bars(ax, panel) if named else _lines(ax, panel)
        ax.set_xlabel(style.label(panel.across, 50), fontsize=style.FONT_SIZE)
        style.amount_axis(ax)
        _keep_in_view(ax, panel)
        if key := {name: each for name, each in key.items() if name}:
            names, size = [style.label(name, 34) for name in key], style.FONT_SIZE - 1.5
            ax.legend(key.values(), names, fontsize=size, framealpha=0.7, edgecolor="none")
    for ax in axes[len(panels) :]:
        ax.set_axis_off()
    return axes


def _keep_in_view(ax: Axes, panel: Panel) -> None:
    """A wide band is cut off, rather than flatten the lines and the points."""
    drawn = [np.median(values, axis=1) for values in panel.lines.values()]
    sizes = np.abs(np.concatenate(drawn if panel.points is None else [*drawn, panel.points]))
    if reach := 2.5 * sizes[np.isfinite(sizes)].max(initial=0):
        ax.set_ylim(*np.clip(ax.get_ylim(), -reach, reach))


def _lines(ax: Axes, panel: Panel) -> dict[str, Artist]:
    key: dict[str, Artist] = {}
    x, many = np.asarray(panel.x), len(panel.lines) > MOST_NAMED
    for at, (name, values) in enumerate(panel.lines.items()):
        known = np.isfinite(values).all(axis=1)
        low, median, high = np.quantile(values[known], [0.05, 0.5, 0.95], axis=1)
        if many:
            ax.plot(x[known], median, color=style.BLUE, linewidth=0.6, alpha=0.7)
            continue
        colour, dashes = style.COLOURS[at], "--" if at % 2 else "-"
        ax.fill_between(x[known], low, high, color=colour, alpha=0.2, linewidth=0)
        marker = "_" if known.sum() == 1 else ""
        (key[name],) = ax.plot(x[known], median, dashes, color=colour, lw=1.5, marker=marker)
    if panel.points is not None:
        ax.plot(x, panel.points, "o", color=style.INK, markersize=3, mew=0)
    if len(x) > 2 and np.ptp(x) >= 4:
        style.whole_axis(ax, 6)
    return key


def _bars(ax: Axes, panel: Panel) -> dict[str, Artist]:
    places, width = np.arange(len(panel.x)), 0.8 / len(panel.lines)
    key: dict[str, Artist] = {}
    for at, (name, values) in enumerate(panel.lines.items()):
        left = places - 0.4 + at * width
        key[name] = ax.bar(
            left, np.median(values, axis=1), width, align="edge", fc=style.COLOURS[at]
        )[0]
    shown = places[:: -(-len(places) // MOST_TICKS)]
    names = [style.label(str(panel.x[at]), 24) for at in shown]
    ax.set_xticks(shown, names)
    if sum(map(len, names)) > 36:
        ax.set_xticks(shown, names, rotation=35, ha="right", rotation_mode="anchor")
    return key

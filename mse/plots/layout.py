"""Laying out a figure: its note, its key, and its panels."""

import math
from collections.abc import Mapping, Sequence

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from mse.plots import style

Sheet = Figure | SubFigure

NAME_WIDTH = 36
"""Of a rule's name beside a row, in characters."""
_LETTERS_AN_INCH = 14.5
_KEY_WIDTH = 60


def new_figure(width: float, height: float, note: str) -> Figure:
    """A figure, with room above that height for a note on how to read it."""
    lines = style.most_lines([_wrapped(note, width)])
    size = width, height + lines * style.LINE_HEIGHT
    figure = Figure(figsize=size, layout=ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.07))
    write_note(figure, note)
    return figure


def write_note(figure: Sheet, note: str) -> None:
    text = _wrapped(note, _width(figure))
    figure.suptitle(text, x=0.008, ha="left", fontsize=style.FONT_SIZE, color=style.GREY)


def rule_panels(
    rules: Sequence[str],
    figure: Sheet | None,
    note: str,
    *,
    height: float = 1.6,
    extra: float = 0.6,
    sharey: bool = True,
) -> list[Axes]:
    """Titled axes for each rule, each `height` inches tall, with `extra` for labels and keys."""
    rows = math.ceil(len(rules) / (4 if len(rules) <= 16 else 5))
    columns = math.ceil(len(rules) / rows)
    width = min(3.0 + 2.5 * columns, style.WIDTH) if figure is None else _width(figure)
    titles = [style.label(rule, int(12 * (width - 0.8) / columns)) for rule in rules]
    if figure is None:
        each = height + (rows == 1) * 0.8 + style.LINE_HEIGHT * style.most_lines(titles)
        figure = new_figure(width, extra + rows * each, note)
    else:
        write_note(figure, note)

    grid = figure.add_gridspec(rows, columns)
    axes: list[Axes] = []
    for at, title in enumerate(titles):
        first = axes[0] if axes else None
        ax = figure.add_subplot(grid[at], sharex=first, sharey=first if sharey else None)
        ax.set_title(title, fontsize=style.FONT_SIZE, y=1)
        style.tidy(ax)
        ax.tick_params(
            labelleft=at % columns == 0 or not sharey, labelbottom=at + columns >= len(rules)
        )
        axes.append(ax)
    return axes


def titled_panels(titles: Sequence[str], most_columns: int, height: float) -> list[Axes]:
    """A new figure with a titled panel for each of `titles`, in rows of `height` inches."""
    rows = math.ceil(len(titles) / most_columns)
    columns = math.ceil(len(titles) / rows)
    figure = Figure(figsize=(style.WIDTH, 0.5 + rows * height), layout="constrained")
    grid, axes = figure.add_gridspec(rows, columns, hspace=0.06), []
    for position, title in enumerate(titles):
        axes.append(ax := figure.add_subplot(grid[position]))
        ax.set_title(style.label(title, 124 // columns), fontsize=style.FONT_SIZE, y=1, pad=3)
        ax.margins(x=0.02)
        style.tidy(ax)
    return axes


def name_axes(axes: Sequence[Axes], across: str = "", up: str = "") -> None:
    """Label all the panels' axes at once."""
    figure, size = axes[0].figure, style.FONT_SIZE + 1
    letters = max(int(12 * (figure.bbox.height / figure.dpi - 0.6)), 20)
    if across:
        figure.supxlabel(style.label(across, 100), fontsize=size)
    if up:
        figure.supylabel(style.label(up, letters), fontsize=size, multialignment="center")


def say_undefined(ax: Axes, name: str) -> None:
    """Explain a panel that is empty because a variable or measure has no value."""
    text = "Sets no TAC" if name == "tac" else "Undefined"
    place = {"ha": "center", "va": "center", "transform": ax.transAxes}
    ax.text(0.5, 0.5, text, place, fontsize=style.FONT_SIZE, color=style.GREY)


def row_labels(rules: Sequence[str]) -> list[str]:
    return [style.label(rule, NAME_WIDTH) for rule in rules]


def keyed_axes(rules: Sequence[str], note: str) -> Axes:
    """New axes for a point for each rule, tall enough for `key` beside them."""
    labels = [style.label(rule, _KEY_WIDTH) for rule in rules]
    lines = sum(text.count("\n") + 1.4 for text in labels) + 6
    width = 6.4 + min(max(map(len, rules)), _KEY_WIDTH) / _LETTERS_AN_INCH
    return new_figure(width, max(4.6, 0.9 + lines * style.LINE_HEIGHT), note).add_subplot()


def mark_rules(
    ax: Axes, results: xr.Dataset, points: Mapping[str, tuple[float, float]]
) -> list[tuple[Artist, str]]:
    """Draw each rule's marker, and return the entries for a `key`."""
    styles = style.rule_styles(results)
    entries: list[tuple[Artist, str]] = []
    for rule, (x, y) in points.items():
        look = styles[rule]
        point = Line2D([x], [y], ls="", marker=look.marker, color=look.colour, ms=7, zorder=4)
        point.set(mec=style.INK, mew=0.6, clip_on=False, in_layout=False)
        entries.append((ax.add_line(point), rule + " (undefined)" * (not math.isfinite(x + y))))
    return entries


def key(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    ax.legend(
        [handle for handle, _ in entries],
        [style.label(text, _KEY_WIDTH) for _, text in entries],
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=style.FONT_SIZE,
    )


def _width(figure: Sheet) -> float:
    return figure.bbox.width / figure.dpi


def _wrapped(note: str, inches: float) -> str:
    return style.label(note, int(_LETTERS_AN_INCH * inches))

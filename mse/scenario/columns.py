"""Laying a table's column out over the years and the axes of a model."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError, Problem
from mse.tables import Table, TableFormat, read_table
from mse.tables.cells import folded
from mse.tables.limits import check_values
from mse.tables.table import TOTALS
from operating_models.layout import AXES, MONTHS, Array, Layout
from operating_models.spec import choices
from operating_models.values import Column, Grid

Positions = NDArray[np.int64]
GRID_AXES = ("year", "step", *AXES)


def read_grid(column: Column, path: Path, options: TableFormat, layout: Layout) -> Grid:
    return lay_out(read_table(path, options), column, layout)


def lay_out(table: Table, column: Column, layout: Layout) -> Grid:
    """A column's numbers, placed by the table's year, step or month, area, sex, age, size
    and draw."""
    table = _chosen_rows(table, column)
    with np.errstate(over="ignore"):
        numbers = table.numbers(column.column) * column.multiplier
    table.refuse(np.isinf(numbers), column.column, "is too large, times the multiplier; correct it")
    positions, first_year = _positions(table, column, layout)
    extents = dict(zip(GRID_AXES, (0, len(layout.steps), *layout.shape), strict=True))
    extents["year"] = int(positions["year"].max()) + 1 if "year" in positions else 1
    axes, draws = frozenset(positions), _draws(table, column)
    if len(draws):
        draws, positions["draw"] = np.unique(draws, return_inverse=True)
        extents["draw"] = len(draws)
    shape = tuple(extent if axis in positions else 1 for axis, extent in extents.items())
    check_values(math.prod(shape), str(table.path), "look for a mistyped year, or use fewer draws")
    nowhere = np.zeros(len(table), np.int64)
    cells = np.ravel_multi_index([positions.get(axis, nowhere) for axis in extents], shape)
    used, first_rows = np.unique(cells, return_index=True)
    if len(used) < len(cells) and not column.add_rows:
        raise InputError(_repeated(table, cells, first_rows, list(positions), column))
    if column.add_rows:
        table.select(np.bincount(cells)[cells] > 1).refuse_totals((*TOTALS, "all"))
        text = "is negative, and would be hidden in a sum; correct it"
        table.refuse(numbers < 0, column.column, text)
    grid, lines = np.full(shape, np.nan), np.zeros(shape, np.int64)
    grid.flat[used] = np.bincount(cells, numbers)[used]
    lines.flat[used] = table.lines[first_rows]
    blank = np.isnan(numbers)
    lines.flat[cells[blank]] = table.lines[blank]
    return Grid(str(table.path), axes, first_year, grid, lines, tuple(draws.tolist()))


def _draws(table: Table, column: Column) -> Array:
    """Each row's draw; none if the table has no such column, or it serves another purpose."""
    name = column.axes.get("draw", "draw")
    taken = {table.find(each) for each in (column.column, *column.where, *column.axes.values())}
    if "draw" not in column.axes and table.find(name) in {None, *taken}:
        return np.empty(0)
    draws = table.numbers(name)
    table.refuse(np.isnan(draws), name, "is missing; number the draw")
    return draws


def _chosen_rows(table: Table, column: Column) -> Table:
    for name, wanted in column.where.items():
        entries = table.labels(name)
        alike = {entry for entry in set(entries) if folded(entry) == folded(wanted)}
        if not alike:
            text = f"no row has '{wanted}'; {choices(wanted, dict.fromkeys(entries))}"
            raise InputError(table.problem(text, column=name))
        table = table.select([entry in alike for entry in entries])
    return table


def _positions(table: Table, column: Column, layout: Layout) -> tuple[dict[str, Positions], int]:
    """Each row's position on every axis that the table has a column for, and the first year."""
    positions, first_year = {}, 0
    spoken_for = {table.find(name) for name in (column.column, *column.where)}
    renamed = {str(axis): name for axis, name in column.axes.items()}
    spoken_for |= {table.find(name) for name in renamed.values()}
    for axis in ("year", "month", *GRID_AXES[1:]):
        name = renamed.get(axis, axis)
        if axis not in renamed and (table.find(name) is None or table.find(name) in spoken_for):
            continue
        if axis == "year":
            years = table.years(name)
            first_year = int(years.min())
            positions[axis] = years - first_year
            continue
        labels = layout.labels("step" if axis == "month" else axis)
        if len(labels) < 2 and axis not in renamed:  # the model is not divided in this way
            continue
        if axis == "month":
            entries = [MONTHS[month - 1] for month in table.months(name)]
            positions["step"] = _find(table, name, entries, labels)
        elif axis in ("age", "size"):
            numbers = table.numbers(name)
            table.refuse(np.isnan(numbers), name, "is missing; fill it in, or start the row with #")
            entries = [f"{number:g}" for number in numbers]
            positions[axis] = _find(table, name, entries, labels)
        else:
            positions[axis] = _find(table, name, table.labels(name), labels)
    return positions, first_year


def _find(table: Table, name: str, entries: list[str], labels: tuple[str, ...]) -> Positions:
    places = {folded(label): at for at, label in enumerate(labels)}
    places |= {label: at for at, label in enumerate(labels)}
    place = {entry: places.get(entry, places.get(folded(entry), -1)) for entry in set(entries)}
    found = [place[entry] for entry in entries]
    if -1 in found:
        entry = entries[row := found.index(-1)]
        text = f"'{entry}' is not in the model; {choices(entry, labels)}"
        raise InputError(table.problem(text, row, name))
    return np.array(found)


def _repeated(
    table: Table, cells: Positions, first_rows: Positions, axes: list[str], column: Column
) -> Problem:
    row = int(np.setdiff1d(np.arange(len(cells)), first_rows)[0])
    earlier = table.lines[np.argmax(cells == cells[row])]
    if not axes:
        text = "the table has no year column; add one, or name it as in axes: {year: season}"
    else:
        text = (
            f"repeats the {' and '.join(axes)} of line {earlier}; remove one, choose rows with "
            "'where', or add them up with add_rows: true"
        )
    return table.problem(text, row, column.column)

"""A table that has been read, whose columns are interpreted on request."""

import datetime
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mse.errors import InputError, Problem
from mse.tables import cells, dates
from mse.tables.columns import Columns
from mse.tables.format import TableFormat
from mse.tables.limits import MAX_NUMBER
from mse.tables.workbook import UNSAVED
from operating_models.spec import choices, nearest

_CELLS_NAMED = 5
"""How many of a column's faulty cells a message lists."""
_OR_A_NOTE = "or start the row with # if it is a total or a note"
TOTALS = ("total", "totals", "subtotal", "sub-total", "grand total")
Value = TypeVar("Value", int, float)


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, and rows in the order of the file."""

    path: Path
    columns: tuple[str, ...]
    """The names as written, without surrounding spaces."""
    lines: np.ndarray = field(repr=False)
    """The line of the file, counted from 1, on which each row starts."""
    header_line: int
    _content: Columns = field(repr=False)
    """The named columns, and then any row names."""
    _rows: np.ndarray = field(repr=False)
    """Which of the content's rows are selected."""
    options: TableFormat = field(repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """The column called `name`, or else the only one that is so but for case and spaces."""
        if name in self.columns:
            return name
        for simplify in (cells.without_spaces, cells.folded):
            alike = [column for column in self.columns if simplify(column) == simplify(name)]
            if len(alike) == 1:
                return alike[0]
        return None

    def numbers(self, name: str) -> np.ndarray:
        """A column as floats, with NaN where a value is missing."""
        position = self._position(name)
        values = self._content.plain_numbers(position)
        if values is not None and not (abs(values := values[self._rows]) > MAX_NUMBER).any():
            return values
        decimal = self._content.decimal(position)
        numbers = self._read(name, lambda cell: _number(cell, decimal, self.options))
        return np.array(numbers, dtype=np.float64)

    def labels(self, name: str) -> list[str]:
        """A column as text, without surrounding spaces. A blank cell is the empty string."""
        labels = self._cells(self._position(name))
        if UNSAVED in labels:
            text = "this formula has no saved value; open the workbook in a spreadsheet and save it"
            raise InputError(self.problem(text, labels.index(UNSAVED), name))
        return labels

    def years(self, name: str) -> np.ndarray:
        """A column of years. A split year, such as 2005/06, counts as its first."""
        return np.array(self._read(name, _year), dtype=np.int64)

    def distinct_years(self, name: str) -> np.ndarray:
        """A column of years in which none may come twice."""
        years = self.years(name)
        first: dict[int, int] = {}
        for row, year in enumerate(years.tolist()):
            if (earlier := first.setdefault(year, row)) != row:
                text = f"{year} is repeated from line {self.lines[earlier]}; keep one row a year"
                raise InputError(self.problem(text, row, name))
        return years

    def months(self, name: str) -> np.ndarray:
        """A column of months, 1 to 12, from their numbers or English names."""
        return np.array(self._read(name, _month), dtype=np.int64)

    def dates(self, name: str) -> np.ndarray:
        """A column of days, with NaT where one is missing.

        The order of day, month and year is the one stated, or else the one that the column shows.
        """
        stated = self.options.date_order
        found = {cell: dates.readings(cell, stated) for cell in set(self.labels(name))}
        orders = [stated] if stated else dates.likely_orders(found.values())
        days = self._read(name, lambda cell: _day(cell, found[cell], orders, self.options))
        return np.array(days, dtype=np.int64).astype("datetime64[D]")

    def select(self, mask: ArrayLike) -> Self:
        """The rows where `mask` is true. Cells of the others no longer raise errors."""
        keep = np.asarray(mask, dtype=bool)
        return replace(self, lines=self.lines[keep], _rows=self._rows[keep])

    def problem(self, text: str, row: int | None = None, column: str = "") -> Problem:
        """A fault in this table; `row` counts its rows from 0."""
        line = None if row is None else int(self.lines[row])
        return Problem(text, str(self.path), line, self.find(column) or column)

    def refuse(self, faulty: np.ndarray, column: str, text: str) -> None:
        """Raise an `InputError` at the first of the `faulty` rows, if there is one."""
        if faulty.any():
            raise InputError(self.problem(text, int(faulty.argmax()), column))

    def refuse_totals(self, words: Collection[str] = TOTALS) -> None:
        """For uses in which a row that sums up others would pass as one of them."""
        for position in range(len(self._content.packed)):
            if not self._content.has_any(position, words):
                continue
            labels = self._cells(position)
            marked = np.array([label.lower().removesuffix(":") in words for label in labels])
            if marked.any() and not marked.all():
                text = (
                    f"{_quoted(labels[marked.argmax()])} marks a row that sums up others; remove "
                    "it or start it with #. If it is a row like the rest, reword this cell"
                )
                self.refuse(marked, (*self.columns, "")[position], text)

    def _cells(self, position: int) -> list[str]:
        column = self._content.cells(position)
        return [column[row] for row in self._rows.tolist()]

    def _position(self, name: str) -> int:
        found = self.find(name)
        if found is not None:
            return self.columns.index(found)
        text = f"there is no column '{name}'; {choices(name, self.columns)}"
        if line := self._line_naming(name):
            setting = self.options.setting(header_line=line)
            text += f". If the column names are on line {line}, add {setting}"
        elif not nearest(name, self.columns):
            settings = "header_line" if self._content.from_workbook else "header_line or delimiter"
            example = self.options.setting(header_line=3)
            text += f". If these are not the column names, give the {settings}, as in {example}"
        raise InputError(Problem(text, str(self.path), self.header_line))

    def _line_naming(self, name: str) -> int | None:
        """The first row's line, if it has `name` in a cell, as below a row of group headings."""
        named = cells.folded(name) in map(cells.folded, self._content.first_row())
        return int(self.lines[0]) if named and self._rows[:1].tolist() == [0] else None

    def _read(self, name: str, interpret: Callable[[str], Value]) -> list[Value]:
        """Interpret each cell, and turn the `ValueError`s into one error that names the cells."""
        column = self.labels(name)
        values, faults = {}, {}
        for cell in set(column):
            try:
                values[cell] = interpret(cell)
            except ValueError as error:
                faults[cell] = str(error)
        if not faults:
            return [values[cell] for cell in column]
        rows = [row for row, cell in enumerate(column) if cell in faults]
        problems = [self.problem(faults[column[row]], row, name) for row in rows[:_CELLS_NAMED]]
        if more := len(rows) - len(problems):
            problems.append(self.problem(f"and {more} more like these", column=name))
        raise InputError(*problems)


def _quoted(cell: str) -> str:
    return f"'{cell[:40]}...'" if len(cell) > 40 else f"'{cell}'"


def _number(cell: str, decimal: str | None, options: TableFormat) -> float:
    if cells.is_missing(cell):
        return math.nan
    with_point, with_comma = cells.number(cell, "."), cells.number(cell, ",")
    if with_point is None and with_comma is None:
        raise ValueError(
            f"{_quoted(cell)} is not a number; write a number alone, "
            "or leave the cell blank if the value is missing"
        )
    if decimal is None and with_point != with_comma:
        readings = [
            f"{options.setting(decimal=mark)} if it means {value:.12g}"
            for mark, value in ((".", with_point), (",", with_comma))
            if value is not None
        ]
        raise ValueError(
            f"the table's decimal mark is unclear at {_quoted(cell)}; add {', or '.join(readings)}"
        )
    value = with_comma if decimal == "," else with_point
    if value is None:
        other = "." if decimal == "," else ","
        raise ValueError(
            f"{_quoted(cell)} does not fit this column's decimal mark, '{decimal}'; "
            f"correct the cell, or add {options.setting(decimal=other)}"
        )
    if abs(value) > MAX_NUMBER:
        raise ValueError(f"{_quoted(cell)} is too large a number; correct it")
    return value


def _year(cell: str) -> int:
    if cells.is_missing(cell):
        raise ValueError(f"the year is missing; fill it in, {_OR_A_NOTE}")
    if (year := cells.year(cell)) is None:
        raise ValueError(
            f"{_quoted(cell)} is not a year; write it like 2005 or 2005/06, {_OR_A_NOTE}"
        )
    return year


def _month(cell: str) -> int:
    if cells.is_missing(cell):
        raise ValueError(f"the month is missing; fill it in, {_OR_A_NOTE}")
    if (month := cells.month(cell)) is None:
        raise ValueError(
            f"{_quoted(cell)} is not a month; write 1 to 12 or a name such as Jan, {_OR_A_NOTE}"
        )
    return month


def _day(
    cell: str, readings: Mapping[str, datetime.date], orders: Sequence[str], options: TableFormat
) -> int:
    """Days since 1970, as numpy counts them."""
    possible = {order: readings[order] for order in orders if order in readings}
    if not readings and not cells.is_missing(cell):
        raise ValueError(
            f"{_quoted(cell)} is not a date; write it like 2005-04-03 or 3 Apr 2005"
            + (", or in a spreadsheet format the column as dates" if cell.isdigit() else "")
            + (f", {_OR_A_NOTE}" if cell[0].isalpha() else "")
        )
    if readings and (len(possible) < len(orders) or len(set(possible.values())) > 1):
        settings = ", or ".join(
            f"{options.setting(date_order=order)} if it means {date.day} {date:%B %Y}"
            for order, date in (possible or readings).items()
        )
        if possible:
            raise ValueError(
                f"the order of day and month is unclear at {_quoted(cell)}; add {settings}"
            )
        raise ValueError(
            f"{_quoted(cell)} does not fit this column's order of dates, {orders[0]}; "
            f"correct the cell, or add {settings}"
        )
    return int(np.datetime64(possible[orders[0]] if readings else "NaT", "D").astype(np.int64))

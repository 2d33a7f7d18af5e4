"""A table that has been read, whose columns are interpreted on request."""

import datetime
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mse.errors import InputError, Problem
from mse.inputs.tables import cells, dates
from mse.inputs.tables.codes import is_mark, likely_codes
from mse.inputs.tables.columns import Columns, pack
from mse.inputs.tables.format import TableFormat
from mse.inputs.tables.headings import are_headings
from mse.inputs.tables.limits import MAX_NUMBER
from mse.inputs.tables.workbook import UNSAVED
from operating_models.sections import choices, nearest

_CELLS_NAMED = 5
"""How many of a column's faulty cells a message lists."""
_OR_A_NOTE = "or start the row with # if it is a total or a note"
_MOST_YEARS_APART = 500
Value = TypeVar("Value", int, float)


class Places(NamedTuple):
    """Where each cell of a rearranged column stands in the file."""

    lines: np.ndarray
    columns: Sequence[str]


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
    warnings: list[Problem] = field(default_factory=list, repr=False)
    """The doubts raised by what has been read so far, which whoever reads the table passes on.
    Selections share the list."""
    _places: Mapping[str, Places] = field(default_factory=dict, repr=False)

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

    def matching(self, wanted: str, labels: Collection[str], column: str = "") -> set[str]:
        """The table's `labels` that are `wanted`, or else the same number in another spelling.

        A spreadsheet may have turned 27.10 into 27.1, but these may also be two areas.
        """
        if alike := {label for label in labels if cells.folded(label) == cells.folded(wanted)}:
            return alike
        number = cells.as_number(wanted)
        rewritten = cells.as_number if self._content.from_workbook else cells.folded
        alike = {label for label in labels if rewritten(label) == number}
        if alike and not all(cells.folded(each).isdigit() for each in (wanted, *alike)):
            text = (
                f"there is no '{wanted}', so '{min(alike)}' is taken for it; "
                "if they are the same, spell them alike"
            )
            self.warnings.append(self.problem(text, column=column))
        return alike

    def numbers(self, name: str) -> np.ndarray:
        """A column as floats, with NaN where a value is missing. Likely codes are warned of."""
        position = self._position(name)
        values = self._content.plain_numbers(position)
        if values is None or (abs(values := values[self._rows]) > MAX_NUMBER).any():
            decimal = self._content.decimal(position)
            numbers = self._read(name, lambda cell: _number(cell, decimal, self.options))
            values = np.array(numbers, dtype=np.float64)
        for code in likely_codes(values):
            self.warn_of_code(values == code, name, f"{code:.12g}")
        return values

    def labels(self, name: str) -> list[str]:
        """A column as text, without surrounding spaces. A blank cell is the empty string."""
        labels = self.texts(self._position(name))
        if UNSAVED in labels:
            text = "this formula has no saved value; open the workbook in a spreadsheet and save it"
            raise InputError(self.problem(text, labels.index(UNSAVED), name))
        return labels

    def years(self, name: str) -> np.ndarray:
        """A column of years. A split year, such as 2005/06, counts as its first."""
        years = np.array(self._read(name, _year), dtype=np.int64)
        distinct = np.unique(years)
        if len(distinct) > 1:
            gaps = np.diff(distinct)
            early = years <= distinct[gaps.argmax()]
            stray = early if 2 * early.sum() <= len(years) else ~early
            if gaps.max() > _MOST_YEARS_APART:
                text = (
                    f"{years[stray][0]} is far from the other years, {years[~stray].min()} to "
                    f"{years[~stray].max()}; correct the mistyped year, {_OR_A_NOTE}"
                )
                self.refuse(stray, name, text)
            two_digits = distinct[0] < 10 and 95 < distinct[-1] < 100
            if two_digits and len(distinct) > 2 and gaps.max() > 50:
                text = "the years have two digits, and pass a century; write them in full, as 2001"
                self.refuse(early, name, text)
        return years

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

    def rearranged(
        self, columns: Mapping[str, Sequence[str]], lines: np.ndarray, places: Mapping[str, Places]
    ) -> Self:
        """The file's cells in other columns, whose faults are reported at their `places`."""
        named = tuple(name for name in columns if name)
        ordered = [columns[name] for name in (*named, "") if name in columns]
        content = replace(self._content, packed=pack(zip(*ordered, strict=True)))
        rows = np.arange(len(lines))
        return replace(
            self, columns=named, lines=lines, _content=content, _rows=rows, _places=places
        )

    def problem(self, text: str, row: int | None = None, column: str = "") -> Problem:
        """A fault in this table; `row` counts its rows from 0."""
        column = self.find(column) or column
        if row is not None and (places := self._places.get(column)):
            at = self._rows[row]
            return Problem(text, str(self.path), int(places.lines[at]), places.columns[at])
        line = None if row is None else int(self.lines[row])
        return Problem(text, str(self.path), line, column)

    def refuse(self, faulty: np.ndarray, column: str, text: str) -> None:
        """Raise an `InputError` at the first of the `faulty` rows, if there is one."""
        if faulty.any():
            raise InputError(self.problem(text, int(faulty.argmax()), column))

    def doubts(self) -> list[Problem]:
        """Each warning once, and without the file's folder, since reports leave the machine."""
        return [replace(each, file=self.path.name) for each in dict.fromkeys(self.warnings)]

    def warn(self, doubtful: np.ndarray, column: str, text: str) -> None:
        """Add a warning at the first of the `doubtful` rows, if there is one."""
        if doubtful.any():
            self.warnings.append(self.problem(text, int(doubtful.argmax()), column))

    def warn_of_code(self, rows: np.ndarray, column: str, code: str) -> None:
        text = (
            f"{code} looks like a code for a missing value, but is used as it stands in "
            f"{rows.sum():,} of the rows, first here; if it is one, leave those cells blank"
        )
        self.warn(rows, column, text)

    def with_any(self, words: Collection[str] = ()) -> Iterator[tuple[int, str]]:
        """The position and name of each column, row names included, that may hold one of `words`.

        Without words, of every column.
        """
        for position, name in enumerate((*self.columns, "")[: len(self._content.packed)]):
            if not words or self._content.has_any(position, words):
                yield position, name

    def texts(self, position: int) -> list[str]:
        """The cells of the column at a position, whatever they hold."""
        column = self._content.cells(position)
        return [column[row] for row in self._rows.tolist()]

    def _position(self, name: str) -> int:
        found = self.find(name)
        if found is not None:
            return self.columns.index(found)
        if len(alike := self.matching(name, self.columns)) == 1:
            return self.columns.index(alike.pop())
        text = f"there is no column '{name}'; {choices(name, self.columns)}"
        if line := self._line_naming(name):
            setting = self.options.setting(header_line=line)
            text += f". If the column names are on line {line}, add {setting}"
        elif are_headings(list(self.columns[-3:])):
            text += ". This table cannot be a matrix; give each number a row of its own"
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
        first = self._content.first_row()
        if self._rows[rows[0]] == 0 and len(rows) < len(self) and _is_units(first):
            text = (
                f"{faults[column[0]].partition(';')[0]}; if this is a row of units, start it with #"
            )
            problems[0] = self.problem(text, 0, name)
        if more := len(rows) - len(problems):
            problems.append(self.problem(f"and {more} more like these", column=name))
        raise InputError(*problems)


def _is_units(row: Sequence[str]) -> bool:
    return len(row) > 1 and not any(cells.is_number(cell) or cells.year(cell) for cell in row)


def quoted(cell: str) -> str:
    return f"'{cell[:40]}...'" if len(cell) > 40 else f"'{cell}'"


def _number(cell: str, decimal: str | None, options: TableFormat) -> float:
    if cells.is_missing(cell):
        return math.nan
    with_point, with_comma = cells.number(cell, "."), cells.number(cell, ",")
    if with_point is None and with_comma is None:
        fix = "write a number alone, or leave the cell blank if the value is missing"
        if is_mark(cell):
            fix = "write 0 if it means none, or leave the cell blank if the value is missing"
        elif cell[0].isalpha():
            fix += f", {_OR_A_NOTE}"
        raise ValueError(f"{quoted(cell)} is not a number; {fix}")
    if decimal is None and with_point != with_comma:
        readings = [
            f"{options.setting(decimal=mark)} if it means {value:.12g}"
            for mark, value in ((".", with_point), (",", with_comma))
            if value is not None
        ]
        raise ValueError(
            f"the table's decimal mark is unclear at {quoted(cell)}; add {', or '.join(readings)}"
        )
    value = with_comma if decimal == "," else with_point
    if value is None:
        other = "." if decimal == "," else ","
        raise ValueError(
            f"{quoted(cell)} does not fit this column's decimal mark, '{decimal}'; "
            f"correct the cell, or add {options.setting(decimal=other)}"
        )
    if abs(value) > MAX_NUMBER:
        raise ValueError(f"{quoted(cell)} is too large a number; correct it")
    return value


def _period(name: str, read: Callable[[str], int | None], how: str, cell: str) -> int:
    """A year or a month, which may not be missing."""
    if cells.is_missing(cell):
        raise ValueError(f"the {name} is missing; fill it in, {_OR_A_NOTE}")
    if (number := read(cell)) is None:
        raise ValueError(f"{quoted(cell)} is not a {name}; write {how}, {_OR_A_NOTE}")
    return number


_year = partial(_period, "year", cells.year, "it like 2005 or 2005/06")
_month = partial(_period, "month", cells.month, "1 to 12 or a name such as Jan")


def _day(
    cell: str,
    readings: Mapping[str, datetime.date],
    orders: Sequence[str],
    options: TableFormat,
) -> int:
    """Days since 1970, as numpy counts them."""
    possible = {order: readings[order] for order in orders if order in readings}
    if not readings and not cells.is_missing(cell):
        raise ValueError(
            f"{quoted(cell)} is not a date; write it like 2005-04-03 or 3 Apr 2005"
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
                f"the order of day and month is unclear at {quoted(cell)}; add {settings}"
            )
        raise ValueError(
            f"{quoted(cell)} does not fit this column's order of dates, {orders[0]}; "
            f"correct the cell, or add {settings}"
        )
    return int(np.datetime64(possible[orders[0]] if readings else "NaT", "D").astype(np.int64))

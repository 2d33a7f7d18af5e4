"""Which rows of a table are comments, and which one holds the column names."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from mse.inputs.tables.cells import is_missing, is_number
from mse.inputs.tables.headings import are_headings

ROWS_SEARCHED = 100
"""How many rows from the top are looked at to find the delimiter and the column names."""
_TITLE_ROWS = 10
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells up to the last that is not blank."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def is_blank(self) -> bool:
        return not any(map(str.strip, self.cells))


def is_comment(text: str) -> bool:
    """Whether a line, or a row's first cell, starts a comment."""
    text = text.lstrip()
    return text.startswith("#") and not text.startswith(_SPREADSHEET_ERRORS)


def find_header(rows: Sequence[Row]) -> Row | None:
    """The row of column names among a table's first rows, or None if they start with data.

    Titles are told from it by not having the shape of the data, or by a blank line below them.
    """
    data = [row for row in rows if row.has_number] or rows
    if all(row.width == 1 for row in data):
        first = next((i for i, row in enumerate(rows) if row.has_number), 1)
        return next((row for row in reversed(rows[:first]) if not _is_data(row)), None)
    width = _most_common(row.width for row in data)
    length = _most_common(len(row.cells) for row in data)
    for position, row in enumerate(rows):
        below = rows[position + 1 : position + 1 + _TITLE_ROWS]
        if sum(bool(cell.strip()) for cell in row.cells) < 2 or _is_title(row, below, length):
            continue
        starts_with_number = is_number(row.cells[0])
        if row.width < width and not starts_with_number and not are_headings(row.cells):
            continue
        if position == 0:
            lacks_corner = row.width == width - 1 and are_headings(row.cells)
            return None if _is_data(row) and not lacks_corner else row
        above = rows[position - 1]
        lacks_row_name = 1 < above.width == row.width - 1 and _is_words(above) and row.has_number
        return above if starts_with_number or lacks_row_name else row
    return rows[0]


def _most_common(sizes: Iterable[int]) -> int:
    counts = Counter(sizes)
    return max(counts, key=lambda size: (counts[size], size))


def _is_words(row: Row) -> bool:
    return not any(is_number(cell) or is_missing(cell) for cell in row.cells[: row.width])


def _is_data(row: Row) -> bool:
    """Whether a row is all numbers. After a blank corner, numbers are the names of a matrix."""
    return bool(row.cells[0].strip()) and all(
        is_number(cell) or is_missing(cell) for cell in row.cells
    )


def _is_title(row: Row, below: Sequence[Row], length: int) -> bool:
    """Whether a row of words, with the `length` of the data, is the better header."""
    for names, data in pairwise(below):
        if len(names.cells) == length and _is_words(names) and data.has_number:
            set_off = names is below[0] and names.line > row.line + 1 and names.width >= row.width
            return set_off or row.width > length
        if is_number(names.cells[0]):
            break
    return False

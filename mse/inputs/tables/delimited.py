"""The rows of a text file whose cells are separated by commas, semicolons, tabs or spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from mse.errors import InputError, Problem
from mse.inputs.tables.cells import is_number
from mse.inputs.tables.format import TableFormat
from mse.inputs.tables.header import ROWS_SEARCHED, Row, find_header, is_comment

_DELIMITERS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " "}
"""By their names in `TableFormat`. Of two that fit equally well, the earlier is taken."""
_ONE_COLUMN = "\x1f"
"""A delimiter that never occurs, since control characters are refused on decoding."""
_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_COMMENT_SIGN = re.compile(r"^# *(?=[^,;|\t ])")
"""Before column names. A # that stands alone in its cell is itself a name."""
_CELLS_TRIED = 100
"""How many cells of a row are looked at to find the delimiter."""


def table_lines(text: Sequence[str], file: str, options: TableFormat) -> tuple[list[str], str]:
    """The lines of `text`, with those that are no part of the table blanked, and its delimiter."""
    lines = list(text)
    delimiter = _DELIMITERS.get(options.delimiter or "")
    if (hint := _EXCEL_HINT.fullmatch(lines[0])) and hint[1] in _DELIMITERS.values():
        delimiter, lines[0] = delimiter or hint[1], ""
    header_line = options.header_line or 0
    for index, line in enumerate(lines):
        if index + 1 == header_line:
            lines[index] = _COMMENT_SIGN.sub("", line)
        elif index + 1 < header_line or is_comment(line) or line.startswith("```"):
            lines[index] = ""
    return lines, delimiter or max(
        [_ONE_COLUMN, *_DELIMITERS.values()], key=lambda each: _fit(lines, each, file)
    )


def text_rows(lines: Sequence[str], delimiter: str, file: str) -> Iterator[Row]:
    """Every row that is not blank."""
    if delimiter == " ":
        source = (line.replace("\t", " ").strip() + "\n" for line in lines)
    else:
        source = (line.rstrip(" ") + "\n" for line in lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            row = Row(line, cells)
            if reader.line_num > line and _swallows_rows(row, lines, reader.line_num):
                raise csv.Error
            if not row.is_blank:
                yield row
            line = reader.line_num + 1
    except csv.Error:
        fault = 'a cell runs on without end; close or remove the quotation mark (") that opens it'
        raise InputError(Problem(fault, file, line)) from None


def _swallows_rows(row: Row, lines: Sequence[str], last_line: int) -> bool:
    """Whether a row of several lines comes of a stray quotation mark, not of a wrapped cell."""
    text = "\n".join(lines[row.line - 1 : last_line])
    wrapped = (cell.replace('"', '""') for cell in row.cells if "\n" in cell)
    return any(f'"{"".join(cell.split())}"' not in "".join(text.split()) for cell in wrapped)


def _fit(lines: Sequence[str], delimiter: str, file: str) -> tuple[bool, bool, int]:
    """How well `delimiter` splits the first rows: whether at all, evenly, and into numbers."""
    if delimiter == _ONE_COLUMN:
        return False, True, 0
    rows: list[Row] = []
    try:
        for row in islice(text_rows(lines, delimiter, file), ROWS_SEARCHED):
            rows.append(row)
    except InputError:
        pass  # if this delimiter is chosen, reading the rows reports the fault
    lower = rows[len(rows) // 2 :]
    if not rows or 2 * sum(len(row.cells) > 1 for row in lower) < len(lower):
        return False, False, 0
    header = find_header(rows)
    if header and len(header.cells) == 1:
        return False, False, 0
    even = delimiter != " " and len({len(row.cells) for row in rows}) == 1
    return True, even, sum(is_number(cell) for row in lower for cell in row.cells[:_CELLS_TRIED])

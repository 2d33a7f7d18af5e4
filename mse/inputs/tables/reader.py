"""From a file to a `Table`: find the column names, and check each row against them."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.tables.cells import tidy
from mse.inputs.tables.columns import Columns, pack
from mse.inputs.tables.comments import note_skipped_data
from mse.inputs.tables.delimited import table_lines, text_rows
from mse.inputs.tables.files import decode, read_bytes
from mse.inputs.tables.format import TableFormat
from mse.inputs.tables.header import ROWS_SEARCHED, Row, find_header, is_comment
from mse.inputs.tables.headings import are_headings, year_of
from mse.inputs.tables.limits import (
    MAX_MEGABYTES,
    check_archive,
    check_columns,
    check_text,
    check_values,
)
from mse.inputs.tables.table import Table, quoted
from mse.inputs.tables.workbook import is_workbook, reading_workbook, sheet_titles, workbook_rows

_USUAL_DECIMAL = {",": ".", ";": ","}
"""The decimal mark that mostly goes with a delimiter."""
_SPLIT_NUMBER = re.compile(r"(?:^|,)([0-9]{1,3},[0-9.]+|[0-9]{5,},[0-9]+),")
"""Two cells that may be one number, the first of which is not a year."""


def read_table(path: Path, options: TableFormat | None = None) -> Table:
    """Read delimited text or an Excel workbook, or raise an `InputError` that says what to mend."""
    return open_table(path, options or TableFormat()).table()


def read_sheets(
    path: Path, options: TableFormat, is_wanted: Callable[[str], object]
) -> Iterator[Table]:
    """The table of each sheet with numbers, if any has a wanted title; else the file's one table.

    Each such table has its title as `options.sheet`.
    """
    content = read_bytes(path, MAX_MEGABYTES, _check_size)
    is_open = options.sheet is None and is_workbook(content)
    titles = sheet_titles(content, str(path)) if is_open else []
    if not any(map(is_wanted, titles)):
        yield read_table(path, options)
        return
    for title in titles:
        chosen = options.model_copy(update={"sheet": title})
        shown = path.with_name(f"{path.name} [{title}]") if len(titles) > 1 else path
        yield Sheet(shown, chosen, workbook_rows(content, str(shown), chosen)).table()


def open_table(path: Path, options: TableFormat) -> "Text | Sheet":
    """A file whose table is not yet read, for those who need its other lines too."""
    content = read_bytes(path, MAX_MEGABYTES, _check_size)
    if is_workbook(content):
        return Sheet(path, options, workbook_rows(content, str(path), options))
    setting = options.setting(encoding="cp1250")
    fix = f"save it as CSV in UTF-8, or name its encoding, as in {setting}"
    text = decode(content, str(path), fix, options.encoding)
    del content
    return Text(path, options, text.split("\n"))


def _check_size(stream: BinaryIO, file: str) -> None:
    start = stream.read(8)
    stream.seek(0)
    if is_workbook(start):
        with reading_workbook(file):
            check_archive(stream, file)
    else:
        check_text(stream, file)


@dataclass(frozen=True)
class Text:
    path: Path
    options: TableFormat
    lines: Sequence[str]

    def table(self) -> Table:
        file = str(self.path)
        lines, delimiter = table_lines(self.lines, file, self.options)
        header, rows = _split_header(text_rows(lines, delimiter, file), file, self.options)
        first_rows = list(islice(rows, ROWS_SEARCHED))
        if _has_row_names(header, first_rows, lines, delimiter):
            header = Row(header.line, ["", *header.cells])
        rows = chain(first_rows, rows)
        if delimiter == "," and first_rows:
            length = max(len(header.cells), min(len(row.cells) for row in first_rows))
            rows = _without_split_numbers(rows, length, file)
        content = Columns((), self.options.decimal, _USUAL_DECIMAL.get(delimiter))
        table = _build(self.path, header, rows, self.options, content)
        note_skipped_data(table, self._comments(table, delimiter), header)
        return table

    def _comments(self, table: Table, delimiter: str) -> Iterator[Row]:
        """The lines below the column names that gave no row, split as if they were data."""
        below = np.arange(table.header_line + 1, len(self.lines) + 1)
        for line in below[~np.isin(below, table.lines)].tolist():
            text = self.lines[line - 1]
            if text.lstrip(f' "{delimiter}').startswith("#"):
                text = " ".join(text.split()) if delimiter == " " else text
                with suppress(csv.Error):
                    yield Row(line, next(csv.reader([text], delimiter=delimiter)))


@dataclass(frozen=True)
class Sheet:
    path: Path
    options: TableFormat
    rows: Sequence[Row]

    @property
    def lines(self) -> list[str]:
        """As they would be in a CSV file."""
        texts = {row.line: ",".join(row.cells) for row in self.rows}
        return [texts.get(line, "") for line in range(1, max(texts, default=0) + 1)]

    def table(self) -> Table:
        file = str(self.path)
        header, rows = _split_header(iter(self.rows), file, self.options)
        width = header.width
        check_values(width * len(self.rows), file, "save the table alone as CSV")

        def padded(rows: Iterable[Row]) -> Iterator[Row]:
            return (Row(line, cells + [""] * (width - len(cells))) for line, cells in rows)

        content = Columns((), self.options.decimal, ".", from_workbook=True)
        table = _build(self.path, header, padded(rows), self.options, content)
        kept = set(table.lines.tolist())
        skipped = (row for row in self.rows if row.line > header.line and row.line not in kept)
        note_skipped_data(table, padded(skipped), header)
        return table


def _split_header(
    rows: Iterator[Row], file: str, options: TableFormat
) -> tuple[Row, Iterator[Row]]:
    """The row of column names, and the rows below it."""
    stated = options.header_line or 0
    rows = (
        row
        for row in rows
        if row.line == stated or (row.line > stated and not is_comment(row.cells[0]))
    )
    top = list(islice(rows, ROWS_SEARCHED))
    if stated and (not top or top[0].line != stated):
        fault = "there are no column names on this line; correct header_line"
        raise InputError(Problem(fault, file, stated))
    if not top:
        fault = "the table is empty; it needs a row of column names, and rows of data below"
        raise InputError(Problem(fault, file))
    header = top[0] if stated else find_header(top)
    if header is None:
        fault = (
            "the table starts with numbers; add a row of column names, "
            f"or say where they are, as in {options.setting(header_line=max(top[0].line - 1, 1))}"
        )
        raise InputError(Problem(fault, file, top[0].line))
    rows = chain((row for row in top if row.line > header.line), rows)
    if margin := next(at for at, name in enumerate(header.cells) if name.strip()):
        rows = (row for row in rows if not _is_comment_at(row, margin))
    return header, rows


def _is_comment_at(row: Row, margin: int) -> bool:
    """In a table that stands to the right of some empty columns."""
    return is_comment("".join(row.cells[: margin + 1]))


def _has_row_names(header: Row, rows: Sequence[Row], lines: Sequence[str], delimiter: str) -> bool:
    """Whether each row starts with a name that has no heading, as R's `write.table` leaves it.

    Unquoted names must count the rows, or be a matrix's years or ages, in a file without commas
    between its cells: otherwise the extra cell may as well come of a decimal comma, or of a space
    in a label.
    """
    if not rows or any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return False
    if not any(row.cells[-1].strip() for row in rows):
        return False  # the extra cell comes of a delimiter at the end of each line
    names = [row.cells[0] for row in rows]
    if all(lines[row.line - 1].startswith('"') for row in rows):
        return len(set(names)) == len(names)
    counting = names == [str(n + 1) for n in range(len(rows))]
    return delimiter != "," and (counting or (are_headings(header.cells) and are_headings(names)))


def _without_split_numbers(rows: Iterable[Row], length: int, file: str) -> Iterator[Row]:
    """An unquoted 1,234 pushes the cells after it along, unnoticed if the last of them is blank."""
    for row in rows:
        if len(row.cells) > length and (split := _SPLIT_NUMBER.search(",".join(row.cells))):
            fault = (
                f"this row has too many cells, {len(row.cells)} where others have {length}; if "
                f'{split[1]} is one number, put "quotes" around it, or else remove the last comma'
            )
            raise InputError(Problem(fault, file, row.line))
        yield row


def _build(
    path: Path, header: Row, rows: Iterable[Row], options: TableFormat, empty: Columns
) -> Table:
    """The table whose content is `empty` filled with the rows' cells."""
    file = str(path)
    names = _names(header, file)
    unnamed = [position for position, name in enumerate(names) if position and not name]
    lines = []

    def checked_cells() -> Iterator[list[str]]:
        for row in rows:
            if len(row.cells) != len(names) or unnamed:
                _check_row(row, header, unnamed, file, empty.from_workbook)
            lines.append(row.line)
            yield row.cells[: len(names)]

    packed = pack(checked_cells())
    if not lines:
        fault = "there are column names but no data; add rows below them"
        raise InputError(Problem(fault, file, header.line))
    named = {name: column for name, column in zip(names, packed, strict=True) if name}
    row_names = () if names[0] else packed[:1]
    content = replace(empty, packed=(*named.values(), *row_names))
    every = np.arange(len(lines))
    return Table(path, tuple(named), np.array(lines), header.line, content, every, options)


def _names(header: Row, file: str) -> list[str]:
    check_columns(header.width, file)
    names = [tidy(cell) for cell in header.cells[: header.width]]
    first: dict[str, int] = {}
    for position, name in enumerate(names, start=1):
        if name and first.setdefault(name, position) != position:
            fault = f"columns {first[name]} and {position} have the same name; rename or delete one"
            if year_of(names[position - 2]) and not year_of(name):
                fault = (
                    "follows several of the years' columns; if it holds flags, blank the numbers "
                    "that they mark as missing, and then delete each of these columns"
                )
            raise InputError(Problem(fault, file, header.line, name))
    return names


def _check_row(row: Row, header: Row, unnamed: list[int], file: str, in_sheet: bool) -> None:
    counts = f"for the {header.width} columns of line {header.line}"
    if len(row.cells) < header.width:
        fault = (
            f"this row has too few cells, {len(row.cells)} {counts}; write NA for a missing "
            "value, or start the line with # if it is a note"
        )
    elif row.width > header.width and (in_sheet or not row.cells[header.width].strip()):
        fault = (
            f"{quoted(row.cells[row.width - 1])} stands beside the table, in column {row.width}; "
            f"delete it, or name that column on line {header.line}"
        )
    elif row.width > header.width:
        fault = (
            f"this row has too many cells, {row.width} {counts}; name every column, "
            'and put "quotes" around a cell that holds the delimiter'
        )
    elif filled := [position for position in unnamed if row.cells[position].strip()]:
        fault = f"column {filled[0] + 1} has a value but no name; name it on line {header.line}"
    else:
        return
    raise InputError(Problem(fault, file, row.line))

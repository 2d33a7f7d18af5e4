"""The rows of a sheet in an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mse.errors import InputError, Problem
from mse.inputs.tables.cells import as_number, is_number
from mse.inputs.tables.format import TableFormat
from mse.inputs.tables.header import Row
from mse.inputs.tables.limits import MAX_SHEET_ROWS, MEGABYTE, SheetTally
from operating_models.sections import choices

UNSAVED = "=FORMULA"
"""Stands for a formula that has no value, as when a script wrote the workbook."""
_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f\b[^<>]*/>)\s*(?:</c>|<v\s*/>|<v></v>)")
_PADDED = re.compile(r"(0{1,20})(?:\.(0{1,20}))?")
"""Formats that show a number with zeros before or after it, such as 000 and 0.00."""


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _OLD_OR_LOCKED))


@contextmanager
def reading_workbook(file: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        fault = (
            "this is not a readable .xlsx workbook (it may be an .xls or .ods file, damaged, "
            "or locked with a password); save it again as .xlsx or CSV"
        )
        raise InputError(Problem(fault, file)) from error


def workbook_rows(content: bytes, file: str, options: TableFormat) -> list[Row]:
    """Every row that is not blank, as text. Formulas give the values last saved with them."""
    rows, tally = [], SheetTally(file)
    with reading_workbook(file):
        for line, values in enumerate(_values(content, file, options), start=1):
            tally.count_row(len(values))
            if values.count(None) == len(values):
                continue
            row = Row(line, [_text(value, options.decimal or ".") for value in values])
            if width := row.width:
                rows.append(Row(line, row.cells[:width]))
                tally.count_text(rows[-1].cells)
    return rows


def _values(content: bytes, file: str, options: TableFormat) -> Iterator[list[object]]:
    """The values in each row of the chosen sheet, from its first row on."""
    sheet = _choose_sheet(_sheets(content, values=True), file, options)
    if not _may_lack_values(content):
        for saved in sheet.iter_rows():
            yield [None if cell.value is None else _shown(cell, options) for cell in saved]
        return
    formulas = next(each for each in _sheets(content, values=False) if each.title == sheet.title)
    for saved, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            # The type "str" marks a formula whose value is the empty text.
            UNSAVED
            if typed.data_type == "f" and cell.value is None and cell.data_type != "str"
            else _shown(cell, options)
            for cell, typed in zip(saved, written, strict=True)
        ]


def _shown(cell: Any, options: TableFormat) -> object:
    """A cell's value, with the zeros by which its format tells 27.10 from 27.1, or 007 from 7."""
    value = cell.value
    if type(value) in (int, float) and (padded := _PADDED.fullmatch(cell.number_format or "")):
        places = len(padded[2] or "") if value % 1 else 0
        text = f"{value:0{len(padded[1]) + places + bool(places)}.{places}f}"
        if float(text) == value:
            return text.replace(".", options.decimal or ".")
    return value


def _sheets(content: bytes, values: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
    return book.worksheets


def _may_lack_values(content: bytes) -> bool:
    """A quick look, which spares most workbooks a second reading for their formulas."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as stream:
                text = b""
                while piece := stream.read(MEGABYTE):
                    if _FORMULA_WITHOUT_VALUE.search(text := text[-200:] + piece):
                        return True
    return False


def _choose_sheet(sheets: list[Any], file: str, options: TableFormat) -> Any:
    if (name := options.sheet) is not None:
        for wanted in (name.strip().casefold(), as_number(name)):
            for sheet in sheets:
                if sheet.title.strip().casefold() == wanted:
                    return sheet
        titles = [sheet.title for sheet in sheets]
        raise InputError(Problem(f"there is no sheet '{name}'; {choices(name, titles)}", file))
    used = _with_tables(sheets)
    if len(used) > 1:
        fault = (
            f"the workbook has several sheets ({', '.join(sheet.title for sheet in used)}); "
            f"name one, as in {options.setting(sheet=used[0].title)}"
        )
        raise InputError(Problem(fault, file))
    return used[0]


def sheet_titles(content: bytes, file: str) -> list[str]:
    """Of the sheets that may hold a table."""
    with reading_workbook(file):
        return [sheet.title for sheet in _with_tables(_sheets(content, values=True))]


def _with_tables(sheets: list[Any]) -> list[Any]:
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    used = [sheet for sheet in visible if len(visible) > 1 and _has_numbers(sheet)]
    return used or (visible or sheets)[:1]


def _has_numbers(sheet: Any) -> bool:
    """A sheet without any holds notes, or nothing."""
    rows = sheet.iter_rows(max_row=MAX_SHEET_ROWS, values_only=True)
    return any(is_number(str(value)) for row in rows for value in row if value is not None)


def _text(value: object, decimal: str) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return str(value)

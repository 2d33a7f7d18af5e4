"""How large a table may be, and the checks that refuse a larger one before it is loaded."""

import re
import zipfile
from copy import copy
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.tables.header import ROWS_SEARCHED

MEGABYTE = 1_000_000
MAX_MEGABYTES = 1000
"""Of a file, and of a workbook once it is unpacked."""
MAX_LINES = 20_000_000
MAX_LINE_MEGABYTES = 10
MAX_COLUMNS = 100_000
MAX_VALUES = 100_000_000
"""In a sheet, in a NetCDF file of draws, or in a column that is laid out over a model's axes."""
MAX_NUMBER = 1e50
"""Far above any real quantity, and so small that a product of several does not overflow."""
MAX_SHEET_ROWS = 1_048_576
"""Excel's own limit."""
MAX_PACKING = 200
"""How many times its packed size a workbook's part may be. Real sheets are about 10 times."""
MAX_SPARSENESS = 200
"""A sheet's cells for each one that is filled, once there are over a million."""

_LINE_ENDS = re.compile(rb"[\r\n]+")


def check_text(stream: BinaryIO, file: str) -> None:
    """Refuse too many lines or columns, or too long a line, holding one piece at a time."""
    size, lines = MAX_LINE_MEGABYTES * MEGABYTE, 0
    while piece := stream.read(size):
        if lines < ROWS_SEARCHED:
            for line in _LINE_ENDS.split(piece, ROWS_SEARCHED)[:ROWS_SEARCHED]:
                marks = max(line.count(mark) for mark in b",;\t|")
                check_columns(max(marks + 1, len(line.split(maxsplit=MAX_COLUMNS))), file)
        characters = np.frombuffer(piece, np.uint8)
        ends = int(np.count_nonzero(characters == ord("\n" if b"\n" in piece else "\r")))
        if not ends and len(piece) == size:
            fault = f"a line is over the limit of {MAX_LINE_MEGABYTES} MB; check that it is a table"
            raise InputError(Problem(fault, file))
        if (lines := lines + ends) > MAX_LINES:
            fault = f"there are over {MAX_LINES:,} lines; keep only the rows that are needed"
            raise InputError(Problem(fault, file))


def check_archive(stream: BinaryIO, file: str) -> None:
    """Refuse a workbook that would unpack to too much. A damaged one raises `BadZipFile`."""
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MAX_MEGABYTES * MEGABYTE:
            fault = f"the workbook unpacks to over {MAX_MEGABYTES} MB; save the sheet as CSV"
            raise InputError(Problem(fault, file))
        overpacked = [p.file_size for p in parts if p.file_size > MAX_PACKING * p.compress_size]
        if sum(overpacked) > MEGABYTE:
            fault = (
                f"the workbook unpacks to over {MAX_PACKING} times its size, as no real table "
                "does; save the sheet as CSV"
            )
            raise InputError(Problem(fault, file))
        if not all(_has_its_stated_size(archive, part) for part in parts):
            raise zipfile.BadZipFile


def _has_its_stated_size(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bool:
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return False  # no other method can be unpacked a piece at a time
    longer = copy(part)
    longer.file_size += 1  # or else reading would stop at the stated size
    with archive.open(longer) as stream:
        return sum(map(len, iter(lambda: stream.read(MEGABYTE), b""))) == part.file_size


@dataclass
class SheetTally:
    """What a sheet has come to so far. A small workbook can repeat a text, or span a vast range."""

    file: str
    rows: int = 0
    spanned: int = 0
    kept: int = 0
    filled: int = 0
    characters: int = 0

    def count_row(self, length: int) -> None:
        self.rows += 1
        self.spanned += length
        if self.rows > MAX_SHEET_ROWS:
            raise zipfile.BadZipFile
        check_values(self.spanned, self.file, "save the table alone as CSV")

    def count_text(self, cells: list[str]) -> None:
        self.kept += len(cells)
        self.filled += len(cells) - cells.count("")
        self.characters += sum(map(len, cells))
        if self.kept > max(MAX_SPARSENESS * self.filled, 1_000_000):
            fault = "the sheet is nearly all blank; delete what stands far to the table's right"
            raise InputError(Problem(fault, self.file, self.rows))
        if self.characters > MAX_MEGABYTES * MEGABYTE:
            fault = f"the sheet holds over {MAX_MEGABYTES} MB of text; keep only the table"
            raise InputError(Problem(fault, self.file))


def check_columns(count: int, file: str) -> None:
    if count > MAX_COLUMNS:
        fault = f"there are over {MAX_COLUMNS:,} columns; keep only those that are needed"
        raise InputError(Problem(fault, file))


def check_values(count: int, file: str, fix: str) -> None:
    if count > MAX_VALUES:
        raise InputError(Problem(f"this makes over {MAX_VALUES:,} values; {fix}", file))

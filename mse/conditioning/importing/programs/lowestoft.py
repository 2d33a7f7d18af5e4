"""The Lowestoft format, in which ICES assessments keep their input, one quantity to a file.

A file has a title, two codes, its first and last year, its first and last age, and a code for the
layout of the numbers that follow.
"""

import re
from pathlib import Path

import numpy as np
from xarray import DataArray

from mse.conditioning.importing.programs.matrices import by_year_and_age
from mse.errors import InputError, Problem

LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}
"""For each code, whether the numbers vary by year, and whether by age."""
MOST_BYTES = 2**24
HEAD = re.compile(
    rb"[^\n]*\n\s*\d+[ \t,]+\d+[^\n]*\n\s*(\d{4})[ \t,]+(\d{4})[^\n]*\n"
    rb"\s*(\d{1,2})[ \t,]+(\d{1,3})[^\n]*\n\s*([1235])\b[^\n]*\n"
)


def read_lowestoft(path: Path) -> DataArray:
    """A quantity by year and age."""
    with path.open("rb") as file:
        data = file.read(MOST_BYTES)
    if (head := HEAD.match(data)) is None:
        text = "does not start with the five lines of the Lowestoft format; correct them"
        raise InputError(Problem(text, str(path)))
    first, last, youngest, oldest, layout = map(int, head.groups())
    whole = last - first + 1, oldest - youngest + 1
    rows, columns = (n if varies else 1 for n, varies in zip(whole, LAYOUTS[layout], strict=True))
    lines = enumerate(data[head.end() :].splitlines(), head[0].count(b"\n") + 1)
    filled = [(number, line) for number, line in lines if line.strip()]
    if min(whole) < 1 or len(filled) < rows:
        text = f"has {len(filled)} rows for {first} to {last}; correct the rows or the years"
        raise InputError(Problem(text, str(path)))
    values = [_row(line, columns, path, number) for number, line in filled[:rows]]
    return by_year_and_age(np.broadcast_to(values, whole), first, range(youngest, oldest + 1))


def _row(line: bytes, count: int, path: Path, number: int) -> list[float]:
    try:
        cells = line.replace(b",", b" ").split()[:count]
        values = [np.nan if cell == b"NA" else float(cell) for cell in cells]
    except ValueError:
        values = []
    if len(values) < count:
        raise InputError(Problem(f"must start with {count} numbers; correct it", str(path), number))
    return values

"""The quantities that tidy tables may give, and which table of a source holds each."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.tables import Table, TableFormat
from mse.inputs.tables.cells import folded
from mse.inputs.tables.matrices import Wanted, is_matrix, labels_rows, unfolded
from mse.inputs.tables.reader import read_sheets
from operating_models.values import NOT_NEGATIVE, POSITIVE, SHARE, Within

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
REQUIRED = {
    "numbers": NOT_NEGATIVE,
    "F": NOT_NEGATIVE,
    "weight": NOT_NEGATIVE,
    "maturity": SHARE,
    "M": POSITIVE,
    "steepness": Within(0.2, 1, open_below=True),
}
RANGES = REQUIRED | {
    "catch_weight": NOT_NEGATIVE,
    "share_landed": SHARE,
    "landings_weight": NOT_NEGATIVE,
    "discard_weight": NOT_NEGATIVE,
    "discard_mortality": SHARE,
    "M_before_spawning": SHARE,
    "F_before_spawning": SHARE,
    "published_spawning": POSITIVE,
    "R0": POSITIVE,
}
"""Every quantity that is read, with its range."""
COMPANIONS = {
    "landings_weight": ("share_landed", "discard_weight"),
    "discard_weight": ("share_landed", "landings_weight"),
    "discard_mortality": ("share_landed",),
    "M_before_spawning": ("F_before_spawning",),
    "F_before_spawning": ("M_before_spawning",),
}
"""The quantities without which another's meaning would be a guess."""
ICES_NAMES = {
    "numbers": "natage",
    "F": "fatage",
    "M": "natmort",
    "weight": "wstock",
    "catch_weight": "wcatch",
    "M_before_spawning": "propm",
    "F_before_spawning": "propf",
}
"""What else the file or the sheet of a matrix may be called."""
OPTIONS = {"M": "--natural-mortality", "steepness": "--steepness"}
DIVISIONS = ("area", "season", "step", "month", "morph", "size", "length")
"""Columns that divide a stock in ways that cannot be imported."""


def find_homes(
    source: Path, options: Mapping[str, float], format: TableFormat
) -> tuple[dict[str, Table], list[Problem]]:
    """Each quantity's table, with a row for each number; and warnings of matrices left unused."""
    tables = [table for path in _paths(source) for table in read_sheets(path, format, _named)]
    found = [(name, table) for table in tables for name in RANGES if table.find(name)]
    in_columns, unused = {*options, *dict(found)}, []
    for table in filter(is_matrix, tables):
        held = list(_in_matrix(table))
        if new := [name for name in held if name not in in_columns]:
            found += [(name, unfolded(table, Wanted(name, {"age": ()}))) for name in new]
        elif not any(table is home for _, home in found):
            text = "to use it, give its file or sheet the name of a quantity, such as maturity"
            text = f"a column or an option gives {held[0]}; keep one" if held else text
            unused.append(Problem(f"this matrix is not used; {text}", table.path.name))
    homes: dict[str, Table] = {}
    problems = []
    for name, table in found:
        if name in homes or name in options:
            other = homes[name].path if name in homes else OPTIONS[name]
            problems.append(table.problem(f"is also given by {other}; keep one", column=name))
        homes[name] = table
        for division in (each for each in DIVISIONS if varies(table, each)):
            text = f"cannot import tables by {division}; give the totals for the stock and year"
            problems.append(table.problem(text, column=division))
    if problems := [*problems, *_lacking(source, homes, options)]:
        raise InputError(*dict.fromkeys(problems), *unused)
    return homes, unused


def varies(table: Table, name: str) -> bool:
    return table.find(name) is not None and len(set(map(folded, set(table.labels(name))))) > 1


def _paths(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    paths = sorted(path for path in source.iterdir() if path.suffix.lower() in SUFFIXES)
    if not (paths := [path for path in paths if not path.name.startswith((".", "~$"))]):
        text = "holds neither a Report.sso nor CSV or Excel tables; give a folder that does"
        raise InputError(Problem(text, str(source)))
    return paths


def _in_matrix(table: Table) -> Iterator[str]:
    """The quantities that label its rows; or else the one that its sheet or file is named for."""
    if labelled := [name for name in RANGES if labels_rows(table, name)]:
        yield from labelled
        return
    stem = table.path.stem if table.path.suffix.lower() in SUFFIXES else ""
    if name := _named(table.options.sheet or "") or _named(stem):
        yield name


def _named(title: str) -> str | None:
    """The quantity that a file or a sheet is named for."""
    names = {_plain(name): name for name in RANGES} | {v: k for k, v in ICES_NAMES.items()}
    return names.get(_plain(title))


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def _lacking(
    source: Path, homes: Mapping[str, Table], options: Mapping[str, float]
) -> Iterator[Problem]:
    for name, limits in REQUIRED.items():
        if name in options and not limits.holds(np.array(options[name])):
            yield Problem(f"must be {limits}", key=OPTIONS[name])
        elif name not in (*homes, *options):
            fix = f"give {OPTIONS[name]}" if name in OPTIONS else f"a matrix called {name}.csv"
            yield Problem(f"no table has a column '{name}'; add it, or {fix}", str(source))
    for name, companions in COMPANIONS.items():
        if name in homes and (absent := [each for each in companions if each not in homes]):
            text = f"needs {' and '.join(absent)} too; add that, or remove this"
            yield homes[name].problem(text, column=name)

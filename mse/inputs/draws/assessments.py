"""Whitespace tables as assessment programs write them, which a plain table's rules do not fit.

Stock Synthesis appends each run under a header of its own, and may head posteriors.sso with the
names of derived quantities for which it writes no values. CASAL heads a vector with its name and
length, and puts a table of quantities below a line "Quantity values".
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.draws.run import SamplerRun
from mse.inputs.tables import Table, TableFormat
from mse.inputs.tables.cells import is_missing, is_number
from mse.inputs.tables.columns import Columns, pack
from mse.inputs.tables.header import ROWS_SEARCHED, is_comment
from mse.inputs.tables.limits import MAX_COLUMNS

Line = tuple[int, str]
"""A line's number and its text."""
_SYNTHESIS = ["Iter", "Objective_function"]
_FIRST_DERIVED = ("SSB_Virgin", "SPB_Virgin")
_QUANTITIES = "Quantity values"


def assessment_runs(text: Sequence[str], path: Path, options: TableFormat) -> list[SamplerRun]:
    """The runs in a file's lines, or none if it is no more than a plain table."""
    if options.delimiter not in (None, "space"):
        return []
    title = next((at for at, line in enumerate(text, 1) if line.startswith(_QUANTITIES)), 0)
    first = options.header_line or title + 1
    lines = [
        (at, line)
        for at, line in enumerate(text, start=1)
        if at >= first and line.strip() and not is_comment(line)
    ]
    top = range(1, min(len(lines), ROWS_SEARCHED))
    below = next((at for at in top if _starts_row(lines[at][1])), None)
    if below is None or _starts_row(header := lines[below - 1][1]):
        return []
    lines, words = lines[below - 1 :], header.split()
    synthesis = words[:2] == _SYNTHESIS
    if not synthesis and any(mark in header for mark in '\t,;|"'):
        return []
    starts = [at for at, (_, line) in enumerate(lines) if _is_header(line, words)]
    names, vectors = _expand(words)
    casal = bool(vectors) and len(names) == len(lines[1][1].split())
    if not (synthesis or casal or title or len(starts) > 1):
        return []
    parts = (lines[start:end] for start, end in pairwise([*starts, len(lines)]))
    return [_run(part, path, options) for part in parts if len(part) > 1]


def _starts_row(line: str) -> bool:
    cell = line.split(maxsplit=1)[0]
    return is_number(cell) or is_missing(cell)


def _is_header(line: str, first_header: Sequence[str]) -> bool:
    """Whether a line names columns, and some of them as the first header does."""
    if _starts_row(line):
        return False
    return any(not is_number(word) for word in set(line.split()).intersection(first_header))


def _expand(words: Sequence[str]) -> tuple[list[str], dict[str, dict[str, str]]]:
    """The columns and vectors of a header, in which `name 2` stands for name.1 and name.2."""
    names: list[str] = []
    vectors = {}
    for before, word in pairwise(["0", *words]):
        room = MAX_COLUMNS - len(names)
        if word.isdecimal() and not before.isdecimal() and 0 < float(word) <= room:
            vectors[before] = {str(at): f"{before}.{at}" for at in range(1, int(word) + 1)}
            names[-1:] = vectors[before].values()
        else:
            names.append(word)
    return names, vectors


def _run(lines: Sequence[Line], path: Path, options: TableFormat) -> SamplerRun:
    header_line, header = lines[0]
    names, vectors = _expand(header.split())
    synthesis, width = names[:2] == _SYNTHESIS, len(lines[1][1].split())
    if synthesis and len(_SYNTHESIS) < width < len(names) and names[width] in _FIRST_DERIVED:
        names = names[:width]

    def rows() -> Iterator[list[str]]:
        for at, line in islice(lines, 1, None):
            if len(cells := line.split()) != len(names):
                text = (
                    f"this row has {len(cells)} cells for the {len(names)} columns of line "
                    f"{header_line}; if the run was cut short here, remove the row"
                )
                raise InputError(Problem(text, str(path), at))
            yield cells

    content = Columns(pack(rows()), options.decimal, ".")
    places = np.array([at for at, _ in lines[1:]])
    table = Table(path, tuple(names), places, header_line, content, np.arange(len(places)), options)
    run = replace(SamplerRun.of(table), counted=vectors)
    if synthesis and table.labels("Iter") == ["0"]:
        text = "a run whose only row has Iter 0 is a point estimate, not a posterior draw"
        return replace(run, warnings=(Problem(text, str(path)),))
    return run

"""Telling the kind of a file of draws from its content, and what its comments say."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.errors import Problem
from mse.inputs.draws.assessments import assessment_runs
from mse.inputs.draws.run import SamplerRun
from mse.inputs.draws.stan import as_stan, is_stan
from mse.inputs.tables import Table, TableFormat
from mse.inputs.tables.reader import Text, open_table

_NETCDF = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_REMARK = re.compile(r'\s*"?#\s*(warning|note)\s*:\s*(.+?)[",;\s]*', re.IGNORECASE)
"""A spreadsheet may have put quotes around the comment, and delimiters after it."""


def read_runs(path: Path, options: TableFormat) -> list[SamplerRun]:
    """The runs in a file: one, unless others were appended to it."""
    if _is_netcdf(path):
        from mse.inputs.draws.netcdf import netcdf_run  # xarray is slow to import

        return [netcdf_run(path)]
    source = open_table(path, options)
    lines = source.lines
    runs = assessment_runs(lines, path, options) if isinstance(source, Text) else []
    if not runs:
        runs = _split_at_headers(source.table())
        runs = as_stan(runs, lines) if is_stan(runs[0], lines) else runs
    return _with_remarks(runs, lines)


def _is_netcdf(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:  # reading it as a table reports the fault
        return file.read(8).startswith(_NETCDF)
    return False


def _split_at_headers(table: Table) -> list[SamplerRun]:
    """A table's runs. Each row that repeats the column names starts another."""
    repeats = np.ones(len(table), bool)
    for name in table.columns:
        repeats &= np.array(table.labels(name)) == name
        if not repeats.any():
            return [SamplerRun.of(table)]
    runs = SamplerRun.of(table.select(~repeats)).split(table.lines[repeats].tolist())
    return runs or [SamplerRun.of(table)]


def _with_remarks(runs: list[SamplerRun], lines: Sequence[str]) -> list[SamplerRun]:
    """Give every run the file's `# warning:` and `# note:` lines."""
    remarks = [(found[1].lower(), found[2]) for found in map(_REMARK.fullmatch, lines) if found]
    file = runs[0].places.file
    warnings = tuple(Problem(text, file) for kind, text in remarks if kind == "warning")
    notes = tuple(text for kind, text in remarks if kind == "note")
    return [replace(run, warnings=warnings + run.warnings, notes=notes + run.notes) for run in runs]

"""Rows that were skipped as comments, though they may be data, as for a vessel called #1 Anna."""

import re
from collections.abc import Iterable

from mse.errors import Problem
from mse.inputs.tables.cells import folded, tidy
from mse.inputs.tables.header import Row
from mse.inputs.tables.names import suggests_identifier
from mse.inputs.tables.table import Table, quoted
from mse.inputs.tables.totals import names_a_total

_SPREADSHEET_ERROR = re.compile(r"#{5,}|#[^\sa-z]+[!?]|#(NV|[NI]/[A-Z]|SAKNAS|PUUTTUU)")
"""In any language, and the ##### of a column that was too narrow."""
_NUMBER_OR_DATE = re.compile(r"[-+\d][-+\d.,/: eET]*|\d+\W?[A-Za-z]{3,9}\W?\d+|NA|")


def note_skipped_data(table: Table, skipped: Iterable[Row], header: Row) -> None:
    """Warn of the `skipped` rows that have the shape of the data, and whose # may start a name.

    A # is taken as meant before a year, a date or a measurement, before a total, before a label
    that other rows have without it, and when it is doubled.
    """
    shaped = [
        (row.line, tidy(next(filter(str.strip, row.cells))))
        for row in skipped
        if row.width <= header.width <= len(row.cells) and row.has_number
    ]
    if not shaped:
        return
    column = table.columns[0]
    kept = {folded(cell) for cell in set(table.texts(0))}
    named = suggests_identifier(column) or not all(map(_NUMBER_OR_DATE.fullmatch, kept))

    def is_data(cell: str) -> bool:
        if _SPREADSHEET_ERROR.fullmatch(cell):
            return True
        label = cell.removeprefix("#").strip()
        meant = label.startswith("#") or folded(label) in kept or names_a_total(label)
        return named and not meant

    if doubtful := [(line, cell) for line, cell in shaped if is_data(cell)]:
        line, cell = doubtful[0]
        text = (
            f"{len(doubtful):,} of the rows look like data, but start with # and were skipped as "
            f"comments, first {quoted(cell)} here; remove the # to use them, or write ## to skip "
            "them without this warning"
        )
        table.warnings.append(Problem(text, str(table.path), line, column))

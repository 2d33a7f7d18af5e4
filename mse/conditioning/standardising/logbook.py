"""A logbook's columns, its own and those from its dates, as numbers or as factors."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mse.conditioning.standardising.date_terms import DATE_TERMS, date_term
from mse.errors import InputError, Problem
from mse.inputs.tables import Table, cells
from mse.inputs.tables.codes import is_mark
from operating_models.vectors.arrays import Array

Factor: TypeAlias = "pd.Categorical[Any]"
FACTOR_NAMES = (
    *("year", "season", "quarter", "month", "week"),
    *("vessel", "boat", "skipper", "fisher", "licence", "license", "fleet", "gear", "trip"),
    *("area", "region", "zone", "grid", "block", "cell", "stratum", "site", "station", "port"),
)
"""Columns of these names are factors even when they hold numbers."""
FEW_VALUES = 6
"""A column of so few numbers may well hold codes."""
_FACTOR_NAME = re.compile(
    rf"(fishing|quota)?({'|'.join(FACTOR_NAMES)})(id|code|no|number|name)?|.* (id|code)"
)


class Logbook:
    """`first_month` is the first month of the fishing year, or None to trust a column of years."""

    def __init__(self, table: Table, date: str, first_month: int | None) -> None:
        self.table, self._date, self._first_month = table, date, first_month
        self._numbers: dict[str, Array] = {}

    def find(self, name: str) -> str:
        """The logbook's own spelling of a column."""
        return self.table.find(name) or (name.lower() if name.lower() in DATE_TERMS else name)

    def is_from_date(self, column: str) -> bool:
        if column.lower() == "year" and self._first_month is not None:
            return True
        absent = self.table.find(column) is None
        return column in DATE_TERMS and absent and self.table.find(self._date) is not None

    def source(self, column: str) -> str:
        """The column of the table that `column` is read from."""
        return self.find(self._date) if self.is_from_date(column) else column

    def is_factor(self, column: str) -> bool:
        """By its name, or because most of it is text. A slip among numbers stays an error."""
        if has_factor_name(column):
            return True
        if self.is_from_date(column):
            return False
        labels = self.table.labels(column)
        sample = [cell for cell in labels[:: len(labels) // 2000 + 1] if not cells.is_missing(cell)]
        if len(set(filter(cells.is_number, sample))) > FEW_VALUES:
            sample = [cell for cell in sample if not is_mark(cell)]
        return 2 * sum(map(cells.is_number, sample)) < len(sample)

    def numbers(self, column: str) -> Array:
        """NaN where a value is missing."""
        if column not in self._numbers:
            if self.is_from_date(column):
                values = date_term(column.lower(), self._dates, self._first_month or 1)
            elif column.lower() == "month":
                values = self._where_given(column, Table.months)
            else:
                values = self.table.numbers(column)
            self._numbers[column] = values
        return self._numbers[column]

    def years(self, column: str) -> Factor:
        from_date = self.is_from_date(column)
        return numbered(
            self.numbers(column) if from_date else self._where_given(column, Table.years)
        )

    def factor(self, column: str) -> Factor:
        if self.is_from_date(column) or column.lower() == "month":
            return numbered(self.numbers(column))
        return labelled(self.table.labels(column))

    @cached_property
    def _dates(self) -> np.ndarray:
        if self.table.find(self._date) is None:
            text = f"needs dates, but there is no column '{self._date}'; name one with --date"
            raise InputError(Problem(text, str(self.table.path), key="--first-month"))
        return self.table.dates(self._date)

    def _where_given(self, column: str, read: Callable[[Table, str], np.ndarray]) -> Array:
        given = pd.notna(labelled(self.table.labels(column)))
        values = np.full(len(given), np.nan)
        values[given] = read(self.table.select(given), column)
        return values


def has_factor_name(column: str) -> bool:
    words = " ".join(re.findall(r"[^\W_]+", column.lower()))
    return any(_FACTOR_NAME.fullmatch(each) for each in (words, words.replace(" ", "")))


def numbered(values: Array) -> Factor:
    """A factor whose levels are the finite values, in rising order."""
    codes, levels = pd.factorize(np.where(np.isfinite(values), values, np.nan), sort=True)
    whole = (levels == levels.round()).all() and np.abs(levels).max(initial=0) < 2**53
    return pd.Categorical.from_codes(codes, pd.Index(levels.astype(np.int64) if whole else levels))


def labelled(labels: list[str]) -> Factor:
    """A factor whose levels are texts: numbers in rising order, then words. 7.0 is 7."""
    codes, texts = pd.factorize(np.array(labels, dtype=object))
    names = [cells.without_point(text) for text in texts]

    def order(name: str) -> tuple[float, str, str]:
        value = cells.number(name, ".")
        return np.inf if value is None else value, name.casefold(), name

    levels = pd.Index(sorted({name for name in names if not cells.is_missing(name)}, key=order))
    return pd.Categorical.from_codes(levels.get_indexer(pd.Index(names))[codes], levels)

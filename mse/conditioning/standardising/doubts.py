"""Ways in which a logbook's columns may not mean what the model takes them to."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from mse.conditioning.standardising.formula import Variable, listed
from mse.conditioning.standardising.logbook import FEW_VALUES, Logbook, has_factor_name
from mse.conditioning.standardising.model import Model
from mse.inputs.tables import Table, cells, names
from mse.inputs.tables.codes import is_mark, likely_codes

_RECORD_COUNT = re.compile(r"weights|freq|frequency|(n|no|num|number)( of)? ?(records|rows|obs)")
_MOST_CODES = 30


def doubts(
    logbook: Logbook, model: Model, frame: pd.DataFrame, amounts: Iterable[Variable]
) -> Iterator[str]:
    """Of the records in `frame`, and then those of the table itself."""
    table = logbook.table
    if model.response.adds_a_constant:
        yield (
            f"the index is of {model.response.label}, whose constant damps its changes; "
            "--family two_part keeps zeros without one"
        )
    if logbook.is_from_date(model.year) and table.find(model.year):
        yield f"with --first-month, years come from the dates and not from the column {model.year}"
    for label, variable in model.variables.items():
        values = frame[label]
        if isinstance(values.dtype, pd.CategoricalDtype):
            yield from _level_doubts(table, variable, values)
        elif variable.is_column and _may_be_codes(table, label, values):
            yield f"{label} is taken as a quantity; if it holds codes, write factor({label})"
    used = {name for each in (*amounts, *model.variables.values()) for name in each.columns}
    for column in (column for column in table.columns if column not in used):
        weighs = names.suggests_weights(column) or _RECORD_COUNT.fullmatch(names.words(column))
        if weighs and len(set(filter(cells.is_number, set(table.labels(column))))) > 1:
            yield f"{column} is not used: every row counts as one record, with the same weight"
    yield from map(str, table.doubts())


def _level_doubts(table: Table, variable: Variable, values: pd.Series) -> Iterator[str]:
    label, levels = variable.label, values.cat.categories.astype(str)
    plain = levels.str.normalize("NFKC").str.casefold().str.lstrip("0").str.rstrip(".")
    if len(alike := levels[plain.duplicated(keep=False)]):
        yield f"{label} has the separate levels {listed(alike[:6])}; spell each one way"
    numbers = np.array([cells.number(level, ".") for level in levels], float)
    words = levels[np.isnan(numbers)]
    codes = [code for code in likely_codes(numbers) if code < 0 or len(levels) > 3]
    for code in (*filter(is_mark, words), *levels[np.isin(numbers, codes)]):
        lines = values.index[values.astype(str) == code]
        table.warn_of_code(np.isin(table.lines, lines), label, f"'{code}'")
    unasked = not variable.declared_factor and not has_factor_name(label)
    if unasked and len(words) and len(levels) - len(words) > max(FEW_VALUES, 3 * len(words)):
        yield (
            f"{label} is taken as a factor of {len(levels):,} levels, as most rows have "
            f"{listed(words[:6])}; leave missing values blank, or write factor({label})"
        )


def _may_be_codes(table: Table, column: str, values: pd.Series) -> bool:
    """A few whole numbers, or numbers whose spelling matters, as in 007, or 27.1 beside 27.10."""
    count = values.nunique()
    if 2 < count <= FEW_VALUES and (values % 1 == 0).all():
        return True
    if count > _MOST_CODES or not table.find(column):
        return False
    labels = {cells.folded(label) for label in set(table.labels(column))}
    return any(
        re.fullmatch(r"00\d+", label) or (re.fullmatch(r"\d+\.\d0", label) and label[:-1] in labels)
        for label in labels
    )

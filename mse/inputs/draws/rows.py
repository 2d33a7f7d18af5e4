"""Signs that the rows of a file are not all draws, or not equally likely ones."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.draws.run import SamplerRun
from mse.inputs.tables import names

_WEIGHT = re.compile(
    r"(\w+ )?weights?|w|wts?|lw|log w|prob|probability|count|freq|frequency|multiplicity"
)
_STATISTICS: dict[str, Callable[..., np.ndarray]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
}
_MOST_SUMMARIES = 8
"""So many rows at either end are tried."""
_FEWEST_DRAWS = 3


def row_warnings(run: SamplerRun, used: Collection[str]) -> Iterator[Problem]:
    """`used` are the columns that supply parameters."""
    for name in run.names:
        weighs = names.suggests_weights(name) or _WEIGHT.fullmatch(names.words(name))
        if weighs and name not in used and not re.search(r"\d", name):
            with suppress(InputError):
                if np.ptp(run.numbers(name)) > 0:
                    text = (
                        "is not used, so all draws are equally likely; if it holds their weights, "
                        "resample them first, and if not rename it"
                    )
                    yield run.places.problem(text, column=name)
    values = np.column_stack([run.numbers(name) for name in list(used)[:50]])
    if summary := _summary(values[:, np.ptp(values, axis=0) > 0]):
        row, statistic = summary
        text = f"this row is the {statistic} of the other draws; if it is no draw, remove it"
        yield run.places.problem(text, row)


def _summary(values: np.ndarray) -> tuple[int, str] | None:
    """A row at either end that is, in every column, a statistic of the draws beyond it.

    A draw may lie near the middle by chance, so it must be closer if there are few columns, or if
    they are correlated.
    """
    count, columns = values.shape
    if not columns or count <= _FEWEST_DRAWS:
        return None
    ends = range(min(_MOST_SUMMARIES, count - _FEWEST_DRAWS))
    places = [(count - 1 - at, values[: count - 1 - at]) for at in ends]
    places += [(at, values[at + 1 :]) for at in ends]
    ranks = values.argsort(axis=0).argsort(axis=0)
    independent = columns**2 / np.sum(np.corrcoef(ranks.T) ** 2)
    closeness = min(1e-5 ** (1 / independent), 0.05)
    chosen = all(map(_is_chosen, values.T))
    for row, draws in places:
        for name in ["sum"] if chosen else _STATISTICS:
            found, spread = _STATISTICS[name](draws, axis=0), draws.std(axis=0)
            if (np.abs(values[row] - found) < closeness * spread).all():
                return row, name
    return None


def _is_chosen(column: np.ndarray) -> bool:
    """Whether values repeat or are evenly spaced, as in a grid, whose middle may come first."""
    distinct = np.unique(column)
    return 2 * len(distinct) <= len(column) or np.allclose(np.diff(distinct, 2), 0, atol=1e-12)

"""Reading a user's fish, and an index of their abundance, for the catch curves."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError, Problem
from mse.inputs.tables import Table, TableFormat, cells, names, read_table
from mse.inputs.tables.matrices import Wanted, classes, require_last, unfolded
from mse.inputs.tables.totals import check_totals
from operating_models.vectors.arrays import Array

OLDEST = 250
MOST_YEARS = 200
MOST_LENGTHS = 500
"""More distinct lengths than this are rounded to so many even steps."""
COUNT_NAMES = ("counts", "n", "num", "number", "numbers", "freq", "frequency")


@dataclass(frozen=True)
class Sample:
    """Counts of fish, over consecutive ages and years and each distinct length."""

    file: str
    years: NDArray[np.int64]
    ages: Array
    lengths: Array
    aged: Array
    """age x length x year."""
    unaged: Array
    """length x year."""
    warnings: list[str] = field(default_factory=list)
    """Of its table, and of the index once that is read."""
    plus_group: bool = False
    """Whether the oldest age is marked as one."""
    has_lengths: bool = True
    """Without them, every fish is aged and is given one and the same length."""

    @property
    def measured(self) -> Array:
        return self.aged.sum(axis=0) + self.unaged


def read_sample(path: Path, options: TableFormat) -> Sample:
    """A row for each fish, or for each `count` of like fish. A blank age was not read."""
    table = written = read_table(path, options)
    if not all(map(table.find, ("year", "length", "age"))):
        axes = {"age": (), "size": ()} if table.find("age") else {"age": ()}
        table = unfolded(table, Wanted("count", axes, {"size": "length"}))
    years, (ages, plus) = table.years("year"), classes(table, "age")
    tally = table is not written or (len(table.columns) == 3 and table.find("count"))
    has_lengths = bool(table.find("length") or not tally or np.isnan(ages).any())
    lengths = _lengths(table) if has_lengths else np.ones(len(table))
    oldest = np.nan_to_num(ages).max()
    require_last(table, "age", plus & (ages < oldest), f"the oldest age is {oldest:g}")
    counts = _counts(table, np.c_[years, lengths, np.nan_to_num(ages, nan=-1)])
    read = ~np.isnan(ages)
    table.refuse(~(lengths > 0), "length", "must be above 0; fill it in, or remove the fish")
    text = f"must be a whole number of years, 0 to {OLDEST}, or blank if the fish was not aged"
    table.refuse(read & ((ages < 0) | (ages > OLDEST) | (ages % 1 > 0)), "age", text)
    stray = np.abs(years - np.median(years)) > MOST_YEARS / 2
    table.refuse(stray, "year", f"is over {MOST_YEARS // 2} years from the others; correct it")
    if table.find("count"):
        check_totals(table, "count", counts, within=years, exact=True)
    kept = counts > 0
    plus_group = bool(plus[kept].any())
    years, lengths, ages, counts = years[kept], lengths[kept], ages[kept], counts[kept]
    if not (read := read[kept]).any():
        raise InputError(table.problem("no fish has an age; add the aged ones", column="age"))
    if len(np.unique(lengths)) > MOST_LENGTHS:
        step = np.ptp(lengths) / (MOST_LENGTHS - 1)
        lengths = lengths.min() + np.round((lengths - lengths.min()) / step) * step
    distinct, positions = np.unique(lengths, return_inverse=True)
    every_age = np.arange(ages[read].min(), ages[read].max() + 1, dtype=np.float64)
    every_year = np.arange(years.min(), years.max() + 1)
    fish = np.zeros((len(every_age) + 1, len(distinct), len(every_year)))
    rows = np.where(read, ages - every_age[0], -1).astype(int)
    np.add.at(fish, (rows, positions, years - every_year[0]), counts)
    warnings = [str(warning) for warning in table.doubts()]
    axes_and_fish = (every_year, every_age, distinct, fish[:-1], fish[-1])
    return Sample(str(path), *axes_and_fish, warnings, plus_group, has_lengths)


def _lengths(table: Table) -> Array:
    lengths, plus = classes(table, "length")
    table.refuse(plus, "length", "is a plus group, which has no length; give each fish its own")
    return lengths


def read_index(path: Path, options: TableFormat, sample: Sample) -> Array:
    """The index in each year of the sample, which must have no gap."""
    table = unfolded(read_table(path, options), Wanted("index"))
    years, values = table.distinct_years("year").tolist(), table.numbers("index")
    table.refuse(values <= 0, "index", "must be above 0; correct it")
    given = dict(zip(years, values, strict=True))
    for year, fish in zip(sample.years.tolist(), sample.measured.sum(axis=0), strict=True):
        if not fish or np.isnan(given.get(year, np.nan)):
            text = f"has nothing for {year}; index_mixture needs fish and an index in every year"
            raise InputError(Problem(text, str(path) if fish else sample.file))
    sample.warnings.extend(map(str, table.doubts()))
    return np.array([given[year] for year in sample.years.tolist()])


def _counts(table: Table, fish: Array) -> Array:
    """A column that looks like a count, but has another name, is never passed over in silence."""
    used = {table.find(name) for name in ("year", "length", "age", "count")}
    counted = table.find("count") is not None
    tallied = len(np.unique(fish, axis=0)) == len(fish)  # no two rows are of like fish
    rename = "if this is the number of fish in each row, name it 'count'"
    for position, column in enumerate(table.columns):
        values = np.empty(0) if column in used else _numbers_in(table, position)
        matters = not counted and (values > 1).any() and not _is_serial(values)
        surely = matters and tallied and names.means_counts(column)
        if surely or (not counted and column.casefold() in COUNT_NAMES):
            raise InputError(table.problem(f"{rename}; else rename it", column=column))
        known = names.suggests_identifier(column) or names.suggests_attribute(column)
        unexplained = tallied and not known and (values % 1 == 0).all()
        if names.suggests_weights(column) and len(np.unique(values)) > 1:
            text = "is not used, so the fish are not raised; to weight them, raise their 'count'"
            table.warnings.append(table.problem(text, column=column))
        elif matters and (unexplained or names.suggests_counts(column)):
            text = f"is not used, so each row counts as one fish; {rename}, and else delete it"
            table.warnings.append(table.problem(text, column=column))
    if not counted:
        return np.ones(len(table))
    counts = table.numbers("count")
    whole = (counts >= 0) & (counts <= 1e9) & (counts % 1 == 0)
    table.refuse(~whole, "count", "must be the whole number of fish that were measured")
    return counts


def _numbers_in(table: Table, position: int) -> Array:
    """Of a column that is not used, and so may hold anything; none if it is mostly text."""
    given = [cell for cell in table.texts(position) if not cells.is_missing(cell)]
    read = {cell: cells.number(cell.replace(",", "."), ".") for cell in set(given)}
    numbers = [read[cell] for cell in given if read[cell] is not None]
    return np.array(numbers if 2 * len(numbers) > len(given) else [])


def _is_serial(values: Array) -> bool:
    """Whether they number the rows, perhaps with gaps, or afresh in each year."""
    steps = np.diff(values)
    return len(steps) > 3 and bool((steps > 0).all() or (steps == 1).mean() > 0.7)

"""The strata that an index averages: their weights, and the imputation of empty ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from mse.conditioning.standardising.formula import listed
from mse.conditioning.standardising.logbook import labelled
from mse.conditioning.standardising.model import Model
from mse.conditioning.standardising.records import Records, is_factor
from mse.errors import InputError, Problem
from mse.inputs.tables import Table
from mse.inputs.tables.cells import as_number
from operating_models.vectors.arrays import Array

_OWN_COLUMNS = {
    *("year", "index", "cv", "lower", "upper", "nominal"),
    *("records", "weight", "expected", "imputed"),
}


@dataclass(frozen=True)
class Weighting:
    areas: pd.Series | None = None
    """The weight of each level, in their order. Its name is the factor's."""
    min_records: int = 0
    """A stratum with fewer is imputed."""


def read_area_weights(table: Table, model: Model, records: Records) -> pd.Series:
    """From a column `weight`, and a column that has the name of one of the model's factors."""
    fixed = dict.fromkeys(label for term in model.mean.fixed for label in term)
    factors = [name for name in fixed if is_factor(records.frame[name]) and name not in model.index]
    named = [name for name in factors if table.find(name)]
    if len(named) != 1:
        text = (
            "needs the column weight, and one column named after a factor of the formula that is "
            "fixed, and is not in --index" + (f": {', '.join(factors)}" if factors else "")
        )
        raise InputError(table.problem(text))
    area, weights = named[0], table.numbers("weight")
    areas = pd.Index(np.asarray(labelled(table.labels(area))))
    levels = records.frame[area].cat.categories.astype(str)
    spellings = {as_number(level): level for level in levels.difference(areas) if level.isdigit()}
    areas = areas.map(
        lambda name: name if name in levels else spellings.get(as_number(str(name)), name)
    )
    for faulty, text in (
        (~(weights >= 0), "its weight must be a number, 0 or more"),
        (areas.duplicated(), "is listed twice; remove one row"),
        (
            ~areas.isin(levels) & (weights > 0),
            "has no records in any year; correct or remove the row",
        ),
    ):
        if faulty.any():
            raise InputError(
                table.problem(f"'{areas[(row := int(faulty.argmax()))]}': {text}", row, area)
            )
    if len(absent := levels.difference(areas)):
        text = f"there is no weight for {listed(absent[:10])}; add a row, with 0 to leave it out"
        raise InputError(table.problem(text, column=area))
    if not weights.any():
        raise InputError(table.problem("all are 0; give each area its size", column="weight"))
    records.warnings.extend(map(str, table.doubts()))
    return pd.Series(weights[areas.get_indexer(levels)], name=area)


def lay_out(
    model: Model, records: Records, by: Sequence[str], weighting: Weighting
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every year of every place, and each one's `records` and `weight`.

    A place is a combination, fished in some year, of the other factors of the index, the weighted
    area and the factors that interact with the year. Within an area, or without area weights, a
    place weighs as much as its records of all years.
    """
    frame, year, areas = records.frame, model.year, weighting.areas
    area = [] if areas is None else [str(areas.name)]
    with_year = [
        name for side in model.sides for term in side.fixed if year in term for name in term
    ]
    factors = [name for name in dict.fromkeys([*by, *area, *with_year]) if is_factor(frame[name])]
    if taken := _OWN_COLUMNS.intersection(factors[1:]):
        text = f"the results have a column '{min(taken)}' of their own; rename the logbook's"
        raise InputError(Problem(text, records.file))
    counts = frame.groupby(factors, observed=True).size().rename("records").reset_index()
    strata = counts[[year]].drop_duplicates()
    if factors[1:]:
        places = counts[factors[1:]].drop_duplicates().sort_values(factors[1:])
        strata = strata.merge(places, how="cross")
    both = strata.merge(counts, how="left", on=factors).fillna({"records": 0})

    def total(values: pd.Series, within: Sequence[str]) -> pd.Series:
        keys = [both[name] for name in within] or [pd.Series(0, both.index)]
        return values.groupby(keys, observed=True).transform("sum")

    weight = total(both["records"], factors[1:])
    if areas is not None:
        weight *= areas.to_numpy()[both[area[0]].cat.codes] / total(weight, [*by, *area])
    about = pd.DataFrame(
        {"records": both["records"].astype(int), "weight": weight / total(weight, by)}
    )
    return both[factors], about.fillna(0)


def imputation(
    strata: pd.DataFrame, mean: Array, usable: np.ndarray, needed: np.ndarray
) -> tuple[sparse.csr_array, Array]:
    """The matrix that fills the strata which are not usable, and the relative error that it adds.

    A gap takes the mean of the nearest usable years of its place on either side, or at an end the
    nearest one. If log catch rates take a random walk of variance s^2 a year, the mean of years a
    before and b after errs with variance s^2 (a + b) / 4, and one year a away with s^2 a.
    """
    years = strata.iloc[:, 0].to_numpy(float)
    count = len(np.unique(years))
    own = pd.DataFrame(np.where(usable, np.arange(len(strata)), np.nan).reshape(count, -1))
    before, after = (each.to_numpy().ravel() for each in (own.ffill().bfill(), own.bfill().ffill()))
    if (lost := np.isnan(before) & needed).any():
        place = ", ".join(
            f"{name} {level}" for name, level in strata.iloc[lost.argmax(), 1:].items()
        )
        text = (
            f"no year has enough records{place and f' of {place}'}; lower this, or group the levels"
        )
        raise InputError(Problem(text, key="--min-records"))
    rows = np.arange(len(strata))
    before, after = (np.where(np.isnan(each), rows, each).astype(int) for each in (before, after))
    entries = (np.full(2 * len(rows), 0.5), (np.tile(rows, 2), np.concatenate([before, after])))

    earlier = own.ffill().shift().to_numpy().ravel()
    later = np.flatnonzero(usable & ~np.isnan(earlier) & (mean > 0))
    later = later[mean[earlier[later].astype(int)] > 0]
    first = earlier[later].astype(int)
    steps = np.log(mean[later] / mean[first]) ** 2 / (years[later] - years[first])
    span = np.where(
        before == after, np.abs(years - years[before]), (years[after] - years[before]) / 4
    )
    doubt = np.sqrt(span * (steps.mean() if len(steps) else 0))
    return sparse.csr_array(entries, shape=(len(rows),) * 2), doubt

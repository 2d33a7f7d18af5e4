"""From the strata's predictions to an index and its errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from mse.conditioning.standardising.formula import listed
from mse.conditioning.standardising.model import Model
from mse.conditioning.standardising.parts import Fit
from mse.conditioning.standardising.prediction import nested_factors, predict
from mse.conditioning.standardising.records import Records
from mse.conditioning.standardising.strata import Weighting, imputation, lay_out
from mse.errors import InputError, Problem
from operating_models.vectors.arrays import Array

_Z = 1.959964
"""95% of a normal distribution lies within so many standard deviations of its mean."""
_MOST_ENTRIES = 20_000_000
"""Strata x effects, of which a few dense arrays are made."""


@dataclass(frozen=True)
class Index:
    table: pd.DataFrame
    strata: pd.DataFrame
    unit: float
    """The expected response of a record when the index is 1."""
    warnings: tuple[str, ...]


def make_index(
    fit: Fit, model: Model, records: Records, by: Sequence[str], weighting: Weighting
) -> Index:
    """The weighted mean of the strata in each combination of `by`, scaled to a mean of 1.

    Errors are those of the scaled index, by the delta method, so that the error which all years
    share, and which a catchability absorbs, is left out.
    """
    strata, about = lay_out(model, records, by, weighting)
    if len(strata) * max(max(len(part.design.kept) for part in fit.parts), 500) > _MOST_ENTRIES:
        text = (
            f"{listed(strata.columns)} make {len(strata):,} strata, too many for this model; "
            f"group their levels, or make an interaction with {model.year} random"
        )
        raise InputError(Problem(text, key="--formula"))
    predicted = predict(fit, strata)
    usable = predicted.known & (about["records"].to_numpy() >= weighting.min_records)
    filling, doubt = imputation(strata, predicted.mean, usable, about["weight"].to_numpy() > 0)
    expected = filling @ predicted.mean

    cells = strata.groupby(list(by), observed=True).ngroup().to_numpy()
    weights = about["weight"].to_numpy()
    averaging = sparse.csr_array((weights, (cells, np.arange(len(cells)))))
    table = strata[list(by)].groupby(cells).first()
    amounts = records.frame[list(by)].assign(**{" catch": records.catch, " effort": records.effort})
    totals = amounts.groupby(list(by), observed=True).sum().reset_index()
    totals = table.merge(totals, how="left", on=list(by))
    nominal = (totals[" catch"] / totals[" effort"]).to_numpy()
    shown = (averaging @ usable > 0) & ~np.isnan(nominal)
    averaging, table, nominal = averaging[shown], table[shown], nominal[shown]
    if not (averaging @ expected).any():
        text = "no stratum with a weight has a catch; check the weights and the records"
        raise InputError(Problem(text, records.file))

    unit = float((averaging @ expected).mean())
    index = averaging @ expected / unit
    variance = (averaging @ (expected * doubt) / unit) ** 2
    for slopes, root in predicted.errors:
        change = averaging @ filling @ slopes / unit
        variance += (((change - index[:, None] * change.mean(axis=0)) @ root) ** 2).sum(axis=1)
    sd = np.minimum(np.sqrt(variance) / np.where(index > 0, index, np.nan), 10)
    places = table[list(by[1:])].drop_duplicates().sort_values(list(by[1:]))
    table = _plain(table).assign(
        index=index,
        cv=np.sqrt(np.expm1(sd**2)),
        lower=index * np.exp(-_Z * sd),
        upper=index * np.exp(_Z * sd),
        nominal=nominal / nominal.mean(),
    )
    imputed = ~usable & (weights > 0)
    expected = np.where(usable | imputed, expected, np.nan)
    listing = _plain(strata).join(about).assign(expected=expected, imputed=imputed)
    warnings = [
        *_weak_values(table, len(by), averaging @ imputed),
        *_notes(fit, model, strata, by, weighting),
    ]
    table = _without_gaps(table, places)
    if len(blank := table.loc[table["index"].isna(), "year"]):
        years = listed([*blank.unique()[:10].astype(str), *["others"][: blank.nunique() > 10]])
        warnings.append(
            f"too few records leave {len(blank):,} of the index's rows blank, in {years}"
        )
    return Index(table, listing, unit, tuple(warnings))


def _without_gaps(table: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """A row for every year of every place, blank where there is no index."""
    rows = pd.DataFrame({"year": range(table["year"].min(), table["year"].max() + 1)})
    if not places.empty:
        rows = rows.merge(places.apply(np.asarray), how="cross")
    return rows.merge(table, how="left")


def _plain(factors: pd.DataFrame) -> pd.DataFrame:
    """Levels as plain values, with the first column called year, as scenarios expect."""
    names = ["year", *factors.columns[1:]]
    return pd.DataFrame(
        {new: np.asarray(factors[old]) for new, old in zip(names, factors, strict=True)}
    )


def _weak_values(table: pd.DataFrame, keys: int, imputed: Array) -> Iterator[str]:
    def name(row: int) -> str:
        return " ".join(str(table.iloc[row, key]) for key in range(keys))

    if imputed.any():
        yield (
            f"{(imputed > 0).sum():,} of the index's {len(table):,} values rest partly on imputed "
            f"strata, which carry up to {imputed.max():.0%} of the weight, "
            f"in {name(int(imputed.argmax()))}"
        )
    if len(zeros := np.flatnonzero(table["index"] == 0)):
        yield f"the index is 0, and has no interval, in {listed(map(name, zeros[:10]))}"


def _notes(
    fit: Fit, model: Model, strata: pd.DataFrame, by: Sequence[str], weighting: Weighting
) -> Iterator[str]:
    for factor, parent in nested_factors(fit.catch.design, fit.catch.frame, strata).items():
        yield f"each {factor} lies in one {parent}, and is averaged only within it"
    if weighting.areas is None:
        return
    area = str(weighting.areas.name)
    if not any({model.year, area} <= set(term) for term in model.mean.fixed):
        yield f"without {model.year}:{area}, areas share one trend, and their weights hardly matter"
    if strata.groupby(list(by), observed=True)[area].nunique().min() < len(weighting.areas):
        yield f"some {area} was never fished in some {listed(by[1:])}, whose index leaves it out"

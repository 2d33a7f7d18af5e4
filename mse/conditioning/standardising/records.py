"""The records that a model is fitted to, and why each of the others was dropped."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.conditioning.standardising.doubts import doubts
from mse.conditioning.standardising.formula import Variable, listed
from mse.conditioning.standardising.logbook import Logbook, numbered
from mse.conditioning.standardising.model import Model
from mse.errors import InputError, Problem, collecting
from mse.inputs.tables.totals import check_totals, refuse_named_totals
from operating_models.vectors.arrays import Array


@dataclass(frozen=True)
class Selection:
    vessel: str
    min_years: int
    min_catch: float
    """The least median of a vessel's yearly catches, over the years in which it fished."""
    drop_zeros: bool


@dataclass(frozen=True)
class Records:
    file: str
    frame: pd.DataFrame
    """Each variable under its label, as numbers or as a categorical. The index is the line."""
    response: Array
    catch: Array
    effort: Array
    nominal: str
    """What the ratio of `catch` to `effort` is called."""
    dropped: pd.DataFrame
    """`line` and `reason`."""
    warnings: list[str]
    """Those of the area weights join them."""


def is_factor(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype)


def prepare(
    logbook: Logbook, model: Model, effort: Variable | None, selection: Selection
) -> Records:
    """Read the model's variables, and drop the rows that cannot or should not be used."""
    table = logbook.table
    refuse_named_totals(table)
    catch, divisor = model.response.ratio()
    effort = effort or divisor or _usual_effort(model)
    amounts = {each.label: each for each in (catch, effort, model.response) if each}
    frame, numbers = _read(logbook, model, amounts)
    for amount in amounts.values():
        if (negative := numbers[amount.label] < 0).any():
            text = (
                f"is negative in {negative.sum():,} of the records, first here; correct them, "
                "or leave the cell blank if the value is missing"
            )
            raise InputError(table.problem(text, int(negative.argmax()), amount.label))

    reasons = np.full(len(table), None, dtype=object)

    def drop(rows: np.ndarray, reason: str) -> None:
        reasons[rows & pd.isna(reasons)] = reason

    for label, variable in {**amounts, **model.variables}.items():
        values = frame[label] if label in frame else pd.Series(numbers[label])
        lacking = values.isna().to_numpy() if is_factor(values) else ~np.isfinite(values.to_numpy())
        for column in variable.columns if lacking.any() else ():
            blank = lacking if variable.is_column else np.isnan(logbook.numbers(column))
            drop(blank, f"{logbook.source(column)} is missing")
        drop(lacking, f"{label} is undefined")
        if effort and label == effort.label:
            drop(numbers[label] == 0, f"{label} is zero")
    for rows, reason in _minor_vessels(logbook, frame[model.year], numbers[catch.label], selection):
        drop(rows, reason)
    zeros = (numbers[model.response.label] == 0) & pd.isna(reasons)
    if selection.drop_zeros:
        drop(zeros, f"{catch.label} is zero")
    elif model.family == "lognormal" and zeros.any():
        text = (
            f"is zero in {zeros.sum():,} of the records, first here, and zero has no logarithm. "
            f"Keep them with --family two_part or with cbrt({model.response.label}); or, if they "
            "are not true failures to catch, add --drop-zeros"
        )
        raise InputError(table.problem(text, int(zeros.argmax()), model.response.label))

    kept = pd.isna(reasons)
    dropped = pd.DataFrame({"line": table.lines[~kept], "reason": reasons[~kept]})
    counts = [f"{count:,} because {why}" for why, count in dropped["reason"].value_counts().items()]
    if not (numbers[catch.label][kept] > 0).any():
        text = "no record with a catch is left" + (f"; dropped {listed(counts)}" if counts else "")
        raise InputError(table.problem(text))
    years = frame[model.year].cat.codes.to_numpy(np.int64)
    factors = [values.cat.codes.to_numpy() for _, values in frame.items() if is_factor(values)]
    by_year = [codes + years * (int(codes.max()) + 2) for codes in factors]
    check_totals(table, catch.label, numbers[catch.label], groupings=by_year, used=kept)
    frame = frame[kept].apply(lambda v: v.cat.remove_unused_categories() if is_factor(v) else v)
    warnings = list(doubts(logbook, model, frame, amounts.values()))
    if counts:
        warnings.insert(0, f"dropped {len(dropped):,} of {len(table):,} records: {listed(counts)}")
    return Records(
        str(table.path),
        frame,
        numbers[model.response.label][kept],
        numbers[catch.label][kept],
        numbers[effort.label][kept] if effort else np.ones(len(frame)),
        f"total {catch.label} over total {effort.label}"
        if effort
        else f"mean {catch.label} per record",
        dropped,
        warnings,
    )


def _usual_effort(model: Model) -> Variable | None:
    """A column called effort, if the model uses one; or else the x of a lone offset(log(x))."""
    for variable in model.variables.values():
        for column in variable.columns:
            if column.lower() == "effort":
                return Variable.of(column)
    offsets = model.mean.offsets
    return model.variables[offsets[0]].inside("log") if len(offsets) == 1 else None


def _read(
    logbook: Logbook, model: Model, amounts: dict[str, Variable]
) -> tuple[pd.DataFrame, dict[str, Array]]:
    """The model's variables and the `amounts`, in every row."""
    problems: list[Problem] = []
    columns: dict[str, pd.Categorical | Array] = {}
    numbers = {}
    offsets = {label for side in model.sides for label in side.offsets}
    for label, variable in amounts.items():
        with collecting(problems):
            numbers[label] = variable.values(logbook.numbers)
    for label, variable in model.variables.items():
        with collecting(problems):
            factor = variable.declared_factor or label in model.index
            if label == model.year:
                columns[label] = logbook.years(label)
            elif (
                variable.is_column and label not in offsets and (factor or logbook.is_factor(label))
            ):
                columns[label] = logbook.factor(label)
            else:
                values = variable.values(logbook.numbers)
                columns[label] = numbered(values) if factor else values
    if problems:
        raise InputError(*problems)
    return pd.DataFrame(columns, index=pd.Index(logbook.table.lines)), numbers


def _minor_vessels(
    logbook: Logbook, years: pd.Series, catch: Array, selection: Selection
) -> Iterator[tuple[np.ndarray, str]]:
    """The rows of vessels that fished too few years or caught too little, by all their records."""
    if selection.min_years <= 1 and not selection.min_catch:
        return
    vessels = logbook.factor(selection.vessel)
    yield vessels.codes < 0, f"{selection.vessel} is missing"
    rows = pd.DataFrame({"vessel": vessels, "year": years.array, "catch": catch})
    yearly = rows.groupby(["vessel", "year"], observed=True)["catch"].sum(min_count=1)
    totals = yearly.groupby("vessel", observed=True).agg(["size", "median"])
    brief = totals.index[totals["size"] < selection.min_years]
    small = totals.index[totals["median"] < selection.min_catch]
    yield vessels.isin(brief), f"the vessel fished in fewer than {selection.min_years} years"
    yield vessels.isin(small), f"the vessel's median yearly catch is under {selection.min_catch:g}"

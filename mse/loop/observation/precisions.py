"""A series' spreads and sample sizes, which need a number only where it has a value."""

import numpy as np

from operating_models.sections import ModelError
from operating_models.values import Evaluator, Value
from operating_models.values.layout import When
from operating_models.values.selections import Selection
from operating_models.vectors.arrays import Array, Flags


def carried(name: str, value: Value, values: Evaluator, year: int) -> Array:
    """area x 1 x lane. A gap takes the latest earlier number or, before any, the first."""
    numbers = values.at(value, When(year))
    if np.isnan(numbers).any():
        if _joins_years(value, values):
            why = "a gap cannot be filled where another part also varies by year, so give one"
            _refuse(name, value, values, year, np.isnan(numbers), why)
        listed = value.listed_years(values)
        for other in sorted(listed, key=lambda other: (other > year, abs(other - year))):
            numbers = np.where(np.isnan(numbers), values.at(value, When(other)), numbers)
            if not np.isnan(numbers).any():
                break
        else:
            _refuse(name, value, values, year, np.isnan(numbers))
    return numbers[:, 0, 0]


def _joins_years(value: Value, values: Evaluator) -> bool:
    """Whether it computes with several yearly parts, all of which another year would replace."""
    yearly = [part for part in value.parts(values) if "year" in values.axes(part)]
    joins = len(yearly) > 1 and not isinstance(value, Selection)
    return joins or any(_joins_years(part, values) for part in yearly)


def require_numbers(name: str, value: Value, values: Evaluator, years: range, used: Flags) -> None:
    """Refuse a gap where the series has a value. `used` is year x place."""
    for year, places in zip(years, used, strict=True):
        gaps = np.isnan(values.at(value, When(year)))
        if gaps.any():
            here = places if len(gaps) > 1 else places.any(keepdims=True)
            if (gaps := gaps & here[:, None, None, None, None]).any():
                _refuse(name, value, values, year, gaps)


def _refuse(
    name: str,
    value: Value,
    values: Evaluator,
    year: int,
    gaps: Flags,
    fix: str = "give one wherever the series has a value",
) -> None:
    cell, when = tuple(np.argwhere(gaps)[0].tolist()), When(year)
    area = f", area {values.layout.areas[cell[0]]}" if len(gaps) > 1 else ""
    text = f"{name} has no number for year {year}{area}; {fix}"
    source = value.source(values, when, cell)
    raise ModelError(source, text, lane=cell[-1], line=source.line(values, when, cell))

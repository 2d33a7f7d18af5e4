"""Labelling the arrays of R objects by year and age."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from xarray import DataArray

from mse.conditioning.importing.programs.r_values import RValue


def by_year(values: ArrayLike, first: int) -> DataArray:
    return DataArray(values, {"year": first + np.arange(np.size(values))}, "year")


def by_age(value: RValue, ages: Sequence[int]) -> DataArray:
    if len(value) != len(ages):
        raise value.fault(f"must have a number for each of {len(ages)} ages, not {len(value)}")
    return DataArray(value.array.ravel(), {"age": list(ages)})


def by_year_and_age(values: ArrayLike, first: int, ages: Sequence[int]) -> DataArray:
    return DataArray(values, {"year": first + np.arange(np.shape(values)[0]), "age": list(ages)})


def matrix(value: RValue, years: range, ages: Sequence[int]) -> DataArray:
    """One with a row for each year and a column for each age. Further rows are dropped."""
    values = value.array
    if values.ndim != 2 or values.shape[1] != len(ages) or len(values) < len(years):
        shape = " x ".join(map(str, values.shape))
        raise value.fault(f"must be {len(years)} years x {len(ages)} ages, but is {shape}")
    return by_year_and_age(values[: len(years)], years[0], ages)


def whole_numbers(labels: Sequence[str], owner: RValue, what: str) -> range:
    """Labels that count up in ones, such as ages that end in `10+`."""
    try:
        numbers = [int(each.removesuffix("+")) for each in labels]
    except ValueError:
        numbers = []
    if not numbers or numbers != list(range(numbers[0], numbers[-1] + 1)):
        shown = ", ".join(labels[:4]) or "absent"
        raise owner.fault(f"its {what} must be whole numbers with none skipped, but are {shown}")
    return range(numbers[0], numbers[-1] + 1)

"""What the compiled kernels share, and the two that every process uses.

A kernel loops over the cells of the population and over the lanes of the block, `LANES` at a time.
No lane affects another, and no sum is reordered.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from operating_models.compiling import cached
from operating_models.lanes import LANES, lanes, least, load, power_of_two, store
from operating_models.layout import Array

Function = TypeVar("Function", bound=Callable[..., Any])
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
ROUNDER = 1.5 * 2.0**52
"""Adding this rounds to a whole number, and leaves that number in the lowest bits."""
CACHE_LINE = 8
"""In numbers."""


def kernel(function: Function) -> Function:
    return cast(Function, cached(function, nogil=True, error_model="numpy"))


def inlined(function: Function) -> Function:
    """A part of other kernels. It makes no arrays, and so need not count references to any."""
    options: dict[str, Any] = {"forceinline": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


@inlined
def decay(z: Any) -> tuple[Any, Any]:
    """exp(-z) and 1 - exp(-z) for lanes z >= 0, both to rounding error.

    With -z = k ln 2 + x and |x| <= ln 2 / 2, exp(-z) is 2^k times a Taylor series in x.
    """
    z = least(z, 700.0)
    rounded = ROUNDER - z * 1.4426950408889634
    minus_k = ROUNDER - rounded
    x = minus_k * LN2_HIGH - z + minus_k * LN2_LOW
    series = 1 / 39916800 + x * (1 / 479001600)
    series = 1 / 40320 + x * (1 / 362880 + x * (1 / 3628800 + x * series))
    series = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * series))
    series = x + x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * series)))
    power = power_of_two(rounded)
    return power + power * series, (1.0 - power) - power * series


def padded(count: int) -> int:
    """The width of a block that holds so many replicates."""
    return LANES * math.ceil(count / LANES)


def aligned(values: Array | float, shape: tuple[int, ...]) -> Array:
    """A new array that starts on a cache line, from which vectors load twice as fast."""
    room = np.empty(math.prod(shape) + CACHE_LINE)
    start = -(room.__array_interface__["data"][0] // 8) % CACHE_LINE
    array = room[start : start - CACHE_LINE].reshape(shape)
    array[...] = values
    return array


def widen(field: Array, width: int) -> Array:
    """A copy with a number in every lane, as the kernels need it."""
    return aligned(field, (*field.shape[:-1], width))


def stack(width: int, *fields: Array) -> Array:
    """Fields on a new first axis, with a number in every lane."""
    shape = np.broadcast_shapes(*(field.shape for field in fields))
    stacked = aligned(0.0, (len(fields), *shape[:-1], width))
    for position, field in enumerate(fields):
        stacked[position] = field
    return stacked


@kernel
def totals(numbers: Array, weights: Array) -> Array:
    """The sum of numbers times each of the stacked weights: weight x area x lane."""
    areas, sexes, ages, sizes, width = numbers.shape
    alike = ages if weights.shape[3] == 1 else 1  # ages that share their weights are pooled first
    sums = np.empty((len(weights), areas, width))
    for area in range(areas):
        for lane in range(0, width, LANES):
            for which in range(0, len(weights), 2):
                other = min(which + 1, len(weights) - 1)
                one, two = lanes(0.0), lanes(0.0)
                for sex in range(sexes):
                    for size in range(sizes):
                        for age in range(0, ages, alike):
                            alive = load(numbers, (area, sex, age, size, lane))
                            for older in range(1, alike):
                                alive += load(numbers, (area, sex, older, size, lane))
                            one += alive * load(weights, (which, area, sex, age, size, lane))
                            if other > which:
                                two += alive * load(weights, (other, area, sex, age, size, lane))
                store(sums, (other, area, lane), two)
                store(sums, (which, area, lane), one)
    return sums


@kernel
def survive(numbers: Array, survival: Array) -> None:
    """N <- N survival."""
    for area, block in np.ndindex(len(numbers), numbers.shape[4] // LANES):
        for within in np.ndindex(numbers.shape[1:4]):
            cell = (area, *within, block * LANES)
            store(numbers, cell, load(numbers, cell) * load(survival, cell))

"""Movement between areas."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from operating_models.values import Evaluator, Value
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import kernel, stack
from operating_models.vectors.lanes import LANES, load, store

Routes = Mapping[str, Mapping[str, Value]]


@dataclass(frozen=True)
class Flows:
    """Every way into an area, staying in it included."""

    ends: NDArray[np.int64]
    """flow x (from, to)."""
    shares: Array
    """flow x 1 x sex x age x size x lane."""
    leaving: Array
    """The largest share that leaves each area: area x lane."""


def flows(routes: Routes, values: Evaluator, when: When) -> Flows:
    shares = [values.at(share, when) for onward in routes.values() for share in onward.values()]
    return values.derived(_flows, routes, values, *shares)


def _flows(routes: Routes, values: Evaluator, *given: Array) -> Flows:
    """A share that varies by area, as it does with size at age, is read in the area left."""
    areas = values.layout.areas
    ends = [(areas.index(start), areas.index(end)) for start in routes for end in routes[start]]
    pairs = zip(ends, given, strict=True)
    shares = [share[[start]] if len(share) > 1 else share for (start, _), share in pairs]
    leaving = [np.zeros((1, 1, 1, 1, 1)) for _ in areas]
    for (start, _), share in zip(ends, shares, strict=True):
        leaving[start] = leaving[start] + share
    return Flows(
        np.array([(area, area) for area in range(len(areas))] + ends),
        stack(*(np.maximum(1 - share, 0.0) for share in leaving), *shares),
        stack(*(share.max(axis=(0, 1, 2, 3)) for share in leaving)),
    )


@kernel
def move(numbers: Array, ends: NDArray[np.int64], shares: Array, moved: Array) -> None:
    """moved[to] = sum over from of share[from, to] numbers[from]. Staying comes first."""
    for flow in range(len(ends)):
        start, end = ends[flow, 0], ends[flow, 1]
        for within in np.ndindex(numbers.shape[1:4]):
            for lane in range(0, numbers.shape[4], LANES):
                cell = (*within, lane)
                arrivals = load(shares, (flow, 0, *cell)) * load(numbers, (start, *cell))
                if start != end:
                    arrivals += load(moved, (end, *cell))
                store(moved, (end, *cell), arrivals)

"""Arrays whose last axis is the lanes of a block, and sums and ratios of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = Any
"""An array of booleans. (numpy's own types lose track of these through `any` and `all`.)"""


def total(detail: Array) -> Array:
    """The sum over every axis but the lanes, as a new array."""
    rows = detail.reshape(-1, detail.shape[-1])
    return rows[0].copy() if len(rows) == 1 else np.add.reduce(rows)


def ratio(top: Array, bottom: Array, otherwise: float) -> Array:
    """top / bottom, where the bottom is positive."""
    positive = bottom > 0
    if np.count_nonzero(positive) == positive.size:  # as it usually is, and much quicker
        return top / bottom
    return np.divide(top, bottom, out=np.full(top.shape, otherwise, float), where=positive)

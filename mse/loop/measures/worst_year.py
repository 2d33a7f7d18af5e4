"""The year in which the most replicates are beyond a threshold, which no one block can tell."""

from collections.abc import Callable, Iterable

import numpy as np

from operating_models.vectors.arrays import Array, Flags

Parts = Iterable[tuple[int, slice, Flags]]
"""Each has an operating model's position, some replicates, and flags: rule x replicate x year."""


def take_worst_year(parts: Callable[[], Parts], scores: Array) -> None:
    """Set `scores` (om x rule x replicate) to the flags of each om and rule's worst year.

    The parts are read twice, so that they need not fit in memory together. Of equally bad years the
    first is taken, and an undefined score stays so.
    """
    counts: dict[int, Flags] = {}
    for om, _, flags in parts():
        counts[om] = counts.get(om, 0) + flags.sum(axis=1, dtype=np.int64)
    for om, rows, flags in parts():
        worst = counts[om].argmax(axis=1)[:, None, None]
        taken = np.take_along_axis(flags, worst, axis=2)[..., 0]
        scores[om, :, rows] = np.where(np.isnan(scores[om, :, rows]), np.nan, taken)

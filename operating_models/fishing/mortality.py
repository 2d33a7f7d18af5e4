"""The catch equations.

`mortality` is each fleet's F on a fully selected animal, fleet x area x lane; `killed` and
`counted` are those of the `Gear`.
"""

from typing import Any

import numpy as np

from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import decay, inlined, kernel
from operating_models.vectors.lanes import LANES, greatest, lanes, least, load, store

TINY = 1e-150
"""Stands in for a total mortality of zero, which would divide zero by zero."""


@inlined
def fishing_in(cell: tuple[int, ...], killed: Array, mortality: Array) -> Any:
    """The sum over fleets of F killed."""
    total = load(mortality, (0, cell[0], cell[4])) * load(killed, (0, *cell))
    for fleet in range(1, len(killed)):
        total += load(mortality, (fleet, cell[0], cell[4])) * load(killed, (fleet, *cell))
    return total


@kernel
def baranov(numbers: Array, natural: Array, killed: Array, mortality: Array, mean: Array) -> None:
    """Z = M + sum of F killed;  mean <- N (1 - exp(-Z)) / Z;  N <- N exp(-Z)."""
    for area, block in np.ndindex(len(numbers), numbers.shape[4] // LANES):
        for within in np.ndindex(numbers.shape[1:4]):
            cell = (area, *within, block * LANES)
            z = greatest(load(natural, cell) + fishing_in(cell, killed, mortality), TINY)
            alive, (surviving, dying) = load(numbers, cell), decay(z)
            store(mean, cell, alive * (dying / z))
            store(numbers, cell, alive * surviving)


@inlined
def baranov_catchable(
    numbers: Array,
    natural: Array,
    killed: Array,
    counted: Array,
    mortality: Array,
    lane: int,
    catchable: Array,
    slope: Array,
) -> None:
    """For the lanes from one on: the biomass such that catch = F catchable, and its slope in F.

    catchable = sum of counted N (1 - exp(-Z)) / Z.
    """
    for fleet, area in np.ndindex(mortality.shape[:2]):
        total, change = lanes(0.0), lanes(0.0)
        for within in np.ndindex(numbers.shape[1:4]):
            cell = (area, *within, lane)
            z = greatest(load(natural, cell) + fishing_in(cell, killed, mortality), TINY)
            (surviving, dying), inverse = decay(z), 1.0 / z
            weight, share = load(numbers, cell) * load(counted, (fleet, *cell)), dying * inverse
            total += weight * share
            bend = least(surviving - share, 0.0) * least(inverse, 1e8)
            change += weight * load(killed, (fleet, *cell)) * bend
        store(catchable, (fleet, area, lane), total)
        store(slope, (fleet, area, lane), change)


@kernel
def pulse(
    numbers: Array, to_middle: Array, to_end: Array, killed: Array, mortality: Array, mean: Array
) -> None:
    """u = sum of F killed;  mean <- N (1 - u / 2) to_middle;  N <- N (1 - u) to_end.

    `to_middle` and `to_end` are natural survival from the pulse to those points of the step.
    """
    for where in np.ndindex(numbers.shape[:4]):
        for lane in range(0, numbers.shape[4], LANES):
            cell = (*where, lane)
            alive, u = load(numbers, cell), fishing_in(cell, killed, mortality)
            store(mean, cell, alive * (1.0 - 0.5 * u) * load(to_middle, cell))
            store(numbers, cell, alive * (1.0 - u) * load(to_end, cell))


@kernel
def part_way(
    numbers: Array,
    natural: Array,
    killed: Array,
    mortality: Array,
    natural_share: Array,
    fishing_share: Array,
    continuous: bool,
) -> None:
    """N <- N exp(-a M) exp(-b u), or N exp(-a M) (1 - b u) for a pulse, at the shares a and b."""
    for where in np.ndindex(numbers.shape[:4]):
        for lane in range(0, numbers.shape[4], LANES):
            cell = (*where, lane)
            u = load(fishing_share, cell) * fishing_in(cell, killed, mortality)
            alive = load(numbers, cell) * decay(load(natural_share, cell) * load(natural, cell))[0]
            store(numbers, cell, alive * (decay(u)[0] if continuous else 1.0 - u))

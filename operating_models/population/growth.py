"""Growth between size classes, steadily or in moults that may be many years apart."""

import numpy as np
from numpy.typing import NDArray

from operating_models.population.biology import Biology
from operating_models.values import remembered_by_step
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import aligned, kernel, prepared, survival_from
from operating_models.vectors.lanes import LANES, lanes, load, store


@kernel
def grow(numbers: Array, matrix: Array, band: NDArray[np.int64], grown: Array) -> None:
    """grown[new] = sum over old of matrix[new, old] numbers[old]."""
    for area, sex, age in np.ndindex(numbers.shape[:3]):
        shares = matrix[min(area, matrix.shape[0] - 1), min(sex, matrix.shape[1] - 1)]
        for lane in range(0, numbers.shape[4], LANES):
            for new in range(len(band)):
                arrivals = lanes(0.0)
                if shares.shape[2] == 1:
                    for old in range(band[new, 0], band[new, 1]):
                        share = shares[new, np.uint64(old), 0]
                        arrivals += share * load(numbers, (area, sex, age, old, lane))
                else:
                    for old in range(band[new, 0], band[new, 1]):
                        alive = load(numbers, (area, sex, age, old, lane))
                        arrivals += load(shares, (new, old, lane)) * alive
                store(grown, (area, sex, age, new, lane), arrivals)


def moult(biology: Biology, when: When, numbers: Array) -> None:
    """N[1 year] = G sum over years of P exp(-mortality) N, and the rest wait another year."""
    survivors, grown = aligned(0.0, (2, *numbers[:, :, :1].shape))
    _shed(numbers, *_rates(biology, when), survivors)
    transition = biology.growth(when)
    grow(survivors, transition.matrix, transition.band, grown)
    numbers[:, :, :1] += grown


@remembered_by_step
def _rates(biology: Biology, when: When) -> tuple[Array, Array]:
    """The share of each class that moults, and the share of those that survives it."""
    values, moulting = biology.values, biology.model.moulting
    assert moulting is not None
    survival = values.derived(survival_from, values.at(moulting.mortality, when))
    return values.derived(prepared, values.at(moulting.probability, when)), survival


@kernel
def _shed(numbers: Array, probability: Array, survival: Array, survivors: Array) -> None:
    """Take out the animals that moult, and move the others along the years since they last did."""
    areas, sexes, years, sizes, width = numbers.shape
    for area, sex, size in np.ndindex(areas, sexes, sizes):
        for lane in range(0, width, LANES):
            moulted, arriving = lanes(0.0), lanes(0.0)
            for since in range(years):
                cell = (area, sex, since, size, lane)
                alive, share = load(numbers, cell), load(probability, cell)
                moulted += alive * share * load(survival, cell)
                waiting = alive * (1.0 - share)
                store(numbers, cell, arriving + waiting if since == years - 1 else arriving)
                arriving = waiting
            store(survivors, (area, sex, 0, size, lane), moulted)

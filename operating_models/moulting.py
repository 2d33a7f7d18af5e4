"""Growth in moults that may be many years apart.

Ziegler, Haddon & Gardner (2007), eqs. 5.4-5.8 and section 5.1.9.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from operating_models.growth import grow
from operating_models.kernels import aligned, kernel, prepared, survival_from
from operating_models.lanes import LANES, lanes, load, store
from operating_models.layout import Array, When
from operating_models.spec import Spec, Whole
from operating_models.values import NOT_NEGATIVE, SHARE, ZERO, Value, remembered_by_step

if TYPE_CHECKING:
    from operating_models.world import World


class Moulting(Spec):
    """Who moults in a year. The model's `growth` is then that of one moult.

    The age axis holds the years since the last moult, as they stand when the next `moult` process
    runs: 1 for recruits and for the animals that have just moulted.
    """

    max_years: Whole = Field(ge=1, le=100)
    """The years since the last moult that are told apart. The last class gathers all longer."""
    probability: Annotated[Value, SHARE]
    """The share of each class that moults in a year."""
    mortality: Annotated[Value, NOT_NEGATIVE] = ZERO
    """The instantaneous mortality of each moult, at the size before it."""


def moult(world: World, when: When, numbers: Array) -> None:
    """N[1 year] = G sum over years of P exp(-mortality) N, and the rest wait another year."""
    survivors, grown = aligned(0.0, (2, *numbers[:, :, :1].shape))
    _shed(numbers, *_rates(world, when), survivors)
    transition = world.growth(when)
    grow(survivors, transition.matrix, transition.band, grown)
    numbers[:, :, :1] += grown


@remembered_by_step
def _rates(world: World, when: When) -> tuple[Array, Array]:
    """The share of each class that moults, and the share of those that survives it."""
    values, spec = world.values, world.model.moulting
    assert spec is not None
    survival = values.derived(survival_from, values.at(spec.mortality, when))
    return values.derived(prepared, values.at(spec.probability, when)), survival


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

"""Growth between size classes, by a banded transition matrix."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.special import ndtr

from operating_models.sections import Family, Number
from operating_models.values import NOT_NEGATIVE, POSITIVE, ZERO, Evaluator, Over, Value
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array, Flags
from operating_models.vectors.kernels import prepared

REACH = 5.0
"""Growth is cut off this many standard deviations from its mean, which keeps the matrix banded."""
GROWTH_AXES = Over("year", "step", "area", "sex", "size")


@dataclass(frozen=True)
class Transition:
    """The share of each size class that grows into each other."""

    matrix: Array
    """area x sex x new size x old size x lane; area, sex and lane may have length one."""
    band: NDArray[np.int64]
    """For each new size, the range of old sizes that feed it."""


class Growth(Family):
    """The new size is normal about the middle of the old class plus a mean increment.

    Its standard deviation is max(sd, cv increment), each time that the `grow` process runs. The
    normal is integrated over each class, and the end classes take its tails. Unless `shrinking`,
    animals that would shrink stay in their class.
    """

    sd: Annotated[Value, POSITIVE, GROWTH_AXES]
    """The least standard deviation of the new size, each time that animals grow."""
    cv: Annotated[Value, NOT_NEGATIVE, GROWTH_AXES] = ZERO
    """That standard deviation as a share of the increment, where this gives more."""
    shrinking: bool = False
    """Let animals pass to smaller classes."""

    def increment(self, size: Array, years: float, *settings: Any) -> Array:
        """The mean growth from a size, given the subclass's value fields in order."""
        raise NotImplementedError

    def transition(self, values: Evaluator, when: When, years: float) -> Transition:
        settings = [values.at(part, when) for _, part in self if isinstance(part, Value)]
        return values.derived(Growth._transition, self, values, years, *settings)

    def _transition(
        self, values: Evaluator, years: float, sd: Array, cv: Array, *settings: Array
    ) -> Transition:
        size = values.coordinate("size", When(0))
        increment = self.increment(size, years, *settings)
        bounds = values.layout.size_edges[1:-1, None, None]  # on the axis that age leaves free
        z = (bounds - size - increment) / np.maximum(sd, cv * increment)
        below = np.where(np.abs(z) < REACH, ndtr(z), z > 0)
        if not self.shrinking:
            below = np.where(bounds < size, 0.0, below)
        matrix = np.diff(below, axis=2, prepend=0.0, append=1.0)
        feeds: Flags = matrix.any(axis=(0, 1, 4))
        band = np.stack([feeds.argmax(1), len(feeds) - feeds[:, ::-1].argmax(1)], axis=1)
        return Transition(prepared(matrix), band * feeds.any(1)[:, None])


class VonBertalanffyGrowth(Growth, type="von_bertalanffy"):
    """increment = (linf - size) (1 - exp(-k years)), with k per year."""

    linf: Annotated[Value, POSITIVE, GROWTH_AXES]
    """The size at which mean growth stops."""
    k: Annotated[Value, NOT_NEGATIVE, GROWTH_AXES]
    """The growth coefficient, per year."""

    def increment(self, size: Array, years: float, *settings: Any) -> Array:
        linf, k = settings
        return (linf - size) * -np.expm1(-k * years)


class LinearIncrement(Growth, type="linear_increment"):
    """The yearly increment lies on the line through (small, at_small) and (large, at_large).

    Cryer, Dunn & Hartill (2005), section 2.2.2.
    """

    small: Number = Field(ge=0)
    """A small size."""
    large: Number = Field(ge=0)
    """A larger size."""
    at_small: Annotated[Value, GROWTH_AXES]
    """The mean growth from the size `small`, in a year or in one moult."""
    at_large: Annotated[Value, GROWTH_AXES]
    """The mean growth from the size `large`, in a year or in one moult."""

    def model_post_init(self, context: Any) -> None:
        if self.large <= self.small:
            raise ValueError("'large' must be a larger size than 'small'")

    def increment(self, size: Array, years: float, *settings: Any) -> Array:
        at_small, at_large = settings
        slope = (at_large - at_small) / (self.large - self.small)
        return years * (at_small + slope * (size - self.small))

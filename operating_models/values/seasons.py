"""Values that rise and fall through the year.

Time t is in months of the fishing year: 1 at the middle of its first month, 12 at that of its last.
"""

from collections.abc import Iterable

import numpy as np

from operating_models.values.base import Evaluator, Value
from operating_models.values.layout import Layout, When
from operating_models.vectors.arrays import Array


def _cosines(layout: Layout, peak: Array) -> Array:
    """cos(2 pi (t - peak) / 12) at the middle of every step, on a new first axis."""
    t = 12 * (np.cumsum(layout.durations) - layout.durations / 2) + 0.5
    return np.cos(2 * np.pi * (t.reshape(-1, 1, 1, 1, 1, 1) - peak) / 12)


class Seasonal(Value):
    """A wave whose top is at t = `peak`."""

    peak: Value
    """The month of the fishing year at which the wave is highest: 1 is the middle of the first."""

    def wave(self, layout: Layout, peak: Array, height: Array) -> Array:
        """The value in every step, given the subclass's one further field."""
        raise NotImplementedError

    def own_axes(self, values: Evaluator) -> Iterable[str]:
        return ["step"]

    def evaluate(self, values: Evaluator, when: When) -> Array:
        settings = [values.at(part, when) for part in self.parts(values)]
        steps = values.derived(type(self).wave, self, values.layout, *settings)
        return values.derived(np.ndarray.__getitem__, steps, when.step)


class Cosine(Seasonal, type="cosine"):
    """amplitude cos(2 pi (t - peak) / 12)."""

    amplitude: Value
    """The height of the wave above 0."""

    def wave(self, layout: Layout, peak: Array, height: Array) -> Array:
        return height * _cosines(layout, peak)


class VonMises(Seasonal, type="von_mises"):
    """Shares of the year, in proportion to duration x exp(concentration cos(2 pi (t - peak) / 12)).

    O'Neill et al. (2014), eq. 4.
    """

    concentration: Value
    """How closely the shares gather about the peak: 0 spreads them evenly."""

    def wave(self, layout: Layout, peak: Array, height: Array) -> Array:
        exponents = height * _cosines(layout, peak)
        density = np.exp(exponents - exponents.max(axis=0))
        shares = density * layout.durations.reshape(-1, 1, 1, 1, 1, 1)
        return shares / np.cumsum(shares, axis=0)[-1]

"""Length at age, as the mixture models assume it."""

from dataclasses import dataclass

import numpy as np

from harvest_rules.settings import Array

LEAST_DENSITY = 1e-30
"""Relative to the likeliest age, so that no fish is impossible."""


@dataclass(frozen=True)
class Growth:
    """Lengths are normal, with mean linf (1 - exp(-k (age - t0))) and standard deviation `sd`."""

    linf: float
    k: float
    t0: float
    sd: float

    def mean(self, ages: Array) -> Array:
        return self.linf * -np.expm1(-self.k * (ages - self.t0))

    def at_lengths(self, lengths: Array, ages: Array) -> Array:
        """The density of exact lengths: length x age, each row scaled to a maximum of 1."""
        return normal_density(lengths, self.mean(ages), self.sd)

    def in_classes(self, lower_bounds: Array, ages: Array) -> Array:
        """The same for length classes, of which the first and last take the tails."""
        from scipy.special import log_ndtr

        edges = np.concatenate([[-np.inf], lower_bounds[1:], [np.inf]])
        z = (edges[:, None] - self.mean(ages)) / self.sd
        above = z[:-1] > 0  # mirrored into the lower tail, where the normal keeps its precision
        low = log_ndtr(np.where(above, -z[1:], z[:-1]))
        high = log_ndtr(np.where(above, -z[:-1], z[1:]))
        return _scaled(high + np.log(-np.expm1(low - high)))

    def misses(self, shortest: float, longest: float, ages: Array) -> bool:
        """Whether the curve lies wholly outside some lengths, as it does if their units differ."""
        means = self.mean(ages)
        return bool(means.max() + 2 * self.sd < shortest or means.min() - 2 * self.sd > longest)


def normal_density(lengths: Array, means: Array, sds: Array | float) -> Array:
    """length x age, each row scaled to a maximum of 1."""
    return _scaled(-0.5 * ((lengths[:, None] - means) / sds) ** 2 - np.log(sds))


def _scaled(logs: Array) -> Array:
    return np.maximum(np.exp(logs - logs.max(axis=1, keepdims=True)), LEAST_DENSITY)

"""The parameters that are estimated, and the unbounded space in which they are searched."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, log_expit, logit

from mse.inputs.parameters.distributions import Distribution
from operating_models.vectors.arrays import Array, Flags

NEAR_BOUND = 1e-3
"""An estimate this close to a bound, as a share of its prior's range, lies on it."""


@dataclass(frozen=True)
class Space:
    """Points are parameter x lane.

    Each parameter has a working scale: its logarithm if its prior is lognormal or log-uniform, and
    otherwise itself. The mode is that of the density on those scales, so that uniform and
    log-uniform priors both give the maximum likelihood. Points stretch them over all real numbers.
    """

    priors: Mapping[str, Distribution]

    @cached_property
    def names(self) -> list[str]:
        return list(self.priors)

    @cached_property
    def _logged(self) -> Flags:
        return np.array([[prior.logged] for prior in self.priors.values()])

    @cached_property
    def _ranges(self) -> list[tuple[float, float, float, float]]:
        """On the working scale: the bounds, and the prior's median and spread."""
        ranges = []
        for prior in self.priors.values():
            marks = np.array([*prior.support, *prior.quantile(np.array([0.16, 0.5, 0.84]))])
            with np.errstate(divide="ignore"):
                lower, upper, below, median, above = np.log(marks) if prior.logged else marks
            ranges.append((lower, upper, median, (above - below) / 2))
        return ranges

    def _unstretch(self, points: Array) -> tuple[Array, Array]:
        """Working values, and the logarithm of their derivatives by the points."""
        working, log_slopes = np.empty((2, *points.shape))
        for at, (z, (lower, upper, median, spread)) in enumerate(
            zip(points, self._ranges, strict=True)
        ):
            if lower > -np.inf and upper < np.inf:
                working[at] = lower + (upper - lower) * expit(z)
                log_slopes[at] = np.log(upper - lower) + log_expit(z) + log_expit(-z)
            elif lower > -np.inf or upper < np.inf:
                bound, side = (lower, 1) if lower > -np.inf else (upper, -1)
                working[at] = bound + side * spread * np.logaddexp(0, z)
                log_slopes[at] = np.log(spread) + log_expit(z)
            else:
                working[at], log_slopes[at] = median + spread * z, np.log(spread)
        return working, log_slopes

    def values(self, points: Array) -> Array:
        """The parameters themselves."""
        working = self._unstretch(points)[0]
        return np.where(self._logged, np.exp(np.minimum(working, 700.0)), working)

    def points(self, values: Array) -> Array:
        """The inverse of `values`."""
        working = np.log(values, out=np.array(values, float), where=self._logged & (values > 0))
        points = np.empty_like(working)
        for at, (x, (lower, upper, median, spread)) in enumerate(
            zip(working, self._ranges, strict=True)
        ):
            if lower > -np.inf and upper < np.inf:
                points[at] = logit(np.clip((x - lower) / (upper - lower), 1e-12, 1 - 1e-12))
            elif lower > -np.inf or upper < np.inf:
                gap = np.maximum((x - lower if lower > -np.inf else upper - x) / spread, 1e-12)
                points[at] = gap + np.log(-np.expm1(-gap))
            else:
                points[at] = (x - median) / spread
        return points

    def log_prior(self, points: Array) -> Array:
        """The prior's density on the working scales, up to a constant."""
        pairs = zip(self.priors.values(), self._unstretch(points)[0], strict=True)
        return np.sum([prior.log_density(working) for prior, working in pairs], axis=0)

    def log_stretch(self, points: Array) -> Array:
        """What to add to a density on the working scales, to make it one over the points."""
        return self._unstretch(points)[1].sum(axis=0)

    def slopes(self, point: Array) -> Array:
        """How fast each parameter changes with its coordinate, at one point."""
        slopes = np.exp(self._unstretch(point[:, None])[1])
        return (slopes * np.where(self._logged, self.values(point[:, None]), 1.0))[:, 0]

    def on_bound(self, point: Array) -> Flags:
        working = self._unstretch(point[:, None])[0][:, 0]
        lower, upper, _, spread = np.array(self._ranges).T
        width = np.where(np.isfinite(upper - lower), upper - lower, spread)
        return np.minimum(working - lower, upper - working) < NEAR_BOUND * width

    def from_prior(self, shares: Array) -> Array:
        """The points at these quantiles of the priors."""
        pairs = zip(self.priors.values(), shares, strict=True)
        return self.points(np.stack([prior.quantile(share) for prior, share in pairs]))

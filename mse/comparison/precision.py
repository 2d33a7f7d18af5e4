"""Monte Carlo errors and 95% intervals. Replicates lie along the last axis."""

import numpy as np
from scipy.special import stdtrit

from mse.comparison.summary import PERCENTILES
from operating_models.vectors.arrays import Array


def standard_error(values: Array) -> Array:
    """Of the mean of n values: sd / sqrt(n). It is NaN for one value."""
    n = values.shape[-1]
    if n == 1:
        return np.full(values.shape[:-1], np.nan)
    return np.asarray(values.std(axis=-1, ddof=1) / np.sqrt(n))


def errors_each_way(n: int) -> float:
    """How many standard errors a 95% interval reaches, by Student's t: about 2."""
    return float(stdtrit(n - 1, 0.975)) if n > 1 else np.nan


def interval(mean: Array, error: Array, n: int, proportion: Array) -> tuple[Array, Array]:
    """The 95% interval of a mean: t standard errors each way, unless it is a `proportion`.

    A risk that no replicate met has an error of 0, and is still not known to be 0. So a proportion
    reaches as far towards 0, or 1, as is consistent with a share of outcomes there that the
    replicates missed. With k = t^2 / n, the values' variance v and the distance d to that bound,
    the reach r solves (1 + k) r^2 - k (d - v / d) r - k v = 0. For yes-or-no values this is
    Wilson's score interval.
    """
    t = errors_each_way(n)
    k, variance = t**2 / n, (n - 1) * error**2

    def reach(distance: Array) -> Array:
        b = k * (distance - variance / np.where(distance > 0, distance, np.inf))
        root = (b + np.sqrt(b**2 + 4 * (1 + k) * k * variance)) / (2 * (1 + k))
        return np.where(proportion, root, t * error)

    return mean - reach(mean), mean + reach(1 - mean)


class Mixture:
    """All replicates of several models as one sample, in which each counts by its model's weight.

    `values` lie over (om, cell, replicate), and each cell has its own sample. NaNs are left out.
    """

    def __init__(self, values: Array, weights: Array) -> None:
        self._values, self._weights = values, weights
        merged = np.concatenate(list(values), axis=-1)
        if np.ptp(weights) == 0:
            self._sorted = np.sort(merged)
            mass = 1.0 * ~np.isnan(self._sorted)
        else:
            order = np.argsort(merged)
            self._sorted = np.take_along_axis(merged, order, axis=-1)
            mass = np.repeat(weights, values.shape[-1])[order] * ~np.isnan(self._sorted)
        self._counts = np.count_nonzero(mass, axis=-1)
        self._places = mass.cumsum(axis=-1) - mass / 2

    def quantiles(self, shares: Array) -> Array:
        """Over (cell, share). With equal weights they are numpy's, by linear interpolation."""
        shares = np.broadcast_to(shares, (len(self._counts), shares.shape[-1]))
        found = np.full(shares.shape, np.nan)
        for cell in np.flatnonzero(self._counts):
            places, values = (x[cell, : self._counts[cell]] for x in (self._places, self._sorted))
            wanted = places[0] + shares[cell] * (places[-1] - places[0])
            found[cell] = np.interp(wanted, places, values)
        return found

    def percentiles(self) -> dict[str, Array]:
        """`p05` to `p95` for each cell, and their errors, `p05_mcse` and so on.

        The share of the sample below a percentile is a mean over replicates, with an error e. The
        percentile's error is half the distance between the quantiles e either side of it
        (Woodruff's method).
        """
        shares = np.array(list(PERCENTILES.values()))
        found, n = self.quantiles(shares), self._values.shape[-1]
        defined = np.tensordot(self._weights, ~np.isnan(self._values), 1)
        size, error = np.maximum(defined.mean(axis=-1), 1e-300), np.empty_like(found)
        for at, share in enumerate(shares):
            below = np.tensordot(self._weights, self._values <= found[:, at, None], 1)
            error[:, at] = standard_error(below - share * defined) / size
        low, high = (self.quantiles(np.nan_to_num(shares + way * error)) for way in (-1, 1))
        spread = (high - low) / 2 if n > 1 else error
        errors = {
            f"{name}_mcse": column for name, column in zip(PERCENTILES, spread.T, strict=True)
        }
        return dict(zip(PERCENTILES, found.T, strict=True)) | errors

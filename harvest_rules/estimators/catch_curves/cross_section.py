"""Catch curves of one year at a time, which assume steady recruitment and mortality."""

import numpy as np

from harvest_rules.estimators.indicators import ratio
from harvest_rules.settings import Array


def keyed_ages(aged: Array, measured: Array) -> Array:
    """The age-length key applied to a length frequency: ... x age x year.

        n[a] = n sum over l of p[l] aged[a, l] / aged[l]

    where p is `measured` (... x length x year) as proportions, and n the number of fish aged. A
    length at which none was aged takes the key of the nearest at which some were.
    """
    at_length = aged.sum(axis=-3)
    classes = at_length.shape[-2]
    own = np.arange(classes)[:, None]
    below = np.maximum.accumulate(np.where(at_length > 0, own, -2 * classes), axis=-2)
    above = np.where(at_length > 0, own, 3 * classes)[..., ::-1, :]
    above = np.minimum.accumulate(above, axis=-2)[..., ::-1, :]
    nearest = np.where(own - below <= above - own, below, above).clip(0, classes - 1)
    key = ratio(aged, at_length[..., None, :, :], 0.0)
    key = np.take_along_axis(key, nearest[..., None, :, :], axis=-2)
    shares = ratio(measured, measured.sum(axis=-2, keepdims=True), 0.0)
    return (key * shares[..., None, :, :]).sum(axis=-2) * at_length.sum(axis=-2, keepdims=True)


def chapman_robson(at_age: Array, young: int, ages: int) -> Array:
    """S = T / (n + T - 1), from counts over ... x age x year.

    Here n fish are fully recruited, and T is the sum of their years since then. Fish beyond the
    first `ages` ages are known only to have outlived the last: they add to T up to there, and not
    to n. NaN unless n is above 1.
    """
    recruited = at_age[..., young:, :]
    years = np.minimum(np.arange(recruited.shape[-2]), ages - young)[:, None]
    total, count = (recruited * years).sum(axis=-2), at_age[..., young:ages, :].sum(axis=-2)
    return np.where(count > 1, ratio(total, count + total - 1), np.nan)


def regression(at_age: Array, young: int, ages: int) -> Array:
    """S = exp(slope) of the least-squares line of log count on age.

    The line runs from full recruitment up to the first age without fish, within the first `ages`
    ages. NaN if that leaves fewer than two.
    """
    counts = at_age[..., young:ages, :]
    used = np.logical_and.accumulate(counts > 0, axis=-2)
    middle = (used.sum(axis=-2, keepdims=True) - 1) / 2
    centred = np.where(used, np.arange(counts.shape[-2])[:, None] - middle, 0.0)
    logs = np.log(np.where(used, counts, 1.0))
    return np.exp(ratio((centred * logs).sum(axis=-2), (centred**2).sum(axis=-2)))


CROSS_SECTIONS = {"chapman_robson": chapman_robson, "regression": regression}

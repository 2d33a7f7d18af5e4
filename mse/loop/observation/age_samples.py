"""Choosing fish by length, and reading their ages."""

import numpy as np
from scipy.special import ndtr

from mse.loop.streams import Streams
from operating_models.vectors.arrays import Array


def misread(true: Array, sd: Array) -> Array:
    """Shares by the age that is read, from those by true age: sample x age x size x lane.

    A reading is normal about the true age, with the `sd` of that age (age x lane, where either may
    have length one), and is rounded. The first and last ages take the tails.
    """
    ages = np.arange(true.shape[1])
    errors = np.subtract.outer(ages[:-1] + 0.5, ages)[..., None]
    chances = np.diff(ndtr(errors / np.maximum(sd, 1e-9)), axis=0, prepend=0.0, append=1.0)
    read = np.zeros_like(true)
    for age in ages:
        read += chances[:, age, None] * true[:, age, None]
    return read


def stratified(
    streams: Streams, stream: str, year: int, shares: Array, measured: int, per_class: int
) -> Array:
    """Counts of the fish aged, from shares over sample x age x size x lane.

    Of `measured` fish taken at random, up to `per_class` in each size class are aged.
    """
    samples, ages, sizes, lanes = shares.shape
    lengths = streams.multinomial(f"lengths in {stream}", year, measured, shares.sum(axis=1))
    chosen = np.minimum(lengths, per_class).reshape(-1, lanes)
    by_size = shares.swapaxes(1, 2).reshape(-1, ages, lanes)
    counts = streams.multinomial(stream, year, chosen, by_size)
    return counts.reshape(samples, sizes, ages, lanes).swapaxes(1, 2)

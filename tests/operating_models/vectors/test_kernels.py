"""The fast exponential, the shared kernels and the random streams."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_array_max_ulp
from scipy import stats

from mse.loop.streams import Streams, _split_mix, _unit
from operating_models.vectors.abundance import Abundance
from operating_models.vectors.kernels import decay, padded, survive
from operating_models.vectors.lanes import LANES, load, store

MANY = 20_000
NOISE = 4.5 / np.sqrt(MANY)


@numba.njit
def _decays(z, both):
    for lane in range(0, len(z), LANES):
        surviving, dying = decay(load(z, (lane,)))
        store(both, (0, lane), surviving)
        store(both, (1, lane), dying)


def decays(z):
    both = np.empty((2, padded(len(z))))
    _decays(np.resize(z, padded(len(z))), both)
    return both[:, : len(z)]


def test_decay_is_within_a_few_ulp():
    joins = np.log(2) * (np.arange(1000) + 0.5)
    z = np.concatenate(
        [np.geomspace(1e-300, 700, 50_000), np.linspace(0, 5, 50_000), joins, joins * (1 - 1e-15)]
    )
    surviving, dying = decays(z)
    assert_array_max_ulp(surviving, np.exp(-z), 4)
    assert_array_max_ulp(dying, -np.expm1(-z), 6)


def test_decay_at_its_ends():
    surviving, dying = decays(np.array([0, 701, 1e300, np.inf]))
    assert_array_equal(dying, [0, 1, 1, 1])
    assert surviving[0] == 1
    assert ((surviving[1:] >= 0) & (surviving[1:] < 1e-300)).all()


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (3, 1, 4, 1), (1, 2, 1, 5), (3, 2, 4, 5)])
@pytest.mark.parametrize("width", [1, 64])
def test_kernels_broadcast_like_numpy(shape, width):
    generator = np.random.default_rng(1)
    numbers, weights = generator.random((3, 2, 4, 5, 64)), generator.random((2, *shape, width))
    abundance = Abundance(numbers)
    for factors in ([weights[0]], [weights[1]], weights):
        weighed = numbers * np.prod(factors, axis=0)
        assert_allclose(abundance.total(*factors), weighed.sum(axis=(1, 2, 3)), rtol=1e-14)
    expected = numbers * weights[0]
    survive(numbers, weights[0])
    assert_array_equal(numbers, expected)


def streams(seed=1, count=MANY):
    return Streams(seed, np.arange(count))


def test_split_mix_gives_the_known_sequences():
    from_zero = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [_split_mix(np.uint64(0), i) for i in range(3)] == from_zero
    from_1234567 = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [_split_mix(np.uint64(1234567), i) for i in range(3)] == from_1234567


def test_no_uniform_number_is_zero_or_one():
    assert 0 < _unit(np.uint64(0)) < _unit(np.uint64(2**64 - 1)) < 1


def test_distributions_along_every_axis():
    one = streams(count=1)
    for sample in (
        streams().uniform("a", 2000)[0],
        one.uniform("a", 2000, MANY)[:, 0],
        [one.uniform("a", year)[0, 0] for year in range(3000)],
        [streams(seed, 1).uniform("a")[0, 0] for seed in range(3000)],
        stats.norm.cdf(streams().normal("b", 2000)[0]),
    ):
        assert stats.kstest(sample, "uniform").pvalue > 0.001


def test_streams_years_positions_seeds_and_replicates_are_independent():
    series = [
        row
        for seed in (1, 2)
        for stream in ("a", "b")
        for year in (-1, 0, 1, 2000, 2001)
        for row in streams(seed).uniform(stream, year, 2)
    ]
    series.append(np.roll(series[0], 1))
    assert np.abs(np.corrcoef(series) - np.eye(len(series))).max() < NOISE
    pairs = np.histogram2d(series[0], series[-1], bins=10, range=[[0, 1], [0, 1]])[0]
    assert stats.chisquare(pairs.ravel()).pvalue > 0.001


def test_a_number_does_not_depend_on_the_block_or_the_count():
    chosen = np.array([41, 3, 17])
    few, all_ = Streams(1, chosen), streams(count=50)
    assert_array_equal(few.normal("a", 2000, 2), all_.normal("a", 2000, 5)[:2, chosen])
    assert_array_equal(few.rows(7), all_.rows(7)[chosen])
    weights = np.random.default_rng(1).random((2, 4, 50))
    assert_array_equal(
        few.multinomial("a", 2000, 30, weights[..., chosen]),
        all_.multinomial("a", 2000, 30, weights)[..., chosen],
    )


def test_every_row_is_used_before_any_repeats():
    rounds = streams(count=60).rows(20).reshape(3, 20)
    assert_array_equal(np.sort(rounds), [range(20)] * 3)
    assert (rounds[0] != rounds[1]).any()


def test_multinomial_moments():
    p, size = np.array([0, 0.1, 0.6, 0, 0.3, 0]), 25
    weights = np.stack([7 * p, 7 * p, 0 * p])[..., None] * np.ones(MANY)
    first, second, empty = streams().multinomial("a", 2000, size, weights)
    assert_array_equal(first.sum(axis=0), size)
    assert not first[p == 0].any()
    assert not empty.any()
    covariance = size * (np.diag(p) - np.outer(p, p))
    assert_allclose(first.mean(axis=1), size * p, atol=NOISE * np.sqrt(covariance.max()))
    assert_allclose(np.cov(first), covariance, atol=NOISE * np.sqrt(2) * covariance.max())
    assert abs(np.corrcoef(first[2], second[2])[0, 1]) < NOISE

"""The search for the best effort, on curves whose peaks are known."""

import numpy as np

from mse.loop.reference_points.search import GRID, _maximise


def test_the_peak_is_found_although_the_grid_is_rough():
    random = np.random.default_rng(1)
    peaks = np.exp(random.uniform(np.log(0.005), np.log(0.95), 500))

    def curve(effort):
        return effort * np.exp(-effort / peaks)

    exact = np.stack([curve(share) for share in GRID])
    for bias in (0.97, 1, 1.03):
        np.testing.assert_allclose(_maximise(curve, exact * bias), peaks, rtol=1e-3)

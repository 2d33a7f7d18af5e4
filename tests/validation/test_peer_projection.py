"""A closed loop beside MSEtool's figures, which validation/peer_projection.py keeps."""

import pandas as pd

from validation import peer_projection as peer


def test_trajectories_without_noise_agree():
    theirs = pd.read_csv(peer.TRAJECTORIES, index_col="year")
    assert (peer.largest_differences(theirs) < 1e-6).all(axis=None)


def test_performance_agrees_within_monte_carlo_error():
    theirs = pd.read_csv(peer.PERFORMANCE, index_col="replicate")
    assert (peer.distributions(theirs, 10_000)["gap"].abs() < peer.LARGEST_GAP).all()

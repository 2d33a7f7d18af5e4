"""A Beverton-Holt curve and its deviations, from an assessment's recruits and their parents."""

import numpy as np

from mse.conditioning.importing.assessment import Curve, Recruitment, summed
from operating_models.vectors.arrays import Array


def spawning_per_recruit(numbers: Array, natural: Array, output: Array, plus_group: bool) -> Array:
    """Unfished, under the first year's sex ratio, natural mortality and spawning `output`."""
    mortality = np.broadcast_to(natural, numbers.shape)[:, :1]
    entering = numbers[:, :1, :, :1]
    alive = entering / summed(entering) * np.exp(mortality - np.cumsum(mortality, axis=3))
    if plus_group:
        alive[..., -1] /= -np.expm1(-mortality[..., -1])
    return summed(alive * output[:, :1])


def fit_recruitment(
    recruits: Array, parents: Array, lag: int, per_recruit: Array, h: Array, unfished: Array | None
) -> Recruitment:
    """For each draw, at steepness h. The first `lag` years, whose parents are unknown, fit nothing.

    A year class has the strength R / R(S) = R (1 - h) phi / (4 h S) + R (5 h - 1) / (4 h R0), where
    phi is `per_recruit`. Unless it is given, R0 is that at which the strengths average 1.
    """
    if unfished is None:
        crowded = _mean((recruits * (5 * h - 1) / (4 * h))[:, lag:])
        sparse = _mean((recruits * (1 - h) * per_recruit / (4 * h * parents))[:, lag:])
        if (sparse >= 1).any():
            raise ValueError(
                f"in {(sparse >= 1).sum()} of {len(sparse)} draws, there are more recruits per "
                "spawner than the steepness allows at any R0; raise it, or add a column R0"
            )
        unfished = crowded / (1 - sparse)
    curve = Curve("beverton_holt", h, unfished, unfished * per_recruit)
    strengths = recruits / curve.recruits(parents)
    logs = np.log(strengths[:, lag:])
    logs -= _mean(logs)
    squares = (logs**2).sum(axis=1, keepdims=True)
    products = (logs[:, 1:] * logs[:, :-1]).sum(axis=1, keepdims=True)
    sd = np.sqrt(squares / (logs.shape[1] - 1))
    return Recruitment(curve, strengths, sd, products / np.maximum(squares, 1e-12))


def _mean(yearly: Array) -> Array:
    return yearly.mean(axis=1, keepdims=True)

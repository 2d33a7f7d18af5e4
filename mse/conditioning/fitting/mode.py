"""The mode of the posterior, and its curvature there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from mse.conditioning.fitting.objective import Objective
from mse.conditioning.fitting.space import Space
from mse.errors import InputError
from mse.running.blocks import block_width
from mse.running.workers import Workers
from operating_models.vectors.arrays import Array, Flags

Cost = Callable[[Array], Array]
STEP = 2e-4
"""Of a difference, in standard errors."""
SAME_COST = 0.01
"""Searches that end within this much negative log posterior have found the same mode."""


@dataclass(frozen=True)
class Mode:
    point: Array
    cost: float
    on_bound: Flags
    covariance: Array
    """Of the point, by the inverse Hessian; zero for the parameters that lie on a bound."""
    determined: bool
    """Whether the posterior curves down in every other direction."""
    remaining: float
    """How much lower the cost would go in one more Newton step."""
    starts: Array
    """The cost at which each search ended."""

    def errors(self, space: Space) -> Array:
        """The standard errors of the parameters themselves."""
        return np.sqrt(np.diag(self.covariance)) * space.slopes(self.point)


def descend(cost: Cost, start: Array, directions: Array | None = None) -> tuple[Array, float]:
    """The nearest minimum and its cost, moving only along the columns of `directions`.

    Each gradient is one block of central differences.
    """
    axes = np.eye(len(start)) if directions is None else directions
    count, step = axes.shape[1], 1e-5 if directions is None else 1e-4
    offsets = np.hstack([np.zeros((len(start), 1)), step * axes, -step * axes])

    def cost_and_gradient(move: Array) -> tuple[float, Array]:
        costs = cost((start + axes @ move)[:, None] + offsets)
        if not np.isfinite(costs[0]):
            return 1e100, np.zeros(count)
        sides = np.where(np.isfinite(costs[1:]), costs[1:], costs[0]).reshape(2, count)
        return costs[0], (sides[0] - sides[1]) / (2 * step)

    if not count:
        return start, float(cost(start[:, None])[0])
    options = {"maxiter": 1000, "maxcor": max(count, 10), "ftol": 1e-12, "gtol": 1e-4}
    found = minimize(
        cost_and_gradient, np.zeros(count), jac=True, method="L-BFGS-B", options=options
    )
    return start + axes @ found.x, float(found.fun)


def curvature(cost: Cost, point: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian, by central differences along the Hessian's own axes.

    A depleted stock's posterior is a narrow, curved valley. Steps of one size in every direction
    would leave it, and make the standard errors far too small.
    """
    axes = 1e-5 * np.eye(len(point))
    for attempt in range(4):
        slopes, bends = _differences(cost, point, axes)
        back = np.linalg.inv(axes)
        gradient, hessian = slopes @ back, back.T @ bends @ back
        suited = STEP * spread_of(hessian, 1.0)
        stretch = np.linalg.svd(back @ suited, compute_uv=False)
        if attempt and stretch.max() < 3 and stretch.min() > 1 / 3:
            break
        axes = suited
    return gradient, hessian


def _differences(cost: Cost, point: Array, axes: Array) -> tuple[Array, Array]:
    """The first and second differences of the cost, in steps that are the columns of `axes`."""
    count = len(point)
    rows, columns = np.triu_indices(count, 1)
    offsets = np.hstack([axes, axes[:, rows] + axes[:, columns]])
    costs = cost(point[:, None] + np.hstack([np.zeros((count, 1)), offsets, -offsets]))
    costs = np.where(np.isfinite(costs), costs, np.nan)
    ahead, behind = costs[1:].reshape(2, -1)
    bends = ahead + behind - 2 * costs[0]
    hessian = np.diag(bends[:count])
    hessian[rows, columns] = hessian[columns, rows] = (
        bends[count:] - bends[rows] - bends[columns]
    ) / 2
    return (ahead - behind)[:count] / 2, hessian


def spread_of(hessian: Array, least: float) -> Array:
    """A square root of the inverse Hessian, taking no direction to curve by less than `least`."""
    bends, directions = np.linalg.eigh(np.nan_to_num(hessian))
    return directions / np.sqrt(np.maximum(np.abs(bends), least))


def find_mode(objective: Objective, seed: int, workers: Workers) -> Mode:
    """The best of several searches, which start from the most likely of many prior draws."""
    starts = _starts(objective, seed)
    tasks = [partial(descend, objective.cost, start) for start in starts.T]
    ends = workers.in_order(tasks, "Finding the mode")
    point, cost = min(ends, key=lambda end: end[1])
    for _ in range(4):  # searching again in the Hessian's own axes crosses the narrow valleys
        gradient, hessian = curvature(objective.cost, point)
        on_bound = objective.space.on_bound(point)
        free = np.ix_(~on_bound, ~on_bound)
        remaining = (
            np.sum((np.nan_to_num(gradient[~on_bound]) @ spread_of(hessian[free], 1e-6)) ** 2) / 2
        )
        if remaining < 1e-7:
            break
        last, (point, cost) = cost, descend(objective.cost, point, spread_of(hessian, 0.1))
        if last - cost < 1e-9:
            break
    determined = bool(
        np.isfinite(hessian[free]).all() and (np.linalg.eigvalsh(hessian[free]) > 1e-6).all()
    )
    covariance = np.zeros_like(hessian)
    root = spread_of(hessian[free], 1e-6)
    covariance[free] = root @ root.T
    return Mode(
        point, cost, on_bound, covariance, determined, remaining, np.array([end[1] for end in ends])
    )


def _starts(objective: Objective, seed: int) -> Array:
    space, count = objective.space, 8 * block_width(objective.case)
    shares = qmc.LatinHypercube(len(space.names), rng=seed).random(count).T
    # In many dimensions a prior draw is wild in some of them, so draw most towards the median.
    shares = 0.5 + (shares - 0.5) * np.linspace(0, 0.98, count) ** (
        len(shares) / (len(shares) + 20)
    )
    points = space.from_prior(shares)
    costs = objective.cost(points)
    if not np.isfinite(costs).any():
        with np.errstate(all="ignore"):
            objective.evaluate(points[:, :8])  # which may say why
        text = "no values within the priors give a history that can be fitted; check their scale"
        raise InputError(objective.case.document.problem(("parameters",), text))
    best = np.argsort(costs, kind="stable")[: objective.settings.starts]
    return points[:, best[np.isfinite(costs[best])]]

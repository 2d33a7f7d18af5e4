"""Markov chain Monte Carlo with emcee, every chain a lane of one block."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import emcee
import numpy as np
from numpy.typing import NDArray

from mse.conditioning.fitting.mode import Mode, curvature, descend, spread_of
from mse.conditioning.fitting.objective import Objective
from mse.conditioning.fitting.proposal import STRIDES, Proposal, first_proposal
from mse.running.workers import Workers
from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import padded

ENSEMBLES = 2
"""The chains run as this many tasks, whatever the number of workers."""
ROUND = 100
"""The steps between one look at the chains and the next."""
KEPT = 1000
"""Longer chains are thinned, to keep about this many steps of each."""


@dataclass(frozen=True)
class Chains:
    """All that is needed to carry on sampling."""

    proposal: Proposal
    walkers: Array
    """chain x parameter."""
    rounds: int = 0
    kept: Array | None = None
    """step x chain x parameter, after the warm-up."""
    log_densities: Array | None = None
    thin: int = 1


def _advance(
    objective: Objective, proposal: Proposal, walkers: Array, steps: int, seed: list[int]
) -> tuple[NDArray[Any], ...]:
    """The steps of some chains, their log densities, and which stride each step tried."""
    random = np.random.RandomState(np.random.SeedSequence(seed).generate_state(4))
    tried = random.choice(len(STRIDES), (steps, len(walkers)), p=proposal.chances)
    strides = iter(STRIDES[tried])
    sampler = emcee.EnsembleSampler(
        *walkers.shape,
        lambda points: objective.log_density(points.T),
        moves=emcee.moves.MHMove(lambda at, source: proposal(at, source, next(strides))),
        vectorize=True,
    )
    start = emcee.State(walkers, random_state=random.get_state())
    with np.errstate(invalid="ignore"):
        sampler.run_mcmc(start, steps, skip_initial_state_check=True)
    return sampler.get_chain(), sampler.get_log_prob(), tried


def _chain_count(objective: Objective) -> int:
    """More for a small model, whose time goes on Python rather than on the lanes."""
    cells = math.prod(objective.case.fishery.operating_model.layout.shape)
    return objective.settings.chains or ENSEMBLES * padded(min(max(1280 // cells, 64), 256))


def start_chains(objective: Objective, mode: Mode, seed: int) -> Chains:
    """Chains scattered about the peak of the density that they explore."""

    def cost(points: Array) -> Array:
        return -objective.log_density(points)

    start = np.where(mode.on_bound, np.clip(mode.point, -4, 4), mode.point)
    centre = descend(cost, start if np.isfinite(cost(start[:, None])[0]) else mode.point)[0]
    root = spread_of(curvature(cost, centre)[1], 0.3)
    count, random = _chain_count(objective), np.random.default_rng([seed, 0])
    walkers, lacking = np.tile(centre, (count, 1)), np.ones(count, bool)
    for scale in 0.5 ** np.arange(12):  # a chain that starts where the model is absurd may stay
        trial = centre + scale * random.standard_normal(walkers.shape) @ root.T
        costs = cost(np.vstack([centre, trial]).T)
        usable = lacking & (costs[1:] < costs[0] + 10 + 2 * len(centre))
        walkers[usable], lacking = trial[usable], lacking & ~usable
        if not lacking.any():
            break
    return Chains(first_proposal(centre, root), walkers)


def sample(objective: Objective, chains: Chains, seed: int, workers: Workers) -> Iterator[Chains]:
    """The chains after each further round, until the most steps that the settings allow."""
    settings = objective.settings
    tuning = math.ceil(settings.warm_up / ROUND)
    while (done := max(chains.rounds - tuning, 0) * ROUND) < settings.max_steps:
        warming = chains.rounds < tuning
        steps = settings.warm_up // tuning if warming else min(ROUND, settings.max_steps - done)
        tasks = [
            partial(
                _advance,
                objective,
                chains.proposal,
                walkers,
                steps,
                [seed, chains.rounds + 1, part],
            )
            for part, walkers in enumerate(np.array_split(chains.walkers, ENSEMBLES))
        ]
        parts = zip(*workers.in_order(tasks), strict=True)
        path, densities, tried = (np.concatenate(part, axis=1) for part in parts)
        if warming:
            random = np.random.default_rng([seed, chains.rounds + 1, ENSEMBLES])
            whole = np.concatenate([chains.walkers[None], path])
            chains = replace(chains, proposal=chains.proposal.tuned(whole, tried, random))
        else:
            chains = _keep(chains, path, densities, done)
        chains = replace(chains, walkers=path[-1], rounds=chains.rounds + 1)
        yield chains


def _keep(chains: Chains, path: Array, densities: Array, done: int) -> Chains:
    wanted = (done + np.arange(len(path))) % chains.thin == 0
    kept, log_densities = path[wanted], densities[wanted]
    if chains.kept is not None and chains.log_densities is not None:
        kept = np.concatenate([chains.kept, kept])
        log_densities = np.concatenate([chains.log_densities, log_densities])
    factor = 2 if len(kept) > KEPT else 1
    return replace(
        chains,
        kept=kept[::factor],
        log_densities=log_densities[::factor],
        thin=chains.thin * factor,
    )


def convergence(draws: Array) -> tuple[Array, Array]:
    """Each parameter's rank-normalised split R-hat and bulk effective size.

    `draws` is step x chain x parameter.
    """
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        axes = {"chain_axis": 1, "draw_axis": 0}
        return array_stats.rhat(draws, **axes), array_stats.ess(draws, **axes)

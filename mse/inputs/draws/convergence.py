"""What the chains of another program show of their own convergence."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mse.errors import Problem
from mse.inputs.draws.matching import listed
from mse.inputs.draws.run import DIVERGENT, SamplerRun
from operating_models.vectors.arrays import Array

LARGEST_R_HAT = 1.05
_LEAST_DRAWS = 100
"""In shorter chains, R-hat is often above its limit by chance."""


def convergence_warnings(
    runs: Sequence[SamplerRun], columns: Mapping[str, Array]
) -> Iterator[Problem]:
    """Of divergent transitions, and of chains that disagree. `columns` has the rows of all runs.

    R-hat is ArviZ's rank-normalised split R-hat, over the same number of draws from the end of
    each chain.
    """
    for run in runs:
        if DIVERGENT in run.names and (count := np.count_nonzero(run.numbers(DIVERGENT) > 0)):
            text = f"{count} of {len(run)} draws ended a divergent transition, and may be biased"
            yield Problem(text, run.places.file)
    starts = np.cumsum([0, *map(len, runs)])
    chains = [
        start + rows for run, start in zip(runs, starts, strict=False) for rows in run.chains()
    ]
    chains = [rows for rows in chains if len(rows) >= _LEAST_DRAWS]
    names = [name for name, values in columns.items() if np.ptp(values) > 0]
    if len(chains) < 2 or not names or (len(runs) == 1 and runs[0].judged):
        return
    from arviz_stats.base import array_stats

    shortest = min(map(len, chains))
    rows = np.array([chain[-shortest:] for chain in chains])
    with np.errstate(all="ignore"):
        r_hat = {name: float(array_stats.rhat(columns[name][rows])) for name in names}
    if poor := {name: value for name, value in r_hat.items() if value > LARGEST_R_HAT}:
        text = (
            f"NOT CONVERGED: the chains for {listed(poor)} reach an R-hat of "
            f"{max(poor.values()):.2f}, where at most {LARGEST_R_HAT} is needed. Raise "
            "draws.burn_in, or run the sampler for longer."
        )
        yield Problem(text, listed(dict.fromkeys(run.places.file for run in runs)))

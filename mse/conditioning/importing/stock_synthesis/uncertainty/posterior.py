"""Whole draws from the two files that Stock Synthesis writes under -mceval."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mse.conditioning.importing.stock_synthesis.report_file import read_output
from mse.conditioning.importing.stock_synthesis.uncertainty.sample import (
    BestFit,
    Sample,
    found,
    is_used,
    standard,
)
from mse.errors import InputError, Problem
from mse.inputs.draws.assessments import assessment_runs
from mse.inputs.draws.run import SamplerRun
from mse.inputs.tables import TableFormat
from operating_models.vectors.arrays import Array

PARAMETERS, DERIVED = "posteriors.sso", "derived_posteriors.sso"
FEW_DRAWS = 100
_RERUN = "run Stock Synthesis with -mcmc and then -mceval"


def find_posterior(folder: Path) -> Path | None:
    """The first posteriors.sso with draws, beside the report or in a folder such as mcmc."""
    return next((path for path in _candidates(folder) if _has_draws(path)), None)


def _candidates(folder: Path) -> Iterator[Path]:
    inner = [path for path in sorted(folder.iterdir()) if path.name.lower().startswith("mcmc")]
    for each in (folder, *inner, *(path / "sso" for path in (folder, *inner))):
        if each.is_dir() and (path := found(each, PARAMETERS)):
            yield path


def _has_draws(path: Path) -> bool:
    """A fit appends its point estimate with an Iter of 0."""
    starts = (line.split(maxsplit=1)[0] for line in read_output(path).splitlines() if line.strip())
    return sum(start.isdecimal() and int(start) > 0 for start in starts) > 1


def read_posterior(best: BestFit) -> Sample:
    folder = best.file.parent
    if (path := find_posterior(folder)) is None:
        if (path := next(_candidates(folder), None)) is None:
            text = f"has no {PARAMETERS}, nor has a folder mcmc within it; {_RERUN}"
            raise InputError(Problem(text, str(folder)))
        text = f"holds only the point estimates that each fit appends, and no draws; {_RERUN}"
        raise InputError(Problem(text, str(path)))
    if (other := found(path.parent, DERIVED)) is None:
        text = f"has no {DERIVED} beside it, which gives each draw's recruits; copy that here too"
        raise InputError(Problem(text, str(path)))
    (parameters, runs), (derived, _) = _last_chain(path), _last_chain(other)
    for column in ("Iter", "Objective_function"):
        if not np.array_equal(parameters.numbers(column), derived.numbers(column)):
            text = f"is not that of {path.name}, row by row; give both files of one whole run"
            raise InputError(derived.places.problem(text, column=column))
    labels = [(standard(name), name, run) for run in (parameters, derived) for name in run.names]
    name = path.relative_to(folder).as_posix()
    doubts = {
        f"{name} holds {runs} chains, one after another, and only the last is used": runs > 1,
        f"{name} has only {len(derived)} draws, too few to judge a risk": len(derived) < FEW_DRAWS,
    }
    return Sample(
        other,
        best,
        columns={label: _column(run, own, label) for label, own, run in labels if is_used(label)},
        others=tuple(label for label, *_ in labels if not is_used(label)),
        is_posterior=True,
        note=(
            f"The {len(derived)} draws are the rows of {name}, in order, with their derived "
            "quantities. The chain's convergence has not been checked."
        ),
        warnings=tuple(text for text, holds in doubts.items() if holds),
    )


def _last_chain(path: Path) -> tuple[SamplerRun, int]:
    """Without point estimates; and how many chains the file holds."""
    runs = assessment_runs(read_output(path).splitlines(), path, TableFormat())
    drawn = [run.select(np.flatnonzero(run.numbers("Iter") > 0)) for run in runs]
    if not (chains := [run for run in drawn if len(run) > 1]):
        text = f"has no draws under a line that starts 'Iter Objective_function'; {_RERUN}"
        raise InputError(Problem(text, str(path)))
    return chains[-1], len(chains)


def _column(run: SamplerRun, name: str, label: str) -> Array:
    values = run.numbers(name)
    sound = values > 0 if label.startswith(("SSB_", "Recr_")) else np.isfinite(values)
    if not sound.all():
        text = f"is {values[sound.argmin()]:g}, which no stock has; remove the row from both files"
        raise InputError(run.places.problem(text, int(sound.argmin()), name))
    return values

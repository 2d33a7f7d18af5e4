"""Stan's CSV files: tables whose comments say how they were made, and which rows are warm-up."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse.errors import InputError
from mse.inputs.draws.run import SamplerRun

_SETTING = re.compile(r'\s*"?#\s*(\w+)\s*=\s*(\w+)')
_END_OF_WARM_UP = re.compile(r'\s*"?#\s*Adaptation terminated')
_SIGNS = {"lp__", "log_p__", "stan_version_major", "save_warmup"}
_ELEMENT = re.compile(r"([^.]+)\.([0-9]+)")


def is_stan(run: SamplerRun, lines: Sequence[str]) -> bool:
    """By its columns or its comments, since users rename the one and strip the other."""
    top = filter(None, map(_SETTING.match, lines[: run.places.header_line]))
    words = [*map(str.lower, run.names), *(setting[1] for setting in top)]
    return not _SIGNS.isdisjoint(words) or any(map(_END_OF_WARM_UP.match, lines))


def as_stan(runs: Sequence[SamplerRun], lines: Sequence[str]) -> list[SamplerRun]:
    """The runs of a Stan file, with their vectors, and without the rows that are not draws."""
    vectors: dict[str, dict[str, str]] = {}
    for element in filter(None, map(_ELEMENT.fullmatch, runs[0].names)):
        vectors.setdefault(element[1], {})[element[2]] = element[0]
    marks = [at for at, line in enumerate(lines, start=1) if _END_OF_WARM_UP.match(line)]
    draws, start = [], 0
    for run in runs:
        header = run.places.header_line or 0
        found = filter(None, map(_SETTING.match, lines[start:header]))
        settings = {setting[1]: setting[2].lower() for setting in found}
        start = int(run.places.positions[-1])
        mark = next((mark for mark in marks if header < mark < start), None)
        draws.append(_draws(replace(run, counted=vectors), settings, mark))
    return draws


def _draws(run: SamplerRun, settings: Mapping[str, str], mark: int | None) -> SamplerRun:
    method = settings.get("method", "sample")
    if method in ("optimize", "optim"):  # earlier rows are the steps of the search
        note = "The draws are Stan's optimum alone, and carry no uncertainty about the parameters."
        return replace(run.select(slice(-1, None)), notes=(note,))
    if method in ("variational", "pathfinder", "laplace"):
        note = f"The draws come from Stan's {method} approximation, not the posterior."
        first = int(method == "variational")  # whose first row is the mean
        return replace(run.select(slice(first, None)), notes=(note,))
    warm_up = 0
    if mark is not None:
        warm_up = int(np.searchsorted(run.places.positions, mark))
    elif settings.get("save_warmup") in ("1", "true") and "fixed_param" not in settings.values():
        warm_up = _rows_of(settings, "num_warmup") or _rows_of(settings, "warmup")
    if warm_up >= len(run):
        raise InputError(run.places.problem("the chain ends within its warm-up; let it finish"))
    run = run.select(slice(warm_up, None))
    if len(run) < (planned := _rows_of(settings, "num_samples")):
        text = f"the chain has only {len(run)} of its {planned} draws; did it finish?"
        return replace(run, warnings=(run.places.problem(text),))
    return run


def _rows_of(settings: Mapping[str, str], key: str) -> int:
    """The rows that Stan writes for the number of iterations under `key`."""
    iterations, thin = settings.get(key, ""), settings.get("thin", "1")
    if not (iterations.isdecimal() and thin.isdecimal()):
        return 0
    return math.ceil(int(iterations) / max(int(thin), 1))

"""Draws from the normal approximation to a fit, whose correlations are in covar.sso.

Parameters are normal, and derived quantities lognormal: by the delta method, the logarithm of an
estimate x with the standard error s has the standard error s / x. The estimate is the mean, and
not the median, since the fit's bias adjustment makes its recruits means. With it as the median,
every sum of uncertain year classes would be too large.
"""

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
from operating_models.vectors.arrays import Array

FILE = "covar.sso"
DRAWS, SEED = 500, 1
MOST_TRIES = 100
"""For each draw that is kept."""
MOST_REPAIR = 0.02
"""The largest change in a correlation by which the matrix is made positive semi-definite."""
_RERUN = "fit the model again without -nohess, and see that it converges"


def find_covariance(folder: Path) -> Path | None:
    """Unless it is the stub that a fit without a Hessian leaves."""
    path = found(folder, FILE)
    return path if path and " Std " in read_output(path) else None


def read_covariance(best: BestFit) -> Sample:
    if (path := find_covariance(best.file.parent)) is None:
        raise InputError(Problem(f"has no {FILE} with variances; {_RERUN}", str(best.file.parent)))
    sds, correlations, others = _read(path)
    for label, sd in sds.items():
        reported = best.sds.get(label, sd) if label.startswith("SSB_") else sd
        if label not in best.values or not np.isclose(sd, reported, rtol=0.01):
            text = f"does not agree with {best.file.name}; give both files of one run"
            raise InputError(Problem(text, str(path), key=label))
    draws, kept = _within_bounds(sds, _root(correlations, path), best, path)
    note = (
        f"The {DRAWS} draws come from the covariance in {path.name}. Parameters are normal and "
        "derived quantities lognormal, with the best fit as their mean."
    )
    if kept < 0.995:
        note += f" The {1 - kept:.0%} of draws that passed a parameter's bound were drawn again."
    return Sample(path, best, dict(zip(sds, draws.T, strict=True)), others, False, note)


def _read(path: Path) -> tuple[dict[str, float], Array, tuple[str, ...]]:
    """The standard errors and correlations of the quantities in use, and the other labels.

    A row has four positions, two kinds, two labels and a number. If its second kind is Std, the
    number is the standard error of the first label.
    """
    places: dict[str, int] = {}
    sds: dict[str, float] = {}
    others, pairs = [], []
    for line, text in enumerate(read_output(path).splitlines(), 1):
        if len(row := text.split()) < 9 or row[4] not in ("Par", "Der"):
            continue
        try:
            if row[5] != "Std":
                if row[0] in places and row[1] in places:
                    pairs.append((places[row[0]], places[row[1]], _number(row[-1])))
            elif not is_used(label := standard(row[6])) or label in sds:
                others.append(label)
            else:
                sds[label] = _number(row[-1])
                if sds[label] > 0:
                    places[row[0]] = len(sds) - 1
        except ValueError:
            raise InputError(
                Problem(f"'{row[-1]}' is no number; {_RERUN}", str(path), line)
            ) from None
    correlations = np.eye(len(sds))
    for one, other, correlation in pairs:
        correlations[one, other] = correlations[other, one] = correlation
    if not places or len(pairs) < len(places) * (len(places) - 1) // 2:
        text = "lacks some of its correlations; give the whole file, as Stock Synthesis wrote it"
        raise InputError(Problem(text, str(path)))
    return sds, correlations, tuple(others)


def _number(word: str) -> float:
    if not np.isfinite(number := float(word)):
        raise ValueError(word)
    return number


def _root(correlations: Array, path: Path) -> Array:
    """The symmetric square root, without the negative eigenvalues that rounding leaves.

    Derived quantities follow from the parameters, so the true matrix is singular.
    """
    values, vectors = np.linalg.eigh(correlations)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    root /= np.linalg.norm(root, axis=0)
    if np.abs(root.T @ root - correlations).max() > MOST_REPAIR:
        text = f"its correlations are far from positive definite; {_RERUN}"
        raise InputError(Problem(text, str(path)))
    return root


def _within_bounds(
    sds: dict[str, float], root: Array, best: BestFit, path: Path
) -> tuple[Array, float]:
    """draw x quantity; and the share of all draws that were within the bounds."""
    centre, sd = np.array([best.values[label] for label in sds]), np.array(list(sds.values()))
    lower, upper = np.array([best.bounds.get(label, (-np.inf, np.inf)) for label in sds]).T
    logged = np.array([label not in best.bounds for label in sds]) & (centre > 0)
    cvs = sd[logged] / centre[logged]
    logarithms = np.array([label == "SR_LN(R0)" or "_InitAge_" in label for label in sds])
    generator, kept, outside = np.random.default_rng(SEED), [], np.zeros(len(sds))
    for tries in range(1, MOST_TRIES + 1):
        errors = generator.standard_normal((DRAWS, len(sds))) @ root * sd
        draws = centre + errors - logarithms * sd**2 / 2
        draws[:, logged] = centre[logged] * np.exp(errors[:, logged] / centre[logged] - cvs**2 / 2)
        beyond = ((draws < lower) | (draws > upper)) & (sd > 0)
        kept += list(draws[~beyond.any(axis=1)])
        outside += beyond.sum(axis=0)
        if len(kept) >= DRAWS:
            return np.array(kept[:DRAWS]), len(kept) / (tries * DRAWS)
    text = "is so uncertain that nearly every draw passes a bound; fix it, or use a posterior"
    raise InputError(Problem(text, str(path), key=list(sds)[outside.argmax()]))

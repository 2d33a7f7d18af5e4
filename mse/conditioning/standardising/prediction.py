"""The catch to expect in each stratum, had every record of the logbook been fished there.

A stratum sets the year and perhaps other factors. Every other variable keeps its recorded values,
so all strata meet the same vessels, gear and effort.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from mse.conditioning.standardising.design import NEGLIGIBLE, Block, Design
from mse.conditioning.standardising.formula import Term, listed, term_name
from mse.conditioning.standardising.parts import NOTHING, Fit, Part
from mse.errors import InputError, Problem
from operating_models.vectors.arrays import Array

_BINS = 500
"""Records with nearly the same linear predictor are averaged before they are transformed back."""


@dataclass(frozen=True)
class Prediction:
    mean: Array
    """For each stratum."""
    known: np.ndarray
    """Whether the records determine it."""
    errors: tuple[tuple[Array, Array], ...]
    """For each part, d mean / d effects, and the root of the covariance of those effects."""


def predict(fit: Fit, strata: pd.DataFrame) -> Prediction:
    """The mean catch; of a two-part model, the chance of a catch times its mean size."""
    catch, errors = fit.catch, []
    residual, known = np.full(len(strata), catch.variance), np.ones(len(strata), bool)
    if fit.dispersion:
        residual, slopes, _, known = _average(fit.dispersion, strata, residual)
    mean, own, by_variance, determined = _average(catch, strata, residual + catch.components.sum())
    errors.append((own, catch.root[: catch.design.rank]))
    if fit.dispersion:
        errors.append((slopes * by_variance[:, None], fit.dispersion.root))
    known = known & determined
    empty = mean <= (NOTHING * np.exp(catch.fitted).mean() if catch.scale == "log" else 0)
    if fit.presence:
        chance, slopes, _, determined = _average(fit.presence, strata, residual)
        errors = [(each * chance[:, None], root) for each, root in errors]
        errors.append((slopes * mean[:, None], fit.presence.root))
        mean, empty = mean * chance, chance < NOTHING
        known = determined & (known | empty)
    for each, _ in errors:
        each[empty | ~known] = 0
    return Prediction(np.where(empty | ~known, 0, mean), known, tuple(errors))


def _back(scale: str, eta: Array, variance: Array) -> tuple[Array, Array, Array]:
    """The mean for a linear predictor eta, and its slopes in eta and in the variance.

    For normal errors, the mean of exp(x) is exp(eta + variance / 2), and the mean of x^3 is
    eta^3 + 3 eta variance.
    """
    if scale == "logit":
        chance = special.expit(eta)
        return chance, chance * special.expit(-eta), np.zeros_like(eta)
    if scale == "cube root of the catch":
        return eta**3 + 3 * eta * variance, 3 * (eta**2 + variance), 3 * eta
    mean = np.exp(np.minimum(eta if scale == "log" else eta + variance / 2, 300))
    return mean, mean, mean / 2


def _average(
    part: Part, strata: pd.DataFrame, variance: Array
) -> tuple[Array, Array, Array, np.ndarray]:
    """A part's mean over its records, its slopes in the effects and variance, and if known."""
    design, effects = part.design, part.effects[: part.design.rank]
    rows, shared, known = _rows(part, strata)
    others = np.zeros(len(part.effects))
    others[: design.rank] = effects * shared
    rest = design.matrix @ others + part.offset
    bins = pd.factorize(np.floor((rest - rest.min()) / (np.ptp(rest) or 1) * _BINS))[0]
    counts = np.bincount(bins)
    pooling = sparse.csr_array((1 / counts[bins], (bins, np.arange(len(bins)))))
    pooled = (pooling @ design.matrix)[:, : design.rank].toarray() * shared
    eta = (rows @ effects)[:, None] + pooling @ rest
    mean, slope, by_variance = _back(part.scale, eta, variance[:, None])
    shares = counts / counts.sum()
    slopes = (slope @ shares)[:, None] * rows + (slope * shares) @ pooled
    return mean @ shares, slopes, by_variance @ shares, known


def nested_factors(design: Design, frame: pd.DataFrame, strata: pd.DataFrame) -> dict[str, str]:
    """Factors, such as grids, each of whose levels lies in one level of a stratum's factor."""
    factors = {label for block in design.fixed for label in block.levels} - set(strata)
    return {
        factor: parent
        for factor in sorted(factors)
        for parent in strata.columns[1:]
        if frame.groupby(factor, observed=True)[parent].nunique().max() == 1
    }


def _rows(part: Part, strata: pd.DataFrame) -> tuple[Array, np.ndarray, np.ndarray]:
    """Each stratum's row of the design, in the terms that differ between strata; which columns
    belong to the other terms; and whether the row's prediction is determined."""
    design, frame = part.design, part.frame
    parents = nested_factors(design, frame, strata)
    rows, owners = np.zeros((len(strata), len(design.kept))), design.owners
    shared = np.ones(len(owners), bool)
    unseen: dict[Term, np.ndarray] = {}
    for position, block in enumerate(design.fixed):
        if any(label in strata or label in parents for label in block.term):
            shared[own := owners == position] = False
            rows[:, own], unseen[block.term] = _block_rows(block, frame, strata, parents)
    adrift = np.abs(rows @ design.null + (design.means * shared) @ design.null) > NEGLIGIBLE
    known = ~np.any([adrift.any(axis=1), *unseen.values()], axis=0)
    fished = pd.MultiIndex.from_frame(strata).isin(
        pd.MultiIndex.from_frame(frame[list(strata)].drop_duplicates())
    )
    if (fished & ~known).any():
        at = int((fished & ~known).argmax())
        lacking = [term for term, missed in unseen.items() if missed[at]]
        option = "--formula" if part.name == "catch" else f"--{part.name}"
        text = _cause(lacking[:1] or design.entangled(int(adrift[at].argmax())))
        raise InputError(Problem(text, key=option))
    return rows[:, design.kept], shared[design.kept], known


def _block_rows(
    block: Block, frame: pd.DataFrame, strata: pd.DataFrame, parents: Mapping[str, str]
) -> tuple[Array, np.ndarray]:
    """A term's mean entries with the strata's levels put in, and whether any lacks a column.

    A nested factor is averaged only over the records of the stratum's own parent level.
    """
    cells, entries = block.locate(frame, set(block.term) - set(strata.columns))
    shifts, coded = block.locate(strata, set(strata.columns))
    parent = next((parents[label] for label in block.term if label in parents), None)
    groups, wanted = (
        np.zeros(len(each), int) if parent is None else each[parent].cat.codes.to_numpy(int)
        for each in (frame, strata)
    )
    shape = (max(groups.max(), wanted.max()) + 1, cells.max() + 1)
    means = sparse.csr_array((entries / np.bincount(groups)[groups], (groups, cells)), shape)
    found = (sparse.diags_array(coded) @ means[wanted]).tocoo()
    found.eliminate_zeros()
    columns = pd.Index(block.cells).get_indexer(found.col + shifts[found.row])
    rows, seen = np.zeros((len(strata), len(block.cells))), columns >= 0
    rows[found.row[seen], columns[seen]] = found.data[seen]
    return rows, np.bincount(found.row[~seen], minlength=len(strata)) > 0


def _cause(terms: list[Term]) -> str:
    """Why a stratum that was fished cannot be predicted, given the terms at fault."""
    last = terms[-1]
    if len(last) > 1 and all(set(term) <= set(last) for term in terms):
        return (
            f"some combinations of {listed(last)} have no records, so the same conditions cannot "
            f"be predicted throughout; remove {term_name(last)}, or write {term_name(last, True)}"
        )
    return (
        f"{listed(map(term_name, terms))} are confounded: some of their levels or values occur "
        "only together, as when no vessel links the early years to the late, so there is no "
        f"one index. Remove {term_name(last)}, or drop the records that are cut off"
    )

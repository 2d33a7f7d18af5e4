"""The sparse design matrix of some terms, and which of its columns the records can tell apart.

A term has at most one entry in a record's row: the product of its quantities, in the column of its
factors' levels. Only combinations that occur get a column, so large interactions stay small.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from mse.conditioning.standardising.formula import Term, listed, term_name
from mse.conditioning.standardising.least_squares import cross_products, dependencies
from mse.conditioning.standardising.records import is_factor
from mse.errors import InputError, Problem
from operating_models.vectors.arrays import Array

MOST_EFFECTS = 6000
"""Their cross-products are dense, and take 8 bytes a pair."""
NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Block:
    """The columns of one term."""

    term: Term
    levels: dict[str, pd.Index]
    """Of each of its factors."""
    contrasted: frozenset[str]
    """The factors whose first level has no column, as in R's treatment contrasts."""
    cells: np.ndarray
    """The combination of levels in each column, as its place among all combinations."""

    def locate(self, frame: pd.DataFrame, labels: Collection[str]) -> tuple[np.ndarray, Array]:
        """What the variables `labels` add to each row's cell, and multiply its entry by."""
        cells, entries = np.zeros(len(frame), np.int64), np.ones(len(frame))
        for label in self.term:
            if label in self.levels:
                cells *= len(self.levels[label])
            if label in labels and label in self.levels:
                cells += (codes := frame[label].cat.codes.to_numpy())
                entries *= (codes > 0) | (label not in self.contrasted)
            elif label in labels:
                entries *= frame[label].to_numpy()
        return cells, entries

    def names(self) -> list[str]:
        """The levels of each column."""
        if not self.levels:
            return [""] * len(self.cells)
        codes = np.unravel_index(self.cells, [len(each) for each in self.levels.values()])
        levels = [
            each[at].astype(str) for each, at in zip(self.levels.values(), codes, strict=True)
        ]
        return [":".join(combination) for combination in zip(*levels, strict=True)]


@dataclass(frozen=True)
class Design:
    fixed: tuple[Block, ...]
    random: tuple[Block, ...]
    matrix: sparse.csr_array
    """Records x the kept fixed columns, then the random ones."""
    gram: Array
    """The matrix's cross-products."""
    kept: np.ndarray
    """For each fixed column, whether it adds anything to those before it."""
    null: Array
    """Fixed columns x dropped ones: changes to the effects that change no fitted value."""
    means: Array
    """Of each fixed column."""
    sizes: Array
    """The root mean square of each fixed column."""

    @property
    def rank(self) -> int:
        return int(self.kept.sum())

    @property
    def owners(self) -> np.ndarray:
        """The block of each fixed column."""
        return np.repeat(np.arange(len(self.fixed)), [len(block.cells) for block in self.fixed])

    def columns(self, position: int) -> np.ndarray:
        """Where a block lies in the matrix; random blocks are counted after the fixed ones."""
        sizes = [len(block.cells) for block in self.random]
        random = len(self.fixed) + np.repeat(np.arange(len(sizes)), sizes)
        return np.flatnonzero(np.concatenate([self.owners[self.kept], random]) == position)

    def entangled(self, dropped: int) -> list[Term]:
        """The terms, but for the intercept, that a dropped column is a combination of."""
        involved = np.abs(self.null[:, dropped]) * self.sizes > NEGLIGIBLE
        return [self.fixed[at].term for at in np.unique(self.owners[involved]) if at]


def build_design(
    frame: pd.DataFrame, fixed: Sequence[Term], random: Sequence[Term], option: str
) -> Design:
    """Refuses a term that adds nothing to those before it. Messages name the `option`."""
    present = {frozenset(term) for term in ((), *fixed)}
    built = [_block(frame, term, present) for term in ((), *fixed)]
    built += [_block(frame, term, set()) for term in random]
    blocks = [block for block, _ in built]
    matrix = sparse.hstack([part for _, part in built], "csr")
    del built
    if matrix.shape[1] > MOST_EFFECTS:
        largest = max(blocks, key=lambda block: len(block.cells))
        text = (
            f"the model has {matrix.shape[1]:,} effects, and the limit is {MOST_EFFECTS:,}. "
            f"{term_name(largest.term)} has {len(largest.cells):,}; group or remove it"
        )
        raise InputError(Problem(text, key=option))
    count = sum(len(block.cells) for block in blocks[: len(fixed) + 1])
    gram = cross_products(matrix)
    kept, null = dependencies(gram[:count, :count])
    sizes = np.sqrt(gram.diagonal()[:count] / len(frame))
    used = np.concatenate([kept, np.ones(len(gram) - count, bool)])
    design = Design(
        tuple(blocks[: len(fixed) + 1]),
        tuple(blocks[len(fixed) + 1 :]),
        matrix if used.all() else matrix[:, used],
        gram[np.ix_(used, used)],
        kept,
        null / sizes[~kept],
        gram[0, :count] / len(frame),
        sizes,
    )
    if fault := _fault(design, frame):
        raise InputError(Problem(fault, key=option))
    return design


def _block(
    frame: pd.DataFrame, term: Term, present: set[frozenset[str]]
) -> tuple[Block, sparse.csr_array]:
    """A factor is contrasted if the term without it is `present` in the model."""
    levels = {label: frame[label].cat.categories for label in term if is_factor(frame[label])}
    contrasted = frozenset(label for label in levels if frozenset(term) - {label} in present)
    block = Block(term, levels, contrasted, np.empty(0))
    cells, entries = block.locate(frame, term)
    filled = entries != 0
    columns, occurring = pd.factorize(cells[filled], sort=True)
    starts = np.concatenate([[0], np.cumsum(filled)]).astype(np.int32)
    shape = (len(frame), len(occurring))
    matrix = sparse.csr_array((entries[filled], columns.astype(np.int32), starts), shape)
    return replace(block, cells=occurring), matrix


def _fault(design: Design, frame: pd.DataFrame) -> str | None:
    """Why the records cannot support the model, if they cannot."""
    if len(frame) <= design.rank:
        return f"{len(frame):,} records are too few for so many effects; remove terms"
    for position, block in enumerate(design.fixed):
        if len(design.columns(position)):
            continue
        name = term_name(block.term)
        if same := [label for label in block.term if frame[label].nunique() == 1]:
            return f"{same[0]} is the same in every record; remove {name}"
        dropped = np.flatnonzero(design.owners[~design.kept] == position).tolist()
        causes = [term for at in dropped for term in design.entangled(at) if term != block.term]
        if not causes:
            return f"{name} varies too little to have an effect; remove it, or subtract its mean"
        return (
            f"{name} is confounded with {listed(map(term_name, causes))}: the records cannot tell "
            f"their effects apart. Remove one of them{_or_random(design, causes)}"
        )
    fixed = design.gram[: design.rank, : design.rank]
    for position, block in enumerate(design.random, start=len(design.fixed)):
        name, own = term_name(block.term, random=True), design.columns(position)
        if not 1 < len(own) < len(frame):
            return f"{name} needs several levels, and several records of some; remove it"
        shared = design.gram[: design.rank, own]
        explained = (shared * np.linalg.solve(fixed, shared)).sum()
        if explained > len(frame) * (1 - 1e-9):
            return (
                f"{name} is confounded with the fixed terms, which already give each of its "
                f"levels an effect; keep {term_name(block.term)} as fixed or as random, not both"
            )
    return None


def _or_random(design: Design, terms: Sequence[Term]) -> str:
    """The other remedy, if one of the terms is a factor other than the year."""
    factors = [block.term for block in design.fixed[2:] if block.term in terms and block.levels]
    return f", or make one random, as in {term_name(factors[-1], random=True)}" if factors else ""

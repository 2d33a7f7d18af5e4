"""What every kind of file is read into: runs of a sampler, whose columns are read on request."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError, Problem
from mse.inputs.tables import Table
from mse.inputs.tables.totals import TOTALS, note_odd_labels, refuse_named_totals
from operating_models.vectors.arrays import Array

Integers = NDArray[np.int64]
DIVERGENT = "divergent__"
"""The column that flags the divergent transitions of a Hamiltonian sampler."""
_CHAIN_COLUMNS = (".chain", "chain")
_SUMMARIES = (*TOTALS, "sum", "mean", "average", "median", "sd", "std", "min", "max")


@dataclass(frozen=True)
class Places:
    """Where rows are: on the lines of a table, or at the chains and draws of a NetCDF file."""

    file: str
    chains: NDArray[np.str_]
    positions: Integers
    header_line: int | None
    """None in a file without lines."""

    def problem(self, text: str, row: int | None = None, column: str = "") -> Problem:
        """A fault in one row, counted from 0, or else in the column names."""
        if row is None:
            return Problem(text, self.file, self.header_line, column)
        if self.header_line is None:
            place = f"{self.file}, chain {self.chains[row]}, draw {self.positions[row]}"
            return Problem(text, place, key=column)
        return Problem(text, self.file, int(self.positions[row]), column)


@dataclass(frozen=True)
class SamplerRun:
    """The rows under one set of column names. They may belong to several chains."""

    names: Sequence[str]
    places: Places
    read: Callable[[str, Integers], Array]
    """Some rows of a column of the source, in rising order."""
    rows: Integers
    """Those rows of the source that are in use."""
    counted: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The vectors whose elements have positions instead of labels: each position's column."""
    warnings: tuple[Problem, ...] = ()
    notes: tuple[str, ...] = ()
    judged: bool = False
    """Whether `warnings` already hold the verdict on convergence."""
    doubts: list[Problem] = field(default_factory=list)
    """Those of its table, which grow as columns are read."""

    @classmethod
    def of(cls, table: Table) -> Self:
        """A table's rows: one chain, unless a column says which chain each belongs to."""
        refuse_named_totals(table, _SUMMARIES)
        note_odd_labels(table)
        every = np.arange(len(table))
        column = next(filter(None, map(table.find, _CHAIN_COLUMNS)), None)
        chains = np.array(table.labels(column) if column else [""] * len(table))

        def read(name: str, rows: Integers) -> Array:
            return table.select(np.isin(every, rows)).numbers(name)

        places = Places(str(table.path), chains, table.lines, table.header_line)
        return cls(table.columns, places, read, every, doubts=table.warnings)

    def __len__(self) -> int:
        return len(self.rows)

    def numbers(self, name: str) -> Array:
        return self.read(name, self.rows)

    def select(self, rows: Integers | slice) -> Self:
        """Some of the rows. Cells of the others no longer raise errors."""
        chains, positions = self.places.chains[rows], self.places.positions[rows]
        places = replace(self.places, chains=chains, positions=positions)
        return replace(self, places=places, rows=self.rows[rows])

    def split(self, headers: Sequence[int]) -> list[Self]:
        """A table's runs, where its column names come again on these lines.

        Each column is read once for them all, unless it has a fault, which may be in unused rows.
        """

        @cache
        def column(name: str) -> Array | None:
            try:
                return self.numbers(name)
            except InputError:
                return None

        def read(name: str, rows: Integers) -> Array:
            return self.read(name, rows) if (whole := column(name)) is None else whole[rows]

        edges = [0, *np.searchsorted(self.places.positions, headers).tolist(), len(self)]
        parts = (self.select(slice(*ends)) for ends in pairwise(edges))
        return [
            replace(part, read=read, places=replace(part.places, header_line=header))
            for header, part in zip([self.places.header_line, *headers], parts, strict=True)
            if len(part)
        ]

    def chains(self) -> list[Integers]:
        """The rows of each chain, in the order in which the chains first appear."""
        _, firsts, chain = np.unique(self.places.chains, return_index=True, return_inverse=True)
        each = np.split(np.argsort(chain, kind="stable"), np.cumsum(np.bincount(chain))[:-1])
        return [each[at] for at in np.argsort(firsts)]

"""A value that is a column of a table. Whoever reads the file fills it in."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr

from operating_models.sections import Label, ModelError, Number, Section
from operating_models.values.base import DRAW, Cell, Evaluator, Value
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array


@dataclass(frozen=True)
class Grid:
    """A table's numbers over year, step, area, sex, age and size; NaN where it has none."""

    file: str
    axes: frozenset[str]
    """Those that the table has a column for. The others have length one."""
    first_year: int
    numbers: Array
    lines: NDArray[np.int64]
    """The line of the file that each number is on, or zero."""
    draws: tuple[float, ...] = ()
    """The entries of a `draw` column, in rising order. If there are any, they are one more axis."""

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + len(self.numbers) * ("year" in self.axes))

    def position(self, when: When) -> tuple[int, int] | None:
        """Where a time's numbers lie. The last year holds for all later ones."""
        year = min(when.year - self.first_year, len(self.numbers) - 1) if "year" in self.axes else 0
        return None if year < 0 else (year, when.step * ("step" in self.axes))


class Column(Section):
    """A column of a table, laid out by the table's year, step or month, area, sex, age and size."""

    file: str
    """A text table or a workbook, by its path from the scenario file."""
    column: Label = ""
    """The name of the column that holds the numbers. A matrix, which has a column for each age,
    size or year, needs none."""
    axes: dict[Literal["year", "step", "month", "area", "sex", "age", "size", "draw"], Label] = (
        Field(default_factory=dict)
    )
    """The table's own names for the columns that place its rows, as in {year: season}."""
    where: dict[Label, Label] = Field(default_factory=dict)
    """Use only the rows that have these entries, as in {gear: trawl}."""
    add_rows: bool = False
    """Add up rows that describe the same cell, which are otherwise an error."""
    multiplier: Number = 1.0
    """Multiplies every number, to change its unit: 0.001 turns kg into t."""
    format: dict[str, Any] = Field(default_factory=dict)
    """How the table is written, where that cannot be worked out."""
    _grid: Grid = PrivateAttr()

    def fill(self, grid: Grid) -> None:
        self._grid = grid

    @property
    def grid(self) -> Grid:
        return self._grid


class TableValue(Value, Column, key="file"):
    """A value read from a table. With a `draw` column, each replicate takes its own draw."""

    def own_axes(self, values: Evaluator) -> Iterable[str]:
        return self.grid.axes

    def listed_years(self, values: Evaluator) -> set[int]:
        return {
            year
            for year, lines in zip(self.grid.years, self.grid.lines, strict=False)
            if lines.any()
        }

    def evaluate(self, values: Evaluator, when: When) -> Array:
        position = self.grid.position(when)
        if position is None:
            return np.full((1,) * 5, np.nan)
        return values.kept(
            ("row", id(self), position), lambda: self._by_lane(self.grid.numbers[position], values)
        )

    def _by_lane(self, entries: NDArray[Any], values: Evaluator) -> NDArray[Any]:
        if not self.grid.draws:
            return entries[..., None]
        if DRAW not in values.parameters:
            text = "varies by draw, which a fit cannot use; choose one, as in where: {draw: 1}"
            raise ModelError(self, text)
        return entries.take(values.parameters[DRAW].astype(np.int64), axis=-1)

    def line(self, values: Evaluator, when: When, cell: Cell) -> int | None:
        if (position := self.grid.position(when)) is None:
            return None
        lines = self._by_lane(self.grid.lines[position], values)
        return int(lines[tuple(at % n for at, n in zip(cell, lines.shape, strict=False))]) or None

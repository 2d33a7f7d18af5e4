"""A table's cells, stored by column, and the decimal mark that they are written with."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from mse.inputs.tables.cells import decimal_marks, tidy

_BREAK = "\x00"
_CELL = re.compile(f"[^{_BREAK}]+")
_ROWS_AT_ONCE = 200
_MISSING_AS_NAN = {"": "nan", "NA": "nan"}


def pack(rows: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """Each column as one string, which takes a fraction of the memory of a string for each cell."""
    rows = iter(rows)
    blocks = []
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        blocks.append([_BREAK.join(column) for column in zip(*block, strict=True)])
    return tuple(_BREAK.join(pieces) for pieces in zip(*blocks, strict=True))


@dataclass(frozen=True)
class Columns:
    """The text of every cell."""

    packed: tuple[str, ...]
    stated_decimal: str | None
    usual_decimal: str | None
    """The mark that files of this kind mostly have, if there is one."""
    from_workbook: bool = False
    """Then numbers were given a point on reading, and only text shows what the user's mark is."""

    def cells(self, column: int) -> list[str]:
        return [tidy(cell) for cell in self.packed[column].split(_BREAK)]

    def first_row(self) -> list[str]:
        return [text.partition(_BREAK)[0] for text in self.packed]

    def has_any(self, column: int, words: Iterable[str]) -> bool:
        """The quick way to rule out that any cell holds one of some words, given in lower case."""
        text = self.packed[column].lower()
        return any(word in text for word in words)

    def plain_numbers(self, column: int) -> np.ndarray | None:
        """The quick way to read a column that Python's `float` understands; None for others."""
        text = self.packed[column]
        if "_" in text or not text.isascii():
            return None
        decimal = self.decimal(column)
        if decimal == "," and "." not in text:
            text = text.replace(",", ".")
        elif decimal != ".":
            return None
        cells = text.split(_BREAK)
        try:
            return np.fromiter(map(float, map(_MISSING_AS_NAN.get, cells, cells)), np.float64)
        except ValueError:
            return None

    def decimal(self, column: int) -> str | None:
        """The column's decimal mark, or None if the table does not show it.

        The column's own numbers are asked first, then the other columns'.
        """
        if self.stated_decimal:
            return self.stated_decimal
        text = self.packed[column]
        if "," not in text and ("." not in text or self.from_workbook):
            return "."
        own = self._mark_shown(column)
        shown = {own} if own else self._marks_shown
        if shown == {"."}:
            # Where commas are usual, an area 27.4 is not enough to turn 1,234 into 1234.
            return None if "," in text and self.usual_decimal == "," and not own else "."
        if shown == {","}:
            # Where points are usual, a stray 1,5 is not enough to turn 1.234 into 1234.
            return None if "." in text and self.usual_decimal == "." else ","
        if not shown and "," not in text and self.usual_decimal != ",":
            return "."
        return None

    @cached_property
    def _marks_shown(self) -> set[str]:
        return {mark for column in range(len(self.packed)) if (mark := self._mark_shown(column))}

    def _mark_shown(self, column: int) -> str | None:
        """The mark of the column's first number that can be read in only one way."""
        text = self.packed[column]
        if "," not in text and "." not in text:
            return None
        for cell in _CELL.finditer(text):
            if self.from_workbook and "," not in cell[0]:
                continue
            if len(marks := decimal_marks(cell[0].strip())) == 1:
                return marks[0]
        return None

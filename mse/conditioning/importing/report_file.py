"""The sections and tables of Report.sso, the main output of Stock Synthesis."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.tables.files import decode, read_bytes
from mse.inputs.tables.limits import MAX_MEGABYTES, check_text
from operating_models.vectors.arrays import Array

OLDEST = (3, 30, 12)
"""The first version that lists the model's structure under DEFINITIONS."""
_RERUN = "run Stock Synthesis to its end, with detailed output switched on in starter.ss"


@dataclass(frozen=True)
class Rows:
    """One of the report's tables, as words."""

    file: str
    section: str
    header: list[str]
    rows: Mapping[int, list[str]]
    """By their line in the file."""

    def fault(self, text: str, line: int | None = None) -> InputError:
        return InputError(Problem(f"{text}; {_RERUN}", self.file, line, self.section))

    def words(self, column: str) -> list[str]:
        if column not in self.header:
            raise self.fault(f"has no column {column}")
        at = self.header.index(column)
        return [row[at] if at < len(row) else "" for row in self.rows.values()]

    def where(self, column: str, *wanted: object) -> "Rows":
        words = {str(each) for each in wanted}
        pairs = zip(self.rows.items(), self.words(column), strict=True)
        kept = {line: row for (line, row), word in pairs if word in words}
        return Rows(self.file, self.section, self.header, kept)

    def numbers(self, column: str) -> Array:
        numbers = np.array([_number(word) for word in self.words(column)])
        if (wrong := ~np.isfinite(numbers)).any():
            raise self.fault(f"has no number under {column}", list(self.rows)[wrong.argmax()])
        return numbers

    def yearly(self, years: range) -> "Rows":
        """Just one row for each of the years."""
        found = self.where("Yr", *years)
        if found.words("Yr") != [str(year) for year in years]:
            raise self.fault(f"needs one row for each year from {years[0]} to {years[-1]}")
        return found

    def at_age(self, ages: range) -> Array:
        """row x age."""
        if not self.rows:
            raise self.fault("lacks some of its rows")
        return np.stack([self.numbers(str(age)) for age in ages], axis=1)


class Report:
    """A Report.sso of version 3.30."""

    def __init__(self, path: Path) -> None:
        self.file = str(path)
        content = read_bytes(path, MAX_MEGABYTES, check_text)
        try:
            text = decode(content, self.file, fix="")
        except InputError:  # the report echoes the comments of its inputs, in whatever encoding
            text = content.decode("utf-8-sig", errors="replace")
        self._lines = [line.split() for line in text.splitlines()]
        found = re.search(r"V(\d)\.(\d+)(?:\.(\d+))?", text[:80])
        if found is None:
            text = "does not start with a version of Stock Synthesis; give its Report.sso"
            raise InputError(Problem(text, self.file, 1))
        version = tuple(int(part or 0) for part in found.groups())
        self.version = found[0][1:]
        if version < OLDEST or version[:2] != OLDEST[:2]:
            text = f"is from version {self.version}; run the model in 3.30.12 or a later 3.30"
            raise InputError(Problem(text, self.file, 1))

    def _start(self, section: str) -> int:
        for at, words in enumerate(self._lines):
            if words and words[0].casefold() == section.casefold():
                return at
        raise InputError(Problem(f"has no section {section}; {_RERUN}", self.file))

    def setting(self, section: str, pattern: str) -> float:
        """The first number that a pattern captures in the opening lines of a section."""
        start = self._start(section)
        text = "\n".join(" ".join(words) for words in self._lines[start : start + 40])
        found = re.search(pattern, text)
        number = _number(found[found.lastindex or 0]) if found else np.nan
        if not np.isfinite(number):
            raise InputError(Problem(f"is incomplete; {_RERUN}", self.file, start + 1, section))
        return number

    def defined(self, name: str) -> float:
        return self.setting("DEFINITIONS", rf"{re.escape(name)}: (\S+)")

    def table(self, section: str, column: str) -> Rows:
        """A section's table that has this column. It ends at a blank line or a comment."""
        start = self._start(section)
        for at in range(start + 1, len(self._lines)):
            header = self._lines[at]
            if len(header) > 1 and header[1].startswith("report:"):
                break
            if column in header and not header[0].startswith(("#", "NOTE")):
                rows = {}
                for line, words in enumerate(self._lines[at + 1 :], at + 2):
                    if not words or words[0].startswith("#"):
                        break
                    rows[line] = words
                return Rows(self.file, section, header, rows)
        text = f"has no table with a column {column}; {_RERUN}"
        raise InputError(Problem(text, self.file, start + 1, section))

    def labelled(self, section: str) -> dict[str, float]:
        """The values of PARAMETERS or DERIVED_QUANTITIES, by label."""
        table = self.table(section, "Label")
        return dict(zip(table.words("Label"), map(_number, table.words("Value")), strict=True))


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan

"""The sections and tables of Report.sso, the main output of Stock Synthesis."""

import gzip
import io
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from xarray import DataArray

from mse.errors import InputError, Problem
from mse.inputs.tables.files import decode, read_bytes
from mse.inputs.tables.limits import MAX_MEGABYTES, MEGABYTE, check_text
from operating_models.vectors.arrays import Array

VERSIONS = ((3, 24), (3, 30))
NAMES = ("report.sso", "report.sso.gz")
AXES = {
    **{"year": "Yr", "season": "Seas", "area": "Area", "morph": "Morph", "sex": "Sex"},
    **{"pattern": "Bio_Pattern", "settlement": "Settlement", "part": "SubSeas"},
}
"""The columns that place a row, by our names for them."""
_OTHER_HEADINGS = {
    **{"year": "yr", "gender": "sex", "sexes": "sex", "mkt": "part", "supr_per": "suprper"},
    **dict.fromkeys(("gp", "gpattern", "g_pattern"), "bio_pattern"),
    **{"birthseason": "birthseas", "yr.s": "time", "yr.frac": "time", "spawn_bio": "spawnbio"},
    **{"with_env": "with_regime", "len_lo": "low", "mean_size": "len_mean", "int_age": "age"},
    **{"wt_len": "wt_f", "wt_len_f": "wt_f", "wt_len_m": "wt_m", "wt": "wt_f", "period": "suprper"},
    "nsamp": "nsamp_adj",
}
"""Those of other versions, and the ones that stand for them here."""
_COMMENTS = ("#", "NOTE", "Note")
_RERUN = (
    "the report is cut short or abridged; run Stock Synthesis to its end, with detailed output "
    "switched on in starter.ss"
)


def find_report(source: Path) -> Path | None:
    """A folder's report; or the file itself, if its name says that it is one."""
    if source.is_dir():
        files = {each.name.lower(): each for each in source.iterdir()}
        return next((files[name] for name in NAMES if name in files), None)
    return source if source.name.lower().endswith((".sso", ".sso.gz")) else None


def _heading(word: str) -> str:
    return _OTHER_HEADINGS.get(word.lower(), word.lower())


@dataclass(frozen=True)
class Rows:
    """One of the report's tables, as words. Headings are matched in any version's spelling."""

    file: str
    section: str
    header: list[str]
    rows: Mapping[int, list[str]]
    """By their line in the file."""

    def fault(self, text: str, line: int | None = None) -> InputError:
        return InputError(Problem(f"{text}; {_RERUN}", self.file, line, self.section))

    def has(self, column: str) -> bool:
        return _heading(column) in self.header

    def words(self, column: str) -> list[str]:
        if not self.has(column):
            raise self.fault(f"has no column {column}")
        at = self.header.index(_heading(column))
        return [row[at] if at < len(row) else "" for row in self.rows.values()]

    def where(self, column: str, *wanted: object) -> "Rows":
        words = {str(each) for each in wanted}
        pairs = zip(self.rows.items(), self.words(column), strict=True)
        return replace(self, rows={line: row for (line, row), word in pairs if word in words})

    def split(self, *columns: str) -> dict[tuple[str, ...], "Rows"]:
        """The rows that have each set of entries in some columns."""
        parts: dict[tuple[str, ...], dict[int, list[str]]] = {}
        for (line, row), *key in zip(self.rows.items(), *map(self.words, columns), strict=True):
            parts.setdefault(tuple(key), {})[line] = row
        return {key: replace(self, rows=rows) for key, rows in parts.items()}

    def numbers(self, column: str) -> Array:
        numbers = np.array([number(word) for word in self.words(column)])
        if (wrong := ~np.isfinite(numbers)).any():
            raise self.fault(f"has no number under {column}", list(self.rows)[wrong.argmax()])
        return numbers

    def column(self, name: str, *axes: str) -> DataArray:
        """One column over some `AXES`; NaN where there is no row or no number."""
        return self._placed(np.array([number(word) for word in self.words(name)]), axes, {})

    def by_class(self, *axes: str, over: str = "age") -> DataArray:
        """The columns that ages or sizes head, over some `AXES`; NaN where there is no number."""
        start = next((at for at, word in enumerate(self.header) if word[0].isdigit()), None)
        if start is None:
            raise self.fault(f"has no column for any {over}")
        classes = np.array([number(word) for word in self.header[start:]])
        numbers = np.full((len(self.rows), len(classes)), np.nan)
        for at, row in enumerate(self.rows.values()):
            words = row[start : start + len(classes)]
            try:
                numbers[at, : len(words)] = words
            except ValueError:
                numbers[at, : len(words)] = [number(word) for word in words]
        return self._placed(numbers, axes, {over: classes.astype(int if over == "age" else float)})

    def _placed(self, numbers: Array, axes: Sequence[str], last: dict[str, Array]) -> DataArray:
        if not self.rows:
            raise self.fault("lacks rows that are needed")
        columns = (self.numbers(AXES.get(axis, axis)).astype(int) for axis in axes)
        found = [np.unique(column, return_inverse=True) for column in columns]
        labels = {axis: each[0] for axis, each in zip(axes, found, strict=True)} | last
        grid = np.full([len(each) for each in labels.values()], np.nan)
        grid[tuple(each[1] for each in found)] = np.where(np.isfinite(numbers), numbers, np.nan)
        return DataArray(grid, labels, list(labels))

    def complete(self, array: DataArray) -> DataArray:
        """An array from this table, which must have all its numbers."""
        if (gaps := np.argwhere(np.isnan(array.values))).size:
            place = (
                f"{a} {array[a].values[at]}" for a, at in zip(array.dims, gaps[0], strict=True)
            )
            raise self.fault(f"has no number for {', '.join(place)}")
        return array


class Report:
    """A Report.sso of version 3.24 or 3.30, which may be gzipped."""

    def __init__(self, path: Path) -> None:
        self.file = str(path)
        text = read_output(path)
        found = re.search(r"V(\d)\.(\d+)[\w.]*", text[:80])
        if found is None:
            text = "does not start with a version of Stock Synthesis; give its Report.sso"
            raise InputError(Problem(text, self.file, 1))
        self.version, self.release = found[0][1:], (int(found[1]), int(found[2]))
        if self.release not in VERSIONS:
            text = f"is from version {self.version}; run the model in 3.24 or 3.30"
            raise InputError(Problem(text, self.file, 1))
        self._lines = text.splitlines()
        self.is_cut = not text.rstrip(" ").endswith(("\n", "\r"))
        """Whether it stops within a line."""
        self._starts: dict[str, int] = {}
        for at, line in enumerate(self._lines):
            if (start := line[:60].lstrip())[:1].isalpha():
                self._starts.setdefault(start.split()[0].lower().split("_with_cv")[0], at)
        listed = re.findall(r"^Y +(\S+) report:", text[:100_000], re.MULTILINE)
        self._listed = {name.lower() for name in listed}
        self._tables: dict[tuple[str, str], Rows] = {}

    def refusal(self, *features: str) -> InputError:
        return InputError(*(Problem(f"cannot import {each}", self.file) for each in features))

    def has(self, section: str) -> bool:
        """Whether it has a section. One that its own contents list must be there."""
        if section.lower() in self._listed:
            self._start(section)
        return section.lower() in self._starts

    def _start(self, section: str) -> int:
        if section.lower() not in self._starts:
            raise InputError(Problem(f"has no section {section}; {_RERUN}", self.file))
        return self._starts[section.lower()]

    def opening(self, section: str, lines: int = 40) -> str:
        """A section's first lines, with single spaces."""
        start = self._start(section)
        return "\n".join(" ".join(line.split()) for line in self._lines[start : start + lines])

    def defined(self, name: str) -> list[str]:
        """The words after a name in DEFINITIONS; none if this version lacks it."""
        pattern = rf"^{re.escape(name)}(?:\(\S*\))?:? (.*)"
        found = re.search(pattern, self.opening("DEFINITIONS"), re.MULTILINE)
        return found[1].split() if found else []

    def table(self, section: str, column: str) -> Rows:
        """A section's table that has this column. It ends at a blank line or a comment."""
        if (section, column) not in self._tables:
            self._tables[section, column] = self._table(section, column)
        return self._tables[section, column]

    def optional(self, section: str, column: str) -> Rows | None:
        """The same, unless the report has no such table or it is empty."""
        if not self.has(section) or self._header(section, column) is None:
            return None
        return table if (table := self.table(section, column)).rows else None

    def _header(self, section: str, column: str) -> int | None:
        start = self._start(section)
        for at, line in enumerate(self._lines[start + 1 : start + 400], start + 1):
            words = line.split()
            if len(words) > 1 and words[1].startswith("report:"):
                break
            if _heading(column) in map(_heading, words) and not words[0].startswith(_COMMENTS):
                return at
            if not words and section not in ("DEFINITIONS", "SPAWN_RECRUIT") and at > start + 8:
                break
        return None

    def _table(self, section: str, column: str) -> Rows:
        if (at := self._header(section, column)) is None:
            text = f"has no table with a column {column}; {_RERUN}"
            raise InputError(Problem(text, self.file, self._start(section) + 1, section))
        rows: dict[int, list[str]] = {}
        table = Rows(self.file, section, list(map(_heading, self._lines[at].split())), rows)
        for line in range(at + 1, len(self._lines)):
            if not (words := self._lines[line].split()) or words[0].startswith(_COMMENTS):
                return table
            rows[line + 1] = words
        raise table.fault("ends with the file", len(self._lines))

    def labelled(self, section: str, column: str = "Value") -> dict[str, float]:
        """A column of PARAMETERS or DERIVED_QUANTITIES, by label."""
        table = self.table(section, "Label")
        return dict(zip(table.words("Label"), map(number, table.words(column)), strict=True))

    @cached_property
    def parameters(self) -> dict[str, float]:
        return self.labelled("PARAMETERS")

    @cached_property
    def derived(self) -> dict[str, float]:
        return self.labelled("DERIVED_QUANTITIES")

    def parameter(self, start: str, otherwise: float = np.nan) -> float:
        """The first whose label starts so. Without `otherwise`, it is required."""
        pairs = self.parameters.items()
        found = (value for label, value in pairs if label.lower().startswith(start.lower()))
        if not np.isfinite(value := next(found, otherwise)):
            text = f"has no number for {start}; give the report as Stock Synthesis wrote it"
            raise InputError(Problem(text, self.file, key="PARAMETERS"))
        return value

    def quantity(self, *labels: str) -> float:
        """A derived quantity, under any of its labels; NaN if there is none."""
        derived = {label.lower(): value for label, value in self.derived.items()}
        return next((derived[each.lower()] for each in labels if each.lower() in derived), np.nan)


def read_output(path: Path) -> str:
    """The text of any output file, gzipped or not."""
    content, file = read_bytes(path, MAX_MEGABYTES), str(path)
    if content.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(io.BytesIO(content)) as packed:
                content = packed.read(MAX_MEGABYTES * MEGABYTE + 1)
        except (OSError, EOFError, zlib.error):
            text = "is a gzip file that is cut short or damaged; copy it again"
            raise InputError(Problem(text, file)) from None
        if len(content) > MAX_MEGABYTES * MEGABYTE:
            text = f"unpacks to over {MAX_MEGABYTES} MB; check that it is the right file"
            raise InputError(Problem(text, file))
    check_text(io.BytesIO(content), file)
    try:
        return decode(content, file, fix="")
    except InputError:  # a report echoes the comments of its inputs, in whatever encoding
        return content.decode("utf-8-sig", errors="replace")


def number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan

"""Matrices, which have a column for each year, age or size, as tables with a row for each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.tables import cells
from mse.inputs.tables.headings import class_of, year_of
from mse.inputs.tables.names import words
from mse.inputs.tables.table import Places, Table, quoted
from mse.inputs.tables.totals import names_a_total
from operating_models.sections import choices, nearest

UNNAMED = "value"
"""What the numbers of a matrix are called, if the user gives them no name."""
KEYS = ("year", "step", "month", "season", "area", "sex", "age", "size", "draw", "fleet")
"""Columns that place a row, and never name its quantity."""
_CORNER = {"year", "years", "yr", "age", "ages", "x", "unnamed"}
"""The words of a first column's name that leave open what it holds, as `Year/Age` does."""
_NAMING = ("quantity", "variable", "series", "slot")
"""Columns that say which quantity each row holds."""


@dataclass(frozen=True)
class Wanted:
    """What the reader of a table expects, which settles what a matrix leaves unsaid."""

    quantity: str
    classes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For `age`, `size` or both, the model's classes; empty if the table itself gives them."""
    names: Mapping[str, str] = field(default_factory=dict)
    """The column for each axis that does not go by its own name."""
    keys: Collection[str] = ()
    """Further columns that choose rows."""

    def name(self, axis: str) -> str:
        return self.names.get(axis, axis)


def is_matrix(table: Table) -> bool:
    return bool(_year_headings(table, "year") or _class_headings(table))


def labels_rows(table: Table, quantity: str) -> bool:
    """Whether some rows of a matrix are labelled as a quantity, as in a stack of matrices."""
    beside = (name for name in table.columns if not (year_of(name) or class_of(name)))
    others = (name for name in beside if cells.folded(name) not in KEYS)
    return any(cells.folded(quantity) in map(cells.folded, table.labels(name)) for name in others)


def unfolded(table: Table, wanted: Wanted) -> Table:
    """With a row for each cell of a matrix, and the numbers in the column `wanted.quantity`.

    A table that already has that column, or that is no matrix, comes back as it is.
    """
    quantity = wanted.quantity
    years = _year_headings(table, wanted.name("year"))
    headings = years or _class_headings(table)
    if not headings or table.find(quantity) or table.matching(quantity, table.columns):
        return table
    beside = {name: table.texts(at) for at, name in table.with_any() if name not in headings}
    corner = _corner(table, beside)
    if years:
        axis, labels = "year", [str(year_of(name)) for name in headings]
        down = _classes_down(table, beside, corner, wanted)
    else:
        axis, labels = _axis_across(table, headings, wanted), headings
        dated = corner is not None and any(map(year_of, beside[corner]))
        down = "year" if dated and not table.find(wanted.name("year")) else None
    if down and corner is not None:
        beside[wanted.name(down)] = beside.pop(corner)
    elif years and corner == table.find(wanted.name("year")) and corner is not None:
        beside[""] = beside.pop(corner)
    known = {cells.folded(name) for name in (*KEYS, *wanted.names.values(), *wanted.keys)}
    others = {name: texts for name, texts in beside.items() if cells.folded(name) not in known}
    youngest = class_of(next(iter(wanted.classes.get(axis, ())), ""))
    first = class_of(headings[0])
    _warn_of_unused(table, others, headings, bool(youngest and first and first[0] > youngest[0]))
    rows = _rows_of(table, quantity, others, headings)
    count, by_heading = len(headings), [table.labels(name) for name in headings]
    columns = {
        name: [texts[row] for row in rows for _ in headings] for name, texts in beside.items()
    }
    columns[wanted.name(axis)] = labels * len(rows)
    columns[quantity] = [column[row] for row in rows for column in by_heading]
    lines, keys = np.repeat(table.lines[rows], count), headings * len(rows)
    places = {
        quantity: Places(lines, keys),
        wanted.name(axis): Places(np.full(len(lines), table.header_line), keys),
    }
    return table.rearranged(columns, lines, places)


def with_years_down(table: Table) -> Table:
    """A table with a column for each year and a row for each quantity, turned on its side.

    The first column names the quantities. Any other table comes back as it is.
    """
    if not (headings := _year_headings(table, "year")):
        return table
    beside = {name: table.texts(at) for at, name in table.with_any() if name not in headings}
    names = next((texts for texts in beside.values() if not any(map(cells.is_number, texts))), None)
    if names is None:
        text = "the years are in columns, so start each row with its name, such as catch"
        raise InputError(Problem(text, str(table.path), table.header_line))
    unusable = [not name or name in ("year", *names[:row]) for row, name in enumerate(names)]
    table.refuse(np.array(unusable), "", "needs a name of its own; keep one row for each series")
    _warn_of_unused(table, beside, headings)
    by_heading = [table.labels(name) for name in headings]
    lines = np.full(len(headings), table.header_line)
    columns = {"year": [str(year_of(name)) for name in headings]}
    places = {"year": Places(lines, headings)}
    for row, name in enumerate(names):
        columns[name] = [column[row] for column in by_heading]
        keys = [f"{name} in {heading}" for heading in headings]
        places[name] = Places(np.full(len(headings), table.lines[row]), keys)
    return table.rearranged(columns, lines, places)


def classes(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    """A column of ages or sizes, with NaN for a blank; and which of them are plus groups."""
    labels = table.labels(name)
    worded = {cell: class_of(cell) for cell in set(labels) if not cells.is_number(cell)}
    if not any(worded.values()):
        return table.numbers(name), np.zeros(len(table), bool)
    found = [worded.get(cell) for cell in labels]
    numbers = np.array([each.number if each else np.nan for each in found])
    plain = np.isnan(numbers)
    numbers[plain] = table.select(plain).numbers(name)
    return numbers, np.array([bool(each and each.plus) for each in found])


def require_last(table: Table, name: str, inner: np.ndarray, last: str) -> None:
    """Refuse the plus groups that are `inner`, and so are not the `last` class."""
    if inner.any():
        text = (
            f"{quoted(table.labels(name)[inner.argmax()])} is a plus group, but {last}; "
            "give each class up to that one its own number, or make the two agree"
        )
        table.refuse(inner, name, text)


def _year_headings(table: Table, year: str) -> list[str]:
    """None if the years run down a column, since 2000 may then be a length."""
    headings = [name for name in table.columns if year_of(name)]
    if headings and (found := table.find(year)):
        is_corner = found == table.columns[0] and not any(map(year_of, table.labels(year)))
        return headings * is_corner
    return headings


def _class_headings(table: Table) -> list[str]:
    headings = [name for name in table.columns if class_of(name)]
    return headings * (len(headings) > 1)


def _corner(table: Table, beside: Mapping[str, list[str]]) -> str | None:
    """The column that labels the rows without saying what the labels are; "" for row names."""
    first = table.columns[0]
    if first in beside and set(words(first).split()) <= _CORNER:
        return first
    return "" if "" in beside else None


def _free_axes(table: Table, wanted: Wanted) -> list[str]:
    return [axis for axis in wanted.classes if not table.find(wanted.name(axis))]


def _axis_of(table: Table, labels: Sequence[str], free: Sequence[str]) -> str:
    """Whether some labels are ages or sizes."""
    said = {found.axis for label in labels if (found := class_of(label)) and found.axis}
    if len(possible := said or set(free) or {"age"}) == 1:
        return possible.pop()
    text = f"'{labels[0]}' to '{labels[-1]}' may be ages or sizes; write all like age1, or size20"
    raise InputError(Problem(text, str(table.path), table.header_line))


def _axis_across(table: Table, headings: list[str], wanted: Wanted) -> str:
    axis = _axis_of(table, headings, _free_axes(table, wanted))
    span = f"'{headings[0]}' to '{headings[-1]}'"
    if twin := table.find(wanted.name(axis)):
        text = (
            f"there is no column '{wanted.quantity}', and {span} cannot be {axis}s beside the "
            f"column '{twin}'; name the column with the numbers, or rename '{twin}'"
        )
    elif wanted.classes and axis not in wanted.classes:
        other = next(iter(wanted.classes))
        text = f"{span} are {axis}s, but {other}s are needed here; give a table by {other}"
    else:
        return axis
    raise InputError(Problem(text, str(table.path), table.header_line))


def _classes_down(
    table: Table, beside: Mapping[str, list[str]], corner: str | None, wanted: Wanted
) -> str | None:
    """The axis that the corner's column holds, in a matrix with the years across."""
    free = _free_axes(table, wanted)
    if corner is None or not free or not any(map(class_of, labels := beside[corner])):
        return None
    if len(free) < len(wanted.classes) and not corner:
        return None
    says_age = "age" in words(corner)
    axis = "age" if says_age else _axis_of(table, labels, free)
    if says_age or labels != [str(row + 1) for row in range(len(labels))]:
        return axis
    if len(labels) == 1 or len(beside) > 1:  # R has numbered the rows
        return None
    text = f"the rows' names, 1 to {len(labels)}, may be {axis}s or only count the rows"
    fix = f"put the {axis}s in a column called '{wanted.name(axis)}'"
    if not (known := list(wanted.classes.get(axis, ()))):
        table.warnings.append(table.problem(f"{text}, and are taken as {axis}s; {fix}"))
    elif known != labels:
        raise InputError(table.problem(f"{text}; {fix}"))
    return axis


def _rows_of(
    table: Table, quantity: str, others: Mapping[str, list[str]], headings: list[str]
) -> list[int]:
    """Those that one of the `others` columns labels as the quantity; without any, all."""
    numeric = [name for name, texts in others.items() if name and any(map(cells.is_number, texts))]
    if quantity != UNNAMED and (meant := nearest(quantity, numeric)):
        text = (
            f"there is no column '{quantity}'; did you mean '{meant}'? To read '{headings[0]}' to "
            f"'{headings[-1]}' as a matrix, rename that column"
        )
        raise InputError(Problem(text, str(table.path), table.header_line))
    for texts in others.values():
        if rows := [at for at, x in enumerate(texts) if cells.folded(x) == cells.folded(quantity)]:
            return rows
    for name in (name for name in others if words(name) in _NAMING and quantity != UNNAMED):
        text = f"no row is called '{quantity}'; {choices(quantity, dict.fromkeys(others[name]))}"
        raise InputError(table.problem(text, column=name))
    return list(range(len(table)))


def _warn_of_unused(
    table: Table, others: Mapping[str, list[str]], headings: list[str], starts_late: bool = False
) -> None:
    """Of numbers that may belong to a class whose name was not known.

    They stand among or after the headings. Or they stand just before them, and either have a digit
    in their name, as `<=1` has, or the matrix `starts_late`, without the model's first class.
    """
    for name, texts in others.items():
        if not name or names_a_total(name) or not any(map(cells.is_number, texts)):
            continue
        offset = table.columns.index(name) - table.columns.index(headings[0])
        if offset > 0 or (offset == -1 and (starts_late or any(map(str.isdigit, name)))):
            text = (
                f"is not used, though it has numbers; if it belongs with '{headings[0]}' to "
                f"'{headings[-1]}', name it as they are, and else delete it"
            )
            table.warnings.append(Problem(text, str(table.path), table.header_line, name))

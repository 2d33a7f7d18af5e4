"""The limits that a field puts on its value, and the search for values that break them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any

import numpy as np

from operating_models.sections import ModelError, walk
from operating_models.values.base import Evaluator, Value
from operating_models.values.layout import AXES, When
from operating_models.vectors.arrays import Array, Flags


@dataclass(frozen=True)
class Within:
    """The range of a value. Its bounds belong to it, unless `open_below` or `open_above`."""

    lower: float = -inf
    upper: float = inf
    open_below: bool = False
    open_above: bool = False

    def holds(self, array: Array) -> Flags:
        above = array > self.lower if self.open_below else array >= self.lower
        below = array < self.upper if self.open_above else array <= self.upper
        return above & below & np.isfinite(array)

    def __str__(self) -> str:
        ends = []
        if self.lower > -inf:
            ends.append(f"{'above' if self.open_below else 'at least'} {self.lower:g}")
        if self.upper < inf:
            ends.append(f"{'below' if self.open_above else 'at most'} {self.upper:g}")
        return " and ".join(ends) or "finite"


class Over:
    """The only things, besides the draw, that a value may vary over."""

    def __init__(self, *axes: str) -> None:
        self.axes = axes


class Listed:
    """Marks a value that is used only in the years that it lists."""


class Gaps:
    """Marks a value that may lack numbers. Whoever uses it must require those that are needed."""


POSITIVE = Within(0, open_below=True)
NOT_NEGATIVE = Within(0)
SHARE = Within(0, 1)
YEARLY = Over("year")
BY_PLACE = Over("year", "step", "area")


def faults(section: object, values: Evaluator, years: range) -> Iterator[ModelError]:
    """Each value within `section` that leaves its range.

    The innermost come first. A value that makes sense in no lane raises its error instead.
    """
    _, checks = values.kept(
        ("checks", id(section), years), lambda: (section, _checks(section, years))
    )
    for check in checks:
        yield from values.kept(check, partial(check, values))


def _checks(section: object, years: range) -> list[Callable[[Evaluator], list[ModelError]]]:
    found = [(keys, part, notes) for keys, part, notes in walk(section) if isinstance(part, Value)]
    outer, checks = {keys for keys, _, _ in found}, []
    for keys, value, notes in reversed(found):
        nested = any(keys[:depth] in outer for depth in range(len(keys)))
        if not nested or notes:
            name = next(key for key in reversed(keys) if isinstance(key, str))
            checks.append(partial(_faults, name, value, notes, years, nested))
    return list(checks)


def _faults(
    name: str, value: Value, notes: tuple[Any, ...], years: range, nested: bool, values: Evaluator
) -> list[ModelError]:
    """The first fault of one value, if it has any."""
    axes, limits = values.axes(value), Within()
    used = list(years) if "year" in axes else [years[0]]
    for note in notes:
        if isinstance(note, Over) and (extra := axes.difference(note.axes)):
            allowed = ", ".join(("draw", *note.axes))
            raise ModelError(value, f"cannot vary by {min(extra)}; it may vary by {allowed}")
        if isinstance(note, Within):
            limits = note
        if isinstance(note, Listed) and "year" in axes:
            used = sorted(value.listed_years(values))
    may_lack = nested or any(isinstance(note, Gaps) for note in notes)
    seen: set[int] = set()
    for year in used:
        for step in range(len(values.layout.steps) if "step" in axes else 1):
            array = values.at(value, when := When(year, step))
            if id(array) in seen:
                continue
            seen.add(id(array))
            wrong = ~limits.holds(array)
            if may_lack:  # a part may have no number in years that the whole does not use
                wrong &= ~np.isnan(array)
            if wrong.any():
                return [_describe(name, value, limits, values, when, wrong)]
    return []


def _describe(
    name: str, value: Value, limits: Within, values: Evaluator, when: When, wrong: Flags
) -> ModelError:
    cell = tuple(int(position) for position in np.argwhere(wrong)[0])
    number, axes, layout = values.at(value, when)[cell], values.axes(value), values.layout
    places = [f"year {when.year}"] if "year" in axes else []
    positions = zip(("step", *AXES), (when.step, *cell), strict=False)
    places += [f"{axis} {layout.labels(axis)[at]}" for axis, at in positions if axis in axes]
    place = f" for {', '.join(places)}" if places else ""
    if np.isnan(number):
        text = f"{name} has no number{place}; give one (a blank is never read as zero)"
    else:
        text = f"{name} must be {limits}, but is {number:.10g}{place}"
    source = value.source(values, when, cell)
    lanes = wrong.any(axis=(0, 1, 2, 3)) if wrong.shape[-1] > 1 else None
    line = source.line(values, when, cell)
    return ModelError(source, text, lane=cell[-1], line=line, lanes=lanes)

"""Slips in a series of real numbers by year: a code for a gap, another unit, a mistyped year."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from mse.analysis.checking.trial import amount

Kind = Literal["index", "catch"]
"""An index follows the stock. A catch, like an effort or a TAC, may really fall to nothing."""
Yearly = Mapping[int, float]
Slips = Iterator[tuple[int, str]]
"""Years, each with what to say of it."""

LARGEST_JUMP = 300.0
"""From one year's amount to the next's. A change of unit makes a jump of about a thousand."""
LARGEST_LEAP = 5.0
"""Beyond all other years, in a series that is otherwise steady. A misplaced point makes ten."""
STEADY = 6.0
"""A leap must also be this many times the usual change in the logarithm."""
ONE_UNIT = "give every year in one unit"
NINES = re.compile(r"9{2,}(\.9+)?|9\.99+")


def slips(amounts: Yearly, kind: Kind, multiplier: float = 1.0) -> dict[int, str]:
    """The doubtful years of a series. Its table holds the `amounts` divided by the `multiplier`."""
    found = dict(codes(amounts, kind, multiplier))
    for find in (_jumps, _leaps):
        found |= find({y: a for y, a in sorted(amounts.items()) if a > 0 and y not in found}, kind)
    if kind == "index" and (zeros := [year for year, each in amounts.items() if each == 0]):
        others = f" (and in {len(zeros) - 1} earlier years)" * (len(zeros) > 1)
        text = "which a rule takes as a real value; if there was no observation, leave it blank"
        found[max(zeros)] = f"is 0 in {max(zeros)}{others}, {text}"
    return found


def codes(amounts: Yearly, kind: Kind, multiplier: float = 1.0) -> Slips:
    """Rows of nines that are unlike the other numbers, in size or in having no decimals."""
    written = {y: float(f"{each / multiplier:.10g}") for y, each in amounts.items() if each > 0}
    nines = {year: each for year, each in written.items() if NINES.fullmatch(f"{each:.10g}")}
    others = {year: each for year, each in written.items() if year not in nines}
    for year, number in nines.items() if others else ():
        like, margin = list(others.values()), 3.0
        if number >= 999 and kind == "index":
            like, margin = [others[y] for y in sorted(others, key=lambda y: abs(y - year))[:4]], 1.2
        elif number >= 999:
            margin = 2.0
        too_high, too_low = number > margin * max(like), number < min(like) / margin
        too_round = len(others) > 3 and all(each % 1 for each in others.values()) and not number % 1
        if too_high or (number >= 999 and (too_low or (too_round and kind == "index"))):
            near = min(others, key=lambda other: abs(other - year))
            text = f"is {number:,.10g} in {year}, but {amount(others[near])} in {near}"
            gap = "leave it blank" if kind == "index" else "give the real amount"
            yield year, f"{text}; if it is a code for a gap, {gap}, or else {ONE_UNIT}"


def _jumps(known: Yearly, kind: Kind) -> Slips:
    """The year, at each jump, that is further from the usual amount."""
    usual = np.median(list(known.values())) if known else 1.0
    for pair in list(pairwise(known))[::-1]:  # so that the year before is the one compared
        low, high = sorted(known[year] for year in pair)
        if high < LARGEST_JUMP * low:
            continue
        near, odd = sorted(pair, key=lambda year: abs(np.log(known[year] / usual)))
        small = sum(each < 30 * low for each in known.values())
        if kind == "catch" and known[odd] == low and _may_be_real(low, high, small):
            continue
        text = f"is {amount(known[odd])} in {odd}, but {amount(known[near])} in {near}"
        yield odd, f"{text}; {ONE_UNIT}"


def _may_be_real(low: float, high: float, years: int) -> bool:
    """Whether a tiny catch, one of so many `years`, is unlike the `high` one in a larger unit.

    A fishery that is opening or closed lands a tonne or two. 2,600 t in thousands would be 2.6.
    """
    near = 2.0 if years < 3 else 1000 / LARGEST_JUMP
    converts = any(1 / near <= high / low / factor <= near for factor in (1e3, 1e6))
    return not converts or (low < 10 and low == round(low))


def _leaps(known: Yearly, kind: Kind) -> Slips:
    """A year far beyond all the others, in a series that otherwise changes little."""
    if len(known) < 4:
        return
    ends: list[Callable[..., int]] = [max, min] if kind == "index" else [max]
    for end in ends:
        year = end(known, key=known.get)
        rest = [each for other, each in known.items() if other != year]
        leap, changes = abs(np.log(known[year] / end(rest))), np.abs(np.diff(np.log(rest)))
        if np.log(LARGEST_JUMP) > leap > max(np.log(LARGEST_LEAP), STEADY * np.median(changes)):
            span = f"{amount(min(rest))} to {amount(max(rest))}"
            yield year, f"is {amount(known[year])} in {year}, but {span} in other years; check it"


def stray_years(listed: Sequence[int], span: range) -> Slips:
    """Years, in the order of their rows, that lie far from the rest, and either out of that order
    or outside the `span` in which data are expected."""
    distinct = sorted(set(listed))
    spacing = min((b - a for a, b in pairwise(distinct)), default=1)
    spacing = spacing if len(distinct) > 2 else 1
    rising = sum(np.sign(np.diff(listed))) >= 0
    rows = list(listed if rising else listed[::-1])
    for at, year in enumerate(rows):
        rest = rows[:at] + rows[at + 1 :]
        if any(abs(year - other) <= max(2 * spacing, 2) for other in rest):
            continue
        around = rows[max(at - 1, 0) : at + 2]
        misplaced = around != sorted(around) and np.mean(np.diff(rest) > 0 if rest[1:] else 0) > 0.6
        if misplaced or not span.start - 3 <= year < span.stop + 3:
            others = f"the other rows and {'their order' if misplaced else 'the history'}"
            text = f"the year {year} does not fit {others if rest else 'the history'}"
            yield year, f"{text}; if it is mistyped, correct it"

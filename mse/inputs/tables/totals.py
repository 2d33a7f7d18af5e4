"""Rows that sum up others, and would be counted twice: told by their words and by arithmetic."""

import math
import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mse.inputs.tables.cells import is_number
from mse.inputs.tables.table import Table, quoted

Groups = NDArray[np.int64]
"""The group of each row, counted from 0."""
Amount = np.ndarray | float

TOTALS = ("total", "totals", "subtotal", "sub-total", "grand total")
"""A cell that is just one of these is refused, whatever the numbers."""
_TOTAL = re.compile(
    r"(?<![^\W\d_])(?:(?:sub|sous|del)?tot(?:al(?:s|e|es|en|t|i)?|aal|aux|ais)?|sums?|summ[ae]"
    r"|s[ou]mm?a|somme|\w*gesamt\w*|\w+summe|i ?alt|alls|samtals|yhteensä|kokku|razem|ogółem"
    r"|celkem|összesen|ukupno|toplam|jumlah|tổng|cyfanswm|итого|всего|σύνολο|المجموع"
    r"|all[ae]?|overall|combined|pooled|both|ensemble|tous|toutes|tod[oa]s|tutt[ei])(?![^\W\d_])"
    r"|[合小総總总][計计]|^計$|[합소총]계|รวม|[∑\u03c3]$",
    re.IGNORECASE,
)
_REMAINDER = re.compile(r"other|rest\b|remain|autre|otr[oa]|andere|andre", re.IGNORECASE)
_AVERAGE = re.compile(
    r"(mean|average|avg|median|moyenne|promedio|mittel(wert)?|durchschnitt|gj?ennomsnitt)\W*",
    re.IGNORECASE,
)
_FIX = "remove it or start it with #"
_BY_CHANCE = 0.02
"""Sums are reported if so many would arise by chance in fewer than this share of tables."""
_MOST_ROWS = 0.75
"""The share of a label's rows that must be sums, for the label to mark totals."""


def names_a_total(label: str) -> bool:
    """Whether a label has a word for a total, as "Total catch" has, but "All others" has not."""
    return (
        not label.replace(".", "").isdecimal()
        and bool(_TOTAL.search(label))
        and not _REMAINDER.search(label)
    )


def refuse_named_totals(table: Table, words: Collection[str] = TOTALS) -> None:
    """Refuse a cell that is just one of `words`, unless the whole column is."""
    for position, name in table.with_any(words):
        labels = table.texts(position)
        marked = np.array([label.lower().removesuffix(":") in words for label in labels])
        if marked.any() and not marked.all():
            text = (
                f"{quoted(labels[marked.argmax()])} marks a row that sums up others; {_FIX}. "
                "If it is a row like the rest, reword this cell"
            )
            table.refuse(marked, name, text)


def note_odd_labels(table: Table) -> None:
    """Warn of words among the numbers that count the rows, as a summary of draws would have."""
    for position, name in table.with_any():
        if position == 0 or not name:
            labels = table.texts(position)
            odd = np.array([not is_number(label) for label in labels])
            if odd.any() and 2 * sum(map(str.isdecimal, labels)) > len(labels):
                text = (
                    f"{quoted(labels[odd.argmax()])} stands where other rows have a number; "
                    f"if this row sums up the others, {_FIX}"
                )
                table.warn(odd, name, text)


def check_totals(
    table: Table,
    column: str,
    amounts: np.ndarray,
    within: np.ndarray | None = None,
    groupings: Sequence[np.ndarray] = (),
    exact: bool = False,
    used: np.ndarray | bool = True,
) -> None:
    """Refuse rows whose label and amount both show a total, and warn if only one of them does.

    A total and its parts are `within` one group, such as a year. They may also share an entry of
    any column, or of one of the `groupings`. Unless they are `exact`, amounts may be rounded.
    A row that is not `used` can be a part, but does no harm as a total.
    """
    amounts = np.where(np.isfinite(amounts) & (amounts > 0), amounts, 0.0)
    if np.count_nonzero(amounts) < 2:
        return
    cells = np.zeros(len(table), np.int64) if within is None else _groups(within)
    labels = {
        name: _labelled(table.texts(position))
        for position, name in table.with_any()
        if name != table.find(column)
    }
    shared = [groups for groups, texts in labels.values() if 1 < len(texts) <= len(table) - 2]
    shared += map(_groups, groupings)
    steps = _last_digits(amounts)
    chances = _chances(amounts, steps, cells, shared, exact)
    chances = np.where(used, chances, np.inf)
    sums, largest = chances < np.inf, amounts == _largest(amounts, cells)
    parts = np.bincount(cells, amounts > 0)[cells] - 1
    telling = (amounts > 0) & (parts > 1) & used
    doubts = []
    for name, (groups, texts) in labels.items():
        averages = np.array([bool(_AVERAGE.fullmatch(text)) for text in texts])[groups]
        text = f"seems to mark an average of other rows, but is used like them; if so, {_FIX}"
        doubts.append((averages & (np.bincount(cells, ~averages)[cells] > 0) & used, name, text))
        worded = np.array([names_a_total(text) for text in texts])[groups]
        among_others = np.bincount(cells, ~worded)[cells] > 0
        if not (worded := worded & among_others & (amounts > 0) & used).any():
            continue
        if (marked := worded & _mostly(sums, telling, groups) & sums).any():
            text = f"{quoted(texts[groups[marked.argmax()]])} marks a row that sums up others"
            table.refuse(marked, name, f"{text}; {_FIX}. If it does not, reword this cell")
        above = amounts >= _largest(np.where(worded, 0, amounts), cells)
        if within is None:  # a small vessel's total may be under a large one's best day
            above = amounts > np.quantile(amounts[~worded], 0.9)
        if (marked := worded & _mostly(above, worded, groups)).any():
            text = f"{quoted(texts[groups[marked.argmax()]])} may mark a row that sums up others"
            doubts.append((marked, name, f"{text}; if so {_FIX}, and if not reword this cell"))
    if sums.any():
        kinds = [groups for groups, _ in labels.values()]
        kinds += [largest.astype(np.int64), np.arange(len(table))]
        marked = np.any([_beyond_chance(chances, telling, each) for each in kinds], axis=0)
        text = (
            f"is the sum of other rows in {marked.sum():,} of the rows, first here, and is used "
            f"as well as they are; if this is a total, {_FIX}"
        )
        doubts.append((marked, column, text))
    for name, (groups, texts) in labels.items():
        if (marked := _repeats_the_rest(amounts, steps, groups, exact) & used).any():
            text = (
                f"the rows with {quoted(texts[groups[marked.argmax()]])} add up to the same as "
                "all the others; if they are totals, remove them or start them with #"
            )
            doubts.append((marked, name, text))
    for marked, name, text in doubts:
        if marked.any():
            return table.warn(marked, name, text)


def _groups(entries: np.ndarray) -> Groups:
    return np.unique(entries, return_inverse=True)[1]


def _labelled(labels: list[str]) -> tuple[Groups, list[str]]:
    places = {label: at for at, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(places.__getitem__, labels), np.int64), list(places)


def _largest(amounts: np.ndarray, groups: Groups) -> np.ndarray:
    """For each row, the largest amount in its group."""
    most = np.zeros(groups.max() + 1)
    np.maximum.at(most, groups, amounts)
    return most[groups]


def _mostly(holds: np.ndarray, among: np.ndarray, groups: Groups) -> np.ndarray:
    """For each row, whether something holds in most of its group."""
    return (np.bincount(groups, holds & among) >= _MOST_ROWS * np.bincount(groups, among))[groups]


def _beyond_chance(chances: np.ndarray, telling: np.ndarray, groups: Groups) -> np.ndarray:
    """The sums in those groups that have too many, allowing for the number of groups."""
    sums = chances < np.inf
    log_chance = np.bincount(groups, np.log(np.where(sums, chances, 1.0)))
    misses = np.bincount(groups, telling & ~sums)
    log_chance += misses * np.log(np.bincount(groups))  # the ways to place the misses
    log_chance += math.log(20) * (np.bincount(groups, sums) == 1)  # one sum is weak evidence
    unlikely = log_chance < math.log(_BY_CHANCE / len(log_chance))
    return sums & unlikely[groups] & _mostly(sums, telling, groups)


def _repeats_the_rest(
    amounts: np.ndarray, steps: np.ndarray, groups: Groups, exact: bool
) -> np.ndarray:
    """The rows of a group that adds up to the same as the far more rows outside it."""
    own, rows = np.bincount(groups, amounts), np.bincount(groups, amounts > 0)
    rest, parts = own.sum() - own, rows.sum() - rows
    step = steps[amounts > 0].min()
    slack = 0.0 if exact else min(step, 1.0) * np.sqrt(parts) * 0.6 + (step < 1) * np.sqrt(rows)
    gap = np.abs(own - rest)
    telling = (rows > 1) & (parts >= 2 * rows) & (np.maximum(gap, step) < 1e-3 * own)
    return (telling & (gap <= slack + 1e-9 * own))[groups]


def _chances(
    amounts: np.ndarray, steps: np.ndarray, cells: Groups, shared: list[Groups], exact: bool
) -> np.ndarray:
    """For a row that is the sum of two or more others, roughly the chance of that; else infinity.

    It is less for a sum of many digits, and for one of many parts.
    """
    unit = 0.0 if exact else min(steps[amounts > 0].min(), 1.0)
    same = _groups(amounts)
    common = (np.bincount(same)[same] - 1) / len(amounts)
    chances = np.full(len(amounts), np.inf)
    for totals, parts in _candidates(amounts, cells, shared, unit):
        rows = np.flatnonzero((parts > 1) & (np.abs(amounts - totals) < 0.011 * amounts))
        rows = rows[_agree(amounts[rows], totals[rows], parts[rows], unit)]
        width = np.maximum(steps[rows], 3 * np.abs(amounts - totals)[rows])
        chance = np.maximum(width / amounts[rows], common[rows]) / (parts[rows] - 1) ** 2
        chances[rows] = np.minimum(chances[rows], np.minimum(chance, 1.0))
    return chances


def _last_digits(amounts: np.ndarray) -> np.ndarray:
    """The place of each amount's last digit that is not zero: 10 for 120, and 0.1 for 2.5."""
    steps = np.maximum(amounts * 1e-9, 1e-300)
    for power in range(-6, 10):
        scaled = amounts / 10.0**power
        steps[(scaled > 0.5) & (np.abs(scaled - scaled.round()) < 1e-6)] = 10.0**power
    return steps


def _agree(amount: Amount, total: Amount, parts: Amount, unit: float) -> np.ndarray:
    """Whether they differ by no more than rounding each part would explain, and under 1%."""
    own = 0.5 * (0 < unit < 1) * (amount % 1 == 0)  # a total may be shown without decimals
    rounding = np.minimum(0.6 * unit * np.sqrt(parts + 1) + own, 0.01 * amount)
    return np.abs(amount - total) <= rounding + 1e-9 * amount


def _candidates(
    amounts: np.ndarray, cells: Groups, shared: list[Groups], unit: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Sums that each row may be, with their numbers of parts."""
    if cells.any():
        shared = [_groups(cells * (each.max() + 1) + each) for each in shared]
    for groups in (cells, *shared):
        others = np.bincount(groups, amounts)[groups] - amounts
        parts = np.bincount(groups, amounts > 0)[groups] - 1
        yield others, parts
        if groups is cells:  # a grand total, beside subtotals that also hold every part
            yield others / 2, np.where(parts > 5, parts // 2, 0)
    order = np.argsort(cells, kind="stable")
    for rows in (order, order[::-1]):
        yield _running(amounts, cells, rows, unit)


def _running(
    amounts: np.ndarray, cells: Groups, rows: Groups, unit: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the sum and number of those since its cell's start or an earlier subtotal."""
    totals, parts = np.zeros(len(rows)), np.zeros(len(rows))
    starts: list[tuple[float, int]] = []
    current, total, count = -1, 0.0, 0
    for row, cell, amount in zip(
        rows.tolist(), cells[rows].tolist(), amounts[rows].tolist(), strict=True
    ):
        if cell != current:
            current, total, count, starts = cell, 0.0, 0, [(0.0, 0)]
        for before, counted in starts:  # two are kept, in case the last was a coincidence
            run, length = total - before, count - counted
            near = length and abs(run - amount) <= 0.011 * amount  # the quick way to rule it out
            if near and _agree(amount, run, length, unit):
                totals[row], parts[row] = run, length
        total, count = total + amount, count + (amount > 0)
        if parts[row] > 1 or (parts[row] and len(starts) > 1):
            starts = [(total, count), starts[0] if parts[row] < 4 else (total, count)]
    return totals, parts

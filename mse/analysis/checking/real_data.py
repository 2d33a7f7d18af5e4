"""A scenario's real catches, efforts, TACs and series, each with the place of every number."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mse.analysis.checking.slips import Kind, codes, slips, stray_years
from mse.analysis.checking.trial import MODEL, Trial
from mse.errors import Problem
from mse.loop.observation.series import Amount, Relative
from operating_models.fishing.plan import past_fishing
from operating_models.sections import Keys
from operating_models.values import Column
from operating_models.values.layout import When


@dataclass(frozen=True)
class RealSeries:
    """Numbers by year, in the order of their rows."""

    amounts: Mapping[int, float]
    place: Callable[[int, str], Problem]
    """Puts a text where a year's number was written."""
    kind: Kind | None = "catch"
    """None if only its years can be judged."""
    multiplier: float = 1.0
    rows: list[int] = field(default_factory=list)
    """The years as a table lists them, if that has rows that are blank."""

    def doubts(self, span: range) -> Iterator[Problem]:
        """`span` holds the years in which data are expected."""
        found = slips(self.amounts, self.kind, self.multiplier) if self.kind else {}
        found |= stray_years(self.rows or list(self.amounts), span)
        return (self.place(year, text) for year, text in found.items())


def data_doubts(trial: Trial) -> Iterator[Problem]:
    assessed = trial.model.is_assessed  # whose F may rightly jump, and is no one's typing
    for keys, series in real_series(trial).items():
        yield from () if assessed and keys[0] in MODEL else series.doubts(trial.years)
    histories = [] if assessed else [fleet.history for fleet in trial.model.fleets.values()]
    observed = trial.case.fishery.observations.values()
    for column in (*histories, *(each.data for each in observed if isinstance(each, Amount))):
        if isinstance(column, Column) and column.grid.numbers[0].size > 1:
            yield from _cells(column)


def real_series(trial: Trial) -> dict[Keys, RealSeries]:
    """By their keys in the scenario. What is divided by step, area or class is added up."""
    found: dict[Keys, RealSeries] = {}
    fishery = trial.case.fishery

    def listed(keys: Keys, amounts: Mapping[int, float], kind: Kind | None) -> RealSeries:
        return RealSeries(amounts, lambda year, text: trial.doubt((*keys, year), text), kind)

    def in_history(keys: Keys, value: object, year: int, text: str) -> Problem:
        return trial.doubt(keys, text, value, When(year))

    keys: Keys
    for position, (name, fleet) in enumerate(trial.model.fleets.items()):
        key = "effort" if fleet.catch is None else "catch"
        keys, history = (*MODEL, "fleets", name, key), fleet.history
        if isinstance(history, Column) and history.grid.years and not history.grid.draws:
            found[keys] = _of_column(history, "catch")
            continue
        past = [getattr(past_fishing(trial.biology, year), key)[position] for year in trial.years]
        amounts = dict(zip(trial.years, trial.median(np.array(past)).tolist(), strict=True))
        found[keys] = RealSeries(amounts, partial(in_history, keys, history))
    for name, series in fishery.observations.items():
        keys, kind = ("observations", name, "data"), kind_of(series)
        if isinstance(series.data, Column):
            found[keys] = _of_column(series.data, kind)
        elif series.data is not None:
            found[keys] = listed(keys, series.data, kind)
    keys = ("implementation", "past_tac")
    return found | {keys: listed(keys, fishery.implementation.past_tac, "catch")}


def kind_of(series: object) -> Kind | None:
    """An index with an `offset` is meant to have zeros, and is judged as a catch is."""
    if not isinstance(series, Amount):
        return None
    return "index" if isinstance(series, Relative) and not series.offset else "catch"


def _of_column(column: Column, kind: Kind | None) -> RealSeries:
    grid = column.grid
    numbers, lines = (each.reshape(len(grid.years), -1) for each in (grid.numbers, grid.lines))
    rows = {
        grid.years[at]: int(lines[at][lines[at] > 0].min()) for at in np.flatnonzero(lines.any(1))
    }
    given = np.flatnonzero(~np.isnan(numbers).all(axis=1))
    amounts = {grid.years[at]: float(np.nansum(numbers[at])) for at in given}
    if numbers.shape[1] > 1 and kind == "index":  # its cells may differ from year to year
        kind, amounts = "catch", {grid.years[at]: float(np.nanmean(numbers[at])) for at in given}

    def place(year: int, text: str) -> Problem:
        at = year - grid.first_year
        largest = np.where(lines[at] > 0, np.nan_to_num(numbers[at]), -1).argmax()
        return Problem(text, grid.file, int(lines[at, largest]), column.column)

    return RealSeries(
        amounts, place, kind, column.multiplier or 1, sorted(rows, key=rows.__getitem__)
    )


def _cells(column: Column) -> Iterator[Problem]:
    """Codes in a table by step or area, where a year's total may hide them."""
    grid = column.grid
    numbers, lines = (each.reshape(len(each), -1) for each in (grid.numbers, grid.lines))
    for cell in range(numbers.shape[1]) if grid.years and not grid.draws else ():
        amounts = dict(zip(grid.years, numbers[:, cell].tolist(), strict=True))
        for year, text in codes(amounts, "catch", column.multiplier or 1):
            yield Problem(text, grid.file, int(lines[year - grid.first_year, cell]), column.column)

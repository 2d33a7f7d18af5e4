"""The quantities of tidy tables, as checked arrays over draw, year, sex and age."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.conditioning.importing.assessment import SEXES
from mse.conditioning.importing.tidy_columns import RANGES, find_homes, varies
from mse.errors import InputError, Problem
from mse.inputs.tables import TableFormat
from mse.inputs.tables.cells import folded
from mse.inputs.tables.codes import likely_codes
from mse.inputs.tables.matrices import classes
from mse.inputs.tables.totals import names_a_total
from mse.scenario.columns import lay_out
from operating_models.values import Column
from operating_models.values.layout import Layout

FEWEST_YEARS = 5
AXES = ("draw", "year", "sex", "age")
VARYING = {"steepness": ("draw",), "R0": ("draw",), "published_spawning": ("draw", "year")}
"""The only axes of the quantities that cannot have them all."""
ONLY_FLEET = "fishery"


class Tables:
    """The tables of a source, and which of them holds each quantity."""

    def __init__(
        self, source: Path, options: Mapping[str, float | None], format: TableFormat
    ) -> None:
        self.options = {name: value for name, value in options.items() if value is not None}
        self.homes, self._unused = find_homes(source, self.options, format)
        self.draws: tuple[float, ...] = ()
        numbers, fishing = self.homes["numbers"], self.homes["F"]
        fished = fishing.years("year")[~np.isnan(fishing.numbers("F"))]
        if len(set(fished)) < FEWEST_YEARS:
            raise self.fault("F", f"needs at least {FEWEST_YEARS} years")
        self.years = range(int(fished.min()), int(fished.max()) + 1)
        written, plus = classes(numbers, "age")
        ages, self.marks_plus_group = np.unique(written), bool(plus.any())
        if len(ages) < 2 or ages[0] < 0 or ages[0] % 1 or (np.diff(ages) != 1).any():
            text = "needs two or more ages in whole years, with none skipped or blank"
            for code in likely_codes(ages):
                text += f"; remove the rows of age {code:g} if they are totals, or of unknown age"
            raise InputError(numbers.problem(text, column="age"))
        self.ages = range(int(ages[0]), int(ages[-1]) + 1)
        if len(self.years) < self.ages[0] + FEWEST_YEARS - 1:
            text = f"needs at least {self.ages[0] + FEWEST_YEARS - 1} years, given the first age"
            raise self.fault("F", text)
        sexes = SEXES if any(varies(table, "sex") for table in self.homes.values()) else ()
        self._layout = Layout((), sexes, ages, np.empty(0), ("year",), np.ones(1))
        self.fleets = self._fleets("F") or [ONLY_FLEET]

    @property
    def warnings(self) -> list[Problem]:
        doubts = (each for table in self.homes.values() for each in table.doubts())
        return [*dict.fromkeys(doubts), *self._unused]

    def fault(self, name: str, text: str, line: int | None = None) -> InputError:
        return InputError(Problem(text, str(self.homes[name].path), line, name))

    def of_stock(self, name: str) -> xr.DataArray:
        """A quantity that is the same for every fleet, though its table may repeat it for each."""
        if name in self.options:
            return xr.DataArray(self.options[name])
        fleets = self._fleets(name)
        first, *others = [self._read(name, each) for each in fleets] or [self._read(name, None)]
        for fleet, other in zip(fleets[1:], others, strict=True):
            if not first.equals(other):
                text = f"differs between the fleets {fleets[0]} and {fleet}; give both the stock's"
                raise self.fault(name, text)
        return first

    def of_fleet(self, name: str, fleet: str) -> xr.DataArray:
        """A fleet's own quantity, or the one that all fleets share."""
        table, own = self.homes[name], self._fleets(name)
        if len(self.fleets) > 1 and table.find("fleet"):
            own = own or table.labels("fleet")[:1]
        if own and set(map(folded, own)) != set(map(folded, self.fleets)):
            theirs = ", ".join(self.fleets) if len(self.fleets) > 1 else "no fleets"
            text = f"is given for {', '.join(own)}, but F for {theirs}; give both the same fleets"
            raise self.fault(name, text)
        return self._read(name, fleet if own else None)

    def _fleets(self, name: str) -> list[str]:
        """Those of a quantity's table; none if it has only one."""
        if not varies(table := self.homes[name], "fleet"):
            return []
        labels = table.labels("fleet")
        table.refuse(np.array(labels) == "", "fleet", "is missing; name the fleet in every row")
        fleets = list({folded(label): label for label in dict.fromkeys(labels)}.values())
        text = "seems to sum up the other fleets; remove its rows, or rename it if it is a fleet"
        table.refuse(np.isin(labels, list(filter(names_a_total, fleets))), "fleet", text)
        return fleets

    def _read(self, name: str, fleet: str | None) -> xr.DataArray:
        table, where = self.homes[name], {} if fleet is None else {"fleet": fleet}
        grid = lay_out(table, Column(file=table.path.name, column=name, where=where), self._layout)
        needed = {"year", "age"} if name in ("numbers", "F") else set()
        needed |= {"sex"} if name == "numbers" and self._layout.sexes else set()
        needed |= {"year"} if name == "published_spawning" else set()
        if lacking := needed - grid.axes:
            raise self.fault(name, f"must be given by {min(lacking)}; add that column")
        if grid.draws and self.draws and grid.draws != self.draws:
            raise self.fault(name, "has other draws than the other tables; give all the same")
        self.draws = grid.draws or self.draws
        years, whose = list(self.years), f" of {fleet}" if fleet else ""
        if name == "published_spawning":
            years = [year for year in years if year in grid.years] or years
        if "year" in grid.axes and (absent := set(years) - set(grid.years)):
            text = f"has no rows{whose} for {min(absent)}; give every year that F has"
            raise self.fault(name, text)
        rows = np.array(years) - grid.first_year if "year" in grid.axes else np.zeros(1, int)
        values, lines = _by_draw(grid.numbers[rows]), _by_draw(grid.lines[rows])
        if name == "numbers" and self.years.stop in grid.years:
            after = _by_draw(grid.numbers[rows[-1:] + 1])
            if (after[..., 1:] > 0).all():  # the survivors; that year's recruits are not used
                after[..., 0] = 0
                values, years = np.concatenate([values, after], 1), [*years, self.years.stop]
        labels = dict(zip(AXES, (grid.draws, years, self._layout.sexes, self.ages), strict=True))
        wrong = ~RANGES[name].holds(values)
        if name == "published_spawning" and not np.isnan(values).all():
            wrong &= ~np.isnan(values)
        if wrong.any():
            cell = tuple(np.argwhere(wrong)[0])
            axes = zip(labels.items(), cell, values.shape, strict=True)
            place = ", ".join(f"{axis} {each[at]}" for (axis, each), at, size in axes if size > 1)
            text = f"must be {RANGES[name]}, but is {values[cell]:g}"
            if np.isnan(values[cell]):
                place = (place or "the stock") + whose
                text = f"has no number for {place}; a blank is never read as zero"
            raise self.fault(name, text, int(lines[cell]) or None)
        allowed = VARYING.get(name, AXES)
        constant = tuple(at for at, axis in enumerate(AXES) if axis not in allowed)
        highest = np.fmax.reduce(values, constant, keepdims=True)
        if (values < highest).any():
            by = " and ".join(allowed)
            raise self.fault(name, f"may vary by {by} alone; give each {by} one value")
        sizes = zip(labels.items(), highest.shape, strict=True)
        kept = {axis: list(each) for (axis, each), size in sizes if size > 1 or axis in needed}
        return xr.DataArray(highest.reshape([len(x) for x in kept.values()]), kept, tuple(kept))


def _by_draw(grid: NDArray[Any]) -> NDArray[Any]:
    """A grid's entries over draw, year, sex and age."""
    return np.moveaxis(grid.reshape(*grid.shape[:6], -1)[:, 0, 0, :, :, 0], -1, 0)

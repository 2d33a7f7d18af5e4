"""An assessment from tidy tables: a column for each quantity, and a row for each year and age."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.conditioning.importing.assessment import (
    KG_PER_TONNE,
    Assessment,
    Curve,
    Fleet,
    apical_and_selectivity,
    has_plus_group,
    summed,
)
from mse.conditioning.importing.options import ReadOptions
from mse.errors import InputError, Problem
from mse.inputs.tables import Table, TableFormat, read_table
from mse.inputs.tables.cells import folded
from mse.inputs.tables.codes import likely_codes
from mse.scenario.columns import lay_out
from operating_models.values import NOT_NEGATIVE, POSITIVE, SHARE, Column, Within
from operating_models.values.layout import Layout

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
RANGES = {
    "numbers": NOT_NEGATIVE,
    "F": NOT_NEGATIVE,
    "weight": NOT_NEGATIVE,
    "maturity": SHARE,
    "M": POSITIVE,
    "steepness": Within(0.2, 1, open_below=True),
    "catch_weight": NOT_NEGATIVE,
    "R0": POSITIVE,
}
"""Every quantity that is read, with its range."""
OPTIONAL = ("catch_weight", "R0")
OPTIONS = {"M": "--natural-mortality", "steepness": "--steepness"}
DIVISIONS = ("area", "season", "step", "month", "fleet", "morph", "size", "length")
"""Columns that divide a stock in ways that cannot be imported."""
FEWEST_YEARS = 5


def read_tidy_tables(source: Path, options: ReadOptions) -> Assessment:
    """From one table or a folder of them. Options stand in for the columns M and steepness."""
    numbers_in = 1.0 if options.numbers_in is None else options.numbers_in
    if not 0 < numbers_in < np.inf:
        raise InputError(Problem("must be above 0, as in 1000", key="--numbers-in"))
    given = {"M": options.natural_mortality, "steepness": options.steepness}
    tables = Tables(source, given, options.table_format or TableFormat())
    numbers, fishing = tables.read("numbers") * numbers_in, tables.read("F")
    natural, weight, maturity = (tables.read(name) for name in ("M", "weight", "maturity"))
    catch_weight = tables.read("catch_weight") if "catch_weight" in tables.homes else None
    unfished = tables.read("R0") * numbers_in if "R0" in tables.homes else None
    curve = Curve(shape={"steepness": tables.read("steepness")}, R0=unfished)
    if tables.draws and "draw" not in numbers.dims:
        numbers = numbers.expand_dims(draw=list(tables.draws))
    recruits, z = numbers.sel(age=tables.ages[0], drop=True), fishing + natural

    output = numbers * maturity * weight / KG_PER_TONNE
    output = output.sel(sex="female", drop=True) if "sex" in output.dims else output
    if tables.ages[0] == 0 and output.sel(age=0).any():
        raise tables.fault("maturity", "cannot import spawning at age 0; set its maturity to 0")
    for name, amounts in {"recruits": summed(recruits), "spawners": summed(output)}.items():
        if not amounts.all():
            year = int(amounts.year.where(amounts == 0).min())
            raise tables.fault("numbers", f"there are no {name} in {year}; every year needs some")
    if not summed(fishing).any("year").all():
        raise tables.fault("F", "is zero throughout, so the fleet's selectivity is unknown")
    caught = (
        numbers * fishing / z * -np.expm1(-z) * (weight if catch_weight is None else catch_weight)
    )
    published = {
        "spawning": summed(output),
        "biomass": summed(numbers * weight) / KG_PER_TONNE,
        "recruits": summed(recruits),
        "catch": summed(caught) / KG_PER_TONNE,
    }
    return Assessment(
        name=source.resolve().stem,
        years=tables.years,
        ages=tables.ages,
        numbers=numbers,
        recruits=recruits,
        natural_mortality=natural,
        weight=weight,
        maturity=maturity,
        curve=curve,
        fleets={"fishery": Fleet(*apical_and_selectivity(fishing), catch_weight)},
        published=xr.Dataset(published),
        plus_group=has_plus_group(numbers, z),
        assumptions=_assumptions(tables, numbers_in),
        warnings=tuple(map(str, tables.warnings)),
    )


class Tables:
    """The tables of a source, and which of them holds each quantity."""

    def __init__(
        self, source: Path, options: Mapping[str, float | None], format: TableFormat
    ) -> None:
        self.options = {name: value for name, value in options.items() if value is not None}
        self.homes = _homes(source, self.options, format)
        self.draws: tuple[float, ...] = ()
        numbers, fishing = self.homes["numbers"], self.homes["F"]
        fished = fishing.years("year")[~np.isnan(fishing.numbers("F"))]
        if len(set(fished)) < FEWEST_YEARS:
            raise self.fault("F", f"needs at least {FEWEST_YEARS} years")
        self.years = range(int(fished.min()), int(fished.max()) + 1)
        ages = np.unique(numbers.numbers("age"))
        if len(ages) < 2 or ages[0] < 0 or ages[0] % 1 or (np.diff(ages) != 1).any():
            text = "needs two or more ages in whole years, with none skipped or blank"
            for code in likely_codes(ages):
                text += f"; remove the rows of age {code:g} if they are totals, or of unknown age"
            raise InputError(numbers.problem(text, column="age"))
        self.ages = range(int(ages[0]), int(ages[-1]) + 1)
        if len(self.years) < self.ages[0] + FEWEST_YEARS - 1:
            text = f"needs at least {self.ages[0] + FEWEST_YEARS - 1} years, given the first age"
            raise self.fault("F", text)
        sexed = any(_varies(table, "sex") for table in self.homes.values())
        sexes = ("female", "male") if sexed else ()
        self._layout = Layout((), sexes, ages, np.empty(0), ("year",), np.ones(1))

    @property
    def warnings(self) -> list[Problem]:
        return [each for table in dict.fromkeys(self.homes.values()) for each in table.doubts()]

    def fault(self, name: str, text: str, line: int | None = None) -> InputError:
        return InputError(Problem(text, str(self.homes[name].path), line, name))

    def read(self, name: str) -> xr.DataArray:
        """A quantity over draw, year, sex and age."""
        if name in self.options:
            return xr.DataArray(self.options[name])
        table = self.homes[name]
        grid = lay_out(table, Column(file=table.path.name, column=name), self._layout)
        needed = {"year", "age"} if name in ("numbers", "F") else set()
        needed |= {"sex"} if name == "numbers" and self._layout.sexes else set()
        if lacking := needed - grid.axes:
            raise self.fault(name, f"must be given by {min(lacking)}; add that column")
        if grid.draws and self.draws and grid.draws != self.draws:
            raise self.fault(name, "has other draws than the other tables; give all the same")
        self.draws = grid.draws or self.draws
        if "year" in grid.axes and (absent := set(self.years) - set(grid.years)):
            raise self.fault(name, f"has no rows for {min(absent)}; give every year that F has")
        years = np.array(self.years) - grid.first_year if "year" in grid.axes else [0]
        values, lines = _by_draw(grid.numbers[years]), _by_draw(grid.lines[years])
        labels = (grid.draws, self.years, self._layout.sexes, self.ages)
        if (wrong := ~RANGES[name].holds(values)).any():
            cell = tuple(np.argwhere(wrong)[0])
            axes = zip(("draw", "year", "sex", "age"), labels, cell, values.shape, strict=True)
            place = ", ".join(f"{axis} {each[at]}" for axis, each, at, size in axes if size > 1)
            text = f"must be {RANGES[name]}, but is {values[cell]:g}"
            if np.isnan(values[cell]):
                text = f"has no number for {place or 'the stock'}; a blank is never read as zero"
            raise self.fault(name, text, int(lines[cell]) or None)
        if name in ("steepness", "R0"):
            if (values != values[:, :1, :1, :1]).any():
                raise self.fault(name, "may vary by draw alone; give each draw one value")
            values = values[:, :1, :1, :1]
        pairs = zip(("draw", "year", "sex", "age"), labels, values.shape, strict=True)
        kept = {axis: list(each) for axis, each, size in pairs if size > 1}
        return xr.DataArray(values.squeeze(), kept, tuple(kept))


def _by_draw(grid: NDArray[Any]) -> NDArray[Any]:
    """A grid's entries over draw, year, sex and age."""
    return np.moveaxis(grid.reshape(*grid.shape[:6], -1)[:, 0, 0, :, :, 0], -1, 0)


def _homes(source: Path, options: Mapping[str, float], format: TableFormat) -> dict[str, Table]:
    paths = [source]
    if source.is_dir():
        paths = sorted(path for path in source.iterdir() if path.suffix.lower() in SUFFIXES)
        paths = [path for path in paths if not path.name.startswith((".", "~$"))]
    if not paths:
        text = "holds neither a Report.sso nor CSV or Excel tables; give a folder that does"
        raise InputError(Problem(text, str(source)))
    homes: dict[str, Table] = {}
    problems = []
    for table in (read_table(path, format) for path in paths):
        held = [name for name in RANGES if table.find(name)]
        for name in held:
            if name in homes or name in options:
                other = homes[name].path if name in homes else OPTIONS[name]
                problems.append(table.problem(f"is also given by {other}; keep one", column=name))
            homes[name] = table
        for name in DIVISIONS if held else ():
            if _varies(table, name):
                text = f"cannot import tables by {name}; give the totals for the stock and year"
                problems.append(table.problem(text, column=name))
    for name, limits in RANGES.items():
        if name in options and not limits.holds(np.array(options[name])):
            problems.append(Problem(f"must be {limits}", key=OPTIONS[name]))
        elif name not in (*homes, *options, *OPTIONAL):
            fix = f"add it, or give {OPTIONS[name]}" if name in OPTIONS else "add it"
            problems.append(Problem(f"no table has a column '{name}'; {fix}", str(source)))
    if problems:
        raise InputError(*problems)
    return homes


def _varies(table: Table, name: str) -> bool:
    return table.find(name) is not None and len(set(map(folded, set(table.labels(name))))) > 1


def _assumptions(tables: Tables, numbers_in: float) -> dict[str, str]:
    unit = "single animals" if numbers_in == 1 else f"units of {numbers_in:,.12g} animals"
    notes = {
        "source": (
            f"The tables count {unit} at the start of the year, when spawning takes place, and "
            "give weights in kg. All of their F is landed."
        ),
    }
    if not tables.draws:
        notes["uncertainty"] = "The tables hold one estimate, so risks are understated."
    for name, value in tables.options.items():
        notes[name] = f"The value of {name}, {value:g}, was given at import and not by the tables."
    return notes

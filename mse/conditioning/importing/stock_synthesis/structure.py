"""A model's years, seasons, areas, morphs and fleets, and arrays that are laid out over them.

Until they are pooled, seasons, areas and morphs have the report's own numbers. A morph is one sex,
growth pattern, time of settlement and platoon.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.stock_synthesis.report_file import Report, Rows, number

THOUSAND = 1000.0
FORECAST = 20
"""The most years of a forecast whose conditions are taken."""
FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4


@dataclass(frozen=True)
class Definition:
    """Of a fleet or a survey."""

    number: int
    name: str
    kind: int
    area: int
    index_unit: str
    index_error: str


class Structure:
    """The axes of a report."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.series = report.table("TIME_SERIES", "Era")
        past = self.series.where("Era", "TIME").numbers("Yr")
        if not past.size:
            raise self.series.fault("has no years")
        self.years = range(int(past.min()), int(past.max()) + 1)
        self.virgin_year, self.benchmark_year = self.years[0] - 2, self.years[0] - 3
        """Those under which the report lists the unfished stock, and the conditions of its MSY."""
        self.pulse = any(column.startswith("hrate") for column in self.series.header)
        self.number_rows = report.table("NUMBERS_AT_AGE", "Beg/Mid").where("Beg/Mid", "B")
        self.later = {self.years.stop: self.years[-1]}
        """For years after the history, the year of the report whose conditions they take."""

    @cached_property
    def forecast(self) -> list[int]:
        """Its first years, if it was run."""
        spawning = self.total("SpawnBio").sum("season").sel(year=slice(self.years.stop, None))
        return list(spawning.year.values[spawning.values > 0][:FORECAST].tolist())

    @cached_property
    def durations(self) -> DataArray:
        """Of the seasons, in years."""
        lengths = np.array([number(word) for word in self.report.defined("Season_Durations")])
        seasons = np.unique(self.series.numbers("Seas")).astype(int)
        if len(lengths) != len(seasons) or not (lengths > 0).all():
            raise Rows(self.report.file, "DEFINITIONS", [], {}).fault("has no Season_Durations")
        if abs(lengths.sum() - 1) > 1e-3:
            raise self.report.refusal(
                f"seasons that stand for years: its years are {12 * lengths.sum():.3g} months "
                "long, and a scenario's have 12"
            )
        return DataArray(lengths, {"season": seasons})

    @cached_property
    def morphs(self) -> xr.Dataset:
        """Each one's sex, growth pattern, season of birth and time of settlement."""
        rows = self.number_rows.where("Yr", self.years[0])
        settlement = "Settlement" if rows.has("Settlement") else "BirthSeas"
        columns = {"sex": "Sex", "pattern": "Bio_Pattern", "born": "BirthSeas"}
        columns["settlement"] = settlement
        return xr.Dataset({k: rows.column(v, "morph").astype(int) for k, v in columns.items()})

    @cached_property
    def fleets(self) -> list[Definition]:
        """Each has its own name, with its number if that alone would be taken."""
        rows = self._definitions()
        names = [row[0] for row in rows]
        return [
            Definition(
                at,
                f"{name}_{at}" if name == "catch" or names.count(name) > 1 else name,
                *(int(kind), int(area), unit, error),
            )
            for at, (name, kind, area, unit, error) in enumerate(rows, 1)
        ]

    def _definitions(self) -> list[tuple[str, ...]]:
        report = self.report
        if not (names := report.defined("fleet_names")):
            table = report.table("DEFINITIONS", "fleet_type")
            columns = ("Fleet_name", "fleet_type", "area", "survey_units", "survey_error")
            return list(zip(*map(table.words, columns), strict=True))
        if report.release == (3, 24):
            errors = map(number, report.defined("Catch_error"))
            kinds = [str(BYCATCH if error < 0 else FISHERY) for error in errors]
            kinds += [str(SURVEY)] * len(names)
            rest = map(report.defined, ("fleet_area", "Survey_units", "Survey_error"))
            return list(zip(names, kinds, *rest, strict=False))
        text = report.opening("DEFINITIONS", 20 + len(names))
        rows = [each.split() for each in re.findall(r"^(.*) # Fleet:", text, re.MULTILINE)]
        return [(n, row[0], row[2], row[5], row[6]) for n, row in zip(names, rows, strict=False)]

    def factor(self, name: str, fleet: object, section: str = "AGE_SELEX") -> Rows:
        """A fleet's rows of one kind in AGE_SELEX or LEN_SELEX. There may be none."""
        none = Rows(self.report.file, section, self.report.table(section, "Factor").header, {})
        parts = self._at_age if section == "AGE_SELEX" else self._at_length
        return parts.get((name, str(fleet)), none)

    @cached_property
    def _at_age(self) -> dict[tuple[str, ...], Rows]:
        return self.report.table("AGE_SELEX", "Factor").split("Factor", "Fleet")

    @cached_property
    def _at_length(self) -> dict[tuple[str, ...], Rows]:
        return self.report.table("LEN_SELEX", "Factor").split("Factor", "Fleet")

    def yearly(self, rows: Rows, array: DataArray, changes: bool = False) -> DataArray:
        """Over the history and the `later` years, which are as the last where it has nothing.

        A table of `changes` lists a year only if it differs from the one before.
        """
        listed = array.year.values
        if changes:
            usable = listed[listed >= self.years[0]] if listed.max() >= self.years[0] else listed
            nearest = np.searchsorted(usable, self.years, "right").clip(1) - 1
            past = array.sel(year=usable[nearest]).assign_coords(year=self.years)
        else:
            past = array.reindex(year=self.years)
        parts = [rows.complete(past)]
        for year, source in self.later.items():
            then = array.sel(year=[source]) if source in listed else None
            if then is None or then.isnull().any() or not then.any():
                then = (past if source == self.benchmark_year else parts[-1]).isel(year=[-1])
            parts.append(then.assign_coords(year=[year]))
        return xr.concat(parts, "year")

    def by_morph(self, array: DataArray) -> DataArray:
        """In place of whichever of sex, growth pattern and settlement it is by."""
        axes = [axis for axis in ("sex", "pattern", "settlement") if axis in array.dims]
        return array.sel({axis: self.morphs[axis] for axis in axes}).drop_vars(axes)

    def total(self, column: str) -> DataArray:
        """A column of TIME_SERIES by year and season, over all areas."""
        return self.series.column(column, "year", "season", "area").sum("area", min_count=1)

"""The tables of an assessment in ICES's Transparent Assessment Framework (TAF).

Each has a row for a year and a column for an age. They lie in one folder, or in its `data`,
`output` and `report`.
"""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.optimize import least_squares
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment, has_plus_group, summed
from mse.conditioning.importing.options import ReadOptions
from mse.conditioning.importing.programs.landings import compare_landings
from mse.conditioning.importing.programs.r_data import unpacked
from mse.conditioning.importing.programs.recruitment import chosen_curve
from mse.conditioning.importing.programs.state_draws import BEST_FIT
from mse.conditioning.importing.programs.yearly_stock import (
    THOUSANDS,
    Fishery,
    YearlyStock,
    fill_weights,
)
from mse.conditioning.importing.survival import explain_survival
from mse.errors import InputError, Problem

FOLDERS = (".", "output", "data", "report")
"""In the order in which a table is sought. Those of the report are rounded."""
MOST_BYTES = 2**24
TIMING_MISFIT = 0.005
"""The largest gap to the published spawning, at which a time of spawning is inferred from it."""


def find_taf(source: Path) -> Path | None:
    is_table = source.is_file() and source.stem.lower() in ("natage", "fatage", "summary")
    folder = source.parent if is_table else source
    if folder.resolve().name in FOLDERS and not _path(folder, "wstock", FOLDERS[:1]):
        folder = folder.resolve().parent
    return folder if _path(folder, "natage") and _path(folder, "fatage") else None


def _path(folder: Path, name: str, inner: tuple[str, ...] = FOLDERS) -> Path | None:
    paths = (folder / each / f"{name}.csv" for each in inner)
    return next((path for path in paths if path.is_file()), None)


def read_taf(folder: Path, options: ReadOptions) -> Assessment:
    tables = Tables(folder)
    stock, notes = tables.stock(options.natural_mortality), dict(tables.notes)
    notes |= {"source": "Its numbers are taken as thousands.", "uncertainty": BEST_FIT}
    warnings: tuple[str, ...] = ()
    published = {} if (ssb := tables.total("ssb")) is None else {"spawning": ssb}
    if ssb is None:
        warnings += ("summary.csv gives no SSB, so the reading of the tables cannot be checked",)
    if not (tables.has("propm") or tables.has("propf")):
        stock, notes["spawning"] = _with_timing(stock, ssb)
    curve, on_curve = chosen_curve(stock, None, options.steepness)
    error, on_survival, doubts = explain_survival(stock.numbers, stock.z, stock.plus_group)
    discards = stock.fisheries["fishery"].discards
    recorded = tables.total("landings") if discards else tables.total("removals", "catch")
    if recorded is not None:
        on_landings, more_doubts = compare_landings(stock, recorded)
        notes, doubts = notes | on_landings, doubts + more_doubts
    if not discards:
        notes["discards"] = "The tables do not divide the catch, so all of it counts as landed."
    notes |= on_curve | on_survival
    return stock.assessment(published, notes, warnings + doubts, curve=curve, survival_error=error)


def _with_timing(stock: YearlyStock, published: DataArray | None) -> tuple[YearlyStock, str]:
    """The shares of M and F before spawning that give the published spawning, if any do."""
    text = "The folder has no propm.csv or propf.csv, so "
    if published is not None:
        theirs = published.reindex(year=stock.years).dropna("year")

        def gaps(shares: np.ndarray) -> np.ndarray:
            alive = np.exp(-shares[0] * stock.natural_mortality - shares[-1] * stock.f)
            return (summed(stock.numbers * stock.output * alive) / theirs).values - 1

        for count in (1, 2) if len(theirs) > 4 and abs(gaps(np.zeros(1))).max() > 1e-3 else ():
            shares = least_squares(gaps, [0.3] * count, bounds=(0, 1)).x.round(4)
            if abs(gaps(shares)).max() <= TIMING_MISFIT:
                text += (
                    f"the shares of M and F before spawning, {shares[0]:g} and {shares[-1]:g}, are "
                    "those that give its published SSB in every year."
                )
                m_before, f_before = DataArray(shares[0]), DataArray(shares[-1])
                return replace(stock, m_before=m_before, f_before=f_before), text
    return stock, text + "spawning takes place as the year starts."


class Tables:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes: dict[str, str] = {}
        numbers, f = self.at_age("natage"), self.at_age("fatage").dropna("year", how="all")
        last = self.at_age("wstock").year[-1]
        if f.year[0] <= last < f.year[-1]:
            self.notes["years"] = f"The history ends in {int(last)}, as the stock weights do."
            f = f.sel(year=slice(None, last))
        self.ages = numbers.age
        self.numbers = numbers.sel(year=slice(f.year[0], f.year[-1] + 1))
        if self.numbers.year[-1] > f.year[-1] and self.numbers[-1, 1:].isnull().any():
            self.numbers = self.numbers[:-1]
        self.numbers = self.numbers.fillna(xr.where(self.numbers.year > f.year[-1], 0, np.nan))
        self.years = f.year

    def has(self, name: str) -> bool:
        return _path(self.folder, name) is not None

    def columns(self, name: str) -> tuple[Path, DataArray]:
        """A table by year and column, with NaN for what is not a number."""
        if (path := _path(self.folder, name)) is None:
            text = f"is a TAF folder without {name}.csv; add it, with a row for each year"
            text += ", or give --natural-mortality" * (name == "natmort")
            raise InputError(Problem(text, str(self.folder)))
        lines = unpacked(path, MOST_BYTES).decode("utf-8-sig", "replace").splitlines()
        header, *rows = [next(csv.reader([line[:65536]]), []) for line in lines] or [[]]
        years: dict[int, list[float]] = {}
        for line, row in enumerate(rows, 2):
            if not row:
                continue
            if len(row) != len(header) or not row[0].isdecimal() or int(row[0]) in years:
                text = f"must have a year of its own and {len(header) - 1} more cells; correct it"
                raise InputError(Problem(text, str(path), line))
            years[int(row[0])] = [_number(cell) for cell in row[1:]]
        if not years or len(header) < 2:
            raise InputError(Problem("needs a header, and a row for each year", str(path)))
        table = DataArray(list(years.values()), {"year": list(years), "age": header[1:]})
        return path, table.sortby("year")

    def at_age(self, name: str) -> DataArray:
        path, table = self.columns(name)
        found = [re.fullmatch(r"[A-Za-z]*(\d+)[+.]?", each) for each in table.age.values]
        ages = [int(each[1]) for each in found if each]
        if not ages or ages != list(range(ages[0], ages[-1] + 1)):
            text = "needs a column for each age, in order and with none skipped"
            raise InputError(Problem(text, str(path), 1))
        table = table.isel(age=[each is not None for each in found]).assign_coords(age=ages)
        return table.dropna("year", how="all")

    def read(self, name: str, young: float = np.nan) -> DataArray:
        """For the history. `young` stands for the first ages, if the table has nothing for them."""
        table = self.at_age(name).reindex(year=self.years, age=self.ages)
        return table.where(table.notnull().any("year").cumsum("age") > 0, young)

    def optional(self, name: str, otherwise: DataArray) -> DataArray:
        return self.read(name) if self.has(name) else otherwise

    def total(self, *names: str) -> DataArray | None:
        """The first of some columns that summary.csv has."""
        table = self.columns("summary")[1] if self.has("summary") else DataArray([], {"age": []})
        known = [each.lower() for each in table.age.values]
        at = next((known.index(name) for name in names if name in known), None)
        return None if at is None else table.isel(age=at, drop=True)

    def stock(self, natural_mortality: float | None) -> YearlyStock:
        if natural_mortality is None:
            natural = self.read("natmort")
        elif self.has("natmort"):
            text = "has its own natmort.csv; leave out --natural-mortality"
            raise InputError(Problem(text, str(self.folder)))
        else:
            natural = DataArray(natural_mortality)
            self.notes["M"] = f"The value of M, {natural_mortality:g}, was given at import."
        weight, maturity = self.read("wstock"), self.read("maturity", 0.0)
        kg = self._kg(summed(self.numbers * weight * maturity))
        if not (self.has("wcatch") or self.has("wlandings")):
            self.notes["weights"] = "There is no wcatch.csv, so the catch has the stock's weights."
        caught = fill_weights(self.optional("wcatch", weight), weight)
        landed, f = self._landed(), self.read("fatage", 0.0)
        fishery = Fishery(f, caught * kg)
        if landed is not None or not self.has("wcatch"):
            kept, thrown = (
                fill_weights(self.optional(name, caught), caught) * kg
                for name in ("wlandings", "wdiscards")
            )
            fishery = Fishery(f, kept, landed, thrown)
        stock = YearlyStock(
            program="a folder of TAF tables",
            file=str(self.folder),
            name=self.folder.resolve().name,
            numbers=self.numbers * THOUSANDS,
            natural_mortality=natural,
            weight=weight * kg,
            maturity=maturity,
            fisheries={"fishery": fishery},
            m_before=self.optional("propm", DataArray(0.0)),
            f_before=self.optional("propf", DataArray(0.0)),
        )
        if self.columns("natage")[1].age.values[-1].endswith("+"):
            return stock
        return replace(stock, plus_group=has_plus_group(stock.numbers, stock.z))

    def _kg(self, spawning: DataArray) -> float:
        """What the weights are multiplied by to give the published spawning: a power of 1000."""
        published = self.total("ssb")
        ratio = np.nan if published is None else float((published / spawning).median())
        kg = 1000.0 ** round(np.log10(ratio) / 3) if 0 < ratio < np.inf else 1.0
        if kg != 1:
            self.notes["units"] = f"Its SSB shows that the weights are in units of {kg:g} kg."
        return kg

    def _landed(self) -> DataArray | None:
        if self.has("landfrac"):
            return self.read("landfrac", 1.0)
        if not (self.has("latage") and self.has("datage")):
            return None
        landings, discards = self.read("latage", 0.0), self.read("datage", 0.0).fillna(0.0)
        return (landings / (landings + discards)).where(landings + discards != 0, 1.0)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan

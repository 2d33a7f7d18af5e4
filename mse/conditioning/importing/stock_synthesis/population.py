"""The numbers and the biology of each morph, over year, season, area and age."""

import re
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.stock_synthesis.report_file import Rows, number
from mse.conditioning.importing.stock_synthesis.structure import THOUSAND, Structure
from mse.conditioning.importing.stock_synthesis.weights_file import listed_fecundity

CELL = ("year", "season", "area", "morph")
STALE = 0.002
"""A fecundity that misses the report's spawning by this share may not be the one that it used."""


class Population:
    """Numbers are of single animals, and weights in kg."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.report = structure, structure.report
        rows, wanted = structure.number_rows, [structure.virgin_year, *structure.years]
        self.listed = rows.by_class(*CELL) * THOUSAND
        """At the start of each season, in every year that the report lists."""
        whole = self.listed.reindex(year=wanted, season=structure.durations.season)
        self.virgin = rows.complete(whole).isel(year=0, drop=True)
        self.numbers = whole.isel(year=slice(1, None))
        self.changes_sex = any(label.startswith("Herm") for label in self.report.parameters)

    @cached_property
    def first_age(self) -> int:
        """That at which the recruits settle."""
        alive = self.virgin.sum(["season", "area"]) > 0
        ages = set(alive.argmax("age")[alive.any("age")].values.tolist())
        if not ages:
            raise self.structure.number_rows.fault("has no unfished stock")
        if len(ages) > 1 and not self.changes_sex:
            raise self.report.refusal(
                f"settlement at several ages ({', '.join(map(str, sorted(ages)))}): all the "
                "recruits of a year class must settle in the same year"
            )
        return int(min(ages))

    def settling(self, numbers: DataArray) -> DataArray:
        """Those of some numbers that have just settled, as at the start of their season."""
        alive = self.virgin.sel(age=self.first_age, drop=True).sum("area") > 0
        first = alive & (alive.cumsum("season") == 1)
        return numbers.sel(age=self.first_age, drop=True).where(first, 0.0)

    @cached_property
    def natural_mortality(self) -> DataArray:
        """Per year, with what any predators take."""
        structure, rows = self.structure, self.report.table("Natural_Mortality", "Sex")
        if rows.has("Yr"):
            rates = self._mortality(rows, "year", *["area"] * rows.has("Area"))
            if "area" in rates.dims and rates.sizes["area"] < self.numbers.sizes["area"]:
                rates = rates.isel(area=0, drop=True)
            return structure.yearly(rows, rates)
        last = self._mortality(self.report.optional("Natural_Mortality_endyr", "Sex") or rows)
        rates = last * self._mortality_trend()
        if (benchmark := self.report.optional("Natural_Mortality_Bmark", "Sex")) is not None:
            then = self._mortality(benchmark).expand_dims(year=[structure.benchmark_year])
            rates = xr.concat([then, rates], "year")
        return structure.yearly(rows, rates)

    def _mortality(self, rows: Rows, *axes: str) -> DataArray:
        """Platoons share their M."""
        settlement = "settlement" if rows.has("Settlement") else "BirthSeas"
        rates = rows.by_class(*axes, "pattern", "sex", settlement, "season")
        return self.structure.by_morph(rates.rename({settlement: "settlement"}))

    def _mortality_trend(self) -> DataArray:
        """Each year's M over the last year's, in reports that list M for one year only.

        It comes from the yearly Z without fishing. That pools the two oldest ages and, where
        recruits settle through the year, blurs the two youngest. They follow their neighbours.
        """
        structure, ages = self.structure, self.numbers.age
        years = structure.years  # in a forecast, some versions fish that stock too
        find = self.report.table if self.report.is_cut else self.report.optional
        if (rows := find("Z_AT_AGE_Annual_1", "Yr")) is None or self.changes_sex:
            return DataArray(np.ones(len(years)), {"year": years})
        z = rows.by_class("pattern", "sex", "year")
        clear = ages.clip(self.first_age + 2 * (structure.durations.size > 1), int(ages.max()) - 2)
        z = structure.by_morph(z.sel(age=clear.values).assign_coords(age=ages))
        z = z.where(z > 0).dropna("year", how="all").reindex(year=years, method="ffill")
        trend = z / z.sel(year=structure.years[-1], drop=True)
        return trend.where(abs(trend - 1) > 2e-5, 1.0)

    @cached_property
    def weight(self) -> DataArray:
        """At the start of the season."""
        structure = self.structure
        if (rows := self.report.optional("MEAN_BODY_WT(Begin)", "Morph")) is not None:
            return structure.yearly(rows, rows.by_class("year", "season", "morph"), changes=True)
        if not self.report.has("BIOMASS_AT_AGE"):
            self.report.table("MEAN_BODY_WT(Begin)", "Morph").by_class("year")
        rows = self.report.table("BIOMASS_AT_AGE", "Beg/Mid").where("Beg/Mid", "B")
        biomass = rows.by_class(*CELL).sum("area", skipna=False) * THOUSAND
        numbers = self.listed.sum("area")
        weight = biomass / numbers.where(numbers > 0, np.inf)
        weight = weight.sel(year=[*structure.years, *structure.forecast])
        return structure.yearly(rows, _steady(weight))

    @cached_property
    def spawning_season(self) -> int:
        spawning = self.structure.total("SpawnBio").sel(year=self.structure.virgin_year)
        return int(spawning.fillna(0.0).idxmax("season"))

    @cached_property
    def _fecundity(self) -> DataArray:
        structure, rows = self.structure, self.structure.factor("Fecund", "NA")
        if not rows.rows:
            raise rows.fault("has no rows of fecundity")
        females = structure.morphs.morph[structure.morphs.sex == 1]
        output = rows.where("Morph", *females.values).by_class("year", "morph")
        output = structure.yearly(rows, self._mended(output.reindex(morph=females))) / THOUSAND
        return output.reindex(morph=structure.morphs.morph, fill_value=0.0)

    def _mended(self, output: DataArray) -> DataArray:
        """Some versions list a fecundity of zero, or one that a later year has overwritten.

        Such a year takes another that does give the report's spawning: that of the model's own
        file of weights, of the year before, or of the first year.
        """
        structure, now = self.structure, {"season": self.spawning_season}
        mended, years = output.copy(), output.year.values.tolist()
        rows, used = mended.values, {*structure.years[1:], *structure.forecast}
        has_zeros = not rows.any(axis=(1, 2)).all()
        timed = self.report.defined("Spawn_timing_in_season")[:1] not in ([], ["0"])
        if structure.years[0] not in years or ((timed or self.changes_sex) and not has_zeros):
            return output
        given = listed_fecundity(Path(self.report.file).parent, rows.shape[2]) if has_zeros else {}
        first, females = rows[years.index(structure.years[0])], {"morph": output.morph}
        unfished = (self.virgin.sel(now | females).sum("area").values * first).sum()
        numbers = self.listed.sel(now | females).sum("area").where(output.age > 0, 0.0)
        numbers = numbers / structure.total("SpawnBio").sel(now) * self.virgin_spawning / unfished
        for at, alive in enumerate(numbers.reindex(year=years).values):
            if years[at] in used and abs((alive * rows[at]).sum() - 1) > STALE:
                filed = [given[year] for year in sorted(given) if year <= years[at]][-1:]
                choices = [*filed, rows[at - 1], first]
                misses = [abs((alive * row).sum() - 1) for row in choices]
                if min(misses) < STALE / 10 or not rows[at].any():
                    rows[at] = choices[int(np.argmin(misses))]
        return mended

    @cached_property
    def settles_late(self) -> bool:
        """Whether any recruits join in the season in which they are spawned, after it has begun.

        Stock Synthesis then adds them once that season's catch is taken.
        """
        settling = self.settling(self.virgin).sel(season=self.spawning_season)
        return bool(self.spawning_delay > 1e-4 and not self.first_age and settling.any())

    def _unfished(self, output: DataArray, delay: DataArray | float) -> DataArray:
        """Virgin spawning, so many years into its season."""
        now = {"season": self.spawning_season}
        rate = self.natural_mortality.isel(year=0).sel(now)
        spawning = self.virgin.sel(now) * np.exp(-rate * delay) * output.isel(year=0)
        return spawning.sum(["area", "morph", "age"])

    @cached_property
    def virgin_spawning(self) -> float:
        return float(self.structure.total("SpawnBio").sel(year=self.structure.virgin_year).sum())

    @cached_property
    def spawning_delay(self) -> float:
        """The years from the start of its season. Early 3.30 shows it only in virgin spawning."""
        if stated := self.report.defined("Spawn_timing_in_season"):
            return number(stated[0])
        if self.report.release == (3, 24) or self.changes_sex:
            return 0.0
        length = float(self.structure.durations.sel(season=self.spawning_season))
        delays = DataArray(np.linspace(length, 0, 25), dims="delay")
        logs = np.log(self._unfished(self._fecundity, delays).values / self.virgin_spawning)
        return float(np.interp(0, logs, delays)) if logs[0] < 0 and logs[-1] > 1e-3 else 0.0

    @cached_property
    def output(self) -> DataArray:
        """What one animal adds to spawning, in the report's unit.

        A model of one sex may count only the females' share, and one of hermaphrodites may add a
        share of the males' weight. The report shows both only in its virgin spawning.
        """
        output, morphs = self._fecundity, self.structure.morphs
        counted = float(self._unfished(output, self.spawning_delay))
        if self.changes_sex:
            weight = self.weight.sel(season=self.spawning_season, drop=True)
            males = weight.where(morphs.sex == 2, 0.0) / THOUSAND
            theirs = (self.virgin_spawning - counted) / self._unfished(males, self.spawning_delay)
            return output + males * round(float(theirs.fillna(0.0).clip(0, 1)), 3)
        share = self.report.parameter("FracFemale", 1.0)
        halved = abs(counted * share - self.virgin_spawning) < abs(counted - self.virgin_spawning)
        return output * share if halved and (morphs.sex == 1).all() else output

    @cached_property
    def spawns_biomass(self) -> bool:
        """Whether fecundity is weight."""
        value = self.report.parameter
        per_kg = value("Eggs/kg_inter", 0.0), value("Eggs/kg_slope", 0.0)
        power = value("Eggs_scalar", 0.0), value("Eggs_exp_wt", 0.0)
        read_as_fecundity = self.report.defined("Maturity")[:1] == ["4"]
        return (per_kg == (1, 0) or power == (1, 1)) and not (self.empirical or read_as_fecundity)

    @cached_property
    def empirical(self) -> bool:
        """Whether weights at age were given, so that the model's lengths mean nothing."""
        if stated := self.report.defined("Empirical_wt_at_age"):
            return stated[0] != "0"
        section = "MEAN_BODY_WT(Begin)"
        return self.report.has(section) and bool(re.search("wtatage", self.report.opening(section)))

    @cached_property
    def movement(self) -> dict[tuple[int, int], DataArray]:
        """The share that moves as a season ends. The report's is by the age then reached."""
        if (rows := self.report.optional("MOVEMENT", "Source_area")) is None:
            return {}
        shares, seasons = {}, self.structure.durations.season
        patterns = np.unique(self.structure.morphs.pattern)
        for (start, end), own in rows.split("Source_area", "Dest_area").items():
            if start != end:
                share = own.by_class("season", "pattern").reindex(season=seasons, pattern=patterns)
                share = share.fillna(0.0)
                older = share.shift(age=-1).fillna(share)
                share = share.where(seasons < seasons.max(), older)
                shares[int(start), int(end)] = self.structure.by_morph(share)
        return shares


def _steady(ratios: DataArray) -> DataArray:
    """The first year's, where later ones differ only by the rounding of the report."""
    first = ratios.isel(year=0, drop=True)
    return ratios.where(abs(ratios - first) > 2e-5 * first, first)

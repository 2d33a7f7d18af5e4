"""The best fit of a Stock Synthesis model, as an `Assessment`."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import KG_PER_TONNE, Assessment, Fleet, Sizes
from mse.conditioning.importing.options import ReadOptions
from mse.conditioning.importing.stock_synthesis import notes
from mse.conditioning.importing.stock_synthesis.benchmark import (
    fishing_mortality,
    stated_msy,
    why_no_msy,
)
from mse.conditioning.importing.stock_synthesis.curve import read_curve
from mse.conditioning.importing.stock_synthesis.gear import Gear, read_gear, share
from mse.conditioning.importing.stock_synthesis.lengths import Lengths
from mse.conditioning.importing.stock_synthesis.pooling import Pooling
from mse.conditioning.importing.stock_synthesis.population import Population
from mse.conditioning.importing.stock_synthesis.report_file import Report
from mse.conditioning.importing.stock_synthesis.series import Sampling
from mse.conditioning.importing.stock_synthesis.structure import BYCATCH, Definition, Structure
from mse.conditioning.importing.stock_synthesis.uncertainty.draws import with_uncertainty


def read_stock_synthesis(path: Path, options: ReadOptions) -> Assessment:
    report = Report(path)
    return with_uncertainty(Model(report).assessment(), report, options.uncertainty)


class Model:
    """The fitted model that a report describes.

    After the history it has the biology and the gear of the report's forecast, and then those on
    which the report states its MSY.
    """

    def __init__(self, report: Report) -> None:
        self.report, self.structure = report, (structure := Structure(report))
        self.years = structure.years
        sources = structure.forecast + [structure.benchmark_year] * (why_no_msy(report) is None)
        structure.later = dict(enumerate(sources or [self.years[-1]], self.years.stop))
        self.population = population = Population(structure)
        self.lengths = Lengths.of(population)
        self.f, at_msy = fishing_mortality(structure)
        self.gears: dict[Definition, Gear] = {
            fleet: read_gear(structure, self.lengths, fleet)
            for fleet in structure.fleets
            if fleet.number in self.f.fleet and self.f.sel(fleet=fleet.number).any()
        }
        self.pooling = Pooling(population, self._z, at_msy)

    @cached_property
    def _z(self) -> DataArray:
        """The total mortality of each morph in each season."""
        areas = self.population.numbers.area
        fishing = sum(
            self.f.sel(fleet=fleet.number, drop=True) * gear.killed * (areas == fleet.area)
            for fleet, gear in self.gears.items()
        )
        if self.structure.pulse:
            fishing = -np.log1p(-np.minimum(fishing, 0.999999))
        return self.population.natural_mortality * self.structure.durations + fishing

    def assessment(self) -> Assessment:
        population, pooling, structure = self.population, self.pooling, self.structure
        recruits, unfished = self._recruits()
        curve, warnings = read_curve(population, unfished)
        warnings += self._unseen_deaths()
        numbers = population.listed.isel(season=0, drop=True).dropna("year")
        numbers = numbers.sel(year=slice(self.years[0], self.years.stop))
        numbers = numbers.sel(year=numbers.isel(age=slice(1, None)).any(["area", "morph", "age"]))
        sampling = Sampling(population, self.lengths, pooling, self.gears, self._z)
        assessment = Assessment(
            name=Path(self.report.file).resolve().parent.name,
            years=self.years,
            ages=range(population.first_age, int(numbers.age.max()) + 1),
            numbers=pooling.total(numbers),
            recruits=recruits,
            recruits_after_fishing=population.settles_late,
            natural_mortality=pooling.mean(population.natural_mortality, during=True),
            weight=pooling.mean(population.weight),
            sizes=self._sizes(),
            fleets={fleet.name: self._fleet(fleet, gear) for fleet, gear in self.gears.items()},
            published=self._published(recruits),
            curve=curve,
            seasons={
                name: float(structure.durations.sel(season=n))
                for n, name in pooling.seasons.items()
            },
            movement={
                (pooling.areas[start], pooling.areas[end]): pooling.mean(moving, area=start)
                for (start, end), moving in population.movement.items()
            },
            pulse=structure.pulse,
            series=sampling.series,
            assumptions=notes.assumptions(
                population, sampling, pooling.is_needed, bool(self.lengths)
            ),
            warnings=(*warnings, *notes.warnings(population)),
            **self._spawning(),
        )
        last = max(structure.later)
        changes = structure.later[last] == structure.benchmark_year and _changes(assessment, last)
        assumptions = {**assessment.assumptions, "future": notes.future(structure, changes)}
        return replace(
            assessment, reference_year=last if changes else None, assumptions=assumptions
        )

    def _sizes(self) -> Sizes | None:
        if (lengths := self.lengths) is None:
            return None
        mean, square = (
            self.pooling.mean(each, during=True)
            for each in (lengths.mean, lengths.mean**2 + lengths.sd**2)
        )
        a, b = map(self.pooling.first, lengths.weight_at_length())
        return Sizes(mean.clip(1e-3), (square - mean**2).clip(1e-6) ** 0.5, a, b, lengths.since)

    def _recruits(self) -> tuple[DataArray, float]:
        """As they enter the scenario, and their unfished number. Later years are spread as that."""
        population, structure = self.population, self.structure
        past, unfished = map(population.settling, (population.numbers, population.virgin))
        if population.settles_late:
            late = past.season == population.spawning_season
            natural = (
                population.natural_mortality.isel(year=0, age=0, drop=True) * structure.durations
            )
            past = past * np.exp(-self._z.isel(age=0, drop=True) * late)
            unfished = unfished * np.exp(-natural * late)
        later = unfished.expand_dims(year=list(structure.later))
        return self.pooling.total(xr.concat([past, later], "year")), float(unfished.sum())

    def _unseen_deaths(self) -> list[str]:
        """Late settlers enter after their first season's fishing, which the projection omits."""
        population = self.population
        fishing = self._z - population.natural_mortality * self.structure.durations
        young = fishing.isel(year=-1, age=0).sel(season=population.spawning_season)
        lost = -np.expm1(-float(young.max())) if population.settles_late else 0.0
        text = (
            f"the assessment's fishing kills up to {lost:.1%} of the recruits in the season in "
            "which they are spawned, without catching them; the projection leaves them alive"
        )
        return [text] * bool(lost > 0.005)

    def _spawning(self) -> dict[str, Any]:
        """Spawning is a biomass in tonnes where it can be, and else has the report's own unit."""
        population, pooling = self.population, self.pooling
        season, delay = population.spawning_season, population.spawning_delay
        output = population.output.where(population.output.age > 0, 0.0)
        output = pooling.mean(output, season=season)
        weight = pooling.mean(population.weight, season=season) / KG_PER_TONNE
        if "sex" in output.dims:
            output, weight = (each.sel(sex="female", drop=True) for each in (output, weight))
        keys: dict[str, Any] = {"spawning_season": pooling.seasons[season]}
        if delay > 1e-4:
            before = DataArray(delay / float(self.structure.durations.sel(season=season)))
            keys |= {"natural_mortality_before": before, "fishing_mortality_before": before}
        if population.spawns_biomass and (output <= 1.0001 * weight).all():
            return keys | {"maturity": share(output, weight, 0.0).clip(max=1.0)}
        unit = {"spawning_unit": "t"} if population.spawns_biomass else {}
        mature = (output.age > 0).astype(float)
        return keys | unit | {"maturity": mature, "fecundity": output}

    def _fleet(self, fleet: Definition, gear: Gear) -> Fleet:
        pooling = self.pooling
        caught, landed, killed, caught_weight, landed_weight = (
            pooling.mean(each, during=True, area=fleet.area) for each in vars(gear).values()
        )
        stock = pooling.mean(self.population.weight, area=fleet.area)
        weight = share(caught_weight, caught, stock)
        keys: dict[str, Any] = {"weight": share(landed_weight, landed, weight)}
        if (released := caught - landed).any():
            released = released.where(released > 1e-5 * caught, 0.0)
            dying = share(killed - landed, released, np.nan).clip(0, 1)
            keys |= {
                "retention": share(landed, caught, 1.0).clip(0, 1),
                "discard_mortality": dying.fillna(dying.median().fillna(1.0)).round(4),
                "discard_weight": share(caught_weight - landed_weight, released, weight).clip(0),
            }
        for key, factor in (("size_selectivity", "Lsel"), ("size_retention", "Ret")):
            if self.lengths and (curve := self.lengths.shape(factor, fleet.number)) is not None:
                keys[key] = pooling.first(curve)
        return Fleet(
            f=pooling.named(self.f.sel(fleet=fleet.number, drop=True)),
            selectivity=caught,
            areas=(pooling.areas[fleet.area],) if pooling.areas else (),
            managed=fleet.kind != BYCATCH,
            **keys,
        )

    def _published(self, recruits: DataArray) -> xr.Dataset:
        structure, population = self.structure, self.population
        by_fleet = [structure.total(f"retain(B):_{fleet.number}") for fleet in self.gears]
        biomass = structure.total("Bio_all").isel(season=0, drop=True)
        if population.settles_late and population.spawning_season == 1:
            young = (population.numbers * population.weight).isel(season=0, age=0, drop=True)
            biomass = biomass - young.sum(["area", "morph"]) / KG_PER_TONNE
        yearly = {
            "spawning": structure.total("SpawnBio").sel(season=population.spawning_season),
            "biomass": biomass,
            "recruits": recruits.sum(set(recruits.dims) - {"year"}),
            "catch": xr.concat(by_fleet, "fleet").sum(["fleet", "season"], skipna=False),
        }
        published = xr.Dataset(
            {
                name: structure.series.complete(each.reindex(year=self.years)).reset_coords(
                    drop=True
                )
                for name, each in yearly.items()
            }
        )
        published["B0"] = population.virgin_spawning
        if why_no_msy(self.report) is None:
            published["MSY"] = stated_msy(self.report)
        return published


def _changes(assessment: Assessment, year: int) -> bool:
    """Whether the biology or the gear of a year differs from that of the projection's first."""
    arrays = [assessment.natural_mortality, assessment.maturity, assessment.fecundity]
    for fleet in assessment.fleets.values():
        arrays += [fleet.selectivity, fleet.weight, fleet.retention, fleet.discard_mortality]
    yearly = [
        each for each in (assessment.weight, *arrays) if each is not None and "year" in each.dims
    ]
    pairs = ((each.sel(year=assessment.years.stop), each.sel(year=year)) for each in yearly)
    return not all(
        np.allclose(first, later, rtol=1e-3, atol=1e-4 * float(later.max()))
        for first, later in pairs
    )

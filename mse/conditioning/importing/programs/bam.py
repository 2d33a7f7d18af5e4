"""The .rdat file of BAM, the Beaufort Assessment Model, whose code is adapted to each stock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.assessment import KG_PER_TONNE, Assessment, summed
from mse.conditioning.importing.options import ReadOptions
from mse.conditioning.importing.programs.matrices import by_age, matrix, whole_numbers
from mse.conditioning.importing.programs.r_values import RValue
from mse.conditioning.importing.programs.recruitment import OwnCurve, chosen_curve
from mse.conditioning.importing.programs.state_draws import BEST_FIT
from mse.conditioning.importing.programs.surveys import Survey, continued, label
from mse.conditioning.importing.programs.units import animals_in, kg_in
from mse.conditioning.importing.programs.yearly_stock import Fishery, YearlyStock, fill_weights

MISSING = -99999
MOST_MISFIT = 0.03
"""The sd of the logarithm of an index's fitted values over ours, up to which it is rebuilt."""


def is_bam(value: RValue) -> bool:
    return all(name in value.names for name in ("N.age", "t.series", "a.series"))


def read_bam(value: RValue, options: ReadOptions) -> Assessment:
    fit = Fit(value)
    stock = fit.stock()
    own = fit.curve()
    curve, on_curve = chosen_curve(stock, own, options.steepness)
    series, on_series = continued(fit.surveys(stock), fit.years)
    published = {"spawning": fit.series("SSB")}
    if totals := [name for name in ("total.L.klb", "total.L.mt") if name in value["t.series"]]:
        published["catch"] = fit.series(totals[0]) * fit.kg_landed / KG_PER_TONNE
    source = "Catch and biomass are converted to tonnes, and spawning keeps its own unit."
    notes = {"source": source, "uncertainty": BEST_FIT} | on_curve | on_series
    return stock.assessment(published, notes, curve=curve, series=series)


class Fit:
    def __init__(self, value: RValue) -> None:
        self.value, self.settings = value, value["parms"]
        rows, columns = value["F.age"].dimnames
        self.years = whole_numbers(rows, value["F.age"], "years")
        self.years = range(self.years[0], min(self.years[-1], int(self.number("endyr"))) + 1)
        self.ages = whole_numbers(columns, value["F.age"], "ages")
        self.animals = self.unit("naa", animals_in(self.info("units.naa") or "number"))
        self.kg_landed = self.unit("landings", kg_in(self.info("units.landings") or "klb"))

    def info(self, name: str) -> str:
        return (self.value["info"].get(name) or RValue()).text

    def unit(self, name: str, size: float | None) -> float:
        if size is None:
            text = f"units.{name} is '{self.info(f'units.{name}')}', which is not a known unit"
            raise self.value["info"].fault(f"{text}; write one such as 'number' or '1000 lb'")
        return size

    def number(self, name: str) -> float:
        return self.settings[name].number

    def table(self, part: RValue) -> DataArray:
        return matrix(part, self.years, self.ages)

    def at_age(self, *names: str) -> DataArray:
        columns = self.value["a.series"]
        return by_age(columns.get(*names) or columns[names[0]], self.ages)

    def series(self, name: str) -> DataArray:
        columns = self.value["t.series"]
        values = DataArray(columns[name].array, {"year": columns["year"].array.astype(int)})
        return values.where(values != MISSING).reindex(year=self.years)

    def stock(self) -> YearlyStock:
        value = self.value
        numbers, f = self.table(value["N.age"]) * self.animals, self.table(value["F.age"])
        natural = self.table(value["M.age"]) if "M.age" in value else self.at_age("M")
        kg = self.unit("biomass", kg_in(self.info("units.biomass")))
        weight = _steady(self.table(value["B.age"]) * kg / numbers)
        output = self.at_age("reprod", "reprod.endyr") / self.animals
        if "SSB.age.pred" in value:
            spawners = self.table(value["N.age.spawn"]) * self.animals
            output = self.table(value["SSB.age.pred"]) / spawners
        maturity = self.at_age("mat.female", "mat.fem.endyr")
        maturity = maturity.where(maturity > 0, 1.0 * (output > 0))
        time = self.number("spawn.time")
        stock = YearlyStock(
            program="a fit of BAM",
            file=value.file,
            name=self.info("species") or value.place,
            numbers=numbers,
            natural_mortality=natural,
            weight=weight,
            maturity=maturity,
            fisheries={"fishery": Fishery(f, weight)},
            m_before=DataArray(time),
            f_before=self._f_before(time, numbers, natural, f),
            fecundity=(output / maturity.where(maturity > 0)).fillna(0.0),
            spawning_unit=self.info("units.ssb") or "spawning output",
        )
        return replace(stock, fisheries=self._fisheries(stock))

    def _f_before(self, time: float, numbers: DataArray, m: DataArray, f: DataArray) -> DataArray:
        """The first year's spawners have met the F of the years before, and not its own."""
        if "N.age.spawn" not in self.value or not time:
            return DataArray(time)
        alive = self.table(self.value["N.age.spawn"]) * self.animals / numbers
        share = (
            ((-xr.ufuncs.log(alive.where(alive > 0)) - time * m) / f.where(f > 0))
            .clip(0, 1)
            .fillna(time)
        )
        return share.where(share.year == self.years[0], time)

    def _fisheries(self, stock: YearlyStock) -> dict[str, Fishery]:
        """F is divided among the fleets as the numbers that they land and kill as discards are."""
        tables = self.value["CLD.est.mats"]
        parts = {
            (name[3:], name[0]): self.table(part)
            for name, part in tables.items()
            if name[:3] in ("Ln.", "Dn.") and name[3:] != "total"
        }
        dead, none = sum(parts.values(), xr.zeros_like(stock.f)), xr.zeros_like(stock.f)
        if not dead.any():
            raise tables.fault("has no landings at age; give BAM's whole, unedited output")
        unit = 10 ** np.log10(float((stock.f * stock.exposed).sum() / dead.sum())).round()

        def weight(fleet: str, kind: str) -> DataArray:
            mass = tables.get(f"{kind}w.{fleet}")
            if mass is None or (fleet, kind) not in parts:
                return stock.weight
            animals = (parts[fleet, kind] * unit).where(parts[fleet, kind] > 0)
            each = self.table(mass) * self.kg_landed / animals
            return _steady(each)

        fisheries: dict[str, Fishery] = {}
        for fleet in dict.fromkeys(name for name, _ in parts):
            landed = parts.get((fleet, "L"), none)
            killed = landed + parts.get((fleet, "D"), none)
            fisheries[label(fleet, fisheries)] = Fishery(
                (stock.f * killed / dead.where(dead > 0)).fillna(0.0),
                fill_weights(weight(fleet, "L"), stock.weight),
                (landed / killed.where(killed > 0)).fillna(float((fleet, "L") in parts)),
                fill_weights(weight(fleet, "D"), stock.weight),
            )
        return fisheries

    def curve(self) -> OwnCurve | None:
        """With BAM's own correction from median to mean recruitment."""
        kind = next((x for x in ("BH", "Ricker", "Mean") if f"{x}.R0" in self.settings), None)
        if kind is None or "R.sigma.par" not in self.settings:
            return None
        unfished, spawning = self.number(f"{kind}.R0") * self.animals, self.number("SSB0")
        sd, memory = self.number("R.sigma.par"), self.settings.get("R.autocorr")
        log_mean = np.log(self.number(f"{kind}.biascorr")) - sd**2 / 2
        spread = sd, 0.0 if memory is None else memory.number, log_mean
        if kind == "Mean" or (h := self.number(f"{kind}.steep")) == 1:
            return OwnCurve("constant", unfished, 0.0, *spread)
        if kind == "Ricker":
            return OwnCurve("ricker", unfished / spawning * np.exp(h), h / spawning, *spread)
        b = (5 * h - 1) / ((1 - h) * spawning)
        return OwnCurve("beverton_holt", unfished * (1 / spawning + b), b, *spread)

    def surveys(self, stock: YearlyStock) -> Iterator[Survey]:
        """The file does not say which are in weight, so each is read as its fitted values show."""
        for column in self.value["t.series"].names:
            if not (column.startswith("U.") and column.endswith(".ob")):
                continue
            name, seen = column[2:-3], None
            part = self.value["sel.age"].get(f"sel.m.{name}", f"sel.v.{name}")
            if part is not None and f"U.{name}.pr" in self.value["t.series"]:
                selected = self._selectivity(part)
                fleet = stock.fisheries.get(name)
                fitted = self.series(f"U.{name}.pr")
                least = MOST_MISFIT
                for each in (selected, selected * (fleet or stock).weight):
                    ours = summed(each * stock.exposed)
                    misfit = float(xr.ufuncs.log(fitted.where(fitted > 0) / ours).std())
                    seen, least = (each, misfit) if misfit < least else (seen, least)
            yield Survey(name, self.series(column), seen)

    def _selectivity(self, part: RValue) -> DataArray:
        """A survey's may have only its own years, and then holds before and after them."""
        if part.array.ndim == 1:
            return by_age(part, self.ages)
        own = matrix(part, whole_numbers(part.dimnames[0], part, "years"), self.ages)
        return own.reindex(year=self.years, method="nearest")


def _steady(weight: DataArray) -> DataArray:
    """Without the years, if it varies only by the rounding of the tables that it came from."""
    varies = (weight.max("year") > 1.0001 * weight.min("year")).any()
    return weight if varies else weight.mean("year")

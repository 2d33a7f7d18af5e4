"""The .rdat file of ASAP 3, the Age Structured Assessment Program."""

from collections.abc import Iterator

import numpy as np
from xarray import DataArray

from mse.conditioning.importing.assessment import Assessment
from mse.conditioning.importing.options import ReadOptions
from mse.conditioning.importing.programs.matrices import by_year, matrix
from mse.conditioning.importing.programs.r_values import RValue
from mse.conditioning.importing.programs.recruitment import OwnCurve, chosen_curve
from mse.conditioning.importing.programs.state_draws import BEST_FIT
from mse.conditioning.importing.programs.surveys import Survey, continued
from mse.conditioning.importing.programs.yearly_stock import (
    THOUSANDS,
    UNITS_NOTE,
    Fishery,
    YearlyStock,
)

IN_BIOMASS, OWN_SELECTIVITY, WHOLE_YEAR = 1, -1, -1


def is_asap(value: RValue) -> bool:
    return "WAA.mats" in value.names and "N.age" in value.names


def read_asap(value: RValue, options: ReadOptions) -> Assessment:
    settings, weights = value["parms"], value["WAA.mats"]
    years = range(int(settings["styr"].number), int(settings["endyr"].number) + 1)
    ages = range(1, int(settings["nages"].number) + 1)

    def table(part: RValue) -> DataArray:
        return matrix(part, years, ages)

    fisheries = {}
    for fleet in (f"fleet{at + 1}" for at in range(int(settings["nfleets"].number))):
        landed = table(value["fleet.FAA"][f"FAA.directed.{fleet}"])
        f = landed + table(value["fleet.FAA"][f"FAA.discarded.{fleet}"])
        fisheries[fleet] = Fishery(
            f,
            table(weights[f"WAA.catch.{fleet}"]),
            (landed / f.where(f > 0)).fillna(1.0),
            table(weights[f"WAA.discard.{fleet}"]),
        )
    weight, at_spawning = table(weights["WAA.jan1"]), table(weights["WAA.ssb"])
    counts_animals = bool(value["options"]["isfecund"].number)
    each = DataArray(1.0) if counts_animals else at_spawning
    time = DataArray(value["options"]["frac.yr.spawn"].number)
    stock = YearlyStock(
        program="a fit of ASAP",
        file=value.file,
        name=value.place,
        numbers=table(value["N.age"]) * THOUSANDS,
        natural_mortality=table(value["M.age"]),
        weight=weight,
        maturity=(maturity := table(value["maturity"])).clip(max=1 if counts_animals else None),
        fisheries=fisheries,
        m_before=time,
        f_before=time,
        fecundity=None if each.equals(weight) else each * maturity.clip(1) / THOUSANDS,
        spawning_unit="spawning output" if counts_animals else "t",
    )
    published = {
        "spawning": by_year(value["SSB"].array, years[0]),
        "biomass": by_year(value["tot.jan1.B"].array, years[0]),
        "catch": by_year(value["catch.pred"].array.reshape(-1, len(years)).sum(axis=0), years[0]),
    }
    curve, on_curve = chosen_curve(stock, _curve(value), options.steepness)
    series, on_series = continued(_surveys(value, stock), years)
    notes = {"source": UNITS_NOTE, "uncertainty": BEST_FIT} | on_curve | on_series
    return stock.assessment(published, notes, curve=curve, series=series)


def _curve(value: RValue) -> OwnCurve:
    """R = alpha S / (beta + S), with the mean, spread and autocorrelation of its residuals."""
    alpha, beta = (value["SR.parms"][name].number for name in ("SR.alpha", "SR.beta"))
    logs = value["SR.resids"]["logR.dev"].array
    apart = logs - logs.mean()
    memory = apart[1:] @ apart[:-1] / max(apart @ apart, 1e-12)
    spread = float(logs.std(ddof=1)), float(memory), float(logs.mean())
    if value["SR.parms"]["SR.steepness"].number >= 1 or beta <= 0:
        return OwnCurve("constant", THOUSANDS * alpha, 0.0, *spread)
    return OwnCurve("beverton_holt", THOUSANDS * alpha / beta, 1 / beta, *spread)


def _surveys(value: RValue, stock: YearlyStock) -> Iterator[Survey]:
    """The file does not hold an index's own weights, so the stock's stand for them."""
    settings, years = value["control.parms"], value["index.year"]
    for at, (name, observed) in enumerate(value["index.obs"].items()):
        fleet = int(settings["index.sel.choice"].array[at])
        seen = DataArray(
            value["index.sel"].array.reshape(-1, len(stock.ages))[at], {"age": stock.ages}
        )
        if fleet != OWN_SELECTIVITY:
            seen = matrix(value["fleet.sel.mats"][f"sel.m.fleet{fleet}"], stock.years, stock.ages)
        first, last = (settings[f"index.sel.{end}.age"].array[at] for end in ("start", "end"))
        seen = seen.where((first <= seen.age) & (seen.age <= last), 0.0)
        if settings["index.units.aggregate"].array[at] == IN_BIOMASS:
            seen = seen * stock.weight
        month = settings["index.month"].array[at]
        data = DataArray(observed.array, {"year": years[name].array.astype(np.int64)})
        yield Survey(name, data, seen, 0.5 if month == WHOLE_YEAR else (month - 1) / 12)

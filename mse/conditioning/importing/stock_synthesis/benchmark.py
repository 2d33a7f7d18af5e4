"""The MSY that a report states, and the fishing mortality of its history and of that MSY."""

import re

import numpy as np
import xarray as xr
from xarray import DataArray

from mse.conditioning.importing.stock_synthesis.curve import curve_option, relation_of
from mse.conditioning.importing.stock_synthesis.report_file import Report
from mse.conditioning.importing.stock_synthesis.structure import BYCATCH, FISHERY, Structure


def stated_msy(report: Report) -> float:
    """The landings at its MSY, in tonnes; NaN if it has none."""
    landings = report.quantity("Ret_Catch_MSY", "RetYield_MSY")
    return landings if landings > 0 else np.nan


def why_no_msy(report: Report) -> str | None:
    """None if the report's MSY is a true maximum of yield."""
    if np.isnan(stated_msy(report)):
        return "it states none"
    spawning = report.quantity("SSB_MSY")
    proxies = {
        "a target SPR": ("SSB_SPR", "SSB_SPRtgt"),
        "a target biomass": ("SSB_Btgt",),
        "F0.1": ("SSB_F01",),
    }
    for name, labels in proxies.items():
        if np.isclose(spawning, report.quantity(*labels), rtol=2e-5, atol=0):
            return f"it is a proxy, the yield at {name}"
    dead = report.quantity("Dead_Catch_MSY", "TotYield_MSY")
    others = ("Dead_Catch_SPR", "Dead_Catch_Btgt", "TotYield_SPRtgt", "TotYield_Btgt")
    if any(report.quantity(label) > 1.002 * dead for label in others):
        return "it is below the yield at another of its reference points"
    if _is_off_its_curve(report):
        return "it is not an equilibrium of its own survivorship curve"
    if _rises_beyond(report):
        return "it is on a bound or at a set F, beyond which its own yield curve still rises"
    return None


def _is_off_its_curve(report: Report) -> bool:
    """Older versions solve stock-recruit option 7 wrongly, unless its beta is 1."""
    if curve_option(report) != 7:
        return False
    unfished = report.quantity("SSB_unfished")
    _, shape = relation_of(report, unfished / report.quantity("Recr_unfished"))
    s = report.quantity("SSB_MSY") / unfished
    replacing = shape["compensation"] ** (s ** shape["power"] - 1)
    return bool(abs(replacing / report.quantity("SPR_MSY") - 1) > 0.005)


def _rises_beyond(report: Report) -> bool:
    """Whether the profile of yield passes that at its F_MSY, which is the loop numbered 6."""
    if (rows := report.optional("SPR/YPR_Profile", "SPRloop")) is None:
        return False
    rows = rows.where("SPRloop", 0, 1, 2, 6, 7)
    if rows.has("Bycatch"):
        rows = rows.where("Bycatch", max(rows.words("Bycatch"), default=0))
    if not (at_msy := rows.where("SPRloop", 6)).rows or not rows.has("Tot_Catch"):
        return False
    own = float(at_msy.column("Tot_Catch", "Iter").max())
    agrees = np.isclose(own, report.quantity("Dead_Catch_MSY"), rtol=1e-3)
    return bool(agrees and rows.column("Tot_Catch", "SPRloop", "Iter").max() > 1.005 * own)


def benchmark_years(report: Report) -> list[int]:
    """The first and last years of its biology, selectivity and relative F, if it states them."""
    found = re.search(r"Benchmark_years: ([-\d ]+)", report.opening("SPAWN_RECRUIT", 60))
    return [int(word) for word in found[1].split()[:6]] if found else []


def fishing_mortality(structure: Structure) -> tuple[DataArray, float]:
    """By fleet, year and season: the F of the whole season, or the share taken in a pulse; and
    F_MSY as a multiple of the later F, or 1 if the report does not list it.

    Later years have the last fished year's total F. If the report has a true MSY, the fisheries
    share that as they do at the MSY, and bycatch has the F that it has there.
    """
    fleets = [each for each in structure.fleets if each.kind in (FISHERY, BYCATCH)]
    if not fleets:
        raise structure.report.refusal("a model without catches")
    prefix, numbers = "Hrate" if structure.pulse else "F", [each.number for each in fleets]
    span = 1.0 if structure.pulse else structure.durations
    listed = xr.concat([structure.total(f"{prefix}:_{n}") * span for n in numbers], "fleet")
    listed = listed.assign_coords(fleet=numbers)
    past = structure.series.complete(listed.reindex(year=structure.years))
    if not (fished := past.year[past.any(["fleet", "season"])]).size:
        raise structure.report.refusal("a model without catches")
    later, multiple = past.sel(year=fished[-1], drop=True), 1.0
    if structure.benchmark_year in structure.later.values():
        at_msy = xr.concat([_at_msy(structure, n) * span for n in numbers], later.fleet)
        managed = DataArray([each.kind == FISHERY for each in fleets], {"fleet": numbers})
        if at_msy.notnull().all() and (total := at_msy.where(managed).sum()) > 0:
            multiple = float(total / (float(later.where(managed).sum()) or total))
            later = at_msy.where(~managed, at_msy / multiple)
    return xr.concat([past, later.expand_dims(year=list(structure.later))], "year"), multiple


def _at_msy(structure: Structure, fleet: int) -> DataArray:
    """A fleet's F by season in the benchmark; NaN in versions that do not list it."""
    rates, selected = (
        structure.factor(name, fleet).where("Yr", structure.benchmark_year)
        for name in ("F", "Asel2")
    )
    if not rates.rows or not selected.rows:
        return structure.durations * np.nan
    f, peak = (each.by_class("season", "morph").max(["morph", "age"]) for each in (rates, selected))
    return f / peak.where(peak > 0, np.inf)

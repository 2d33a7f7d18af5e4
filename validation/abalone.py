"""The abalone example beside Table 5 of Plaganyi & Butterworth (2005), the reference case."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

import mse
from mse.loop.history import observed_history
from mse.loop.observation.models import IndexObservation
from mse.loop.observation.series import Index
from operating_models.dynamics.one_stock import StockDynamics
from operating_models.fishing.plan import past_fishing
from operating_models.values.layout import When
from operating_models.vectors.arrays import Array
from scripts.calibrate_abalone_catches import TARGETS, YEARS, ZONES, figures, unfished_stock
from validation.markdown import paragraph, table

MORTALITY = {0: 0.318, 1: 0.218, 2: 0.185, 3: 0.168, 4: 0.158, 5: 0.152, 6: 0.147, 8: 0.140}
MORTALITY |= {9: 0.138, 10: 0.136, 11: 0.135, 13: 0.134, 14: 0.132, 15: 0.131}
"""At the ages that are legible in the scan."""
DEPLETION = {
    2005: np.array([0.38, 0.40, 0.23, 0.10, 0.28]),
    2010: np.array([0.27, 0.41, 0.09, 0.05, 0.13]),
    2025: np.array([0.16, 0.42, 0.03, 0.02, 0.13]),
}
TOTAL, COMMERCIAL = (0.43, 0.44, 0.21, 0.09, 0.26), (0.36, 0.32, 0.20, 0.12, 0.34)
POACHED_2006 = (758, 98.6, 48.1, 0.8, 99)
PEAKS = {"A": (2004, 1181), "B": (2002, 572), "C": (1995, 338), "D": (2002, 207)}
"""The year of the most poaching, and its tonnes."""
CALIBRATED = (
    *("Inshore depletion in the 1980s", "Offshore depletion in the 1980s"),
    *("Inshore depletion in 2005", "Offshore depletion in 2005", "Poached in 2005 (t)"),
)


def row(name: str, kind: str, ours: Iterable[float], theirs: Iterable[float]) -> list[str]:
    digits = 1 if "(t)" in name else 2
    pairs = zip(ours, theirs, strict=True)
    return [name, kind, *("" if np.isnan(b) else f"{a:.{digits}f} ({b:g})" for a, b in pairs)]


def by_zone(dynamics: StockDynamics) -> dict[str, Array]:
    """The unfished inshore share of spawning, and two kinds of biomass in 2005 over 1951."""
    series = {"spawning": {"of": "spawning", "at": "start"}, "total": {"at": "start"}}
    series |= {zone: {"fleet": f"commercial_{zone}", "at": "before_fishing"} for zone in ZONES}
    observers = [
        IndexObservation(Index.model_validate({**each, "by_area": True}), dynamics.biology)
        for each in series.values()
    ]
    readings = [each[..., 0].reshape(-1, 5, 2) for each in observed_history(dynamics, observers)[2]]
    spawning, total, commercial = readings[0][0], readings[1], np.sum(readings[2:], axis=0)
    return {
        "inshore": spawning[:, 0] / spawning.sum(axis=1),
        "total": total[-1].sum(axis=1) / total[0].sum(axis=1),
        "commercial": commercial[-1].sum(axis=1) / commercial[0].sum(axis=1),
    }


def projection(*settings: str) -> xr.Dataset:
    """The paper's: the catches and the poaching of today, and no random recruitment."""
    paper = ["factors=null", "operating_model.recruitment.deviations=null", *settings]
    paper += ["rules={today: {type: constant_catch, tac: 175}}", "run.store=[catch_by_fleet]"]
    results = mse.run("abalone", overrides=paper, replicates=1, jobs=1)
    return results.isel(om=0, rule=0, replicate=0)


def mortality(dynamics: StockDynamics) -> str:
    rates = dynamics.biology.natural_mortality(When(1951), 1.0)[0, 0, :, 0, 0]
    worst = max(abs(rates[age] - printed) for age, printed in MORTALITY.items())
    shown = (0, 1, 2, 5, 10, 15)
    rows = [["Table 5", *(f"{MORTALITY[age]:.3f}" for age in shown)]]
    rows += [["Ours", *(f"{rates[age]:.3f}" for age in shown)]]
    text = f"""
        **Natural mortality.** Its one parameter is read from age 0, so the other ages test the
        formula. The largest difference at any of the {len(MORTALITY)} legible ages is {worst:.4f}.
        """
    return "\n\n".join([paragraph(text), table(["Age", *map(str, shown)], rows)])


def history(dynamics: StockDynamics, results: xr.Dataset) -> str:
    catches = np.array([past_fishing(dynamics.biology, year).catch for year in YEARS.tolist()])
    fitted, ours = figures(dynamics, catches)[..., 0], by_zone(dynamics)
    printed = by_zone(unfished_stock(["parameters.migration=0.000592"]))["inshore"]
    implied = ((TARGETS[3] - DEPLETION[2005]) / (TARGETS[3] - TARGETS[2])).round(2)
    now = results["past_depletion_by_stock"].sel(past_year=2005).to_numpy()
    rows = [
        row("Unfished inshore share, movement as printed", "test", printed, implied),
        row("The same, movement x 100", "chosen", ours["inshore"], implied),
        *(row(name, "calibration", fitted[at], TARGETS[at]) for at, name in enumerate(CALIBRATED)),
        row("Depletion in 2005", "follows from those", now, DEPLETION[2005]),
        row("Total biomass, 2005 over 1951", "weak test", ours["total"], TOTAL),
        row("Commercial biomass, 2005 over 1951", "weak test", ours["commercial"], COMMERCIAL),
    ]
    poached = results["past_catch_by_fleet"]
    peaks = []
    for zone, (year, tonnes) in PEAKS.items():
        fleets = [f"poaching_{each}" for each in ZONES if each.startswith(zone)]
        weight = poached.sel(past_year=year, fleet=fleets).sum().item()
        peaks.append(f"{weight:.0f} t ({tonnes}) in {zone}")
    text = """
        **The history.** The paper's figures are in brackets. Its catch histories are not printed,
        so `python -m scripts.calibrate_abalone_catches` sets five levels in each zone to meet the
        rows marked calibration: their agreement shows nothing about the model. A weak test was not
        used in that, but depends on it. The inshore share of unfished spawning needs no catches,
        and the paper's follows from its three depletions in 2005. The printed rate of movement
        misses it. We use 100 times that rate, a reading chosen because it agrees."""
    after = f"""
        The peak of poaching is given to the model in numbers, so its weight tests growth and
        selectivity: {", ".join(peaks)}. It also depends on how far the assumed earlier catches
        had thinned the large animals. Our commercial biomass counts both areas of CNP, where the
        paper's counts only the offshore one from 1967."""
    return "\n\n".join([paragraph(text), table(["", "Kind", *ZONES], rows), paragraph(after)])


def future(results: xr.Dataset) -> str:
    poachers = [f"poaching_{zone}" for zone in ZONES]
    poached = results["catch_by_fleet"].sel(year=2006, fleet=poachers).to_numpy()
    rows = [row("Poached in 2006 (t)", "test", poached, POACHED_2006)]
    recovering = projection("parameters.failure_goes_on=0")
    for name, kind, run in (
        ("", "test", results),
        (", if the failure ends", "variant", recovering),
    ):
        for year in (2010, 2025):
            ours = run["depletion_by_stock"].sel(year=year).to_numpy()
            rows.append(row(f"Depletion in {year}{name}", kind, ours, DEPLETION[year]))
    text = """
        **Projections**, at the commercial catches of 2005 and the mean numbers poached in 2003 and
        2004. None of these figures was used in the calibration."""
    after = """
        **The depletions of 2025 in CNP, CP and D are missed.** Appendix 2 has mortality at age 0
        stay at its maximum, which lets almost no recruit survive, and so our stocks die out. The
        paper's lie between those and ours if the failure ends in 2006. Its projections must
        therefore allow some recruitment, but it does not say how much, and we have not tuned this.
        The weight poached in CP is missed too: it is nearly all that is left inshore, which the
        calibration fixes only to about 0.005 of the unfished level."""
    return "\n\n".join([paragraph(text), table(["", "Kind", *ZONES], rows), paragraph(after)])


def section() -> str:
    dynamics, results = unfished_stock(), projection()
    return "\n\n".join(
        ["## Abalone", mortality(dynamics), history(dynamics, results), future(results)]
    )

"""An imported scenario's history, run by the engine and set beside the assessment's own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.analysis.reference_points import find_reference_points
from mse.conditioning.importing.assessment import Assessment
from mse.running.blocks import cut, streams_for
from mse.running.workers import Workers
from mse.scenario.load import Scenario
from operating_models.dynamics.kinds import make_dynamics
from operating_models.vectors.arrays import total

SOURCES = ("assessment", "scenario")
QUANTITIES = {
    "spawning": "Spawning",
    "biomass": "Total biomass",
    "recruits": "Recruits",
    "catch": "Catch",
}
TOLERANCE, MSY_TOLERANCE = 0.01, 0.02


def compare(assessment: Assessment, scenario: Scenario) -> xr.Dataset:
    """Each quantity over source, draw and year; and B0 and any MSY over source and draw."""
    case, years = scenario.cases[0], assessment.years
    count = max(case.draw_count, 1)
    ours, unfished = np.empty((len(QUANTITIES), count, len(years))), np.empty(count)
    for block in cut(case, count):
        streams = streams_for(scenario.run.seed, block)
        rows = case.rows(streams)
        with case.explained(streams):
            dynamics = make_dynamics(case.biology(streams, years[-1]), years[-1])
            _, yearly_totals = dynamics.run_history()
        yearly = [(y.spawning, y.biomass, y.recruits, total(y.landings)) for y in yearly_totals]
        ours[:, rows], unfished[rows] = (
            np.moveaxis(np.array(yearly), 0, 2),
            dynamics.unfished_spawning,
        )

    model = case.fishery.operating_model
    units = {"spawning": model.spawning_unit, "recruits": "animals"}
    draws = list(assessment.draws) or [0.0]
    history = xr.Dataset(coords={"source": list(SOURCES), "draw": draws, "year": list(years)})
    for (name, long_name), simulated in zip(QUANTITIES.items(), ours, strict=True):
        both = np.stack(np.broadcast_arrays(assessment.history[name][..., 0, 0], simulated))
        attrs = {"long_name": long_name, "units": units.get(name, model.units.catch)}
        history[name] = ("source", "draw", "year"), both, attrs
    points = {"B0": (assessment.recruitment.curve.B0.ravel(), unfished, model.spawning_unit)}
    if assessment.msy is not None:
        found = find_reference_points(scenario, Workers(1))["MSY"].values.ravel()[:1]
        points["MSY"] = np.array([assessment.msy]), found, model.units.catch
    for name, (theirs, own, unit) in points.items():
        both = np.stack([np.broadcast_to(each, len(draws)) for each in (theirs, own)])
        history[name] = ("source", "draw"), both, {"long_name": name, "units": unit}
    return history


def differences(quantity: xr.DataArray) -> xr.DataArray:
    """The scenario's value over the assessment's, less 1; and 0 where both are zero."""
    theirs, ours = (quantity.sel(source=source, drop=True) for source in SOURCES)
    return (ours - theirs) / theirs.where(theirs > 0, np.maximum(ours, 1e-300))


@dataclass(frozen=True)
class Gap:
    """The largest difference in one quantity, over all years and draws."""

    name: str
    share: float
    year: int | None

    @classmethod
    def of(cls, quantity: xr.DataArray) -> "Gap":
        apart = differences(quantity)
        worst = apart[np.unravel_index(np.abs(apart.values).argmax(), apart.shape)]
        year = int(worst["year"]) if "year" in worst.coords else None
        name = quantity.attrs["long_name"]
        return cls(name.lower() if year is not None else name, float(worst), year)

    @property
    def percent(self) -> str:
        return "under 0.001%" if abs(self.share) < 1e-5 else f"{100 * self.share:+.3f}%"

    def __str__(self) -> str:
        return f"{self.percent} ({self.name}{'' if self.year is None else f' in {self.year}'})"


def largest_gap(history: xr.Dataset) -> Gap:
    return max((Gap.of(history[name]) for name in (*QUANTITIES, "B0")), key=lambda g: abs(g.share))


def summary(history: xr.Dataset) -> str:
    text = f"As imported, the largest difference from the assessment is {largest_gap(history)}."
    if "MSY" in history:
        theirs, ours = history["MSY"].values[:, 0]
        text += f" MSY is {ours:.6g} t, and the assessment's is {theirs:.6g} t."
    return text


def mismatches(history: xr.Dataset) -> Iterator[str]:
    if not abs((gap := largest_gap(history)).share) <= TOLERANCE:
        yield (
            f"the scenario does NOT reproduce the assessment: it differs by {gap}; the usual "
            "causes are another M, process error in survival, or another catch equation"
        )
    if "MSY" in history and not abs((gap := Gap.of(history["MSY"])).share) <= MSY_TOLERANCE:
        yield (
            f"MSY differs from the assessment's by {gap.share:+.1%}; ours is the greatest yield "
            "under the last year's biology, selectivity and fleet shares, while the assessment "
            "may average other years or report a proxy"
        )

"""An imported scenario's history, run by the engine and set beside the assessment's own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.conditioning.importing.assessment import Assessment
from mse.conditioning.importing.drawn_check import drawn_mismatches, drawn_summary
from mse.loop.streams import Streams
from mse.running.blocks import cut, streams_for
from mse.scenario.load import Scenario
from operating_models.dynamics.kinds import make_dynamics
from operating_models.dynamics.one_stock import StockDynamics
from operating_models.vectors.arrays import total

SOURCES = ("assessment", "scenario")
QUANTITIES = {
    "spawning": "Spawning",
    "biomass": "Total biomass",
    "recruits": "Recruits",
    "catch": "Catch",
}
TOLERANCE, MSY_TOLERANCE = 0.01, 0.02


def simulated_history(assessment: Assessment, scenario: Scenario) -> xr.Dataset:
    """The `QUANTITIES` over draw and year, and the unfished spawning per recruit of each draw.

    It has the MSY too, if the assessment is one estimate and gives its own.
    """
    case, years, points = scenario.cases[0], assessment.years, {}
    ours = np.empty((len(QUANTITIES), max(case.draw_count, 1), len(years)))
    per_recruit = np.empty(ours.shape[1])
    for streams in _blocks(scenario):
        with case.explained(streams):
            if "MSY" in assessment.published and not assessment.draws:
                history = case.past(streams, scenario.plan(()))
                dynamics, past = history.dynamics, history.yearly_totals
                points["MSY"] = history.reference_points["MSY"][0]
            else:
                _, past = (dynamics := _dynamics(scenario, streams)).run_history()
        yearly = [(y.spawning, y.biomass, y.recruits, total(y.landings)) for y in past]
        ours[:, case.rows(streams)] = np.moveaxis(np.array(yearly), 0, 2)
        per_recruit[case.rows(streams)] = dynamics.per_recruit.totals.spawning
    arrays = {name: (("draw", "year"), each) for name, each in zip(QUANTITIES, ours, strict=True)}
    both = {**arrays, **points, "spawning_per_recruit": ("draw", per_recruit)}
    return _with_draws(xr.Dataset(both, {"year": years}), assessment)


def simulated_points(assessment: Assessment, scenario: Scenario) -> xr.Dataset:
    """Each draw's B0."""
    case = scenario.cases[0]
    unfished = np.empty(max(case.draw_count, 1))
    for streams in _blocks(scenario):
        with case.explained(streams):
            unfished[case.rows(streams)] = _dynamics(scenario, streams).unfished_spawning
    return _with_draws(xr.Dataset({"B0": ("draw", unfished)}), assessment)


def _blocks(scenario: Scenario) -> Iterator[Streams]:
    """With every draw once."""
    case = scenario.cases[0]
    return (streams_for(scenario.run.seed, block) for block in cut(case, max(case.draw_count, 1)))


def _dynamics(scenario: Scenario, streams: Streams) -> StockDynamics:
    last = scenario.years[0] - 1
    return make_dynamics(scenario.cases[0].biology(streams, last), last)


def _with_draws(ours: xr.Dataset, assessment: Assessment) -> xr.Dataset:
    if ours.sizes["draw"] == 1:
        return ours.squeeze("draw")
    return ours.assign_coords(draw=assessment.draws)


def compare(assessment: Assessment, ours: xr.Dataset) -> xr.Dataset:
    """Each quantity over source, draw and year; and B0 and any MSY over source and draw.

    A series that the assessment does not give is NaN. Without a B0 of its own, it has ours.
    """
    draws, history = xr.DataArray(assessment.draws or [0.0], dims="draw"), xr.Dataset()
    spawning = "t" if assessment.fecundity is None else assessment.spawning_unit
    units = {"spawning": spawning, "B0": spawning, "recruits": "animals"}
    for name in (name for name in (*QUANTITIES, "B0", "MSY") if name in ours):
        own = ours[name].broadcast_like(draws.assign_coords(draw=draws))
        theirs = assessment.published.get(name, own if name == "B0" else xr.DataArray(np.nan))
        both = xr.concat([theirs.broadcast_like(own).reindex_like(own), own], "source")
        about = {"long_name": QUANTITIES.get(name, name), "units": units.get(name, "t")}
        history[name] = both.transpose("source", "draw", ...).assign_attrs(about)
    if assessment.approximate_draws:
        history.attrs["draws"] = "approximate"
    return history.assign_coords(source=list(SOURCES))


def differences(quantity: xr.DataArray) -> xr.DataArray:
    """The scenario's value over the assessment's, less 1; 0 where both are zero, or it has none."""
    theirs, ours = (quantity.sel(source=source, drop=True) for source in SOURCES)
    return ((ours - theirs) / theirs.where(theirs > 0, np.maximum(ours, 1e-300))).where(
        theirs.notnull(), 0.0
    )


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
    if "draws" in history.attrs:
        return drawn_summary(history)
    text = f"As imported, the largest difference from the assessment is {largest_gap(history)}."
    if "MSY" in history:
        theirs, ours = history["MSY"].values[:, 0]
        text += f" MSY is {ours:.6g} t, and the assessment's is {theirs:.6g} t."
    return text


def mismatches(history: xr.Dataset) -> Iterator[str]:
    if "draws" in history.attrs:
        yield from drawn_mismatches(history, TOLERANCE)
        return
    if not abs((gap := largest_gap(history)).share) <= TOLERANCE:
        yield (
            f"the scenario does NOT reproduce the assessment: it differs by {gap}; the usual "
            "causes are another M, process error in survival, or another catch equation"
        )
    if "MSY" in history and not abs((gap := Gap.of(history["MSY"])).share) <= MSY_TOLERANCE:
        yield (
            f"MSY differs from the assessment's by {gap.share:+.1%}; ours is the greatest yield "
            "landed under the projection's biology, selectivity and fleet shares, on the curve of "
            "the first year's B0, while the assessment may count discards, use other years, or "
            "move its curve with the biology"
        )

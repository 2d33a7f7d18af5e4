"""Imported Stock Synthesis models beside their own reports."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from ruamel.yaml import YAML

import mse
from mse.conditioning.importing.stock_synthesis.benchmark import why_no_msy
from mse.conditioning.importing.stock_synthesis.report_file import Report, Rows, find_report, number
from mse.conditioning.importing.stock_synthesis.structure import Structure
from validation.markdown import paragraph, table
from validation.real_data import STOCK_SYNTHESIS_REPORTS

TARGETS = {"spawning": 0.01, "catch": 0.01, "B0": 0.02, "MSY": 0.02, "forecast": 0.02}


@dataclass
class Outcome:
    """The largest gaps of one report, as shares of its own figures."""

    name: str
    gaps: dict[str, float] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def meets(self, quantity: str) -> bool:
        return abs(self.gaps.get(quantity, np.nan)) <= TARGETS[quantity]

    def row(self) -> list[str]:
        cells = [
            ("{:+z.2%}" if self.meets(name) else "**{:+.2%}**").format(self.gaps[name])
            if name in self.gaps
            else ""
            for name in TARGETS
        ]
        return [self.name, *cells, " ".join(self.remarks)]


def _frame(rows: Rows) -> pd.DataFrame:
    """A table's numbers, with NaN in place of any word."""
    width = len(rows.header)
    numbers = [[*map(number, row), *[np.nan] * width][:width] for row in rows.rows.values()]
    return pd.DataFrame(numbers, columns=rows.header)


def _gap(ours: Any, theirs: Any) -> float:
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    gaps = (ours - theirs) / np.where(theirs > 0, theirs, np.maximum(ours, 1e-300))
    return float(gaps[np.abs(gaps).argmax()])


def at_forecast(folder: Path, report: Report) -> xr.Dataset:
    """A scenario, fished at the F of its report's forecast and with its recruitment deviations."""
    structure, yaml = Structure(report), YAML(typ="safe")
    scenario = yaml.load(folder / "scenario.yaml")
    model, forecast = scenario["operating_model"], _frame(structure.series.where("Era", "FORE"))
    years = sorted({int(year) for year in forecast.get("yr", ())})
    steps = list(model.get("cycle", {}).get("steps", ()))
    for fleet in structure.fleets if years else ():
        if (keys := model["fleets"].get(fleet.name)) is not None:
            column = f"{'hrate' if structure.pulse else 'f'}:_{fleet.number}"
            f = forecast.groupby(["yr", "seas"])[column].sum().unstack().to_numpy()
            rates = dict(
                zip(years, f if structure.pulse else f * structure.durations.values, strict=True)
            )
            keys["default_effort"] = {"by_year": {y: float(rates[y].sum()) for y in years}}
            if len(steps) > 1:
                shares = {y: {"by_step": (rates[y] + 1e-30).tolist()} for y in years}
                keys["season"] = {"by_year": shares}
            for key in {"default_effort", "season"} & set(keys):
                keys[key]["by_year"][structure.years[0]] = keys[key]["by_year"][years[0]]
    classes = _frame(
        report.table("SPAWN_RECRUIT", "exp_recr").where("Yr", structure.years[-1], *years)
    )
    classes = classes.set_index(classes["yr"].astype(int))
    strengths = classes["pred_recr"] / classes["exp_recr"]
    model["recruitment"]["strengths"] = {"by_year": strengths.dropna().to_dict()}
    del model["recruitment"]["deviations"]
    scenario |= {"observations": {}, "rules": {"forecast": "constant_effort"}}
    scenario["run"]["years"] = max(len(years), 1)
    yaml.dump(scenario, folder / "forecast.yaml")
    return mse.run(mse.load_scenario(folder / "forecast.yaml", replicates=1), jobs=1)


def compared(source: Path, folder: Path) -> Outcome:
    """Import a model into an empty folder, and run the scenario that is written."""
    outcome = Outcome(source.name)
    try:
        history = mse.import_assessment(source, folder)
    except mse.InputError as error:
        outcome.remarks.append(f"Refused: {error.problems[0].key}: {error.problems[0].text}.")
        return outcome
    report = Report(find_report(source) or source)
    series = report.table("TIME_SERIES", "Era")
    past, later, virgin = (_frame(series.where("Era", era)) for era in ("TIME", "FORE", "VIRG"))
    past, ours = past.groupby("yr").sum(), at_forecast(folder, report)
    outcome.gaps = {
        "spawning": _gap(ours["past_spawning"], past["spawnbio"]),
        "catch": _gap(ours["past_catch"], past.filter(like="retain(b)").sum(axis=1)),
        "B0": _gap(ours["B0"], virgin["spawnbio"].sum()),
    }
    if (reason := why_no_msy(report)) is None:
        stated = report.quantity("Ret_Catch_MSY", "RetYield_MSY")
        outcome.gaps["MSY"] = _gap(history["MSY"].sel(source="scenario"), stated)
    else:
        outcome.remarks.append(f"Its MSY is not compared: {reason}.")
    if len(later) and (theirs := later.groupby("yr")["spawnbio"].sum()).all():
        outcome.gaps["forecast"] = _gap(ours["spawning"], theirs)
    return outcome


def outcomes(sources: Iterable[Path]) -> Iterable[Outcome]:
    for source in sources:
        with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            yield compared(source, Path(folder))


def section() -> str:
    if not STOCK_SYNTHESIS_REPORTS.exists():
        return ""
    found = list(outcomes(sorted(p for p in STOCK_SYNTHESIS_REPORTS.iterdir() if p.is_dir())))
    counts = ", ".join(
        f"{name} in {sum(each.meets(name) for each in found)} of "
        f"{sum(name in each.gaps for each in found)}"
        for name in TARGETS
    )
    method = f"""
        `mse import` reads {len(found)} public reports, which are not shipped here, and refuses
        {sum(not each.gaps for each in found)}. Each scenario that it writes is run, and set beside
        the report's own time series. The history is driven by F from the first year's numbers and
        the known recruits. MSY is found by our own search, and is the weight landed. For the
        forecast, the scenario is fished at the forecast's F, with its deviations about our curve.
        The table has the largest gap in any year. The targets
        are 1% on spawning and catch, and 2% on the rest; misses are in bold. They are met for
        {counts}."""
    header = ["Report", "Spawning", "Catch", "B0", "MSY", "Forecast spawning", "Remarks"]
    rows = [each.row() for each in found]
    return "\n\n".join(["## Import from Stock Synthesis", paragraph(method), table(header, rows)])

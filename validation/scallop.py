"""The scallop model beside Tables 8, 9 and 12 of Campbell et al. (2012)."""

import json
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

import mse
from mse.scenario.examples import FOLDER
from mse.scenario.load import Scenario
from validation import scallop_fit
from validation.markdown import difference, paragraph, table, verdict

MODELS = ("one", "two", "three", "four")
SCENARIOS = (1, 2, 3)
STEEPNESS = (0.23, 0.30, 0.46, 0.55)
EGG_RATIO = (0.27, 0.43, 0.70, 0.64)
QUANTITIES = ["MSY", "E_MSY", "high_catch_rate_share_MSY"]
TABLE_9 = np.array(
    [
        [(513, 1681, 0.88), (518, 1733, 0.89), (527, 1853, 0.93)],
        [(547, 5679, 0.71), (555, 5886, 0.77), (556, 5932, 0.86)],
        [(651, 19238, 0.80), (661, 20388, 0.83), (662, 21215, 0.89)],
        [(745, 34257, 0.81), (760, 39746, 0.82), (763, 53320, 0.86)],
    ]
)
"""The modes: model x scenario x quantity."""
CHANGES = {
    "No monthly meat condition, as in eq. 10": "operating_model.weight.of.1=1",
    "Selection 10 mm smaller": "operating_model.fleets.trawl.min_size=80",
    "Every area halved": "operating_model.area_size.multiplier=0.5",
}
MODEL_TWO = "factors.model.two.overrides"
EVEN_RECRUITMENT = f"{MODEL_TWO}.operating_model.recruitment.area_anomalies=null"


def published(*settings: str, models: tuple[str, ...] = MODELS, replicates: int = 1) -> Scenario:
    """The example with some of the report's models, and without the fitted one."""
    scenario = mse.load_scenario("scallop", overrides=settings, replicates=replicates)
    return replace(scenario, cases=tuple(c for c in scenario.cases if c.levels["model"] in models))


def history() -> xr.Dataset:
    settings = ["run.years=1", "run.store=[steepness]", "rules={closed: no_fishing}"]
    settings += ["measures=null", "run.reference_points=null"]
    return mse.run(published(*settings), jobs=1).squeeze("replicate")


def estimates() -> pd.DataFrame:
    """The single-valued parameters, a row for each of the report's models."""
    rows = [case.fishery.parameters for case in published().cases]
    return pd.DataFrame(rows).select_dtypes("number")


def mean_anomaly() -> np.ndarray:
    """For each model, the area-weighted mean of exp(anomaly), by which eq. 2 scales recruitment."""
    pattern = published().cases[0].fishery.parameters["spatial_anomaly"]
    assert isinstance(pattern, dict)
    multipliers = np.exp(np.outer(estimates()["spatial_sd"], np.array(list(pattern.values()))))
    return np.average(multipliers, 1, pd.read_csv(FOLDER / "scallop" / "cells.csv")["km2"])


def at_msy(scenario: int, *changes: str, recruitment: np.ndarray | float = 1.0) -> np.ndarray:
    """model x quantity. The models run as four draws of model two, which is quicker."""
    settings = [f"run.reference_points.rule=scenario {scenario}", *changes]
    models = estimates()
    with TemporaryDirectory() as folder:
        draws = Path(folder) / "models.csv"
        models.assign(alpha=models["alpha"] * recruitment).to_csv(draws, index=False)
        settings.append(f"{MODEL_TWO}.draws={json.dumps(str(draws))}")
        loaded = published(*settings, models=("two",), replicates=4)
        points = mse.refpoints(loaded, jobs=1).squeeze("om").sortby("draw")
    assert not points["on_bound_MSY"].any()
    return points[QUANTITIES].to_array().to_numpy().T


def _history_table() -> str:
    past = history()
    real = pd.read_csv(FOLDER / "scallop" / "catch_effort.csv").groupby("fishing_year")["catch_kg"]
    catch = past["past_catch"].sel(past_year=slice(1997, 2009)).mean("past_year")
    columns = {
        "Steepness, Table 8": (STEEPNESS, ".2f"),
        "ours": (past["steepness"], ".3f"),
        "Egg ratio, Table 8": (EGG_RATIO, ".2f"),
        "ours in 2009": (past["past_depletion"].sel(past_year=2009), ".2f"),
        "Mean catch (t), Table 12": ([real.sum().mean() / 1000] * len(MODELS), ".0f"),
        "ours in 1997-2009": (catch, ".0f"),
    }
    cells = [[f"{float(value):{form}}" for value in values] for values, form in columns.values()]
    return table(["Model", *columns], zip(MODELS, *cells, strict=True))


def _reference_table(ours: np.ndarray) -> str:
    rows = []
    for model, scenario in np.ndindex(ours.shape[:2]):
        mine, theirs = ours[model, scenario], TABLE_9[model, scenario]
        row = [MODELS[model], SCENARIOS[scenario]]
        for at in (0, 1):
            row += [f"{theirs[at]:.0f}", f"{mine[at]:.0f}", difference(mine[at], theirs[at])]
        rows.append([*row, f"{theirs[2]:.2f}", f"{mine[2]:.2f}"])
    header = ["Model", "Scenario", "MSY (t), Table 9", "ours", "", "E_MSY (nights)", "ours", ""]
    return table([*header, "High-catch-rate share", "ours"], rows)


def _findings_table(ours: np.ndarray) -> str:
    findings = {
        "The winter limit adds a little yield (0 to 3%)": (0, 0, 0.0, 0.03),
        "The three-year rotation adds almost none (within 2%)": (1, 0, -0.02, 0.02),
        "The three-year rotation raises the share": (1, 2, 0.0, np.inf),
    }
    rows = []
    for finding, (before, quantity, lower, upper) in findings.items():
        mine, theirs = (
            points[:, before + 1, quantity] / points[:, before, quantity] - 1
            for points in (ours, TABLE_9)
        )
        cells = [
            f"{gain:+.1%} ({published:+.1%}), {verdict(lower < gain < upper)}"
            for gain, published in zip(mine, theirs, strict=True)
        ]
        rows.append([finding, *cells])
    return table(["Finding: ours (Table 9)", *MODELS], rows)


def _causes_table(shipped: np.ndarray) -> str:
    variants = {"As shipped": shipped} | {name: at_msy(1, text) for name, text in CHANGES.items()}
    variants["Anomalies also scale the total, as in eq. 2"] = at_msy(1, recruitment=mean_anomaly())
    rows = []
    for name, points in variants.items():
        misses = points / TABLE_9[:, 0] - 1
        rows.append([name, *(f"{miss[0]:+.0%}, {miss[1]:+.0%}" for miss in misses)])
    return table(["MSY and E_MSY against Table 9, scenario 1", *MODELS], rows)


def section() -> str:
    ours = np.stack([at_msy(scenario) for scenario in SCENARIOS], axis=1)
    excess, scale = ours[..., 0] / TABLE_9[..., 0] - 1, mean_anomaly()
    two_year, three_year = (at_msy(scenario, EVEN_RECRUITMENT) for scenario in (2, 3))
    gain = three_year / two_year - 1
    method = """
        The four models of Campbell et al. (2012) are run at the estimates of Table 8. Steepness
        follows from alpha and the published biology, and the target is 0.02. Areas, selectivity,
        spatial anomalies and the early history are derived or assumed, and none is fitted to these
        tables. The unit of beta is not printed: 1e-14 per egg is the power of ten that gives
        catches of the right order. Our past recruitment has no yearly anomalies, and our egg ratio
        is relative to an unfished stock in 1989, where the report's is relative to 1977."""
    points = """
        Table 9 gives these modes. Scenario 1 is a 90 mm limit and a two-year rotation; scenario 2
        adds a 95 mm limit in winter; scenario 3 has that limit and a three-year rotation."""
    causes = f"""
        **MSY misses: it is {excess.min():.0%} to {excess.max():.0%} too high.** The next table
        changes one input at a time. The report lists meat condition by month but leaves it out of
        its catch equation; we apply it, and most effort falls in the months of heavy meat. Its
        eq. 2 also lets the spatial anomalies scale total recruitment, which ours only share out.
        With our anomalies that factor would be {scale.min():.2f} to {scale.max():.2f}, more than
        enough to remove the excess. The report's own anomalies are not printed, so the miss cannot
        be divided between these causes. E_MSY is proportional to the assumed fishable area, so its
        level is a weak test; MSY does not depend on that area."""
    rotation = f"""
        The findings on the rotation depend on the spatial anomalies. With recruits spread evenly,
        the three-year rotation changes MSY by {gain[:, 0].min():+.1%} to {gain[:, 0].max():+.1%}
        over the four models, and the share by {gain[:, 2].min():+.0%} to {gain[:, 2].max():+.0%}.
        The share is a coarse measure: it jumps whenever a large cell's catch rate in a busy month
        crosses the mean."""
    parts = [paragraph(method), _history_table(), paragraph(points), _reference_table(ours)]
    parts += [paragraph(causes), _causes_table(ours[:, 0])]
    parts += [_findings_table(ours), paragraph(rotation)]
    return "\n\n".join(["## Scallop", scallop_fit.section(), "### The report's models", *parts])

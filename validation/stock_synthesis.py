"""An imported Stock Synthesis model beside its own report."""

from tempfile import TemporaryDirectory

from mse.conditioning.importing.report_file import Report

import mse
from mse.conditioning.importing.comparison import Gap
from validation.markdown import paragraph, table
from validation.real_data import STOCK_SYNTHESIS

POINTS = {"B0": "SSB_Virgin", "MSY": "Dead_Catch_MSY", "B_MSY": "SSB_MSY", "E_MSY": "annF_MSY"}
"""Our names and the report's. In this model, its annual F is the apical F, which is our effort."""


def section() -> str:
    if not STOCK_SYNTHESIS.exists():
        return ""
    with TemporaryDirectory() as folder:
        history = mse.import_assessment(STOCK_SYNTHESIS, folder)
        points = mse.refpoints(mse.load_scenario(folder, replicates=1))
    reported = Report(STOCK_SYNTHESIS / "Report.sso").labelled("DERIVED_QUANTITIES")
    spawning = history["spawning"].isel(draw=0, year=-1)
    pairs = {f"Spawning in {spawning['year'].item()}": tuple(spawning.values)}
    pairs |= {name: (reported[label], points[name].item()) for name, label in POINTS.items()}
    rows = [
        [name, f"{theirs:.6g}", f"{ours:.6g}", f"{ours / theirs - 1:+.3%}"]
        for name, (theirs, ours) in pairs.items()
    ]
    method = f"""
        `mse import` reads the report of `simple_small`, the example model of the r4ss package,
        which is not shipped here. Our engine runs its history from the first year's numbers, the
        year-class strengths, the selectivity and the catches, and finds MSY by its own search. The
        targets are 1% on spawning biomass in every year and 2% on MSY. The largest difference in
        spawning biomass is {Gap.of(history["spawning"]).percent}. Biomass and MSY are in tonnes,
        and E_MSY is the apical F."""
    header = ["Quantity", "Stock Synthesis", "ours", ""]
    return "\n\n".join(["## Import from Stock Synthesis", paragraph(method), table(header, rows)])

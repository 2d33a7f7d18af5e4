"""The draws that are imported from Stock Synthesis, beside its own."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

import mse
from mse.conditioning.importing.drawn_check import last_cv, last_depletion, typical_error
from mse.conditioning.importing.options import Uncertainty
from mse.conditioning.importing.stock_synthesis.report_file import Report, find_report
from mse.conditioning.importing.stock_synthesis.uncertainty.covariance import DRAWS, find_covariance
from mse.conditioning.importing.stock_synthesis.uncertainty.posterior import read_posterior
from mse.conditioning.importing.stock_synthesis.uncertainty.sample import BestFit
from validation.markdown import difference, paragraph, table, verdict
from validation.real_data import STOCK_SYNTHESIS, STOCK_SYNTHESIS_REPORTS

CORRELATION, CV_TOLERANCE = 0.99, 0.25


def section() -> str:
    if not STOCK_SYNTHESIS_REPORTS.exists():
        return ""
    title = "## Uncertainty imported from Stock Synthesis"
    return "\n\n".join([title, *_posterior(STOCK_SYNTHESIS_REPORTS / "hake2018"), *_covariance()])


def _imported(folder: Path, uncertainty: Uncertainty) -> tuple[xr.Dataset, BestFit]:
    with TemporaryDirectory() as out:
        history = mse.import_assessment(folder, out, uncertainty=uncertainty)
    return history, BestFit.of(Report(find_report(folder) or folder))


def _posterior(folder: Path) -> list[str]:
    history, best = _imported(folder, "posterior")
    sample, ours = read_posterior(best), history.sel(source="scenario")
    own_last, last = int(last_depletion(history).year), int(history.year[-1])
    rows = []
    for year in range(own_last, last + 1):
        pair = [
            sample[f"SSB_{year}"] / sample["SSB_Virgin"],
            ours["spawning"].sel(year=year) / ours["B0"],
        ]
        ranges = ["{:.2f} to {:.2f}".format(*np.quantile(each, [0.05, 0.95])) for each in pair]
        correlation = np.corrcoef(pair)[0, 1]
        rows.append([year, *ranges, f"{correlation:.4f}", verdict(correlation > CORRELATION)])
    method = f"""
        The {len(sample)} posterior draws of `{folder.name}` are imported, and our engine runs the
        history of each. The target is a correlation above {CORRELATION} between our last depletion
        and the draw's own. These draws come from a run whose history ends in {own_last - 1}, and
        the report's ends in {last}. So their own depletion after {own_last} follows a forecast
        catch, while ours follows the real one. Their spawning also differs from ours by a factor
        that changes from year to year, since we have only the report's weights. A typical draw is
        off by up to {float(typical_error(history["spawning"]).max()):.0%}, and the import warns of
        both."""
    header = ["Year", "Its depletion, 90%", "Ours", "Correlation", "Target"]
    return [paragraph(method), table(header, rows)]


def _covariance() -> list[str]:
    folders = [
        each
        for each in (*sorted(STOCK_SYNTHESIS_REPORTS.iterdir()), STOCK_SYNTHESIS)
        if each.is_dir()
    ]
    rows = [_covariance_row(folder) for folder in folders if find_covariance(folder)]
    method = f"""
        Each folder with a usable `covar.sso` gives {DRAWS} draws. The target is a CV of the last
        year's spawning within {CV_TOLERANCE:.0%} of the reported one. The typical error is the
        median distance between our spawning in that year and the draw's own. The last column says
        whether the import [warns](uncertainty-of-imports.md#the-check) that it does not reproduce
        the assessment."""
    header = ["Model", "Reported CV", "Ours", "", "Target", "Typical error", "Warns"]
    return [paragraph(method), table(header, rows)]


def _covariance_row(folder: Path) -> list[str]:
    try:
        history, best = _imported(folder, "covariance")
    except mse.InputError as error:
        reason = error.problems[0].text.partition(";")[0]
        return [folder.name, "", "", "", f"{verdict(False)}: refused, {reason}", "", ""]
    label = f"SSB_{int(history.year[-1])}"
    theirs, ours = best.sds[label] / best.values[label], float(last_cv(history)[1])
    warns = any("NOT reproduce" in text for text in json.loads(history.attrs["warnings"]))
    return [
        *(folder.name, f"{theirs:.3f}", f"{ours:.3f}", difference(ours, theirs)),
        verdict(abs(ours / theirs - 1) <= CV_TOLERANCE),
        f"{float(typical_error(history['spawning'])[-1]):.1%}",
        "yes" if warns else "no",
    ]

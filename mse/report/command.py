"""The public function behind `mse report`."""

import os
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from mse.errors import InputError, Problem
from mse.measures.command import GivenMeasures, score
from mse.report.run_page import write_run_report
from mse.store.folders import REPORT_FILE, claimed
from mse.store.reading import open_results


def write_report(
    results: xr.Dataset | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    measures: GivenMeasures | None = None,
) -> Path:
    """Write the report on a run to the HTML file `out`, and return its path.

    `results` is a dataset, or a run's folder, whose report.html is the default for `out`.
    `measures` are changes as `score` takes them. Only the report shows them: results.nc and
    summary.csv stay as they are.
    """
    with ExitStack() as stack:
        if not isinstance(results, xr.Dataset):
            source = Path(results)
            results = stack.enter_context(open_results(source, lazily=True))
            if out is None:
                folder = source if source.is_dir() else source.parent
                stack.enter_context(claimed(folder, overwrite=True))
                out = folder / REPORT_FILE
        if out is None:
            text = "give a file for the report, as in write_report(results, 'report.html')"
            raise InputError(Problem(text))
        write_run_report(results if measures is None else score(results, measures), Path(out))
    return Path(out)

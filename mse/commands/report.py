"""The public function behind `mse report`."""

import os
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from mse.commands.score import GivenMeasures, score
from mse.errors import InputError, Problem
from mse.inputs.arguments import user_path
from mse.inputs.formats import require_readable
from mse.report.run_page import write_run_report
from mse.running.store.folders import REPORT_FILE
from mse.running.store.outputs import output_file
from mse.running.store.reading import open_results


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
            source = user_path(results)
            results = stack.enter_context(open_results(source, lazily=True))
            out = out or (source if source.is_dir() else source.parent) / REPORT_FILE
        require_readable(results)
        if out is None:
            text = "give a file for the report, as in write_report(results, 'report.html')"
            raise InputError(Problem(text))
        if (out := user_path(out)).suffix.lower() not in (".html", ".htm"):
            raise InputError(Problem("a report's name must end in .html", str(out)))
        path = stack.enter_context(output_file(out, "run", overwrite=True))
        write_run_report(results if measures is None else score(results, measures), path)
    return out

"""The public function behind `mse import`."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path

import xarray as xr

from mse.conditioning.importing.assessment import Assessment
from mse.conditioning.importing.comparison import QUANTITIES, compare, mismatches, summary
from mse.conditioning.importing.history_plot import save_history_plot
from mse.conditioning.importing.scenario_files import Draft
from mse.conditioning.importing.stock_synthesis import read_stock_synthesis
from mse.conditioning.importing.tidy_tables import read_tidy_tables
from mse.errors import InputError, Problem, warn_caller
from mse.inputs.arguments import user_path
from mse.inputs.tables import GivenFormat, TableFormat
from mse.running.store.outputs import output_folder
from mse.running.store.writing import write_csv
from mse.scenario.document import SCENARIO_FILE
from mse.scenario.load import load_scenario


def import_assessment(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    natural_mortality: float | None = None,
    steepness: float | None = None,
    numbers_in: float | None = None,
    table_format: GivenFormat = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Write an assessment to `out` as scenario.yaml and its tables; return the two histories.

    `source` is a Stock Synthesis 3.30 folder, or tidy tables. For tables, `natural_mortality` and
    `steepness` stand in for columns, `numbers_in` is 1000 if they count in thousands, and
    `table_format` holds their settings. The scenario's history is simulated and set beside the
    assessment's in history.png and history.csv.
    """
    source, out = user_path(source), user_path(out)
    assessment = _read(source, natural_mortality, steepness, numbers_in, table_format)
    if out.exists() and out.samefile(source if source.is_dir() else source.parent):
        raise InputError(Problem("holds the assessment itself; choose another folder", str(out)))
    draft = Draft(assessment)
    names = [*draft.files, "history.csv", "history.png"]
    inputs = list(source.iterdir()) if source.is_dir() else [source]
    with output_folder(out, "import", names, inputs, overwrite=overwrite) as outputs:
        draft.write_tables(outputs)
        draft.write_scenario(outputs, {})
        staged = outputs.latest(SCENARIO_FILE)
        try:
            scenario = load_scenario(staged, replicates=1)
            history = compare(assessment, scenario)
        except InputError as error:
            faults = (replace(each, file=Path(each.file).name) for each in error.problems)
            text = "the scenario made from it has these faults, so nothing was written"
            raise InputError(Problem(text, str(source)), *faults) from None
        warnings = [*assessment.warnings, *mismatches(history)]
        notes = {f"warning_{at}": f"Warning: {text}." for at, text in enumerate(warnings, 1)}
        draft.write_scenario(outputs, {"history": summary(history), **notes})
        table = history[list(QUANTITIES)].to_dataframe(["source", "draw", "year"]).reset_index()
        with outputs.writing("history.csv") as path:
            write_csv(table, path, 8)
        with outputs.writing("history.png") as path:
            save_history_plot(history, scenario.title, path)
    warn_caller(warnings)
    return history.assign_attrs(summary=summary(history), warnings=json.dumps(warnings))


def _read(
    source: Path,
    natural_mortality: float | None,
    steepness: float | None,
    numbers_in: float | None,
    table_format: GivenFormat,
) -> Assessment:
    if not source.exists():
        raise InputError(Problem("there is no such file or folder; correct its name", str(source)))
    report = source
    if source.is_dir():
        report = next((p for p in source.iterdir() if p.name.lower() == "report.sso"), source)
    if report.is_file() and report.suffix.lower() == ".sso":
        if (natural_mortality, steepness, numbers_in) != (None, None, None):
            text = (
                "gives its own M, steepness and units; leave out --natural-mortality, --steepness "
                "and --numbers-in, and edit the scenario afterwards"
            )
            raise InputError(Problem(text, str(report)))
        if table_format is not None:
            raise InputError(Problem("is for tidy tables; leave it out", key="--table-format"))
        return read_stock_synthesis(report)
    if numbers_in is not None and not 0 < numbers_in < math.inf:
        raise InputError(Problem("must be above 0, as in 1000", key="--numbers-in"))
    options = {"M": natural_mortality, "steepness": steepness}
    return read_tidy_tables(
        source, options, numbers_in or 1.0, TableFormat.from_option(table_format)
    )

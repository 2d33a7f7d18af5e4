"""The public function behind `mse import`."""

import json
import os
from typing import Literal

import xarray as xr

from mse.conditioning.importing.comparison import QUANTITIES, summary
from mse.conditioning.importing.conversion import convert
from mse.conditioning.importing.history_plot import save_history_plot
from mse.conditioning.importing.options import Future, ReadOptions
from mse.conditioning.importing.readers import read_assessment
from mse.errors import InputError, Problem, warn_caller
from mse.inputs.arguments import user_path
from mse.inputs.tables import GivenFormat, TableFormat
from mse.running.store.outputs import output_folder
from mse.running.store.writing import write_csv
from mse.scenario.document import SCENARIO_FILE


def import_assessment(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    natural_mortality: float | None = None,
    steepness: float | None = None,
    numbers_in: float | None = None,
    table_format: GivenFormat = None,
    overwrite: bool = False,
    uncertainty: Literal["none", "posterior", "covariance"] | None = None,
    name: str | None = None,
    recruitment_years: tuple[int, int] | None = None,
    biology_years: tuple[int, int] | None = None,
    selectivity_years: tuple[int, int] | None = None,
) -> xr.Dataset:
    """Write an assessment to `out` as scenario.yaml and its tables; return the two histories.

    `source` is the output of an assessment program, or tidy tables. `uncertainty` says where draws
    come from, and `name` chooses among the objects of an R file. For tables, `natural_mortality`
    and `steepness` stand in for columns, `numbers_in` is 1000 if they count in thousands, and
    `table_format` holds their settings. The three spans of years, each a first and a last, give the
    future's recruitment, biology and selectivity. The scenario's history is simulated and set
    beside the assessment's in history.png and history.csv.
    """
    source, out = user_path(source), user_path(out)
    format = None if table_format is None else TableFormat.from_option(table_format)
    options = ReadOptions(uncertainty, name, natural_mortality, steepness, numbers_in, format)
    assessment = read_assessment(source, options)
    if out.exists() and out.samefile(source if source.is_dir() else source.parent):
        raise InputError(Problem("holds the assessment itself; choose another folder", str(out)))
    future = Future(recruitment_years, biology_years, selectivity_years)
    draft, history, warnings = convert(assessment, future, source)
    inputs = list(source.iterdir()) if source.is_dir() else [source]
    with output_folder(out, "import", [SCENARIO_FILE], inputs, overwrite=overwrite) as outputs:
        draft.write(outputs)
        table = history[list(QUANTITIES)].to_dataframe(["source", "draw", "year"]).reset_index()
        with outputs.writing("history.csv") as path:
            write_csv(table, path, 8)
        with outputs.writing("history.png") as path:
            save_history_plot(history, draft.scenario["title"], path)
    warn_caller(warnings)
    return history.assign_attrs(summary=summary(history), warnings=json.dumps(warnings))

"""The public function behind `mse standardise`."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from mse.conditioning.standardising import diagnostics
from mse.conditioning.standardising.fishing_power import fishing_power, has_vessels, obstacle
from mse.conditioning.standardising.formula import Parser
from mse.conditioning.standardising.index import make_index
from mse.conditioning.standardising.logbook import Logbook
from mse.conditioning.standardising.model import Family, specify
from mse.conditioning.standardising.parts import fit_model
from mse.conditioning.standardising.records import Selection, prepare
from mse.conditioning.standardising.result import FILES, Standardisation, write_tables
from mse.conditioning.standardising.strata import Weighting, read_area_weights
from mse.errors import InputError, Problem, warn_caller
from mse.inputs.arguments import user_path, whole
from mse.inputs.tables import GivenFormat, Table, TableFormat, cells, read_table
from mse.inputs.tables.frames import frame_table
from mse.running.store.folders import REPORT_FILE
from mse.running.store.outputs import output_folder

Source = str | os.PathLike[str] | pd.DataFrame
_PACKAGES = ("fisheries-mse", "formulaic", "numpy", "pandas", "scipy", "statsmodels")


def standardise(
    logbook: Source,
    formula: str,
    out: str | os.PathLike[str] | None = None,
    *,
    index: str | Sequence[str] = "year",
    family: Family | None = None,
    presence: str | None = None,
    dispersion: str | None = None,
    effort: str | None = None,
    date: str = "date",
    first_month: int | str | None = None,
    vessel: str = "vessel",
    min_years: int = 1,
    min_catch: float = 0.0,
    drop_zeros: bool = False,
    area_weights: Source | None = None,
    min_records: int = 0,
    gear: str | Sequence[str] = (),
    reference_year: int | None = None,
    seed: int = 1,
    table_format: GivenFormat = None,
    area_weights_format: GivenFormat = None,
    report: bool = True,
    overwrite: bool = False,
) -> Standardisation:
    """Turn a logbook's catches into an index of abundance and a series of fishing power.

    `logbook` is a file or a DataFrame, and `formula` is like
    "log(catch) ~ year + month + log(effort) + (1|vessel)". With `out`, the tables and report.html
    are written to that folder. The other arguments are the options of `mse standardise`; see
    docs/standardising.md.
    """
    min_years, min_records = whole(min_years, "--min-years"), whole(min_records, "--min-records")
    reference_year, seed = whole(reference_year, "--reference-year"), whole(seed, "--seed")
    if not isinstance(first_month, str):
        first_month = whole(first_month, "--first-month")
    settings = {
        name: value
        for name, value in locals().items()
        if name not in ("logbook", "out", "area_weights", "report", "overwrite")
    }
    for name in ("min_years", "min_catch", "min_records", "seed"):
        if not settings[name] >= 0:
            raise InputError(Problem("must be 0 or more", key=f"--{name.replace('_', '-')}"))
    sources = [each for each in (logbook, area_weights) if each is not None]
    files = [user_path(each) for each in sources if not isinstance(each, pd.DataFrame)]
    names = [*FILES, *([REPORT_FILE] if report else [])]
    if out is not None:
        with output_folder(out, "standardise", names, files, overwrite=overwrite):
            pass  # which tries the folder before the work
    weights_format = TableFormat.from_option(area_weights_format, "--area-weights-format")
    month = _month(first_month)
    book = Logbook(_table(logbook, TableFormat.from_option(table_format)), date, month)
    model = specify(formula, _names(index), family, presence, dispersion, book.find)
    if first_month is not None and not book.is_from_date(model.year):
        text = "sets the term year; use that in the formula and --index"
        raise InputError(Problem(text, key="--first-month"))
    vessel, gear = book.find(vessel), [book.find(column) for column in _names(gear)]
    named_effort = None if effort is None else Parser("--effort", book.find).variable(effort)
    selection = Selection(vessel, min_years, min_catch, drop_zeros)
    records = prepare(book, model, named_effort, selection)
    del book
    weighting = Weighting(None, min_records)
    if area_weights is not None:
        areas = read_area_weights(_table(area_weights, weights_format), model, records)
        weighting = Weighting(areas, min_records)

    fit = fit_model(model, records)
    made = make_index(fit, model, records, model.index, weighting)
    warnings = [*records.warnings, *diagnostics.cautions(fit), *made.warnings]
    power, asked = None, bool(gear) or reference_year is not None
    reason = obstacle(fit.catch, model, gear, vessel)
    if not gear and not has_vessels(model, vessel):
        reason = (
            "the formula has no vessels; add (1|vessel), or name columns with --vessel or --gear"
        )
    if reason is None:
        power = fishing_power(fit.catch, model, gear, vessel, reference_year, seed)
    elif asked:
        option = "--gear" if gear else "--reference-year"
        raise InputError(Problem(f"there is no fishing power: {reason}", key=option))
    elif model.family == "lognormal" and has_vessels(model, vessel):
        warnings.append(f"there is no fishing power: {reason}")

    result = Standardisation(
        index=made.table,
        strata=made.strata,
        fishing_power=power,
        effects=diagnostics.effects(fit),
        dropped=records.dropped,
        variances=diagnostics.variances(fit),
        tests=diagnostics.wald_tests(fit),
        residuals=diagnostics.residuals(fit, model),
        warnings=tuple(warnings),
        attrs={
            "logbook": Path(records.file).name,
            "formula": formula,
            "family": model.family,
            "response": model.response.label,
            "nominal": records.nominal,
            "gear": ", ".join(gear),
            "records": len(records.frame),
            "unit": made.unit,
            "seed": seed,
            **_provenance(settings, files),
        },
        _add_terms=partial(diagnostics.stages, fit, model, records, weighting),
    )
    if out is not None:
        names += ["fishing_power.csv"] * (power is not None)
        with output_folder(out, "standardise", names, files, overwrite=overwrite) as outputs:
            write_tables(result, outputs)
            if report:
                from mse.report.standardising_page import write_standardising_report

                with outputs.writing(REPORT_FILE) as path:
                    write_standardising_report(result, path)
    warn_caller(warnings)
    return result


def _names(given: str | Sequence[str]) -> list[str]:
    """From a list, or from names with commas between them."""
    texts = [given] if isinstance(given, str) else given
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def _month(given: int | str | None) -> int | None:
    if given is None or (month := cells.month(str(given))) is not None:
        return None if given is None else month
    text = f"'{given}' is not a month; write 1 to 12, or a name such as Nov"
    raise InputError(Problem(text, key="--first-month"))


def _table(source: Source, options: TableFormat) -> Table:
    if isinstance(source, pd.DataFrame):
        return frame_table(source, "the DataFrame", options)
    return read_table(user_path(source), options)


def _provenance(settings: Mapping[str, Any], files: Sequence[Path]) -> dict[str, str]:
    hashes = {}
    for path in files:
        with path.open("rb") as file:
            hashes[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return {
        "settings": json.dumps(settings, indent=2, ensure_ascii=False, default=str),
        "input_hashes": json.dumps(hashes),
        "versions": json.dumps({package: version(package) for package in _PACKAGES}),
    }

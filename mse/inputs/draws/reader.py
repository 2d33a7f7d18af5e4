"""From files to parameter vectors: choose the runs and rows, then match and transform columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.errors import InputError, Problem
from mse.inputs.draws.convergence import convergence_warnings
from mse.inputs.draws.files import read_runs
from mse.inputs.draws.matching import Matcher, Supply, check_origins, listed
from mse.inputs.draws.rows import row_warnings
from mse.inputs.draws.run import Places, SamplerRun
from mse.inputs.draws.settings import DrawsFile
from mse.inputs.tables import TableFormat
from operating_models.vectors.arrays import Array


@dataclass(frozen=True)
class Draws:
    """Parameter vectors. Rows stay whole, so that correlations survive."""

    files: tuple[str, ...]
    name: str
    """Of the files as the user wrote them. Warnings use it, since reports leave the machine."""
    columns: Mapping[str, Array]
    """By parameter, after burn-in, thinning and transforms."""
    places: tuple[Places, ...]
    """Where the rows came from, run after run."""
    supplies: Mapping[str, Supply]
    warnings: tuple[Problem, ...] = ()
    notes: tuple[str, ...] = ()
    """The assumptions of any results that rest on these draws."""

    def __len__(self) -> int:
        return sum(len(places.positions) for places in self.places)

    def problem(self, text: str, row: int, parameter: str) -> Problem:
        """A fault in a parameter's value in one row, counted from 0."""
        column = self.supplies[parameter].column
        key = parameter if column == parameter else f"{column} (as {parameter})"
        for places in self.places:
            if row < len(places.positions):
                break
            row -= len(places.positions)
        return places.problem(text, row, key)

    def absence_warnings(self, priors: Collection[str]) -> list[Problem]:
        """A warning if some of these parameters, which have distributions, are not supplied."""
        absent = [name for name in priors if name not in self.columns]
        text = (
            f"no column for {listed(absent)}, which will be sampled from the prior, independently "
            "of the draws; if that is not meant, name the column under draws.columns"
        )
        return [Problem(text, self.name)] if absent else []


def read_draws(settings: DrawsFile, paths: Sequence[Path], parameters: Collection[str]) -> Draws:
    """The columns that supply parameters. A `ValidationError` says where `settings` is at fault."""
    check_origins(settings.columns, parameters)
    options = (settings.format or TableFormat()).spelled(settings.setting("format", "{}"))
    runs: list[SamplerRun] = []
    warnings: list[Problem] = []
    for at, path in enumerate(paths):
        if any(path.samefile(earlier) for earlier in paths[:at]):
            raise InputError(Problem("is listed twice; name each chain once", str(path)))
        chosen = _chosen(read_runs(path, options), settings)
        kept = [run for each in chosen if len(run := _thinned(each, settings))]
        if not kept:
            longest = max((len(rows) for run in chosen for rows in run.chains()), default=0)
            text = f"'burn_in' is {settings.burn_in}, but the longest chain has {longest} draws"
            raise InputError(Problem(text, str(path)))
        warnings += _choice_warnings(chosen, kept, settings)
        runs += kept
    matchers = [Matcher(run, parameters, settings.columns) for run in runs]
    supplies = _common_supplies(matchers, parameters, settings)
    columns = {
        name: np.concatenate([_values(each.run, each.supplies[name]) for each in matchers])
        for name in supplies
    }
    warnings += [warning for run in runs for warning in (*run.warnings, *run.doubts)]
    for each in matchers:
        warnings += row_warnings(each.run, [supply.column for supply in each.supplies.values()])
    warnings += [*convergence_warnings(runs, columns), *matchers[0].warnings()]
    notes = filter(None, [settings.note, *(note for run in runs for note in run.notes)])
    return Draws(
        files=tuple(map(str, paths)),
        name=listed(settings.file),
        columns=columns,
        places=tuple(run.places for run in runs),
        supplies=supplies,
        warnings=tuple(dict.fromkeys(_as_written(each, paths, settings.file) for each in warnings)),
        notes=tuple(dict.fromkeys(notes)),
    )


def _as_written(warning: Problem, paths: Sequence[Path], names: Sequence[str]) -> Problem:
    for path, name in zip(paths, names, strict=True):
        warning = replace(warning, file=warning.file.replace(str(path), name))
    return warning


def _chosen(runs: list[SamplerRun], settings: DrawsFile) -> list[SamplerRun]:
    if not isinstance(settings.runs, list):
        return runs[-1:] if settings.runs == "last" else runs
    if max(settings.runs) > len(runs):
        text = f"there is no run {max(settings.runs)}, for the file has {len(runs)}; correct 'runs'"
        raise InputError(Problem(text, runs[0].places.file))
    return [runs[number - 1] for number in settings.runs]


def _thinned(run: SamplerRun, settings: DrawsFile) -> SamplerRun:
    keep = np.zeros(len(run), bool)
    for rows in run.chains():
        keep[rows[settings.burn_in :: settings.thin]] = True
    return run.select(np.flatnonzero(keep))


def _choice_warnings(
    chosen: list[SamplerRun], kept: list[SamplerRun], settings: DrawsFile
) -> Iterator[Problem]:
    """Of appended runs that are pooled unasked, and of chains that the burn-in takes whole."""
    if len(kept) > 1 and settings.runs is None:
        lines = listed([str(run.places.header_line) for run in kept])
        text = (
            f"the {len(kept)} runs that start on lines {lines} are pooled; choose, as in "
            f"{settings.setting('runs', 'last')}, or write 'all' there if they are chains of "
            "one model"
        )
        yield Problem(text, kept[0].places.file)
    for run in chosen:
        for rows in run.chains():
            if len(rows) <= settings.burn_in:
                text = "the chain that starts here is no longer than 'burn_in', and is not used"
                yield run.places.problem(text, rows[0])


def _common_supplies(
    matchers: list[Matcher], parameters: Collection[str], settings: DrawsFile
) -> dict[str, Supply]:
    """Every run must supply the same parameters, or some rows would not be whole."""
    last = settings.setting("runs", "last")
    try:
        owners = {name: each for each in matchers for name in each.supplies}
    except InputError as error:
        if len(matchers) == 1:
            raise
        text = f"if these runs are not all of one model, choose among them, as in {last}"
        raise InputError(*error.problems, Problem(text, matchers[0].run.places.file)) from None
    if not owners:
        text = (
            f"no column is named after a parameter; the scenario's parameters are "
            f"{listed(parameters, 12) or 'none'}, and the columns are "
            f"{listed(matchers[0].run.names, 12) or 'none'}. Match them under draws.columns"
        )
        raise InputError(matchers[0].run.places.problem(text))
    for each in matchers:
        if lacking := [name for name in owners if name not in each.supplies]:
            other = owners[lacking[0]].run.places.problem("")
            text = (
                f"there is no column for {listed(lacking)}, as there is in {other}; give only "
                f"chains of one model, or choose among appended runs, as in {last}"
            )
            raise InputError(each.run.places.problem(text))
    return matchers[0].supplies


def _values(run: SamplerRun, supply: Supply) -> Array:
    numbers = run.numbers(supply.column)
    values = supply.origin.apply(numbers)
    if (faulty := ~np.isfinite(numbers) | ~np.isfinite(values)).any():
        row = int(faulty.argmax())
        if np.isfinite(numbers[row]):
            text = f"{numbers[row]:g} becomes {values[row]:g}; check this column's transform"
        else:
            fault = "missing" if np.isnan(numbers[row]) else "infinite"
            text = f"is {fault}; fill it in, or remove the whole draw"
        raise InputError(run.places.problem(text, row, supply.column))
    return values

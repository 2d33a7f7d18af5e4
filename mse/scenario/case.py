"""One operating model of a scenario, with its tables read: all that a worker needs to run it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from mse.errors import InputError, Problem, collecting
from mse.observation.series import Series
from mse.parameters.declared import Single, flatten, keys_of
from mse.parameters.distributions import Distribution
from mse.parameters.draws import Draws, read_draws
from mse.parameters.draws.matching import listed
from mse.random_streams import Streams
from mse.scenario.columns import read_grid
from mse.scenario.document import Document
from mse.scenario.schema import Fishery
from mse.tables import TableFormat
from operating_models.fishing.orders import past_orders
from operating_models.lanes import LANES
from operating_models.layout import AXES, Array, Layout, YearSpan
from operating_models.spec import Keys, ModelError, Spec, faults_of, walk
from operating_models.values import DRAW, Column, Grid, Parameter, parameters_in
from operating_models.world import World

S = TypeVar("S", bound=Spec)


def validate(kind: type[S], raw: Any, document: Document, keys: Keys = ()) -> S:
    """A description from the part of a document at `keys`, or an error for each of its faults."""
    with _placed(document, keys):
        return kind.model_validate(raw)


@contextmanager
def _placed(document: Document, keys: Keys) -> Iterator[None]:
    """Give the faults of the description at `keys` their files and lines."""
    try:
        yield
    except ValidationError as error:
        problems = [document.problem((*keys, *inner), text) for inner, text in faults_of(error)]
        raise InputError(*problems) from None


def locate(document: Document, keys: Keys, name: str) -> Path:
    """The file that is named at `keys`, relative to the scenario file that names it."""
    path = document.place(keys).folder / name.replace("\\", "/")
    try:
        found = path.is_file()
    except (OSError, ValueError):
        found = False
    if not found:
        raise InputError(document.problem(keys, f"there is no file {path}; correct its name"))
    return path


@dataclass(frozen=True)
class Case:
    """A fishery at one level of every factor."""

    name: str
    levels: Mapping[str, str]
    weight: float
    robustness: bool
    fishery: Fishery
    draws: Draws | None
    document: Document

    @cached_property
    def declared(self) -> dict[str, Single]:
        return {
            name: each.scaled(self._largest_catch(name))
            if isinstance(each, Distribution) and each.unit
            else each
            for name, each in flatten(self.fishery.parameters).items()
        }

    def _largest_catch(self, asker: str) -> float:
        model, largest = self.fishery.operating_model, 0.0
        with suppress(ModelError):  # the history is checked in full elsewhere
            world = World(model, {}, LANES)
            catches = np.array([past_orders(world, year).catch[:, 0] for year in model.years.years])
            catches[:, world.counting_numbers] = 0
            largest = np.nan_to_num(catches, posinf=0.0).sum(axis=1).max()
        if largest <= 0:
            text = "is in units of the largest catch, but the history gives no catch as a number"
            raise InputError(self.document.problem(keys_of(asker, self.fishery.parameters), text))
        return largest

    @cached_property
    def draw_count(self) -> int:
        """How many draws the `draws` file or the tables hold; zero without any."""
        tables = _drawn_grids(self.fishery)
        return len(tables[0].draws if tables else self.draws or ())

    def rows(self, streams: Streams) -> NDArray[np.int64]:
        """The row of the draws that each replicate uses; its own number if there are no draws."""
        return streams.rows(self.draw_count) if self.draw_count else streams.replicates

    def parameters(self, streams: Streams) -> dict[str, Array]:
        """Each parameter's value for every replicate of a block, or one value for all."""
        drawn, rows = self.draws.columns if self.draws else {}, self.rows(streams)
        values = {DRAW: rows.astype(float)} if self.draw_count else {}
        for name, declared in self.declared.items():
            if name in drawn:
                values[name] = drawn[name][rows]
            elif isinstance(declared, Distribution):
                values[name] = declared.quantile(streams.uniform(f"parameters/{name}")[0])
            else:
                values[name] = np.array([declared])
        return values

    @property
    def files(self) -> list[str]:
        tables = [part.grid.file for _, part, _ in walk(self.fishery) if isinstance(part, Column)]
        return [*tables, *(self.draws.files if self.draws else ())]

    @contextmanager
    def explained(self, streams: Streams | None = None) -> Iterator[None]:
        """Give the model's errors the file and line at which the user can mend them."""
        try:
            yield
        except ModelError as error:
            raise InputError(self._problem(error, streams)) from None

    def _problem(self, error: ModelError, streams: Streams | None) -> Problem:
        part, text = error.part, error.text
        if isinstance(part, Column) and not error.keys:
            return Problem(text, part.grid.file, error.line, part.column)
        if isinstance(part, Parameter) and part.name in self.declared:
            if self.draws is not None and part.name in self.draws.columns and streams is not None:
                return self.draws.problem(text, int(self.rows(streams)[error.lane]), part.name)
            if isinstance(self.declared[part.name], Distribution):
                text += "; bound its distribution with 'lower' and 'upper'"
            return self.document.problem(keys_of(part.name, self.fishery.parameters), text)
        found = (keys for keys, candidate, _ in walk(self.fishery) if candidate is part)
        return self.document.problem((*next(found, ("operating_model",)), *error.keys), text)

    def warnings(self) -> list[Problem]:
        """What is legal, but unlikely to be what was meant."""
        problems = [*self.document.warnings, *self._ignored_years()]
        if not any(fleet.managed for fleet in self.fishery.operating_model.fleets.values()):
            text = "no fleet is managed, so no rule has any effect"
            problems.append(self.document.problem(("operating_model", "fleets"), text))
        used = parameters_in(self.fishery.operating_model)
        priors = [
            name
            for name, declared in self.declared.items()
            if isinstance(declared, Distribution) and used & {name, name.partition("[")[0]}
        ]
        if self.draws is None:
            real = any(series.data is not None for series in self.fishery.observations.values())
            if priors and real and not self.draw_count:
                text = (
                    f"there are no draws, so this runs on the priors of {listed(priors)}, which "
                    "are not fitted to the data; run 'mse fit', and give its posterior as --draws"
                )
                problems.append(self.document.problem(("parameters",), text))
            return problems
        problems += [*self.draws.warnings, *self.draws.absence_warnings(priors)]
        drawn_at = self.document.place(("draws", "file")).layer
        for name in self.draws.columns:
            keys = keys_of(name, self.fishery.parameters)
            if self.document.place(keys).layer > drawn_at:
                text = f"has no effect, because the column of {self.draws.name} overrides it"
                problems.append(self.document.problem(keys, text))
        return problems

    def _ignored_years(self) -> Iterator[Problem]:
        history = self.fishery.operating_model.years
        for name, series in self.fishery.observations.items():
            years = set(series.data) if isinstance(series.data, dict) else set()
            if isinstance(series.data, Column):
                rows = zip(series.data.grid.years, series.data.grid.numbers, strict=True)
                years = {year for year, numbers in rows if not np.isnan(numbers).all()}
            if outside := years.difference(history.years):
                text = (
                    f"values outside the history, {history.first} to {history.last}, are not "
                    f"used; the first is for {min(outside)}"
                )
                yield self.document.problem(("observations", name, "data"), text)


def read_fishery(document: Document) -> tuple[Fishery, Draws | None]:
    """The sections that describe the world, with every table that they name."""
    sections = {key: raw for key, raw in document.data.items() if key in Fishery.model_fields}
    fishery = validate(Fishery, sections, document)
    problems: list[Problem] = []
    for keys, part, _ in walk(fishery):
        if isinstance(part, Column):
            is_data = keys[0] == "observations" and keys[2:] == ("data",)
            series = fishery.observations[str(keys[1])] if is_data else None
            with collecting(problems):
                _fill(part, keys, document, fishery.operating_model.layout, series)
    draws = None
    if fishery.draws is not None:
        with collecting(problems):
            paths = [locate(document, ("draws", "file"), name) for name in fishery.draws.file]
            by_option = document.place(("draws", "file")).line is None
            section = fishery.draws.given_by_option() if by_option else fishery.draws
            with _placed(document, ("draws",)):
                draws = read_draws(section, paths, flatten(fishery.parameters))
    if problems:
        raise InputError(*problems)
    _require_same_draws(_drawn_grids(fishery), draws)
    return _with_years(fishery, document), draws


def _drawn_grids(fishery: Fishery) -> list[Grid]:
    columns = [part for _, part, _ in walk(fishery) if isinstance(part, Column)]
    return [column.grid for column in columns if column.grid.draws]


def _require_same_draws(grids: list[Grid], draws: Draws | None) -> None:
    """A replicate takes one whole draw, so every table must hold each of them."""
    for grid in grids:
        if odd := set(grid.draws) ^ set(grids[0].draws):
            text = (
                f"draw {min(odd):.12g} is in only one of this table and {grids[0].file}; "
                "give both the same draws"
            )
            raise InputError(Problem(text, grid.file))
        if draws is not None and len(draws) != len(grid.draws):
            text = (
                f"has {len(grid.draws)} draws, but {draws.name} has {len(draws)}; "
                "give both the same draws, in rising order"
            )
            raise InputError(Problem(text, grid.file))


def _with_years(fishery: Fishery, document: Document) -> Fishery:
    """A history whose years are not stated spans those of the fleets' tables."""
    model = fishery.operating_model
    if "years" in model.model_fields_set:
        return fishery
    histories = [fleet.history for fleet in model.fleets.values()]
    years = [
        year
        for _, part, _ in walk(histories)
        if isinstance(part, Column)
        for year in part.grid.years
    ]
    if not years:
        text = "needs 'years', as in {first: 1990, last: 2020}, unless a table gives the history"
        raise InputError(document.problem(("operating_model",), text))
    span = YearSpan(first=min(years), last=max(years))
    return fishery.model_copy(update={"operating_model": model.model_copy(update={"years": span})})


def _fill(
    column: Column, keys: Keys, document: Document, layout: Layout, series: Series | None
) -> None:
    layout = layout if series is None else series.layout(layout)
    options = validate(TableFormat, column.format, document, (*keys, "format"))
    grid = read_grid(column, locate(document, (*keys, "file"), column.file), options, layout)
    column.fill(grid)
    if series is None:
        return
    if grid.draws:
        text = "real data cannot vary by draw; remove the column, or choose rows with 'where'"
        raise InputError(Problem(text, grid.file, key="draw"))
    needed = {"year", *(axis for axis in ("step", *AXES) if len(layout.labels(axis)) > 1)}
    if lacking := needed - grid.axes:
        text = f"the series needs a column for the {min(lacking)}; add it, or name it under 'axes'"
        raise InputError(Problem(text, grid.file))
    if (negative := grid.numbers < 0).any():
        text = f"{grid.numbers[negative][0]:g} is negative; leave a gap blank"
        raise InputError(Problem(text, grid.file, int(grid.lines[negative][0]), column.column))

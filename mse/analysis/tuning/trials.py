"""Trying settings. Many run as the rules of one experiment, so they share its history."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr

from mse.analysis.checking import checked_experiment
from mse.analysis.tuning.aim import Aim, Means
from mse.analysis.tuning.settings import Point, TunableRule
from mse.comparison import compare, model_weights
from mse.errors import InputError, Problem
from mse.running.dataset import case_coordinates
from mse.running.runner import simulate
from mse.running.workers import Workers
from mse.scenario.load import Scenario

MOST_AT_ONCE = 32
"""Rules in one experiment, which bounds the memory that a block takes."""


@dataclass(frozen=True)
class Trial:
    """Each measure's mean over the weighted reference set, and its Monte Carlo error."""

    point: Point
    mean: Means
    mcse: Means


class Trials:
    """All that have been run. They meet the same random numbers, so none is run twice."""

    def __init__(
        self, rule: TunableRule, aim: Aim, workers: Workers, count: Callable[[int], object]
    ) -> None:
        """`count` is told how many trials each experiment adds."""
        self.rule, self.aim, self._count = rule, aim, count
        self._workers = replace(workers, progress=False)
        scenario = rule.scenario
        run = scenario.run.model_copy(update={"store": [], "measures_only": True})
        self._whole = replace(scenario, measures=aim.measures, run=run)
        self._weights = model_weights(xr.Dataset(coords=case_coordinates(scenario.cases)))
        counted = tuple(case for case in scenario.cases if case.name in self._weights)
        self._reference = replace(self._whole, cases=counted)
        self._done: dict[Point, Trial] = {}

    def at(self, values: Iterable[Iterable[float]]) -> list[Trial]:
        """The trial of each set of values, once they are rounded."""
        points = [self.rule.nearest(each) for each in values]
        new = [point for point in dict.fromkeys(points) if point not in self._done]
        for first in range(0, len(new), MOST_AT_ONCE):
            batch = new[first : first + MOST_AT_ONCE]
            compared = compare(self._simulate(self._reference, batch), om=self._weights)
            for row, point in enumerate(batch):
                self._done[point] = trial_of(point, compared.isel(rule=row))
            self._count(len(batch))
        return [self._done[point] for point in points]

    def sorted(self) -> list[Trial]:
        """In the order of their settings."""
        return [self._done[point] for point in sorted(self._done)]

    def afresh(self, point: Point, seed: int) -> xr.Dataset:
        """The results of one set of values under another seed."""
        run = self._whole.run.model_copy(update={"seed": seed})
        return self._simulate(replace(self._whole, run=run), [point])

    def table(self) -> pd.DataFrame:
        """A row for each trial, in the order in which they were run."""
        rows = []
        for trial in self._done.values():
            row = {f"rule.{key}": value for key, value in self.rule.named(trial.point).items()}
            for name, mean in trial.mean.items():
                row |= {name: mean, f"{name}_mcse": trial.mcse[name]}
            rows.append(row | {"meets_objectives": not self.aim.breaches(trial.mean)})
        return pd.DataFrame(rows)

    def _simulate(self, scenario: Scenario, points: Sequence[Point]) -> xr.Dataset:
        rules = {str(point): self.rule.variant(point) for point in points}
        confirming = scenario is not self._reference  # only those warnings are shown
        try:
            experiment = checked_experiment(replace(scenario, rules=rules), confirming)
            return simulate(experiment, self._workers)
        except InputError as error:
            if len(points) == 1:
                where = Problem(f"that was while trying {self.rule.label(points[0])}", "--vary")
                raise InputError(*error.problems, where) from None
            for point in points:  # to name the one at fault
                self._simulate(scenario, [point])
            raise


def trial_of(point: Point, compared: xr.Dataset) -> Trial:
    """From what `compare` says of one rule."""
    names = compared["measure"].values.tolist()
    figures = (compared[key].values.tolist() for key in ("mean", "mcse"))
    return Trial(point, *(dict(zip(names, each, strict=True)) for each in figures))

"""Extending a run until its Monte Carlo errors are small enough."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

from mse.comparison import compare
from mse.comparison.precision import errors_each_way
from mse.errors import InputError, Problem
from mse.running.runner import Experiment
from mse.running.store.folders import RESULTS_FILE
from mse.running.store.outputs import Outputs, output_folder
from mse.running.store.reading import open_results
from mse.running.store.runs import Reporter, publish, restate_attributes, stage_run
from mse.running.workers import Workers
from mse.scenario.load import Scenario
from operating_models.sections import choices

MOST_REPLICATES = 100_000
"""Unless the user states another limit."""
MARGIN = 1.1
"""On the number of replicates that seems to be needed, so that one extension is usually enough."""
MOST_GROWTH = 10
"""In one extension: a few replicates say little about how many are needed."""
NOT_REACHED = "precision NOT reached"
"""How each of its warnings begins, so that a later attempt can replace them."""


@dataclass(frozen=True)
class Precision:
    """The largest Monte Carlo error wanted on each of some measures, and the most replicates."""

    errors: Mapping[str, float]
    most: int

    @classmethod
    def of(cls, scenario: Scenario, errors: Mapping[str, float], most: int | None) -> "Precision":
        for name, error in errors.items():
            if name not in scenario.measures:
                text = f"unknown measure '{name}'; {choices(name, scenario.measures)}"
                raise InputError(Problem(text, "--precision"))
            if not 0 < error < math.inf:
                text = f"must be a number above 0, in the measure's own units, not {error:g}"
                raise InputError(Problem(text, "--precision", key=name))
        first = max(scenario.run.replicates, 2)
        if most is not None and most < first:
            text = f"is below the {first} that the run starts with; raise it, or lower --replicates"
            raise InputError(Problem(text, "--max-replicates"))
        return cls(errors, max(MOST_REPLICATES, first) if most is None else most)

    def reached(self, results: xr.Dataset) -> xr.DataArray:
        """The error of each mean over the weighted reference set, over (rule, measure).

        A risk that no replicate met has a standard error of 0 and is still not known to be 0. So
        no error is taken as less than its 95% interval implies: there, about 1 / n.
        """
        compared = compare(results, measures=list(self.errors))
        width = 2 * errors_each_way(results.sizes["replicate"])
        implied = (compared["upper"] - compared["lower"]) / width
        return compared["mcse"].where(compared["mcse"] >= implied, implied)

    def needed(self, results: xr.Dataset) -> int:
        """How many replicates it seems to take, since errors fall as 1 / sqrt(n)."""
        ratios = self.reached(results).fillna(0).values / list(self.errors.values())
        done, worst = results.sizes["replicate"], min(ratios.max(), 1e100)
        return done if worst <= 1 else math.ceil(MARGIN * done * worst**2)

    def next_length(self, results: xr.Dataset) -> int:
        done = results.sizes["replicate"]
        return max(done, min(self.needed(results), MOST_GROWTH * done, self.most))


def run_until_precise(
    experiment: Experiment,
    outputs: Outputs | None,
    resume: bool,
    workers: Workers,
    precision: Precision,
    report: Reporter | None,
) -> xr.Dataset:
    """Results as from a plain run of the final length. The attribute `precision` says what was
    reached, and `warnings` what was not."""
    scenario = experiment.scenario
    if outputs is None:
        with (
            TemporaryDirectory() as scratch,
            output_folder(scratch, "run", [RESULTS_FILE]) as outputs,
            run_until_precise(experiment, outputs, False, workers, precision, None) as results,
        ):
            return results.load()
    length, folder = max(scenario.run.replicates, 2), outputs.folder
    if resume and (folder / RESULTS_FILE).exists():
        with open_results(folder, lazily=True) as earlier:
            same = earlier.attrs.get("fingerprint") == scenario.fingerprint()
            if same and earlier.sizes["replicate"] >= length:
                length = precision.next_length(earlier)
    while True:
        lengthened = replace(experiment, scenario=_lengthened(scenario, length))
        stage_run(lengthened, outputs, resume, workers)
        with open_results(outputs.latest(RESULTS_FILE), lazily=True) as results:
            further, outcome = precision.next_length(results), _outcome(results, precision)
        if further == length:
            restate_attributes(outputs, outcome)
            return publish(outputs, report)
        publish(outputs).close()
        length, resume = further, True


def _lengthened(scenario: Scenario, replicates: int) -> Scenario:
    place = scenario.document.option("--precision")
    return replace(
        scenario,
        run=scenario.run.model_copy(update={"replicates": replicates}),
        document=scenario.document.with_value(("run", "replicates"), replicates, place),
    )


def _outcome(results: xr.Dataset, precision: Precision) -> dict[str, str]:
    """The attributes that say what was reached, and what was not."""
    done, rules = results.sizes["replicate"], results["rule"].values
    earlier = json.loads(results.attrs["warnings"])
    reached, warnings = [], [text for text in earlier if not text.startswith(NOT_REACHED)]
    by_measure = precision.reached(results).values.T
    for (name, wanted), errors in zip(precision.errors.items(), by_measure, strict=True):
        if (undefined := np.isnan(errors)).any():
            names = ", ".join(f"'{rule}'" for rule in rules[undefined])
            warnings.append(f"{NOT_REACHED}: {name} is undefined under {names}")
        if undefined.all():
            continue
        worst = np.nanargmax(errors)
        text = (
            f"{done} replicates, the largest Monte Carlo error of {name} is "
            f"{errors[worst]:.3g}, under '{rules[worst]}'; {wanted:g} was asked for"
        )
        if errors[worst] <= wanted:
            reached.append(f"With {text}.")
        else:
            needed = replace(precision, errors={name: wanted}).needed(results)
            warnings.append(
                f"{NOT_REACHED}: at the limit of {text}. That takes about {needed} "
                "replicates; raise --max-replicates, and add --resume"
            )
    return {"precision": json.dumps(reached), "warnings": json.dumps(warnings)}

"""A search from start to end: its answer, confirmed on fresh random numbers, and its files."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import pandas as pd
from rich.progress import SpinnerColumn

from mse.analysis.tuning.aim import Aim
from mse.analysis.tuning.search import Found, optimise, solve
from mse.analysis.tuning.settings import TunableRule
from mse.analysis.tuning.trials import Trial, Trials, trial_of
from mse.comparison import compare
from mse.comparison.precision import errors_each_way
from mse.comparison.rules import MISSED, TOO_CLOSE, UNDEFINED
from mse.errors import InputError, Problem
from mse.inputs.yaml.text import write_yaml
from mse.loop.measures.base import SAME_VALUE
from mse.running.store.outputs import Outputs
from mse.running.store.writing import write_csv
from mse.running.workers import Workers, progress_bar

TUNING_FILES = ("rule.yaml", "measures.csv", "trials.csv")


@dataclass(frozen=True)
class Tuning:
    """A tuned rule; or, unless `met`, the closest that was found."""

    rule: str
    settings: Mapping[str, float]
    met: bool
    """Whether the search reached the target or, when optimising, met every objective."""
    confirmed: bool
    """Whether it did, and fresh random numbers do not contradict it."""
    conclusion: str
    """Both of those, in words."""
    warnings: tuple[str, ...]
    seed: int
    """Of the confirmation."""
    yaml: str = field(repr=False)
    """The rule, to paste into the scenario."""
    measures: pd.DataFrame = field(repr=False)
    """By measure: what was `wanted`; the mean in the `search` and in the `confirmation`, each with
    its `_mcse`; and the confirmation's verdict on its `objective`."""
    trials: pd.DataFrame = field(repr=False)
    """A row for each set of values that was tried."""


def tune_rule(rule: TunableRule, aim: Aim, workers: Workers) -> Tuning:
    run = rule.scenario.run
    if aim.target is not None and len(rule.settings) > 1:
        text = "a target fixes one setting; vary only one, or use --maximise with --at-least"
        raise InputError(Problem(text, "--vary"))
    if run.replicates < 2:
        raise InputError(Problem("tuning needs at least 2, to measure its error", "--replicates"))
    counter = SpinnerColumn(), "Tuning: {task.completed} trials"
    with progress_bar(*counter, shown=workers.progress) as bar:
        trials = Trials(rule, aim, workers, partial(bar.advance, bar.add_task("", total=None)))
        found = optimise(trials) if aim.target is None else solve(trials, aim.target)
        best, seed = found.best, (run.seed + 1) % 2**63
        results = trials.afresh(best.point, seed)

    compared = compare(results).isel(rule=0)
    fresh = trial_of(best.point, compared)
    verdicts = dict(zip(aim.measures, compared["objective"].values.tolist(), strict=True))
    doubts = list(_contradictions(aim, best, fresh, verdicts, run.replicates))

    warnings = [*found.notes, *_cautions(trials, found, verdicts)]
    if failures := int(results["failed_decisions"].sum()):
        warnings.append(f"advice failed in {failures} of the confirmation's decisions")
    tuned = [f"rules.{rule.name}.{each.key}: " for each in rule.settings]  # which nobody mistyped
    found_by_run = json.loads(results.attrs["warnings"])
    warnings += [text for text in found_by_run if not any(key in text for key in tuned)]
    columns = {
        "wanted": {name: aim.wanted(name) for name in aim.measures},
        "search": best.mean,
        "search_mcse": best.mcse,
        "confirmation": fresh.mean,
        "confirmation_mcse": fresh.mcse,
        "objective": verdicts,
    }
    heading = "" if found.met else "# The closest found. It does NOT do what was asked.\n"
    return Tuning(
        rule=rule.name,
        settings=rule.named(best.point),
        met=found.met,
        confirmed=found.met and not doubts,
        conclusion=_success(trials, best, doubts) if found.met else _failure(trials, best),
        warnings=tuple(warnings),
        seed=seed,
        yaml=heading + write_yaml({"rules": {rule.name: rule.written(best.point)}}),
        measures=pd.DataFrame(columns).rename_axis("measure"),
        trials=trials.table(),
    )


def write_tuning(tuning: Tuning, outputs: Outputs) -> None:
    with outputs.writing("rule.yaml") as path:
        path.write_text(tuning.yaml, encoding="utf-8")
    with outputs.writing("measures.csv") as path:
        write_csv(tuning.measures.reset_index(), path)
    with outputs.writing("trials.csv") as path:
        write_csv(tuning.trials, path)


def _contradictions(
    aim: Aim, best: Trial, fresh: Trial, verdicts: Mapping[str, str], replicates: int
) -> Iterator[str]:
    """The two runs are independent, so the error of their difference is sqrt(e1^2 + e2^2)."""
    name = aim.measure
    error = math.hypot(best.mcse[name], fresh.mcse[name])
    allowed = errors_each_way(replicates) * error + SAME_VALUE * abs(best.mean[name])
    if not abs(fresh.mean[name] - best.mean[name]) <= allowed:
        yield f"{name} is {_figure(fresh, name)}, against {_figure(best, name)} in the search"
    for name, verdict in verdicts.items():
        if verdict in (MISSED, UNDEFINED) and name not in aim.breaches(best.mean):
            yield _miss(aim, fresh, name)


def _cautions(trials: Trials, found: Found, verdicts: Mapping[str, str]) -> Iterator[str]:
    aim, best, tried = trials.aim, found.best, trials.sorted()
    means = [trial.mean[aim.measure] for trial in tried]
    if undefined := sum(map(math.isnan, means)):
        yield f"{aim.measure} was undefined in {undefined} of {len(means)} trials"
    elif max(means) - min(means) <= SAME_VALUE * abs(means[0]):
        yield f"{aim.measure} was the same in every trial; check that the settings affect it"
    else:
        for setting, value in zip(trials.rule.settings, best.point, strict=True):
            if value in setting.ends:
                end = "lower" if value == setting.ends[0] else "upper"
                yield (
                    f"{setting.key}={value:g} is at the {end} end of its range; "
                    "a wider range may do better"
                )
    if not found.met:
        return
    for name, verdict in verdicts.items():
        if name in aim.breaches(best.mean):
            yield f"the target is met, but an objective is not: {_miss(aim, best, name)}"
        elif verdict == TOO_CLOSE:
            yield (
                f"whether {name} is {aim.objective(name)} is too close to call; "
                "for a margin of safety, tune to a stricter limit"
            )


def _success(trials: Trials, best: Trial, doubts: list[str]) -> str:
    aim, settings = trials.aim, trials.rule.label(best.point)
    if aim.target is not None:
        text = f"{aim.measure} meets its target of {aim.target:g} at {settings}."
    else:
        within = " within the objectives" * any(map(aim.objective, aim.measures))
        text = f"{aim.measure} is {'highest' if aim.sign > 0 else 'lowest'}{within} at {settings}."
    if not doubts:
        return f"{text} Fresh random numbers agree, within Monte Carlo error."
    return (
        f"{text} But the confirmation DISAGREES: on fresh random numbers {'; '.join(doubts)}. "
        "Tune again with more replicates."
    )


def _failure(trials: Trials, best: Trial) -> str:
    aim = trials.aim
    if aim.target is not None:
        wanted = f"brings {aim.measure} to {aim.target:g}"
        misses = [f"it is {_figure(best, aim.measure)}"]
    else:
        wanted = "meets the objectives"
        misses = [_miss(aim, best, name) for name in aim.breaches(best.mean)]
    return (
        f"No setting was found that {wanted}. The closest is {trials.rule.label(best.point)}, "
        f"where {'; '.join(misses) or f'{aim.measure} is undefined'}."
    )


def _miss(aim: Aim, trial: Trial, name: str) -> str:
    return f"{name} is {_figure(trial, name)}, and should be {aim.objective(name)}"


def _figure(trial: Trial, name: str) -> str:
    return with_error(trial.mean[name], trial.mcse[name])


def with_error(mean: float, error: float) -> str:
    """A mean to the precision of its error, which has two digits."""
    if math.isnan(mean):
        return "undefined"
    if error <= SAME_VALUE * abs(mean):
        return f"{mean:.5g}"
    places = max(1 - math.floor(math.log10(error)), 0)
    if places > 8:
        return f"{mean:.5g} +/- {error:.2g}"
    return f"{mean:.{places}f} +/- {error:.{places}f}"

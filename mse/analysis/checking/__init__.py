"""Looking a scenario over for what is legal but probably wrong.

Only a run's `rehearse` calls any user's code.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mse.analysis.checking.bases import basis_doubts
from mse.analysis.checking.biology import biology_doubts
from mse.analysis.checking.defaults import default_doubts
from mse.analysis.checking.fractions import fraction_doubts
from mse.analysis.checking.history import history_doubts
from mse.analysis.checking.management import management_doubts
from mse.analysis.checking.names import case_warnings, check_ranges, name_faults, unused_parameters
from mse.analysis.checking.real_data import data_doubts
from mse.analysis.checking.rehearsal import rehearse
from mse.analysis.checking.signatures import signature_faults
from mse.analysis.checking.trial import Trial, trial_plan
from mse.errors import InputError, Problem, collecting
from mse.running.runner import Experiment
from mse.scenario.case import Case
from mse.scenario.load import Scenario
from operating_models.sections import ModelError


def review(
    scenario: Scenario, running: bool = False, doubting: bool = True, shown: Case | None = None
) -> tuple[list[Problem], Trial | None]:
    """Raise `InputError` for what is wrong, and return warnings of what is probably wrong.

    When the history cannot be run, the error also lists the doubts that may explain why. When
    `running`, users' code is tried too, and every replicate must be possible. Where the warnings
    would go unread, there need be no `doubting`. Beside the warnings comes the trial of any case
    that is to be `shown`.
    """
    faults = [] if running else signature_faults(scenario)
    if unknown := name_faults(scenario):
        raise InputError(*faults, *unknown)
    warnings, doubts, kept, plan = [], {}, None, trial_plan(scenario)
    for case in scenario.cases:
        with collecting(faults):
            trial = Trial.with_history(scenario, case, plan, running)
            kept = trial if case is shown else kept
            warnings += case_warnings(scenario, case, plan, trial.first_year)
            check_ranges(scenario, case, priors=not (running or trial.awaits_fit))
            doubts[case.name] = list(case_doubts(scenario, case, trial)) if doubting else []
            if running and doubting and case is scenario.cases[0]:
                warnings += rehearse(trial)
    if any(each.key.startswith("operating_model") for each in faults):
        faults += _gathered({c.name: list(_possible_causes(scenario, c)) for c in scenario.cases})
    if faults:
        raise InputError(*faults)
    return _tidied(scenario, [*warnings, *unused_parameters(scenario)], _gathered(doubts)), kept


def checked_experiment(scenario: Scenario, doubting: bool = True) -> Experiment:
    """A scenario that is ready to run. Its checks also compile the kernels, before any worker."""
    if not scenario.rules:
        raise InputError(
            scenario.document.problem(("rules",), "there are no rules to run; add one")
        )
    warnings, _ = review(scenario, True, doubting)
    return Experiment(scenario, warnings)


def cautions(scenario: Scenario, case: Case) -> list[Problem]:
    """The warnings about one operating model, for a command that does not project it.

    That command finds for itself the errors that concern it.
    """
    for part in (scenario, scenario.without_rules()):
        with suppress(InputError):
            if not name_faults(part):
                trial = Trial.with_history(part, case)
                found = case_warnings(part, case, trial.plan, trial.first_year)
                doubts = _gathered({case.name: list(case_doubts(part, case, trial))})
                return _tidied(scenario, found + unused_parameters(scenario), doubts)
    return case.warnings() + list(_possible_causes(scenario, case))


def case_doubts(scenario: Scenario, case: Case, trial: Trial | None = None) -> Iterator[Problem]:
    trial = trial or Trial.with_history(scenario, case)
    with case.explained(trial.streams):
        for find in (
            fraction_doubts,
            biology_doubts,
            data_doubts,
            history_doubts,
            management_doubts,
            default_doubts,
            basis_doubts,
        ):
            yield from find(trial)


def _possible_causes(scenario: Scenario, case: Case) -> Iterator[Problem]:
    trial = Trial(scenario, case)
    for find in (biology_doubts, data_doubts):
        with suppress(ModelError):  # which is being reported
            for doubt in find(trial):
                yield replace(doubt, text=f"a possible cause: {doubt.text}")


def _gathered(by_case: Mapping[str, Sequence[Problem]]) -> list[Problem]:
    """One doubt for each place, from the first operating model that raises it."""
    found: dict[tuple[object, ...], dict[str, Problem]] = {}
    for name, each in by_case.items():
        for doubt in each:
            found.setdefault((doubt.file, doubt.line, doubt.key), {}).setdefault(name, doubt)
    doubts = []
    for raised in found.values():
        name, first = next(iter(raised.items()))
        everywhere = len(raised) == len(by_case)
        doubts.append(first if everywhere else replace(first, text=f"in '{name}', {first.text}"))
    return doubts


def _tidied(scenario: Scenario, warnings: list[Problem], doubts: list[Problem]) -> list[Problem]:
    """Without the doubts about cells that a table's reader has warned of. Files are named as the
    scenario was, since reports leave the machine."""
    cells = {(each.file, each.line, each.key) for each in warnings}
    read = [doubt for doubt in doubts if Path(doubt.file).is_absolute()]
    repeats = {each for each in read if (Path(each.file).name, each.line, each.key) in cells}
    given = Path(scenario.document.problem((), "").file).parent
    folder, tidied = given.resolve(), []
    for each in dict.fromkeys([*warnings, *(each for each in doubts if each not in repeats)]):
        if (path := Path(each.file)).is_absolute() and path.is_relative_to(folder):
            each = replace(each, file=str(given / path.relative_to(folder)))
        tidied.append(each)
    return tidied

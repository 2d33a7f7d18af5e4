"""Looking a scenario over for what is legal but probably wrong. No user's code is ever run."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from mse.checking.bases import basis_doubts
from mse.checking.biology import biology_doubts
from mse.checking.defaults import default_doubts
from mse.checking.fractions import fraction_doubts
from mse.checking.history import history_doubts
from mse.checking.management import management_doubts
from mse.checking.signatures import signature_faults
from mse.checking.trial import Trial
from mse.errors import InputError, Problem
from mse.scenario.case import Case
from mse.scenario.load import Scenario
from mse.simulation.checks import check_scenario
from operating_models.spec import ModelError


def review(scenario: Scenario) -> list[Problem]:
    """Raise `InputError` for what is wrong, and return warnings of what is probably wrong.

    When the history cannot be run, the error also lists the doubts that may explain why.
    """
    faults = signature_faults(scenario)
    try:
        warnings = check_scenario(scenario) + _gathered(scenario, case_doubts)
    except InputError as error:
        in_model = any(each.key.startswith("operating_model") for each in error.problems)
        causes = _gathered(scenario, _possible_causes) if in_model else []
        raise InputError(*faults, *error.problems, *causes) from None
    if faults:
        raise InputError(*faults)
    return warnings


def case_doubts(scenario: Scenario, case: Case) -> Iterator[Problem]:
    trial = Trial.with_history(scenario, case)
    with case.explained(trial.streams):
        for find in (
            fraction_doubts,
            biology_doubts,
            history_doubts,
            management_doubts,
            default_doubts,
            basis_doubts,
        ):
            yield from find(trial)


def _possible_causes(scenario: Scenario, case: Case) -> Iterator[Problem]:
    with suppress(ModelError):  # which is being reported
        for doubt in biology_doubts(Trial(scenario, case)):
            yield replace(doubt, text=f"a possible cause: {doubt.text}")


def _gathered(
    scenario: Scenario, find: Callable[[Scenario, Case], Iterator[Problem]]
) -> list[Problem]:
    """One doubt for each place, from the first operating model that raises it."""
    found: dict[tuple[object, ...], dict[str, Problem]] = {}
    for case in scenario.cases:
        for doubt in find(scenario, case):
            found.setdefault((doubt.file, doubt.line, doubt.key), {}).setdefault(case.name, doubt)
    doubts = []
    for by_case in found.values():
        name, first = next(iter(by_case.items()))
        everywhere = len(by_case) == len(scenario.cases)
        doubts.append(first if everywhere else replace(first, text=f"in '{name}', {first.text}"))
    return doubts

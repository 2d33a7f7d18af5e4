"""Expanding a rule's `grid` into its variants."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from pydantic import ValidationError

from mse.errors import InputError, Problem, collecting
from mse.loop.rules import Rule
from mse.scenario.document import Document, assign
from operating_models.sections import Keys, faults_of


@dataclass(frozen=True)
class Variant:
    """A rule with all its settings, and where in the scenario it was written."""

    rule: Rule
    keys: Keys


def count_variants(raw: object) -> int:
    """How many rules `expand` would make, without making them."""
    grid = raw.get("grid") if isinstance(raw, Mapping) else None
    axes = grid.values() if isinstance(grid, Mapping) else ()
    return math.prod(len(axis) or 1 for axis in axes if isinstance(axis, Mapping | list))


def expand(document: Document, name: str, raw: object) -> dict[str, Variant]:
    """A rule's variants by name: one for each combination in its grid, or else just itself.

    An axis of the grid is a setting with a list of values, or any name with labelled sets of
    settings that change together.
    """
    keys = ("rules", name)
    if not isinstance(raw, Mapping | str):
        text = "expected a rule, like no_fishing or {type: constant_catch, tac: 100}"
        raise InputError(document.problem(keys, text))
    settings: dict[str, Any] = {"type": raw} if isinstance(raw, str) else dict(raw)
    grid = settings.pop("grid", {})
    if not isinstance(grid, Mapping):
        raise InputError(document.problem((*keys, "grid"), "expected settings, each with a list"))
    axes = [_axis(document, (*keys, "grid", axis), given) for axis, given in grid.items()]
    variants = {}
    problems: list[Problem] = []
    for combination in product(*(axis.items() for axis in axes)):
        labels = ", ".join(label for label, _ in combination)
        changes = {dotted: change for _, level in combination for dotted, change in level.items()}
        if len(changes) < sum(len(level) for _, level in combination):
            text = f"sets the same setting twice in ({labels}); keep each setting to one axis"
            raise InputError(document.problem((*keys, "grid"), text))
        with collecting(problems):
            rule = _rule(document, keys, settings, changes)
            variants[f"{name} ({labels})" if labels else name] = Variant(rule, keys)
    if problems:
        raise InputError(*problems)
    return variants


def _axis(document: Document, keys: Keys, given: Any) -> dict[str, dict[str, tuple[Any, Keys]]]:
    """For each label of an axis, the settings that it changes: their values, and their places."""
    axis = str(keys[-1])
    if given and isinstance(given, list):
        short = axis.rpartition(".")[2]
        levels = {
            f"{short}={str(value).lower() if isinstance(value, bool) else value}": {
                axis: (value, (*keys, position))
            }
            for position, value in enumerate(given)
        }
        if len(levels) < len(given):
            raise InputError(document.problem(keys, "lists a value twice; remove one"))
        return levels
    if given and isinstance(given, Mapping) and all(isinstance(v, Mapping) for v in given.values()):
        return {
            f"{axis}={label}": {str(key): (level[key], (*keys, label, key)) for key in level}
            for label, level in given.items()
        }
    text = "expected a list of values, or labels that each have a mapping of settings"
    raise InputError(document.problem(keys, text))


def _rule(
    document: Document, keys: Keys, settings: dict[str, Any], changes: dict[str, tuple[Any, Keys]]
) -> Rule:
    for dotted, (value, place) in changes.items():
        try:
            settings = assign(settings, dotted, value)
        except InputError as error:
            raise InputError(document.problem(place, error.problems[0].text)) from None
    try:
        return Rule.model_validate(settings)
    except ValidationError as error:
        problems = []
        for inner, text in faults_of(error):
            change = changes.get(".".join(map(str, inner)))
            problems.append(document.problem(change[1] if change else (*keys, *inner), text))
        raise InputError(*problems) from None

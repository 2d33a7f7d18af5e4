"""Whether a user's function takes the settings that a scenario gives it, judged from its text."""

import ast
from collections.abc import Collection, Iterator

from mse.errors import Problem
from mse.inputs.user_code.function import UserFunction
from mse.loop.measures.python import PythonMeasure
from mse.loop.rules import PythonRule
from mse.scenario.load import Scenario
from operating_models.sections import Keys, choices, walk


def signature_faults(scenario: Scenario) -> list[Problem]:
    owners = [(variant.keys, variant.rule) for variant in scenario.rules.values()]
    faults = []
    for place, owner in [*owners, (("measures",), scenario.measures)]:
        for keys, part, _ in walk(owner, place):
            if isinstance(part, PythonRule | PythonMeasure):
                code = scenario.user_code.get((*keys, part.function), scenario.user_code[keys])
                found = _faults(code, part.model_extra or {})
                faults += [scenario.document.problem((*keys, *at), text) for at, text in found]
    return faults


def _arguments(code: UserFunction) -> ast.arguments | None:
    """Those of a plain function. One that is decorated or bound again may take any."""
    tree = ast.parse(code.source)
    bindings = [
        node
        for node in ast.walk(tree)
        if code.name in (getattr(node, "name", None), getattr(node, "asname", None))
        or (isinstance(node, ast.Name) and node.id == code.name and isinstance(node.ctx, ast.Store))
    ]
    match bindings:
        case [ast.FunctionDef(decorator_list=[]) as function] if function in tree.body:
            return function.args
    return None


def _faults(code: UserFunction, settings: Collection[str]) -> Iterator[tuple[Keys, str]]:
    if (arguments := _arguments(code)) is None:
        return
    positional = [each.arg for each in (*arguments.posonlyargs, *arguments.args)]
    if not positional and not arguments.vararg:
        yield ("function",), f"{code.name}() needs a first argument, to be given the data; add one"
    named = [*positional[max(len(arguments.posonlyargs), 1) :]]
    named += [each.arg for each in arguments.kwonlyargs]
    unknown = [] if arguments.kwarg else [key for key in settings if key not in named]
    for key in unknown:
        yield (key,), f"{code.name}() has no setting '{key}'; {choices(key, named)}"
    required = positional[1 : len(positional) - len(arguments.defaults)]
    pairs = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    required += [each.arg for each, default in pairs if default is None]
    for key in () if unknown else (key for key in required if key not in settings):
        yield (), f"{code.name}() needs the setting '{key}'; add it"

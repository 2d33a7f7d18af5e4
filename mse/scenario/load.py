"""From a scenario's name and the command line's changes to a checked `Scenario`."""

import hashlib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import product
from pathlib import Path

from harvest_rules import RuleError
from mse.errors import InputError, Problem, collecting
from mse.measures import Measure, PythonMeasure
from mse.measures.base import OBJECTIVE_KEYS
from mse.reference_points.conditions import Conditions, fixed_parts
from mse.scenario.case import Case, read_fishery, validate
from mse.scenario.document import Document, Place, load_document
from mse.scenario.examples import SCENARIO_FILE, example_files, find_example
from mse.scenario.grids import Variant, expand
from mse.scenario.rules import PythonRule
from mse.scenario.schema import Experiment, Fishery, Level, Run
from mse.simulation.plan import Plan
from mse.user_code import UserFunction
from operating_models.spec import Keys, choices, walk

MOST_CASES = 10_000
SECTIONS = ("extends", *Experiment.model_fields, *Fishery.model_fields)


@dataclass(frozen=True)
class Scenario:
    """An experiment: every rule on every operating model, scored by the measures."""

    title: str
    cases: tuple[Case, ...]
    rules: Mapping[str, Variant]
    measures: Mapping[str, Measure]
    run: Run
    document: Document
    user_code: Mapping[Keys, UserFunction]
    """By the place of the rule or measure that names it."""
    conditions: Conditions
    input_hashes: Mapping[str, str]
    """The SHA-256 of every file that the scenario was made from, as it was when it was read."""

    def plan(self, stored: Iterable[str]) -> Plan:
        return Plan(self.run.seed, self.years, tuple(stored), self.conditions, self.uncertain)

    @property
    def uncertain(self) -> tuple[str, ...]:
        """The parameters that differ between replicates."""
        names = (
            name
            for case in self.cases
            for name, declared in case.declared.items()
            if not isinstance(declared, float) or (case.draws and name in case.draws.columns)
        )
        return tuple(dict.fromkeys(names))

    def fingerprint(self) -> str:
        """A hash of all that decides the results, but not their objectives or replicates."""
        data = {k: v for k, v in self.document.data.items() if k not in ("measures", "run")}
        run = self.document.data.get("run") or {}
        data["run"] = {k: v for k, v in run.items() if k != "replicates"}
        no_objective = dict.fromkeys(OBJECTIVE_KEYS)
        data["measures"] = {k: m.model_copy(update=no_objective) for k, m in self.measures.items()}
        files = dict.fromkeys(str(Path(file)) for case in self.cases for file in case.files)
        tables = [self.input_hashes[file] for file in files]
        code = [each.digest for each in self.user_code.values()]
        return hashlib.sha256(
            repr([data, tables, code, version("fisheries-mse")]).encode()
        ).hexdigest()

    def without_rules(self) -> "Scenario":
        """The operating models alone."""
        return replace(self, rules={}, measures={}, run=self.run.model_copy(update={"store": []}))

    @property
    def years(self) -> range:
        """The years of the projection."""
        first = self.cases[0].fishery.operating_model.years.last + 1
        return range(first, first + self.run.years)


def load_scenario(
    source: str | os.PathLike[str],
    *,
    settings: Iterable[str] = (),
    draws: str | os.PathLike[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
) -> Scenario:
    """Read a scenario file, a folder that holds `scenario.yaml`, or an example by its name.

    `settings` are changes written as "dotted.key=value". Bad input raises `InputError`.
    """
    document = load_document(_find(source), find_example)
    if draws is not None:  # first, so that settings can give the file's format
        document = _with_option(document, ("draws",), {"file": os.fspath(draws)})
    document = document.with_settings(settings)
    for name, value in (("replicates", replicates), ("seed", seed)):
        if value is not None:
            document = _with_option(document, ("run", name), value)
    return scenario_of(document)


def _with_option(document: Document, keys: Keys, value: object) -> Document:
    place = Place(f"--{keys[-1]}", None, Path.cwd(), document.top_layer + 1)
    return document.with_value(keys, value, place)


def _find(source: str | os.PathLike[str]) -> Path:
    for path in (Path(source), Path(source) / SCENARIO_FILE):
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            return path
    if example := find_example(os.fspath(source)):
        return example
    text = f"is neither a scenario file nor an example; {choices(source, example_files())}"
    raise InputError(Problem(text, os.fspath(source)))


def scenario_of(document: Document) -> Scenario:
    """Check a whole document, and read every file that it names."""
    problems = [
        document.problem((key,), f"unknown key '{key}'; {choices(key, SECTIONS)}")
        for key in document.data
        if key not in SECTIONS
    ]
    common = {key: raw for key, raw in document.data.items() if key in Experiment.model_fields}
    experiment = None
    cases: tuple[Case, ...] = ()
    with collecting(problems):
        experiment = validate(Experiment, common, document)
    if experiment is None and (problems[-1].key == "format" or "factors" in common):
        raise InputError(*problems)
    with collecting(problems):
        cases = _cases(document, experiment.factors if experiment else {})
    if experiment is None:
        raise InputError(*problems)

    rules: dict[str, Variant] = {}
    user_code: dict[Keys, UserFunction] = {}
    for name, raw in experiment.rules.items():
        with collecting(problems):
            variants = expand(document, name, raw)
            if repeated := variants.keys() & rules:
                text = f"'{min(repeated)}' is the name of two rules; rename one"
                raise InputError(document.problem(("rules", name), text))
            rules |= variants
    parts = [(variant.keys, variant.rule) for variant in rules.values()]
    for place, spec in [*parts, (("measures",), experiment.measures)]:
        for keys, part, _ in walk(spec, place):
            if isinstance(part, PythonRule | PythonMeasure):
                with collecting(problems):
                    at = (*keys, "function")
                    folder, where = document.place(at).folder, document.problem(at, "")
                    user_code[keys] = UserFunction.read(part.function, folder, where)
                    if isinstance(part, PythonRule):
                        part.attach(user_code[keys])
    if problems:
        raise InputError(*problems)
    title = experiment.title or document.files[-1].stem
    run = experiment.run
    conditions = _conditions(document, run, cases[0].fishery.operating_model.years.last, rules)
    hashes = _hashes(document, cases, user_code.values())
    return Scenario(
        title, cases, rules, experiment.measures, run, document, user_code, conditions, hashes
    )


def _hashes(
    document: Document, cases: Iterable[Case], functions: Iterable[UserFunction]
) -> dict[str, str]:
    files = list(document.files)
    for function in functions:
        files += [function.path, *(sibling.path for sibling in function.siblings)]
    files += [Path(file) for case in cases for file in case.files]
    return {
        str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in dict.fromkeys(files)
    }


def _conditions(
    document: Document, run: Run, last_past: int, rules: Mapping[str, Variant]
) -> Conditions:
    settings, keys = run.reference_points, ("run", "reference_points")
    year = last_past + 1 if settings.year is None else settings.year
    if not last_past < year <= last_past + run.years:
        text = f"must be a year of the projection, {last_past + 1} to {last_past + run.years}"
        raise InputError(document.problem((*keys, "year"), text))
    if settings.rule is None:
        return Conditions(year, settings.max_effort)
    try:
        if settings.rule not in rules:
            raise RuleError(f"unknown rule '{settings.rule}'; {choices(settings.rule, rules)}")
        return Conditions(year, settings.max_effort, fixed_parts(rules[settings.rule].rule))
    except RuleError as error:
        raise InputError(document.problem((*keys, "rule"), str(error))) from None


def _cases(
    document: Document, factors: Mapping[str, Mapping[str, Level | None]]
) -> tuple[Case, ...]:
    _check_factors(document, factors)
    cases = []
    for names in product(*factors.values()):
        chosen, changed = dict(zip(factors, names, strict=True)), document
        levels = [factors[factor][name] or Level() for factor, name in chosen.items()]
        for (factor, name), level in zip(chosen.items(), levels, strict=True):
            if level.overrides:
                changed = changed.with_overrides(("factors", factor, name, "overrides"))
        fishery, draws = read_fishery(changed)
        case = Case(
            name=", ".join(f"{factor}={name}" for factor, name in chosen.items()) or "base",
            levels=chosen,
            weight=math.prod((level.weight for level in levels), start=1.0),
            robustness=any(level.set == "robustness" for level in levels),
            fishery=fishery,
            draws=draws,
            document=changed,
        )
        cases.append(case)
        _check_alike(cases[0], case)
    return tuple(cases)


def _check_factors(document: Document, factors: Mapping[str, Mapping[str, Level | None]]) -> None:
    if math.prod(map(len, factors.values())) > MOST_CASES:
        text = f"make over {MOST_CASES} operating models; use fewer levels"
        raise InputError(document.problem(("factors",), text))
    for factor, levels in factors.items():
        if "/" in factor or factor != factor.strip() or not factor.isprintable():
            text = "a factor's name cannot hold '/' or end in a space; rename it"
            raise InputError(document.problem(("factors", factor), text))
        for name, level in levels.items():
            for dotted in level.overrides if level else ():
                if (section := dotted.partition(".")[0]) not in Fishery.model_fields:
                    fix = choices(section, Fishery.model_fields)
                    text = f"a level cannot change '{section}'; {fix}"
                    keys = ("factors", factor, name, "overrides", dotted)
                    raise InputError(document.problem(keys, text))


def _check_alike(first: Case, case: Case) -> None:
    """All operating models share the axes and the units of the results."""
    one, other = first.fishery.operating_model, case.fishery.operating_model
    shared = {
        ("years",): one.years == other.years,
        ("units",): one.units == other.units,
        ("spawning",): one.spawning_unit == other.spawning_unit,
    }
    currencies = {
        each.fishery.economics.currency for each in (first, case) if each.fishery.economics
    }
    if len(currencies) > 1:
        raise InputError(
            case.document.problem(
                ("economics", "currency"), "differs between levels; their results share it"
            )
        )
    for keys, alike in shared.items():
        if not alike:
            text = f"differs between '{first.name}' and '{case.name}'; their results share it"
            raise InputError(case.document.problem(("operating_model", *keys), text))

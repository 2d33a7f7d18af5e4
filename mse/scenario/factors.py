"""From the levels of the factors to the operating models that they make."""

import math
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

from mse.errors import InputError, Problem, collecting
from mse.scenario.case import Case
from mse.scenario.document import Document
from mse.scenario.fishery import FisheryReader
from mse.scenario.schema import FisherySections, Level
from operating_models.sections import Keys, Section, choices

Factors = Mapping[str, Mapping[str, Level]]
MOST_FAILURES = 30
"""The search for faults ends once so many operating models have had some."""


def sound_factors(document: Document, parts: Mapping[Keys, Section]) -> Factors:
    """The levels that are valid. A factor that is not a mapping has none."""
    raw = document.sections(["factors"]).get("factors", {})
    factors: dict[str, dict[str, Level]] = {}
    for factor, levels in raw.items() if isinstance(raw, dict) else [("", None)]:
        factors[str(factor)] = {}
        for name, given in levels.items() if isinstance(levels, dict) else ():
            level = Level() if given is None else parts.get(("factors", str(factor), str(name)))
            if isinstance(level, Level):
                factors[str(factor)][str(name)] = level
    return factors


def read_cases(document: Document, factors: Factors, reader: FisheryReader) -> tuple[Case, ...]:
    """An operating model for every combination of levels, or every fault in them, each told once.

    Each level is first tried with the other factors at their first, so that its faults are found
    without making the whole product.
    """
    combinations = list(product(*factors.values()))
    singly = [each for each in combinations if sum(map(str.__ne__, each, combinations[0])) < 2]
    problems = list(_factor_faults(document, factors))
    cases: dict[tuple[str, ...], Case] = {}
    failures = 0
    for batch in (singly, combinations):
        for names in (names for names in batch if names not in cases):
            chosen = dict(zip(factors, names, strict=True))
            try:
                cases[names] = _case(document, factors, chosen, reader)
                _require_alike(next(iter(cases.values())), cases[names])
            except InputError as error:
                known = {_spot(problem) for problem in problems}
                where = "" if names == combinations[0] else f" (in '{_name(chosen)}')"
                fresh = [each for each in error.problems if _spot(each) not in known]
                problems += [replace(each, text=each.text + where) for each in fresh]
                if (failures := failures + 1) == MOST_FAILURES:
                    break
        if problems:
            raise InputError(*problems)
    return tuple(cases[names] for names in combinations)


def _spot(problem: Problem) -> tuple[str, int | None, str]:
    return problem.file, problem.line, problem.key


def _name(chosen: Mapping[str, str]) -> str:
    return ", ".join(f"{factor}={name}" for factor, name in chosen.items()) or "base"


def _case(
    document: Document, factors: Factors, chosen: Mapping[str, str], reader: FisheryReader
) -> Case:
    levels = [factors[factor][name] for factor, name in chosen.items()]
    problems: list[Problem] = []
    for (factor, name), level in zip(chosen.items(), levels, strict=True):
        if level.overrides:
            with collecting(problems):
                document = document.with_overrides(("factors", factor, name, "overrides"))
    if problems:
        raise InputError(*problems)
    fishery, draws, document = reader.read(document)
    return Case(
        name=_name(chosen),
        levels=chosen,
        weight=math.prod((level.weight for level in levels), start=1.0),
        robustness=any(level.set == "robustness" for level in levels),
        fishery=fishery,
        draws=draws,
        document=document,
    )


def coordinate_name(factor: str) -> str:
    """A factor's name in the results. NetCDF separates coordinates by spaces, and uses form NFC."""
    return "_".join(["factor", *unicodedata.normalize("NFC", factor).split()])


def _factor_faults(document: Document, factors: Factors) -> Iterator[Problem]:
    stored: dict[str, str] = {}
    for factor, levels in factors.items():
        keys = ("factors", factor)
        if "/" in factor or not factor.isprintable() or len(factor.encode()) > 200:
            text = "a factor's name must be short, on one line and without '/'; rename it"
            yield document.problem(keys, text)
        if (twin := stored.setdefault(coordinate_name(factor), factor)) != factor:
            yield document.problem(keys, f"is too like '{twin}' to be stored beside it; rename it")
        for name, level in levels.items():
            for dotted in level.overrides:
                if (section := dotted.partition(".")[0]) not in FisherySections.model_fields:
                    fix = choices(section, FisherySections.model_fields)
                    text = f"a level cannot change '{section}'; {fix}"
                    yield document.problem((*keys, name, "overrides", dotted), text)


def _require_alike(first: Case, case: Case) -> None:
    """All operating models share the axes and the units of the results."""
    for (keys, one), other in zip(_shared(first).items(), _shared(case).values(), strict=True):
        if None not in (one, other) and one != other:
            text = f"differs from that of '{first.name}', though their results share it"
            raise InputError(case.document.problem(keys, text))


def _shared(case: Case) -> dict[Keys, object]:
    model, economics = case.fishery.operating_model, case.fishery.economics
    return {
        ("operating_model", "years"): model.years,
        ("operating_model", "units"): model.units,
        ("operating_model", "spawning"): model.spawning_unit,
        ("economics", "currency"): economics.currency if economics else None,
    }

"""The model that a user asked for, and the smaller models that lead up to it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from mse.conditioning.standardising.formula import Parser, Predictors, Term, Variable, term_name
from mse.errors import InputError, Problem
from operating_models.sections import choices

Family = Literal["lognormal", "cube_root", "two_part", "poisson"]
_TRANSFORMS = {"lognormal": "log", "two_part": "log", "cube_root": "cbrt", "poisson": None}


@dataclass(frozen=True)
class Model:
    family: str
    response: Variable
    """Before any logarithm or cube root."""
    mean: Predictors
    index: tuple[str, ...]
    """The columns that the index is given by. The year comes first."""
    presence: Predictors | None = None
    dispersion: Predictors | None = None

    @property
    def year(self) -> str:
        return self.index[0]

    @property
    def sides(self) -> list[Predictors]:
        return [side for side in (self.mean, self.presence, self.dispersion) if side]

    @property
    def variables(self) -> Mapping[str, Variable]:
        every = [variable for side in self.sides for variable in side.variables.values()]
        factors = {each.label: each for each in every if each.declared_factor}
        return {each.label: each for each in every} | factors

    def stages(self) -> Iterator[tuple[str, "Model"]]:
        """What each step adds, and the model so far: fixed terms, random terms, dispersion."""
        terms = _ordered(
            [*self.mean.fixed, *(self.presence.fixed if self.presence else ())], self.index
        )

        def so_far(count: int, random: int = 0) -> Model:
            def cut(side: Predictors) -> Predictors:
                fixed = tuple(term for term in side.fixed if term in terms[:count])
                return replace(side, fixed=fixed, random=side.random[:random])

            presence = cut(self.presence) if self.presence else None
            return replace(self, mean=cut(self.mean), presence=presence, dispersion=None)

        for count, term in enumerate(terms, start=1):
            yield term_name(term), so_far(count)
        for count, term in enumerate(self.mean.random, start=1):
            yield term_name(term, random=True), so_far(len(terms), count)
        if self.dispersion:
            yield "dispersion", self


def specify(
    formula: str,
    index: Sequence[str],
    family: str | None,
    presence: str | None,
    dispersion: str | None,
    find: Callable[[str], str],
) -> Model:
    """The model that the options describe. `find` gives the table's own spelling of a column."""
    left, mean = Parser("--formula", find).formula(formula)
    family, response = _family(left, family)
    by = tuple(sorted(dict.fromkeys(map(find, index)), key=lambda name: "year" not in name.lower()))
    if not by:
        raise _fault("--index", "name the column of years, as in --index year")
    mean = replace(mean, fixed=_ordered(mean.fixed, by))
    if family == "poisson" and mean.random:
        raise _fault("--formula", f"a Poisson model has no random terms; {_as_fixed(mean)}")
    if dispersion is not None and family == "poisson":
        raise _fault("--dispersion", "a Poisson model has one dispersion; leave this out")
    model = Model(
        family,
        response,
        mean,
        by,
        _presence(presence, family, mean, find),
        None if dispersion is None else _plain("--dispersion", dispersion, find),
    )
    _check_index(model)
    return model


def _fault(option: str, text: str) -> InputError:
    return InputError(Problem(text, key=option))


def _ordered(terms: Sequence[Term], index: Sequence[str]) -> tuple[Term, ...]:
    """Main effects before interactions, and the index's own first."""
    first: dict[Term, int] = {(name,): position - len(index) for position, name in enumerate(index)}
    return tuple(sorted(dict.fromkeys(terms), key=lambda term: (len(term), first.get(term, 0))))


def _as_fixed(side: Predictors) -> str:
    return f"write {term_name(side.random[0])} in place of {term_name(side.random[0], True)}"


def _family(left: Variable, family: str | None) -> tuple[str, Variable]:
    """The family, as stated or as the left side shows it, and the response on its own scale."""
    if family is None:
        family = "lognormal" if left.inside("log") else "cube_root" if left.inside("cbrt") else None
    if family is None:
        raise _fault(
            "--formula",
            f"'{left.label}' does not show the model; write log(catch) or cbrt(catch) before "
            "the ~, or for counts write the column alone and add --family poisson",
        )
    if family not in _TRANSFORMS:
        raise _fault("--family", f"there is no '{family}'; {choices(family, get_args(Family))}")
    transform = _TRANSFORMS[family]
    response = left.inside(transform) if transform else left
    if response is None or any(response.inside(each) for each in ("log", "log10", "sqrt", "cbrt")):
        wanted = f"{transform}(catch)" if transform else "the counts themselves"
        raise _fault("--formula", f"a {family} model has {wanted} before the ~, not {left.label}")
    return family, response


def _plain(option: str, text: str, find: Callable[[str], str]) -> Predictors:
    side = Parser(option, find).predictors(text)
    if side.random or side.offsets:
        raise _fault(option, 'takes fixed terms only, as in "vessel + log(effort)"')
    return side


def _presence(
    text: str | None, family: str, mean: Predictors, find: Callable[[str], str]
) -> Predictors | None:
    """By default the terms of the formula, with each offset as a term."""
    if family != "two_part":
        if text is not None:
            raise _fault("--presence", "belongs to a two-part model; add --family two_part")
        return None
    if text is not None:
        return _plain("--presence", text, find)
    if mean.random:
        raise _fault(
            "--formula",
            "the binomial part of a two-part model has no random terms; give that part its own "
            f'terms, as in --presence "year + area", or {_as_fixed(mean)}',
        )
    fixed = _ordered([*mean.fixed, *((offset,) for offset in mean.offsets)], ())
    return replace(mean, fixed=fixed, offsets=())


def _check_index(model: Model) -> None:
    fixed = {label for term in model.mean.fixed for label in term}
    for name in model.index:
        if name not in fixed:
            raise _fault(
                "--index",
                f"'{name}' is not among the formula's fixed terms; add it there, "
                f"or {choices(name, sorted(fixed))}",
            )
    in_terms = {label for side in model.sides for term in side.fixed for label in term}
    for label in sorted(in_terms - set(model.index)):
        if used := set(model.variables[label].columns) & set(model.index):
            raise _fault(
                "--formula",
                f"{label} would take part of the effect of {min(used)} out of the index; "
                f"use {min(used)} only as it is",
            )

"""A quota that follows the survival shown by age samples.

O'Neill (2015), PhD thesis, University of Queensland, Appendix III, Discussion.
"""

from typing import Literal

import numpy as np

from harvest_rules.advice import Advice
from harvest_rules.estimators.catch_curves.cross_section import CROSS_SECTIONS, keyed_ages
from harvest_rules.estimators.catch_curves.growth import Growth
from harvest_rules.estimators.indicators import mean, ratio
from harvest_rules.observations import Observations
from harvest_rules.rules.anchors import baseline, tac_or_fished_catch
from harvest_rules.rules.change import hold_within
from harvest_rules.settings import (
    Array,
    Count,
    NotNegative,
    Positive,
    RuleError,
    Share,
    built_in,
    unknown,
)


@built_in
def survival_ratio(
    obs: Observations,
    *,
    samples: str,
    first_age: int,
    last_age: int | None = None,
    estimator: Literal["mixture", "chapman_robson", "regression"] = "mixture",
    linf: Positive | None = None,
    k: Positive | None = None,
    t0: float = 0.0,
    size_sd: Positive | None = None,
    lengths: str | None = None,
    target: Share | None = None,
    baseline_years: tuple[int, int] | None = None,
    recent_years: Count = 2,
    root: Positive = 1.0,
    dead_band: Share = 0.0,
    max_tac: NotNegative | None = None,
) -> Advice:
    """TAC = min(last TAC x (S / target)^(1 / root), max_tac), with a `dead_band` before the cap.

    S is the mean survival of the ages from `first_age` to `last_age` over the `recent_years`, from
    the age-length `samples`. The `target` is stated, or is the mean over the `baseline_years`. The
    mixture model needs growth (`linf`, `k`, `t0`, `size_sd`), and the others a series of `lengths`.

    Args:
        samples: The name of an `age_length` series.
        first_age: The first fully selected age, in years.
        last_age: The oldest age to use; by default the oldest in the samples.
        estimator: How survival is estimated from the samples.
        linf: The asymptotic length that the mixture model assumes.
        k: Its growth coefficient, per year.
        t0: Its age at length zero, in years.
        size_sd: Its standard deviation of length at age.
        lengths: The name of a composition by size, for the other estimators.
        target: The yearly survival aimed at. Give this or `baseline_years`.
        baseline_years: The first and last years whose mean survival is the target.
        recent_years: The years over which survival is averaged.
        root: The root taken of the ratio: a larger one changes the TAC less.
        dead_band: Changes in the TAC within this share are not made.
        max_tac: A ceiling on the TAC, in the unit of catch.
    """
    aged, ages, sizes = _samples(obs, samples)
    young, used = _age_range(ages, first_age, last_age)
    last_year = obs.years.max(initial=0) - (estimator == "mixture")
    recent = (obs.years <= last_year) & (obs.years > last_year - recent_years)
    if (target is None) == (baseline_years is None) or target == 0:
        raise RuleError("needs either a 'target' above 0 or 'baseline_years', and not both")
    past = np.zeros_like(recent) if baseline_years is None else baseline(obs, baseline_years)
    if estimator == "mixture":
        from harvest_rules.estimators.catch_curves.mixture import mixture

        _refuse_unused(estimator, lengths=lengths)
        if linf is None or k is None or size_sd is None:
            raise RuleError("the mixture model needs growth; give 'linf', 'k', 't0' and 'size_sd'")
        growth = Growth(linf, k, t0, size_sd)
        if growth.misses(sizes[0], sizes[-1], ages[young:used]):
            raise RuleError(
                f"its growth curve misses the sizes of '{samples}', {sizes[0]:g} to "
                f"{sizes[-1]:g}; check the units of 'linf' and 'size_sd'"
            )
        survival = mixture(aged[:, :used], growth.in_classes(sizes, ages[:used]), young)
    else:
        _refuse_unused(estimator, linf=linf, k=k, t0=t0 or None, size_sd=size_sd)
        needed, survival = recent | past, np.full((obs.replicates, len(obs.years)), np.nan)
        measured = _lengths(obs, lengths, samples)[..., needed]
        at_age = keyed_ages(np.nan_to_num(aged[..., needed]), np.nan_to_num(measured))
        survival[:, needed] = CROSS_SECTIONS[estimator](at_age, young, used)

    average = mean(survival[:, recent])
    aim = mean(survival[:, past]) if target is None else np.full(obs.replicates, target)
    relative, old = ratio(average, aim), tac_or_fished_catch(obs)
    multiplier = relative ** (1 / root)
    tac = hold_within(old * multiplier, old, dead_band)
    workings = {f"survival in {obs.years[at]}": survival[:, at] for at in np.flatnonzero(recent)}
    workings |= {
        "mean survival": average,
        "target survival": aim,
        "ratio to the target": relative,
        f"multiplier: the ratio to the power 1/{root:g}": multiplier,
        "TAC to change from": old,
        "multiplier x that TAC": old * multiplier,
        "after the dead band": tac,
    }
    return Advice(tac=tac if max_tac is None else np.minimum(tac, max_tac), workings=workings)


def _refuse_unused(estimator: str, **settings: object) -> None:
    if given := [f"'{name}'" for name, setting in settings.items() if setting is not None]:
        raise RuleError(
            f"the estimator '{estimator}' does not use {', '.join(given)}; remove what it does not "
            "use or, in a grid, give each estimator a labelled set of its own settings"
        )


def _samples(obs: Observations, name: str) -> tuple[Array, Array, Array]:
    """Counts over replicate x age x size x year, the ages, and the sizes' lower bounds."""
    if name not in obs.series:
        raise unknown("series", name, obs.series)
    if list(axes := obs.labels.get(name, {})) != ["age", "size"]:
        raise RuleError(f"'{name}' must be of type age_length, and not divided by area or step")
    return obs.series[name], np.array(axes["age"], float), np.array(axes["size"], float)


def _age_range(ages: Array, first: int, last: int | None) -> tuple[int, int]:
    """How many ages are not fully recruited, and how many are used."""
    youngest, oldest = int(ages[0]), int(ages[-1])
    last = oldest if last is None else last
    if not youngest <= first < last <= oldest:
        raise RuleError(
            f"'first_age' must be below 'last_age', and both within the ages {youngest} to {oldest}"
        )
    return first - youngest, last - youngest + 1


def _lengths(obs: Observations, name: str | None, samples: str) -> Array:
    """The length frequency: replicate x size x year."""
    if name is None:
        raise RuleError(
            "this estimator needs 'lengths'; name a composition over size, or name "
            f"'{samples}' again if its fish were chosen at random"
        )
    if name not in obs.series:
        raise unknown("series", name, obs.series)
    if name == samples:
        return obs.series[name].sum(axis=1)
    if dict(obs.labels.get(name, {})) != {"size": obs.labels[samples]["size"]}:
        raise RuleError(f"'{name}' must be a composition over size, in the classes of '{samples}'")
    return obs.series[name]

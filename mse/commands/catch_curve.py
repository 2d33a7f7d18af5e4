"""Survival from a user's own ages and lengths, by each catch curve, with bootstrap intervals."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from harvest_rules.estimators.catch_curves.cross_section import CROSS_SECTIONS, keyed_ages
from harvest_rules.estimators.catch_curves.growth import Growth
from harvest_rules.estimators.catch_curves.mixture import mixture
from harvest_rules.estimators.catch_curves.random_lengths import fit_mixture
from mse.conditioning.fish_samples import Sample, read_index, read_sample
from mse.errors import InputError, Problem, warn_caller
from mse.inputs.arguments import user_path, whole
from mse.inputs.tables import GivenFormat, TableFormat
from mse.running.store.outputs import output_file
from mse.running.store.writing import write_csv
from operating_models.sections import choices
from operating_models.vectors.arrays import Array

ESTIMATORS = (*CROSS_SECTIONS, "mixture", "length_mixture", "index_mixture")
INTERVAL = (0.025, 0.975)
LEAST_RESAMPLES = 0.9
"""An interval needs this share of the resamples to have given an estimate."""


@dataclass(frozen=True)
class Analysis:
    """A sample, and what the estimators need besides."""

    sample: Sample
    young: int
    """The number of ages that are not fully recruited."""
    used: int
    """The number of ages up to the last that is used."""
    growth: Growth | None
    index: Array | None

    def fit(self, estimator: str) -> tuple[Array, Growth | None]:
        """Survival by year, and the growth curve if the estimator fits one."""
        sample, young, used = self.sample, self.young, self.used
        if estimator in CROSS_SECTIONS:
            at_age = keyed_ages(sample.aged, sample.measured)
            return CROSS_SECTIONS[estimator](at_age, young, used), None
        if estimator == "mixture":
            assert self.growth is not None
            density = self.growth.at_lengths(sample.lengths, sample.ages[:used])
            return mixture(sample.aged[None, :used], density, young)[0], None
        index = self.index if estimator == "index_mixture" else None
        fit = fit_mixture(sample.aged, sample.unaged, sample.lengths, sample.ages, young, index)
        if fit is None:
            return np.full(len(sample.years), np.nan), None
        return fit.survival, fit.growth

    def resampled(self, random: np.random.Generator) -> Self:
        """As many fish in each year, drawn from that year's with replacement."""
        fish = np.concatenate([self.sample.aged, self.sample.unaged[None]])
        for year in np.flatnonzero(totals := fish.sum(axis=(0, 1))):
            shares = fish[..., year].ravel() / totals[year]
            fish[..., year] = random.multinomial(int(totals[year]), shares).reshape(len(fish), -1)
        return replace(self, sample=replace(self.sample, aged=fish[:-1], unaged=fish[-1]))


def catch_curve(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    estimators: Sequence[str] = (),
    first_age: int | None = None,
    last_age: int | None = None,
    growth: Sequence[float] | None = None,
    index: str | os.PathLike[str] | None = None,
    resamples: int = 500,
    seed: int = 1,
    table_format: GivenFormat = None,
    index_format: GivenFormat = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Yearly survival from a table of fish, with the columns year, length, age and perhaps count.

    The result has the columns estimator, year, survival, lower and upper (a 95% interval), and is
    also written to the CSV file `out`. Its `attrs` hold `first_age`, each fitted `growth` curve and
    `warnings`. `growth` is linf, k, t0 and the sd of length; `index` is a table of year and index.
    By default, every estimator that the inputs allow is used. `table_format` and `index_format`
    are the two tables' settings.
    """
    first_age, last_age = whole(first_age, "--first-age"), whole(last_age, "--last-age")
    resamples, seed = whole(resamples, "--resamples"), whole(seed, "--seed")
    for option, number in (("--resamples", resamples), ("--seed", seed)):
        if number < 0:
            raise InputError(Problem(f"must be 0 or more, not {number}", option))
    sample = read_sample(user_path(file), TableFormat.from_option(table_format))
    index_options = TableFormat.from_option(index_format, "--index-format")
    young, used = _age_range(sample, first_age, last_age)
    analysis = Analysis(
        sample,
        young,
        used,
        None if growth is None else _growth(growth, sample, young),
        None if index is None else read_index(user_path(index), index_options, sample),
    )
    chosen = _chosen(analysis, [estimators] if isinstance(estimators, str) else estimators)
    inputs = [user_path(each) for each in (file, index) if each is not None]
    with (
        nullcontext()
        if out is None
        else output_file(user_path(out), "catch-curve", inputs, overwrite=overwrite)
    ) as path:
        table = _estimates(analysis, chosen, resamples, seed)
        if path:
            write_csv(table, path)
    warn_caller(table.attrs["warnings"])
    return table


def _estimates(analysis: Analysis, chosen: list[str], resamples: int, seed: int) -> pd.DataFrame:
    sample, young = analysis.sample, analysis.young
    tables, curves, warnings = [], {}, _warnings(analysis, chosen)
    for estimator in chosen:
        survival, curve = analysis.fit(estimator)
        if curve is not None:
            curves[estimator] = asdict(curve)
        if np.isnan(survival).all():
            warnings.append(f"{estimator} gave no estimate: too few fish, or it did not converge")
        lower, upper = _interval(analysis, estimator, survival, resamples, seed)
        if resamples and (bare := sample.years[np.isnan(lower) & ~np.isnan(survival)]).size:
            years = ", ".join(map(str, bare))
            warnings.append(f"{estimator} has no interval for {years}: too many resamples failed")
        columns = {"year": sample.years, "survival": survival, "lower": lower, "upper": upper}
        tables.append(pd.DataFrame({"estimator": estimator, **columns}))
    table = pd.concat(tables, ignore_index=True)
    table.attrs = {"first_age": int(sample.ages[young]), "growth": curves, "warnings": warnings}
    return table


def _interval(
    analysis: Analysis, estimator: str, survival: Array, resamples: int, seed: int
) -> Array:
    """The lower and upper percentiles by year. Every estimator meets the same resamples."""
    limits = np.full((2, len(survival)), np.nan)
    if resamples and not np.isnan(survival).all():
        random = np.random.default_rng(seed)
        fits = np.array([analysis.resampled(random).fit(estimator)[0] for _ in range(resamples)])
        enough = (np.isfinite(fits).mean(axis=0) >= LEAST_RESAMPLES) & ~np.isnan(survival)
        if enough.any():
            limits[:, enough] = np.nanquantile(fits[:, enough], INTERVAL, axis=0)
    return limits


def _age_range(sample: Sample, first: int | None, last: int | None) -> tuple[int, int]:
    """By default, from one year past the commonest age to the oldest that is no plus group."""
    youngest, oldest = int(sample.ages[0]), int(sample.ages[-1]) - sample.plus_group
    if sample.plus_group and last is not None and last > oldest:
        raise InputError(Problem(f"must be below the plus group, {oldest + 1}+", "--last-age"))
    if first is None:
        at_age = keyed_ages(sample.aged, sample.measured).sum(axis=1)
        first = youngest + int(at_age[: max(oldest - youngest, 0) + 1].argmax()) + 1
    last = oldest if last is None else min(last, oldest)
    if not youngest <= first < last:
        text = (
            f"a catch curve cannot run from age {first} to {last}; the ages are {youngest} to "
            f"{oldest}, so choose two or more of them with --first-age and --last-age"
        )
        raise InputError(Problem(text, sample.file))
    return first - youngest, last - youngest + 1


def _growth(numbers: Sequence[float], sample: Sample, young: int) -> Growth:
    if not sample.has_lengths:
        raise InputError(Problem("needs a table with lengths; leave it out", "--growth"))
    if len(numbers) != 4 or not np.isfinite(numbers).all() or min(*numbers[:2], numbers[3]) <= 0:
        raise InputError(Problem("must be linf, k, t0 and sd, all but t0 above 0", "--growth"))
    growth, (shortest, longest) = Growth(*numbers), sample.lengths[[0, -1]]
    if growth.misses(shortest, longest, sample.ages[young:]):
        text = f"the curve misses the lengths, {shortest:g} to {longest:g}; check its units"
        raise InputError(Problem(text, "--growth"))
    return growth


def _chosen(analysis: Analysis, wanted: Sequence[str]) -> list[str]:
    lacking = {}
    if analysis.growth is None:
        lacking["mixture"] = "--growth, which length_mixture can estimate from random lengths"
    if analysis.index is None:
        lacking["index_mixture"] = "--index, a table of year and index"
    if analysis.sample.plus_group or not analysis.sample.has_lengths:
        needs = "the length and the true age of each fish, with no plus group"
        lacking |= dict.fromkeys(("length_mixture", "index_mixture"), needs)
    if not wanted:
        random_lengths = analysis.sample.unaged.any()
        allowed = [name for name in ESTIMATORS if name not in lacking]
        wanted = [name for name in allowed if name != "length_mixture" or random_lengths]
    for name in wanted:
        if name not in ESTIMATORS:
            text = f"unknown estimator '{name}'; {choices(name, ESTIMATORS)}"
            raise InputError(Problem(text, "--estimator"))
        if name in lacking:
            raise InputError(Problem(f"{name} needs {lacking[name]}", "--estimator"))
    return list(dict.fromkeys(wanted))


def _warnings(analysis: Analysis, chosen: list[str]) -> list[str]:
    sample, warnings = analysis.sample, list(analysis.sample.warnings)
    all_aged = sample.aged.any(axis=(0, 1)) & ~sample.unaged.any(axis=0)
    if all_aged.any() and chosen != ["mixture"]:
        listed = ", ".join(map(str, sample.years[all_aged]))
        years = f" in {listed}" if sample.unaged.any() else ""
        warnings.append(
            f"every fish{years} is aged, so they are taken as a random sample. If they were chosen "
            "by length, add the unaged fish, or trust only the mixture estimator"
        )
    found = sample.ages[sample.aged.sum(axis=(1, 2)) > 0]
    for name, values in (("age", found), ("length", sample.lengths)):
        if (leaps := np.flatnonzero(values[1:] > 2 * values[:-1] + 3)).size:
            low, high = values[leaps[0] : leaps[0] + 2]
            warnings.append(
                f"the {name}s leap from {low:g} to {high:g}; look for a code for missing values, "
                "or mixed units"
            )
    if analysis.used < len(sample.ages) and {"length_mixture", "index_mixture"} & set(chosen):
        warnings.append("length_mixture and index_mixture use every age, whatever --last-age")
    return warnings

"""From the best fit's `Assessment` to one with draws, and what must be said of them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import xarray as xr

from mse.conditioning.importing.assessment import Assessment
from mse.conditioning.importing.comparison import (
    compare,
    mismatches,
    simulated_history,
    simulated_points,
)
from mse.conditioning.importing.conversion import loaded
from mse.conditioning.importing.options import Uncertainty
from mse.conditioning.importing.scenario_files import Draft
from mse.conditioning.importing.stock_synthesis.report_file import Report
from mse.conditioning.importing.stock_synthesis.uncertainty.covariance import (
    find_covariance,
    read_covariance,
)
from mse.conditioning.importing.stock_synthesis.uncertainty.fishing import (
    Rates,
    first_forecast,
    fished,
)
from mse.conditioning.importing.stock_synthesis.uncertainty.posterior import (
    find_posterior,
    read_posterior,
)
from mse.conditioning.importing.stock_synthesis.uncertainty.sample import BestFit, Sample
from mse.conditioning.importing.stock_synthesis.uncertainty.stock import DrawnStock
from mse.errors import InputError, Problem
from mse.inputs.draws.matching import listed

_KINDS = {
    "natural mortality": r"NatM_(?!std)",
    "the curve": r"SR_",
    "growth": r"L_at_A|VonBert|Richards|Age_K|CV_(young|old)|SD_(young|old)|Wtlen",
    "maturity or fecundity": r"Mat|Eggs",
    "movement or the recruits' areas": r"Move|RecrDist",
    "selectivity or retention": r"(Size|Age)(Sel|Spline|_(?!K))|Sz|Retain|DiscMort",
}
"""What may be estimated, and yet stay at the best fit."""


def with_uncertainty(
    best: Assessment, report: Report, uncertainty: Uncertainty | None
) -> Assessment:
    """Without any, the best fit, which then says what it leaves out and what could be had."""
    if uncertainty in ("posterior", "covariance"):
        source = f"The stock is a Stock Synthesis {report.version} model, with its uncertainty."
        best = replace(best, assumptions={**best.assumptions, "source": source})
        return with_draws(best, BestFit.of(report), uncertainty)
    finders = {"posterior": find_posterior, "covariance": find_covariance}
    options = []
    for kind, find in finders.items():
        with suppress(InputError):  # a damaged file does not concern the best fit
            options += [f"--uncertainty {kind}"] * bool(find(Path(report.file).parent))
    note = "This is the best fit alone. " + (
        f"Its uncertainty can be imported with {' or '.join(options)}."
        if options
        else "Its folder has neither MCMC draws nor a covariance."
    )
    return replace(best, assumptions={**best.assumptions, "uncertainty": note})


def with_draws(best: Assessment, fit: BestFit, uncertainty: Uncertainty) -> Assessment:
    sample = (read_posterior if uncertainty == "posterior" else read_covariance)(fit)
    other_run = list(_other_run(best, sample))
    stock = DrawnStock(best, sample)
    rates = Rates.of(sample, best.years)
    drawn = replace(stock.assessment, published=_published(best, sample), approximate_draws=True)
    drawn, short = fished(drawn, rates, sample)
    left = [label for label in (*sample.columns, *sample.others) if label not in stock.used]
    fixed = [kind for kind, start in _KINDS.items() if any(re.match(start, each) for each in left)]
    warnings = [*best.warnings, *_best_fit_mismatches(best, fit), *sample.warnings, *other_run]
    if lost := [label for label in left if re.match(r"NatM_(?!std)|SR_(?!regime)", label)]:
        warnings.append(
            f"the draws of {listed(lost)} cannot be imported, so these stay at the best fit, and "
            "the stock's productivity is more certain than in the assessment"
        )
    if short:
        warnings.append(
            f"{short} of the {len(sample)} draws cannot take their catch in some year, and take "
            "what the cap on the harvest rate allows"
        )
    notes = {
        "uncertainty": sample.note,
        "draws": _what_varies(stock.used, fixed, rates.name),
    }
    return replace(drawn, assumptions={**best.assumptions, **notes}, warnings=tuple(warnings))


def _published(best: Assessment, sample: Sample) -> xr.Dataset:
    """Each draw's own spawning and B0, and the catch that all of them were fitted to.

    Spawning that follows a forecast catch is no estimate of the past, and is left out.
    """
    spawning = sample.yearly("SSB", best.years)
    spawning = spawning.where(spawning.year <= first_forecast(sample, best.years))
    own = xr.Dataset({"spawning": spawning, "catch": best.published["catch"]})
    if "B0" in best.published and "SSB_Virgin" in sample.best.values:
        own["B0"] = best.published["B0"] * sample.ratio("SSB_Virgin")
    return own


def _other_run(best: Assessment, sample: Sample) -> Iterator[str]:
    """A posterior need not be of the model whose report lies beside it."""
    first, last = best.years[0], best.years[-1]
    if f"SSB_{first - 1}" in sample.columns and f"SSB_{first - 1}" not in sample.best.values:
        text = f"starts before {first}, unlike the report; give the files of the report's own run"
        raise InputError(Problem(text, str(sample.file)))
    if (end := first_forecast(sample, best.years) - 1) != last:
        forecasts = f", and their recruits after {end} are forecasts" if end < last else ""
        yield (
            f"the draws are NOT of the report's own run: their history ends in {end}, and the "
            f"report's in {last}; they take the report's weights, selectivity and catches, so "
            f"their spawning may differ from their own{forecasts}"
        )


def _best_fit_mismatches(best: Assessment, fit: BestFit) -> list[str]:
    """The check of the draws is too loose to show a small misreading, and has no MSY."""
    with loaded(Draft(best, trial=True), fit.file) as trial:
        ours = simulated_history(best, trial).merge(simulated_points(best, trial))
    return [f"at the best fit, {text}" for text in mismatches(compare(best, ours))]


def _what_varies(used: list[str], fixed: list[str], rate: str | None) -> str:
    parameters = [label for label in dict.fromkeys(used) if label.startswith(("NatM", "SR_"))]
    aim = f"gives the draw's own {rate}, so its catches are only near the real ones"
    return (
        f"Each draw has its own {', '.join([*parameters, 'recruits'])} and first numbers. Each "
        "year, every fleet's F is the best fit's times one multiplier, which "
        f"{aim if rate else 'takes the real total catch'}. Growth, weights, maturity, selectivity, "
        "retention, movement, the shares of the fleets, the division of the recruits and the "
        "indices' errors stay at the best fit."
    ) + (f" Of what stays, the assessment estimated {'; '.join(fixed)}." if fixed else "")

"""A quota from two catch rates, each judged against its target.

O'Neill, Campbell, Brown & Johnstone (2010), ICES J. Mar. Sci. 67: 1538-1552, Table 1 and eq. 1.
"""

import numpy as np

from harvest_rules.advice import Advice
from harvest_rules.estimators.indicators import DECIMALS, mean, ratio
from harvest_rules.observations import Observations
from harvest_rules.references import Quantity
from harvest_rules.rules.anchors import baseline
from harvest_rules.rules.change import hold_within
from harvest_rules.settings import (
    Array,
    Count,
    Flags,
    NotNegative,
    Positive,
    RuleError,
    Share,
    built_in,
)


def multiplier(fishery: Array, survey: Array, band: float, crash: float) -> Array:
    """The multiple of the base quota, from each catch rate as a ratio to its target.

    With theta the mean of the two ratios, low meaning at most 1 - band and high at least 1 + band:

                         fishery low             fishery middle           fishery high
        survey high      1                       1                        (1 + theta) / 2
        survey middle    theta if survey < 1     1                        1
        survey low       theta, or 0 if it is    theta if fishery < 1     1
                         at most `crash`
    """
    theta = (fishery + survey) / 2
    fishery, survey = fishery.round(DECIMALS), survey.round(DECIMALS)
    low, high = round(1 - band, DECIMALS), round(1 + band, DECIMALS)
    cases: list[tuple[Flags, Array | float]] = [
        (np.isnan(theta), np.nan),
        ((fishery >= high) & (survey >= high), (1 + theta) / 2),
        ((fishery <= low) & (survey <= low) & (theta.round(DECIMALS) <= crash), 0.0),
        ((fishery <= low) & (survey < 1), theta),
        ((survey <= low) & (fishery < 1), theta),
    ]
    return np.select([case for case, _ in cases], [answer for _, answer in cases], 1.0)


@built_in
def catch_rate_matrix(
    obs: Observations,
    *,
    fishery: str,
    survey: str,
    base_tac: Quantity,
    max_tac: NotNegative | None = None,
    fishery_target: Positive | None = None,
    survey_target: Positive | None = None,
    baseline_years: tuple[int, int] | None = None,
    updating: bool = False,
    target_multiplier: Positive = 1.0,
    recent_years: Count = 2,
    band: Share = 0.1,
    crash: Share = 0.5,
    dead_band: Share = 0.05,
) -> Advice:
    """TAC = min(multiplier x base_tac, max_tac), unless that is within `dead_band` of the last.

    Each catch rate is the mean of the series over the `recent_years`. Its target is
    `target_multiplier` times the stated target, or times its mean over the `baseline_years`. An
    `updating` target is the mean of all years since the baseline began.

    Args:
        fishery: The name of the fishery's catch rate, among the observations.
        survey: The name of the survey's.
        base_tac: The TAC when both are on target, in the unit of catch.
        max_tac: A ceiling on the TAC, in the unit of catch.
        fishery_target: The fishery's target, in the unit of its series.
        survey_target: The survey's target, in the unit of its series.
        baseline_years: The first and last years whose means are the targets not stated.
        updating: Let each target be the mean of all years since the baseline began.
        target_multiplier: Multiplies both targets.
        recent_years: The years over which each catch rate is averaged.
        band: The share of its target within which a catch rate is on target.
        crash: The mean ratio to the targets at which two low catch rates close the fishery.
        dead_band: Changes in the TAC within this share are not made.
    """
    ratios = []
    workings: dict[str, Array] = {}
    for name, stated in ((fishery, fishery_target), (survey, survey_target)):
        index = obs.index(name)
        target = target_multiplier * _target(obs, index, stated, baseline_years, updating)
        recent = mean(index[:, -recent_years:])
        ratios.append(ratio(recent, target))
        workings |= {
            f"{name}: mean of the last {recent_years} years": recent,
            f"{name}: target": target,
            f"{name}: ratio to the target": ratios[-1],
        }
    factor = multiplier(ratios[0], ratios[1], band, crash)
    wanted = obs.quantity(base_tac) * factor
    tac = hold_within(wanted, obs.last_tac, dead_band)
    workings |= {
        "multiplier from the matrix": factor,
        "multiplier x base TAC": wanted,
        "after the dead band": tac,
    }
    return Advice(tac=tac if max_tac is None else np.minimum(tac, max_tac), workings=workings)


def _target(
    obs: Observations,
    index: Array,
    stated: float | None,
    baseline_years: tuple[int, int] | None,
    updating: bool,
) -> Array:
    if stated is not None and not updating:
        return np.full(obs.replicates, stated)
    if baseline_years is None:
        raise RuleError("needs 'baseline_years', unless both targets are stated and fixed")
    years = baseline(obs, baseline_years)
    if stated is not None:  # the baseline years count at their stated mean
        index = np.where(years, stated, index)
    return mean(index[:, obs.years >= baseline_years[0] if updating else years])

"""ICES's rules for stocks that have an index and no assessment (category 3)."""

import numpy as np

from harvest_rules.advice import Advice
from harvest_rules.estimators.indicators import current, latest, mean, ratio
from harvest_rules.estimators.lengths import mean_length
from harvest_rules.observations import Observations
from harvest_rules.rules.anchors import baseline, last_fished_catch, refuse_share, tac_or_mean_catch
from harvest_rules.settings import Array, NotNegative, Positive, RuleError, Share, built_in

BUFFER = 0.8
"""The precautionary buffer of the 2-over-3 rule."""
STABILITY = 0.7, 1.2
"""The least and the most that the rfb rule multiplies a TAC by, while its safeguard is idle."""
TRIGGER_OVER_LOWEST = 1.4


def _index_ratio(obs: Observations, series: str) -> tuple[Array, dict[str, Array | float]]:
    """The mean of the last two years over that of the three before, with its workings."""
    index = obs.index(series)
    recent, earlier = mean(index[:, -2:]), mean(index[:, -5:-2])
    trend = np.where(recent == 0, 0.0, ratio(recent, earlier))
    return trend, {
        f"{series}: mean of the last 2 years": recent,
        f"{series}: mean of the 3 years before": earlier,
        "r, the ratio of those means": trend,
    }


@built_in
def two_over_three(
    obs: Observations,
    *,
    series: str,
    max_change: Share | None = 0.2,
    buffer_years: list[int] | None = None,
    from_catch: bool = False,
) -> Advice:
    """Method 3.2 of ICES (2012): TAC = last TAC x r, with r kept within `max_change` of 1.

    Advice for one of the `buffer_years` is then cut by 20%. `from_catch` multiplies the last catch.

    Args:
        series: The name of the index, among the observations.
        max_change: The largest change, as a share; null for no limit.
        buffer_years: The years whose advice is cut by 20%.
        from_catch: Multiply the last catch rather than the last TAC.
    """
    trend, workings = _index_ratio(obs, series)
    factor = trend if max_change is None else np.clip(trend, 1 - max_change, 1 + max_change)
    buffer = BUFFER if obs.year in (buffer_years or ()) else 1.0
    if from_catch:
        old = np.where(np.isnan(obs.last_tac), last_fished_catch(obs), latest(obs.catch))
    else:
        old = tac_or_mean_catch(obs)
    workings |= {
        "r within max_change": factor,
        "precautionary buffer": buffer,
        "amount to change": old,
    }
    return Advice(tac=old * factor * buffer, workings=workings)


@built_in
def rfb(
    obs: Observations,
    *,
    series: str,
    lengths: str,
    first_capture: NotNegative,
    linf: Positive,
    multiplier: NotNegative,
    trigger: Positive | None = None,
    baseline_years: tuple[int, int] | None = None,
) -> Advice:
    """Method 2.1 of ICES's guidelines: TAC = last TAC x r x f x b x `multiplier`.

    f = mean length from `first_capture` up / (0.75 first_capture + 0.25 linf), and
    b = min(1, latest index / trigger). The trigger is stated, or is 1.4 times the lowest index of
    the `baseline_years`. While b = 1, the change is kept within -30% and +20%.

    Args:
        series: The name of the index, among the observations.
        lengths: The name of a composition by size.
        first_capture: The length at first capture, in the unit of size.
        linf: The asymptotic length that the manager assumes.
        multiplier: The precautionary multiplier.
        trigger: The index below which the TAC is cut further. Give this or `baseline_years`.
        baseline_years: The first and last years whose lowest index sets the trigger.
    """
    if first_capture >= linf:
        raise RuleError(f"first_capture, {first_capture:g}, must be below linf, {linf:g}")
    trend, workings = _index_ratio(obs, series)
    length = current(mean_length(obs, lengths, first_capture))
    reference = 0.75 * first_capture + 0.25 * linf
    index, level = current(obs.index(series)), _trigger(obs, series, trigger, baseline_years)
    safeguard = np.minimum(index / level, 1.0)
    wanted = trend * length / reference * safeguard * multiplier
    factor = np.where(index == 0, 0.0, np.where(safeguard < 1, wanted, np.clip(wanted, *STABILITY)))
    old = tac_or_mean_catch(obs)
    workings |= {
        f"{lengths}: latest mean length from first capture up": length,
        "reference length": reference,
        "f, the ratio of those lengths": length / reference,
        f"{series}: latest": index,
        f"{series}: trigger": level,
        "b, the biomass safeguard": safeguard,
        "r x f x b x multiplier": wanted,
        "after the stability clause": factor,
        "TAC to change": old,
    }
    return Advice(tac=old * factor, workings=workings)


def _trigger(
    obs: Observations, series: str, stated: float | None, baseline_years: tuple[int, int] | None
) -> Array | float:
    if stated is not None and baseline_years is None:
        refuse_share("trigger", stated, series, obs.index(series))
        return stated
    if stated is not None or baseline_years is None:
        raise RuleError("needs either 'trigger' or 'baseline_years'")
    index = obs.index(series)[:, baseline(obs, baseline_years)]
    lowest: Array = np.fmin.reduce(np.where(index > 0, index, np.nan), axis=1)
    return TRIGGER_OVER_LOWEST * lowest

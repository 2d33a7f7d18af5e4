"""What empirical rules measure from: a baseline period, a level of a series, and a TAC."""

import numpy as np

from harvest_rules.estimators.indicators import latest, mean
from harvest_rules.observations import Observations
from harvest_rules.settings import Array, Flags, RuleError


def baseline(obs: Observations, baseline_years: tuple[int, int]) -> Flags:
    """Which years of the data lie from the first to the last of the `baseline_years`."""
    first, last = baseline_years
    if last < first:
        raise RuleError(f"the baseline_years run backwards; write [{last}, {first}]")
    within = (obs.years >= first) & (obs.years <= last)
    if not within.any():
        raise RuleError(f"no data reach the baseline_years {first} to {last} by {obs.year}")
    return within


def refuse_share(
    setting: str, level: object, series: str, values: Array, example: str = ""
) -> None:
    """Refuse a level that must have been meant as a share, since its series is never near it.

    A series that has been as low as 2 may be a ratio, for which any level is plausible.
    """
    if isinstance(level, float | int) and 0 < level <= 1:
        lowest = np.where(values > 0, values, np.inf).reshape(len(values), -1)
        lowest = lowest.min(axis=1, initial=np.inf)  # by replicate, so that no block decides it
        if (seen := lowest[(lowest > max(20 * level, 2)) & (lowest < np.inf)]).size:
            raise RuleError(
                f"its {setting} of {level:g} would never be reached: it is in the units of "
                f"'{series}', which has not been below {seen.min():.4g}; give it in those units"
                + (f", or as in {level:g} * {example}" if example else "")
            )


def tac_or_last_catch(obs: Observations) -> Array:
    """The TAC in force or, without one, the last reported catch."""
    return np.where(np.isnan(obs.last_tac), latest(obs.catch), obs.last_tac)


def tac_or_mean_catch(obs: Observations, years: int = 3, multiplier: float = 1.0) -> Array:
    """The TAC in force or, without one, a multiple of the mean catch of the last `years`."""
    return np.where(np.isnan(obs.last_tac), multiplier * _mean_catch(obs, years), obs.last_tac)


def tac_or_fished_catch(obs: Observations) -> Array:
    """The TAC in force or, without one, the catch of the last year that was fished."""
    return np.where(np.isnan(obs.last_tac), last_fished_catch(obs), obs.last_tac)


def last_fished_catch(obs: Observations) -> Array:
    """The last reported catch above zero, if there is one."""
    fished = latest(np.where(obs.catch > 0, obs.catch, np.nan))
    return np.where(np.isnan(fished), latest(obs.catch), fished)


def _mean_catch(obs: Observations, years: int) -> Array:
    """The mean catch of the last `years`. If none of them was fished, they end instead with the
    last that was: a rule that started from a TAC of zero could never raise it."""
    recent, position = mean(obs.catch[:, -years:]), np.arange(obs.catch.shape[1])
    last = np.where(obs.catch > 0, position, -1).max(axis=1, initial=-1, keepdims=True)
    earlier = mean(np.where((position <= last) & (position > last - years), obs.catch, np.nan))
    return np.where((recent == 0) & (earlier > 0), earlier, recent)

"""TACs that follow a regression through recent years. They have no target."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from harvest_rules.advice import Advice
from harvest_rules.estimators.indicators import latest, line, logarithm, mean, ratio
from harvest_rules.observations import Observations
from harvest_rules.rules.anchors import tac_or_mean_catch
from harvest_rules.settings import Array, NotNegative, RuleError, built_in

Span = Annotated[int, Ge(2)]


@built_in
def index_slope(
    obs: Observations,
    *,
    series: str,
    gain: NotNegative = 0.4,
    recent_years: Span = 5,
    first_multiplier: NotNegative = 0.8,
) -> Advice:
    """Geromont & Butterworth's slope rule: TAC = last TAC x (1 + gain x slope of log index).

    With no TAC in force, `first_multiplier` times the recent mean catch stands for it. Zeros have
    no logarithm and are passed over, but if the latest value is zero, so is the TAC.

    Args:
        series: The name of the index, among the observations.
        gain: The relative change in the TAC for a unit of slope.
        recent_years: The years over which the slope is fitted.
        first_multiplier: With no TAC in force, the multiple of the recent catch to use.
    """
    index = obs.index(series)[:, -recent_years:]
    slope = line(logarithm(index)).slope
    factor = np.where(latest(index) == 0, 0.0, np.maximum(1 + gain * slope, 0.0))
    old = tac_or_mean_catch(obs, recent_years, first_multiplier)
    workings = {
        f"{series}: slope of its logarithm over the last {recent_years} years": slope,
        "TAC to change": old,
        "multiplier of that TAC": factor,
    }
    return Advice(tac=old * factor, workings=workings)


@built_in
def catch_rate_regression(
    obs: Observations, *, series: str, effort: str | None = None, recent_years: Span = 6
) -> Advice:
    """TAC = last TAC x (1 + change), as in the Introduction of O'Neill et al. (2010).

    In each region, the change is last / first - 1 of the fitted values of a regression of catch
    rate on year. Regions are weighted by their mean `effort` over the same years.

    Args:
        series: The name of the catch rate, which may be by area or group.
        effort: The name of an effort series with the same regions, if there are several.
        recent_years: The years over which the lines are fitted.
    """
    rates = obs.by_place(series)[:, :, 0, -recent_years:]
    fitted = line(rates)
    changes = np.where(fitted.last <= 0, 0.0, ratio(fitted.last, fitted.first)) - 1
    weights = _weights(obs, series, effort, recent_years)
    weights = np.where(np.isnan(changes * weights), 0.0, weights)
    pooled = ratio((np.nan_to_num(changes) * weights).sum(axis=1), weights.sum(axis=1))
    old, workings = tac_or_mean_catch(obs), {}
    for place, name in enumerate(obs.labels.get(series, {}).get("area", ())):
        workings[f"{name}: change in the fitted catch rate"] = changes[:, place]
        workings[f"{name}: weight"] = ratio(weights[:, place], weights.sum(axis=1))
    workings |= {f"{series}: change over {recent_years} years": pooled, "TAC to change": old}
    return Advice(tac=old * np.maximum(1 + pooled, 0.0), workings=workings)


def _weights(obs: Observations, series: str, effort: str | None, years: int) -> Array:
    regions = obs.labels.get(series, {}).get("area", ())
    if effort is None:
        if len(regions) > 1:
            raise RuleError(f"'{series}' has regions; name an 'effort' series to weight them by")
        return np.ones((obs.replicates, 1))
    efforts = obs.by_place(effort)[:, :, 0, -years:]
    if obs.labels.get(effort, {}).get("area", ()) != regions:
        raise RuleError(f"'{effort}' and '{series}' need the same areas or groups, in one order")
    return mean(efforts)

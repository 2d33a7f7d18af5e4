"""Rules that say where, when and at what size the fleets may fish."""

import math
from collections.abc import Mapping

import numpy as np

from harvest_rules.advice import Advice, Trigger
from harvest_rules.estimators.indicators import latest, mean
from harvest_rules.observations import Observations
from harvest_rules.references import Quantity, Reference, read_quantity
from harvest_rules.settings import OTHER, Count, NotNegative, RuleError, Share, built_in, by_name

Sizes = NotNegative | dict[str, NotNegative]
Shares = Share | dict[str, Share]


@built_in
def closure(
    obs: Observations, *, areas: list[str] | None = None, steps: list[str] | None = None
) -> Advice:
    """Close some areas in some steps of every year. Whichever is left out means all.

    Args:
        areas: The areas to close; by default all.
        steps: The steps to close; by default all.
    """
    if areas is None and steps is None:
        raise RuleError("needs 'areas', 'steps' or both; to close everything, use no_fishing")
    if areas == [] or steps == []:
        raise RuleError("an empty list closes nothing; name some, or leave it out to mean all")
    return Advice(closed=obs.cells(areas, steps))


@built_in
def rotation(
    obs: Observations,
    *,
    groups: list[list[str]],
    open_steps: Count,
    closed_steps: Count,
    first_year: int,
    first_step: str | None = None,
    stagger: Count | None = None,
) -> Advice:
    """Open each group of areas for `open_steps`, then close it for `closed_steps`, for ever.

    The first group opens at `first_step` of `first_year`, and each of the others `stagger` steps
    after the one before. By default the openings are spread evenly over the period.

    Args:
        groups: The groups of areas, in the order in which they open.
        open_steps: The steps for which a group stays open.
        closed_steps: The steps for which it then stays closed.
        first_year: The year in which the first group opens.
        first_step: The step in which it opens; by default the first of the year.
        stagger: The steps from one group's opening to the next's.
    """
    period, per_year = open_steps + closed_steps, len(obs.steps)
    if not groups or not all(groups):
        raise RuleError("needs 'groups', each a list of one or more areas")
    if len({area for group in groups for area in group}) < sum(map(len, groups)):
        raise RuleError("needs 'groups' in which no area appears twice")
    if stagger is None and period % len(groups):
        raise RuleError(f"{period} steps do not divide among {len(groups)} groups; give 'stagger'")
    start = 0 if first_step is None else int(obs.cells(steps=[first_step])[0, 0].argmax())
    years = math.lcm(period, per_year) // per_year
    elapsed = (obs.year - first_year + np.arange(years)) * per_year + np.arange(per_year)[:, None]
    closed = np.zeros((1, len(obs.areas), per_year, years), bool)
    for position, group in enumerate(groups):
        opening = start + position * (stagger or period // len(groups))
        closed = closed | obs.cells(group)[..., None] & ((elapsed - opening) % period >= open_steps)
    return Advice(closed=closed)


@built_in
def survey_closure(
    obs: Observations,
    *,
    series: str,
    above: NotNegative | None = None,
    below: NotNegative | None = None,
    relative: bool = False,
    steps: list[str] | None = None,
) -> Advice:
    """Close the areas whose latest survey lies strictly `above` or `below` a threshold.

    With `relative`, the threshold is a multiple of the mean over the surveyed areas. An area that
    has never been surveyed stays open.

    Args:
        series: The name of a series that is observed by area or group.
        above: Close the areas above this, in the unit of the series. Give this or `below`.
        below: Close the areas below this.
        relative: Read the threshold as a multiple of the mean over the surveyed areas.
        steps: The steps to close; by default all.
    """
    if (above is None) == (below is None):
        raise RuleError("needs either 'above' or 'below'")
    surveyed = latest(obs.by_place(series)[:, :, 0])
    scale = mean(surveyed)[:, None] if relative else 1.0
    beyond = surveyed < below * scale if below is not None else surveyed > (above or 0) * scale
    areas = beyond @ obs.coverage[series]
    return Advice(closed=areas[:, :, None] & obs.cells(steps=steps))


@built_in
def catch_rate_closure(
    obs: Observations,
    *,
    series: str,
    below: Quantity | dict[str, Quantity],
    notice: Count = 1,
    always_open: list[str] | None = None,
) -> Advice:
    """Within the season, close an area for the rest of the year once its catch rate is too low.

    The threshold is one number, one for each area or group of the series, or a reference point by
    area and step, such as `catch_rate_MSY`. The closure starts `notice` steps after the first that
    falls `below` it, and spares the steps that are `always_open` (O'Neill et al. 2014).

    Args:
        series: The name of a series that is observed by step.
        below: The threshold in the unit of the series, or one for each area or group.
        notice: The steps from the low catch rate to the closure.
        always_open: The steps that it never closes.
    """
    places = obs.by_place(series, by_step=True).shape[1]
    names = obs.labels[series].get("area", ("all",))
    limits = by_name("area", below, names) if isinstance(below, Mapping) else [below] * places
    thresholds = np.full((obs.replicates, places, len(obs.steps)), np.nan)
    for place, given in enumerate(limits):
        limit = None if given is None else read_quantity(given)
        if isinstance(limit, Reference) and obs.reference_point(limit.name).ndim == 3:
            areas = np.flatnonzero(obs.coverage[series][place])
            if len(areas) > 1:
                raise RuleError(f"{limit.name} is by area; give the series by_area: true")
            thresholds[:, place] = limit.times * obs.reference_point(limit.name)[:, areas[0]]
        elif limit is not None:
            thresholds[:, place] = np.reshape(obs.quantity(limit), (-1, 1))
    closable = ~obs.cells(steps=always_open or [])[0, 0]
    trigger = Trigger(series=series, below=thresholds, notice=notice, closable=closable)
    return Advice(triggers=(trigger,))


@built_in
def size_limit(
    obs: Observations,
    *,
    min_size: Sizes | dict[str, Sizes] | None = None,
    max_size: Sizes | dict[str, Sizes] | None = None,
    protected: Shares | dict[str, Shares] | None = None,
) -> Advice:
    """Legal sizes, and the share of those animals that must be released, for the fleets' own.

    Each is one number, or numbers by step, or either of those by sex.

    Args:
        min_size: The smallest legal size, in the unit of size.
        max_size: The largest legal size.
        protected: The share of the legal animals that must be released.
    """
    if min_size is None and max_size is None and protected is None:
        raise RuleError("needs 'min_size', 'max_size' or 'protected'")
    if (
        isinstance(min_size, int | float)
        and isinstance(max_size, int | float)
        and max_size < min_size
    ):
        raise RuleError(f"the max_size, {max_size:g}, is below the min_size; swap them")
    return Advice(min_size=min_size, max_size=max_size, protected=protected)


@built_in
def season(obs: Observations, *, shares: dict[str, NotNegative]) -> Advice:
    """Spread the year's catch or effort over the steps in these proportions.

    Args:
        shares: The share of each named step. Those left out get none.
    """
    return Advice(season={OTHER: 0.0, **shares})

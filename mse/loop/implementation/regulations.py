"""The advice in force, laid out for the fleets, areas and steps of a block."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from harvest_rules import Advice, Observations, RuleError, Trigger
from harvest_rules.advice import AMOUNTS, SEXES, by_sex, cycles
from harvest_rules.settings import OTHER, by_name, unknown
from operating_models.fishing.plan import FishingPlan
from operating_models.fishing.selection import LIMITS
from operating_models.population.biology import Biology
from operating_models.vectors.arrays import Array, Flags


@dataclass(frozen=True)
class Access:
    """Where and when the managed fleets may fish, and what they may keep. None is no rule."""

    year: int
    """The year with which the cycle of closures starts."""
    closed: Flags | None = None
    """lane x area x step x year of the cycle; any may have length one."""
    limits: Array | None = None
    """step x limit x sex x lane, for each of the `LIMITS`; NaN where it is unset."""
    season: Array | None = None
    """step x lane; NaN where it is unset."""
    triggers: tuple[Trigger, ...] = ()

    @classmethod
    def of(cls, advice: Advice, biology: Biology, year: int) -> tuple[Access, Flags]:
        """Those parts of an advice, and the lanes in which they failed."""
        limits, failed = _limits(advice, biology)
        season, failed_too = _by_step(advice.season, biology)
        if season is not None:
            season = np.nan_to_num(season)
            if season[~np.array(biology.cycle.fishes)].any():
                raise RuleError("the season gives a share to a step that has no 'fish' process")
            total = season.sum(axis=0)
            failed_too = failed_too | (total <= 0)
            season = season / np.where(total > 0, total, 1.0)
        closed = None if advice.closed is None else cycles(advice.closed)[0]
        return cls(year, closed, limits, season, advice.triggers), failed | failed_too

    @property
    def period(self) -> int:
        """The years after which the closures repeat."""
        return 1 if self.closed is None else self.closed.shape[3]

    def fishing_plan(self, catch: Array, effort: Array, biology: Biology, year: int) -> FishingPlan:
        """A year's plan, given each fleet's limits."""
        closed = None
        if self.closed is not None or self.triggers:
            shape = (len(biology.cycle.names), biology.shape[0], biology.values.width)
            closed = np.broadcast_to(self._closed_from(year)[..., 0].T, shape)
        return FishingPlan(catch, effort, closed, self.limits, self.season)

    def in_words(self, obs: Observations) -> dict[str, float | str]:
        """What applies to the first lane in the first year, for people to read."""
        words: dict[str, float | str] = {}
        closed = np.broadcast_to(self._closed_from(self.year)[0, :, :, 0], obs.cells().shape[1:])
        for area, shut in zip(obs.areas or ["the fishery"], closed, strict=True):
            if shut.any():
                when = "all year" if shut.all() else ", ".join(np.array(obs.steps)[shut])
                words[f"closed: {area}"] = when
        for name, by_step in self._by_step().items():
            for step, number in zip(obs.steps, by_step, strict=True):
                if not np.isnan(number):
                    words[name if len(obs.steps) == 1 else f"{name} in {step}"] = float(number)
        for trigger in self.triggers:
            places = obs.labels[trigger.series].get("area", ("the fishery",))
            for place, limits in zip(places, trigger.below[0], strict=True):
                pairs = zip(obs.steps, limits, strict=True)
                listed = ", ".join(f"{step} {x:.4g}" for step, x in pairs if not np.isnan(x))
                words[f"close {place} once {trigger.series} falls below"] = listed or "never"
        return words

    def _by_step(self) -> dict[str, Array]:
        """The limits and the season of the first lane. Sexes are named where they differ."""
        named: dict[str, Array] = {}
        for position, name in enumerate(() if self.limits is None else LIMITS):
            assert self.limits is not None
            female, male = self.limits[:, position, [0, -1], 0].T
            alike = np.array_equal(female, male, equal_nan=True)
            named |= {name: male} if alike else {f"female {name}": female, f"male {name}": male}
        return named if self.season is None else named | {"season": self.season[:, 0]}

    def _closed_from(self, year: int) -> Flags:
        if self.closed is None:
            return np.zeros((1, 1, 1, 1), bool)
        return np.roll(self.closed, self.year - year, axis=3)

    def unless(self, failed: Flags, earlier: Access) -> Access:
        """This, but the earlier in the lanes whose advice failed."""

        def kept(old: Array | None, new: Array | None) -> Array | None:
            if old is None or new is None:
                if (given := new if old is None else old) is None:
                    return None
                return np.where(failed == (old is None), np.nan, given)
            return np.where(failed, old, new)

        closed = None
        if self.closed is not None or earlier.closed is not None:
            old, new = cycles(earlier._closed_from(self.year), self._closed_from(self.year))
            closed = np.where(failed[:, None, None, None], old, new)
        triggers = [
            replace(trigger, below=np.where(lanes[:, None, None], trigger.below, np.nan))
            for access, lanes in ((earlier, failed), (self, ~failed))
            for trigger in access.triggers
        ]
        return Access(
            self.year,
            closed,
            kept(earlier.limits, self.limits),
            kept(earlier.season, self.season),
            tuple(trigger for trigger in triggers if not np.isnan(trigger.below).all()),
        )


def _limits(advice: Advice, biology: Biology) -> tuple[Array | None, Flags]:
    """As `Access.limits`; and the lanes in which a limit that was set is unusable."""
    failed, sexes = np.zeros(biology.values.width, bool), biology.values.layout.sexes
    if all(getattr(advice, name) is None for name in LIMITS):
        return None, failed
    limits = np.full((len(biology.cycle.names), len(LIMITS), len(sexes) or 1, len(failed)), np.nan)
    for position, name in enumerate(LIMITS):
        limit, names = getattr(advice, name), (*biology.cycle.names, *SEXES)
        for key in limit.keys() - {*names, OTHER} if isinstance(limit, Mapping) else ():
            raise unknown("step or sex", key, names)
        given = by_sex(limit)
        if not sexes and given.keys() - {OTHER}:
            raise RuleError(f"sets {name} by sex, but the operating model needs 'sexes: 2' for it")
        for sex, part in enumerate(by_name("sex", given, sexes or [OTHER])):
            numbers, unusable = _by_step(part, biology)
            if numbers is not None:
                limits[:, position, sex] = numbers
                failed |= unusable | (name == "protected") & (numbers > 1).any(axis=0)
    return limits, failed


def _by_step(given: object, biology: Biology) -> tuple[Array | None, Flags]:
    """step x lane, NaN where unset; and the lanes in which a number that was set is unusable."""
    width = biology.values.width
    failed = np.zeros(width, bool)
    if given is None:
        return None, failed
    by_step = given if isinstance(given, Mapping) else {OTHER: given}
    numbers = np.full((len(biology.cycle.names), width), np.nan)
    for step, part in enumerate(by_name("step", by_step, biology.cycle.names)):
        if isinstance(part, Mapping):
            raise RuleError("a limit goes by sex and then by step, as in {female: {jun: 40}}")
        if part is not None:
            numbers[step] = part
            failed |= ~(numbers[step] >= 0)
    return np.where(np.isinf(numbers), np.nan, numbers), failed


@dataclass(frozen=True)
class Regulations:
    """Advice as it stands until the next decision."""

    amounts: Mapping[str, Array]
    """Under the names of `Advice`: fleet x lane. Infinity is no limit."""
    shared: Mapping[str, Flags]
    """The lanes in which each managed fleet's amount is one total, to be divided year by year."""
    totals: Mapping[str, Array]
    """The amounts over all fleets, by lane; NaN where unset."""
    access: Access

    def unless(self, failed: Flags, earlier: Regulations) -> Regulations:
        """These regulations, but the earlier ones in the lanes whose advice failed."""
        if not failed.any():
            return self

        def kept(old: Mapping[str, Array], new: Mapping[str, Array]) -> dict[str, Array]:
            return {name: np.where(failed, old[name], new[name]) for name in AMOUNTS}

        return Regulations(
            kept(earlier.amounts, self.amounts),
            kept(earlier.shared, self.shared),
            kept(earlier.totals, self.totals),
            self.access.unless(failed, earlier.access),
        )

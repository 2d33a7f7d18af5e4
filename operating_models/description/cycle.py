"""The steps of a year, and the order of the processes within each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

from pydantic import Field

from operating_models.description.processes import (
    BEFORE_FISHING,
    DURING_FISHING,
    SPAWNING,
    Age,
    Die,
    Fish,
    Grow,
    Moult,
    Move,
    Process,
    Recruit,
    Sample,
    Spawn,
)
from operating_models.sections import Family, Label, Number, Section, choices
from operating_models.values.layout import MONTHS, Ages


@dataclass(frozen=True)
class Structure:
    """What a cycle must know of its model."""

    keys: frozenset[str]
    """Those that the model has."""
    ages: Ages | None
    recruitment_lag: int
    spawns_within_fishing: bool


class Step(Section):
    """A part of the year, `duration` years long."""

    duration: Number = Field(gt=0, le=1)
    """The length of the step, in years."""
    processes: list[Process]
    """What happens in the step, in order."""


class Cycle(Family):
    """How a year is divided."""

    def divide(self, structure: Structure) -> dict[str, Step]:
        raise NotImplementedError


class Annual(Cycle, type="annual"):
    """One step. The usual order is recruit, spawn, fish, grow or moult, move, age.

    Spawning comes first if recruitment has no lag, and follows `fish` if it falls within that.
    """

    processes: list[Process] | None = None
    """What happens in the year, in order; by default the usual order."""

    def divide(self, structure: Structure) -> dict[str, Step]:
        start = [Recruit(), Spawn()] if structure.recruitment_lag else [Spawn(), Recruit()]
        start = (
            [Recruit(), Fish(), Spawn()] if structure.spawns_within_fishing else [*start, Fish()]
        )
        usual = _needed(structure, [*start, Grow(), Moult(), Move(), Age()])
        return {"year": Step(duration=1, processes=self.processes or usual)}


class Seasons(Cycle, type="seasons"):
    """Named steps, in order, whose durations add up to a year."""

    steps: dict[Label, Step] = Field(min_length=1, max_length=366)
    """The steps by name, in order."""

    def divide(self, structure: Structure) -> dict[str, Step]:
        return self.steps


class Monthly(Cycle, type="monthly"):
    """Twelve steps named jan to dec, starting from any month, with the same processes.

    The usual order is recruit, fish, spawn during fishing, grow, move, age. Ages in years advance,
    and animals moult, in the last month.
    """

    first_month: Literal[MONTHS] = "jan"  # type: ignore[valid-type]
    """The month in which the fishing year starts."""
    processes: list[Process] | None = None
    """What happens in each month, in order; by default the usual order."""

    def divide(self, structure: Structure) -> dict[str, Step]:
        start = MONTHS.index(self.first_month)
        months = MONTHS[start:] + MONTHS[:start]
        monthly = structure.ages is not None and structure.ages.unit == "month"
        ageing = Age(only_in=None if monthly else [months[-1]])
        spawning, moulting = Spawn(during_fishing=True), Moult(only_in=[months[-1]])
        usual = _needed(structure, [Recruit(), Fish(), spawning, Grow(), moulting, Move(), ageing])
        return dict.fromkeys(months, Step(duration=1 / 12, processes=self.processes or usual))


def _needed(structure: Structure, processes: list[Process]) -> list[Process]:
    return [each for each in processes if each.suits(structure.keys)]


@dataclass(frozen=True)
class Schedule:
    """A cycle as it is run: each step's name, length in years and processes."""

    names: tuple[str, ...]
    durations: tuple[float, ...]
    processes: tuple[tuple[Process, ...], ...]
    spawns_within_fishing: bool

    @classmethod
    def of(cls, cycle: Cycle, structure: Structure) -> Self:
        steps = cycle.divide(structure)
        total = sum(step.duration for step in steps.values())
        if abs(total - 1) > 1e-3:
            raise ValueError(f"the durations add up to {total:g} years; they must add up to 1")
        for step in steps.values():
            for name in (name for each in step.processes for name in each.only_in or ()):
                if name not in steps:
                    raise ValueError(f"unknown step '{name}' in only_in; {choices(name, steps)}")
        processes = tuple(
            tuple(each for each in step.processes if each.only_in is None or name in each.only_in)
            for name, step in steps.items()
        )
        durations = tuple(step.duration / total for step in steps.values())
        schedule = cls(tuple(steps), durations, processes, structure.spawns_within_fishing)
        schedule._check_steps()
        schedule._check_year(structure)
        return schedule

    def has(self, kind: type[Process]) -> tuple[bool, ...]:
        """Which steps have a process of this kind."""
        return tuple(any(isinstance(each, kind) for each in step) for step in self.processes)

    def count(self, kind: type[Process]) -> int:
        """How often a kind of process runs in a year."""
        return sum(self.has(kind))

    @cached_property
    def fishes(self) -> tuple[bool, ...]:
        return self.has(Fish)

    @cached_property
    def fishing_years(self) -> tuple[float, ...]:
        """For each step, the time for which natural mortality acts within `fish`."""
        pairs = zip(self.processes, self.durations, strict=True)
        return tuple(max(1 - _dying(step), 0.0) * duration for step, duration in pairs)

    @cached_property
    def first_age_spawns(self) -> bool:
        """False if every `spawn` falls between `age` and the next `recruit`, and so finds the first
        age empty."""
        filled, filled_in_fishing, found = True, True, []
        for step in self.processes * 2:  # the second year starts as the first leaves it
            for each in step:
                if isinstance(each, Fish):
                    filled_in_fishing = filled
                elif isinstance(each, Age | Recruit):
                    filled = isinstance(each, Recruit)
                elif isinstance(each, Spawn):
                    found.append(filled_in_fishing if self._in_fishing(each) else filled)
        return any(found[len(found) // 2 :])

    @cached_property
    def shows_spawning(self) -> bool:
        """Whether the point `spawning` is that of `spawn`, and is no `sample` of the same name."""
        every = (each for step in self.processes for each in step)
        return not any(isinstance(each, Sample) and each.name == SPAWNING for each in every)

    def points(self) -> dict[str, list[int]]:
        """The points at which the population can be observed, with the steps that have each."""
        points: dict[str, list[int]] = {}
        for position, step in enumerate(self.processes):
            names = [each.name for each in step if isinstance(each, Sample)]
            for name in names + [BEFORE_FISHING, DURING_FISHING] * self.fishes[position]:
                points.setdefault(name, []).append(position)
        return {SPAWNING: [at for at, spawns in enumerate(self.has(Spawn)) if spawns]} | points

    def _in_fishing(self, spawn: Spawn) -> bool:
        return spawn.during_fishing or self.spawns_within_fishing

    def _check_steps(self) -> None:
        for name, step, fishes in zip(self.names, self.processes, self.fishes, strict=True):
            kinds = [each.name if isinstance(each, Sample) else each.type for each in step]
            for kind in kinds + [BEFORE_FISHING, DURING_FISHING] * fishes:
                allowed = 0 if kind in (BEFORE_FISHING, DURING_FISHING) else 1
                if kinds.count(kind) > allowed and kind != "die":
                    raise ValueError(f"the step '{name}' has '{kind}' twice; keep one")
            dying = _dying(step)
            if dying > 1 + 1e-9 or (not fishes and dying < 1 - 1e-9):
                raise ValueError(
                    f"the 'die' processes of the step '{name}' apply {dying:g} of its natural "
                    "mortality; they must apply all of it, or leave the rest to a 'fish' process"
                )
            for position, each in enumerate(step):
                if (
                    isinstance(each, Spawn)
                    and self._in_fishing(each)
                    and "fish" not in kinds[:position]
                ):
                    raise ValueError(f"in '{name}', spawning during fishing must follow 'fish'")

    def _check_year(self, structure: Structure) -> None:
        if "moulting" in structure.keys and (self.count(Grow) or self.count(Moult) > 1):
            raise ValueError("with 'moulting', 'moult' runs once a year, in place of every 'grow'")
        for kind in Process.members.values():
            present = kind.needs is not None and kind.suits(structure.keys)
            if (present or kind in (Recruit, Spawn, Fish)) and not self.count(kind):
                raise ValueError(f"no step has the process '{kind.type}'; add it")
            if kind.needs is not None and not present and self.count(kind):
                raise ValueError(f"the process '{kind.type}' needs '{kind.needs}' in the model")
        if structure.ages is not None:
            wanted = 12 if structure.ages.unit == "month" else 1
            if self.count(Age) != wanted:
                raise ValueError(
                    f"'age' runs {self.count(Age)} times a year, but ages in "
                    f"{structure.ages.unit}s need it {wanted} times; "
                    "use only_in to choose its steps"
                )
        order = [each.type for step in self.processes for each in step]
        if structure.recruitment_lag == 0 and "spawn" in order[order.index("recruit") :]:
            raise ValueError("with a recruitment lag of 0, all spawning must precede 'recruit'")


def _dying(step: tuple[Process, ...]) -> float:
    return sum(each.share for each in step if isinstance(each, Die))

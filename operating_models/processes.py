"""The processes that a step is made of. A new one is a subclass of `Process` with its kernel."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from operating_models.census import Census
from operating_models.fishing.harvest import fish
from operating_models.growth import grow
from operating_models.kernels import kernel, survive
from operating_models.lanes import LANES, lanes, load, store
from operating_models.layout import Array, When, total
from operating_models.moulting import moult
from operating_models.movement import move
from operating_models.plus_group import aged, mixed
from operating_models.spec import Family, Label, Number

if TYPE_CHECKING:
    from operating_models.description import OperatingModel
    from operating_models.year import Year

BEFORE_FISHING, DURING_FISHING = "before_fishing", "during_fishing"
"""Two points at which the population can be observed in every step that has a `fish` process."""
SPAWNING = "spawning"
"""The point at which it can be observed as `spawn` counts it."""


class Process(Family):
    """Something that happens to the population in a step."""

    needs: ClassVar[str | None] = None
    """A key of the operating model that the process needs, and that is useless without it."""
    only_in: list[Label] | None = None
    """Run in these steps alone."""

    @classmethod
    def suits(cls, model: OperatingModel) -> bool:
        """Whether a model has any use for the process."""
        return cls.needs is None or getattr(model, cls.needs) is not None

    def apply(self, year: Year, when: When) -> None:
        raise NotImplementedError

    def apply_unfished(self, year: Year, when: When) -> None:
        """Its effect on the population alone, when there is no fishing and nothing is recorded."""
        self.apply(year, when)


class Recruit(Process, type="recruit"):
    """Add this step's share of the year's recruits to the first age class."""

    def apply(self, year: Year, when: When) -> None:
        (areas, classes), recruits = year.world.recruit_shares(when), year.recruits()
        by_area = recruits.reshape(-1, recruits.shape[-1])
        _recruit(year.state.numbers, by_area, areas, classes, year.ledger.recruits)


@kernel
def _recruit(numbers: Array, recruits: Array, areas: Array, classes: Array, entered: Array) -> None:
    """N[first age] += recruits x the area's share x the class's. Recruits may differ by area."""
    for area in range(len(numbers)):
        for lane in range(0, len(entered), LANES):
            arrivals = load(recruits, (area, lane)) * load(areas, (area, 0, 0, 0, lane))
            store(entered, (lane,), load(entered, (lane,)) + arrivals)
            for sex, size in np.ndindex(numbers.shape[1], numbers.shape[3]):
                cell = (area, sex, 0, size, lane)
                store(numbers, cell, load(numbers, cell) + arrivals * load(classes, cell))


class Die(Process, type="die"):
    """Apply a share of the step's natural mortality. `fish` applies whatever is left."""

    share: Number = Field(default=1.0, ge=0, le=1)
    """The share of the step's natural mortality to apply here."""

    def apply(self, year: Year, when: When) -> None:
        years = self.share * float(year.world.values.layout.durations[when.step])
        survive(year.state.numbers, year.world.survival(when, years))


class Fish(Process, type="fish"):
    """Fish, together with the natural mortality that no `die` process of the step applies."""

    def apply(self, year: Year, when: When) -> None:
        world, before = year.world, Census(year.state.numbers)
        if when.step == world.cycle.fishes.index(True):
            year.ledger.biomass = total(before.total(world.weight(when)))
            year.ledger.exploitable = total(before.total(world.exploitable(when)))
        year.show(BEFORE_FISHING, when, before)
        during = fish(year, when, before, world.cycle.fishing_years[when.step])
        year.show(DURING_FISHING, when, during)

    def apply_unfished(self, year: Year, when: When) -> None:
        world = year.world
        survive(year.state.numbers, world.survival(when, world.cycle.fishing_years[when.step]))


class Spawn(Process, type="spawn"):
    """Add this step's share of the year's spawning."""

    during_fishing: bool = False
    """Use the mean numbers during the step's `fish` process, which must come earlier."""

    def apply(self, year: Year, when: When) -> None:
        world = year.world
        census = Census(world.mean_numbers if self.during_fishing else year.state.numbers)
        if world.cycle.shows_spawning:
            year.show(SPAWNING, when, census)
        if (weights := world.spawning_weights(when)) is None:
            return
        by_area = census.total(weights)
        year.ledger.spawning += total(by_area)
        if world.model.stocks:
            year.ledger.parents += world.by_stock(by_area)

    def apply_unfished(self, year: Year, when: When) -> None:
        pass


class Sample(Process, type="sample"):
    """A named point at which observations can be made."""

    name: Label
    """The name by which a series chooses this point, with `at`."""

    def apply(self, year: Year, when: When) -> None:
        year.show(self.name, when, Census(year.state.numbers))


class Age(Process, type="age"):
    """Move every animal up one age class."""

    needs = "ages"

    def apply(self, year: Year, when: When) -> None:
        ages, state = year.world.model.ages, year.state
        assert ages is not None
        if state.plus_age is not None:
            year.set_plus_age(aged(state.plus_age, state.numbers, ages.last))
        _age(state.numbers, ages.plus_group)


@kernel
def _age(numbers: Array, plus_group: bool) -> None:
    """N[age + 1] <- N[age]. The oldest stay if they are a plus group, and otherwise die."""
    areas, sexes, ages, sizes, width = numbers.shape
    for area, sex in np.ndindex(areas, sexes):
        for age in range(ages - 1, -1, -1):
            for size in range(sizes):
                for lane in range(0, width, LANES):
                    cell = (area, sex, age, size, lane)
                    now = load(numbers, (area, sex, age - 1, size, lane)) if age else lanes(0.0)
                    if plus_group and age == ages - 1:
                        now += load(numbers, cell)
                    store(numbers, cell, now)


class Grow(Process, type="grow"):
    """Grow between size classes. The `grow` processes of a year share its growth equally."""

    needs = "growth"

    @classmethod
    def suits(cls, model: OperatingModel) -> bool:
        return super().suits(model) and model.moulting is None

    def apply(self, year: Year, when: When) -> None:
        world, state = year.world, year.state
        transition = world.growth(when)
        grow(state.numbers, transition.matrix, transition.band, world.spare_numbers)
        state.numbers, world.spare_numbers = world.spare_numbers, state.numbers


class Moult(Process, type="moult"):
    """Once a year: some animals moult and grow, and the others have waited a year longer."""

    needs = "moulting"

    def apply(self, year: Year, when: When) -> None:
        moult(year.world, when, year.state.numbers)


class Move(Process, type="move"):
    """Move between areas, all at once."""

    needs = "movement"

    def apply(self, year: Year, when: When) -> None:
        world, state = year.world, year.state
        routes = world.movement(when)
        move(state.numbers, routes.ends, routes.shares, world.spare_numbers)
        if state.plus_age is not None:
            before, after, last = state.numbers, world.spare_numbers, world.values.layout.ages[-1]
            year.set_plus_age(mixed(state.plus_age, before, after, routes, last))
        state.numbers, world.spare_numbers = world.spare_numbers, state.numbers

"""The processes that a step is made of. `population.processes` says what each one does."""

from collections.abc import Collection
from typing import ClassVar

from pydantic import Field

from operating_models.sections import Family, Label, Number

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
    def suits(cls, keys: Collection[str]) -> bool:
        """Whether a model that has these keys has any use for the process."""
        return cls.needs is None or cls.needs in keys


class Recruit(Process, type="recruit"):
    """Add this step's share of the year's recruits to the first age class."""


class Die(Process, type="die"):
    """Apply a share of the step's natural mortality. `fish` applies whatever is left."""

    share: Number = Field(default=1.0, ge=0, le=1)
    """The share of the step's natural mortality to apply here."""


class Fish(Process, type="fish"):
    """Fish, together with the natural mortality that no `die` process of the step applies."""


class Spawn(Process, type="spawn"):
    """Add this step's share of the year's spawning."""

    during_fishing: bool = False
    """Use the mean numbers during the step's `fish` process, which must come earlier."""


class Sample(Process, type="sample"):
    """A named point at which observations can be made."""

    name: Label
    """The name by which a series chooses this point, with `at`."""


class Age(Process, type="age"):
    """Move every animal up one age class."""

    needs = "ages"


class Grow(Process, type="grow"):
    """Grow between size classes. The `grow` processes of a year share its growth equally."""

    needs = "growth"

    @classmethod
    def suits(cls, keys: Collection[str]) -> bool:
        return super().suits(keys) and "moulting" not in keys


class Moult(Process, type="moult"):
    """Once a year: some animals moult and grow, and the others have waited a year longer."""

    needs = "moulting"


class Move(Process, type="move"):
    """Move between areas, all at once."""

    needs = "movement"

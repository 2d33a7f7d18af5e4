"""The population between years."""

from dataclasses import dataclass, field

from operating_models.vectors.arrays import Array
from operating_models.vectors.kernels import aligned


@dataclass
class State:
    """The stock between years."""

    numbers: Array
    """area x sex x age x size x lane."""
    spawning: dict[int, Array] = field(default_factory=dict)
    """By year, the `parents` of the year classes that have yet to recruit."""
    plus_age: Array | None = None
    """The plus group's mean age, if the model follows it. It is replaced, never changed."""

    def __post_init__(self) -> None:
        self.numbers = aligned(self.numbers, self.numbers.shape)  # a copy, to be changed in place

    def copy(self) -> "State":
        return State(self.numbers, dict(self.spawning), self.plus_age)

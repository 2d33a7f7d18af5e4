"""Growth in moults that may be many years apart.

Ziegler, Haddon & Gardner (2007), eqs. 5.4-5.8 and section 5.1.9.
"""

from typing import Annotated

from pydantic import Field

from operating_models.sections import Section, Whole
from operating_models.values import NOT_NEGATIVE, SHARE, ZERO, Value


class Moulting(Section):
    """Who moults in a year. The model's `growth` is then that of one moult.

    The age axis holds the years since the last moult, as they stand when the next `moult` process
    runs: 1 for recruits and for the animals that have just moulted.
    """

    max_years: Whole = Field(ge=1, le=100)
    """The years since the last moult that are told apart. The last class gathers all longer."""
    probability: Annotated[Value, SHARE]
    """The share of each class that moults in a year."""
    mortality: Annotated[Value, NOT_NEGATIVE] = ZERO
    """The instantaneous mortality of each moult, at the size before it."""

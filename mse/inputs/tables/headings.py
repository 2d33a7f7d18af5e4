"""Column names that are years, ages or sizes, as people write them and as R rewrites them."""

import re
from typing import NamedTuple

from mse.inputs.tables import cells

_YEAR = re.compile(
    r"(?:x|y|yr|year)?[ _.\[]?((?:1[6-9]|2[01])\d\d)(?:[-/.\u2013](\d{1,4}))?[\].]?", re.IGNORECASE
)
_CLASS = re.compile(
    r"(?:x|(?:(?P<age>a|age)|(?P<size>l|len|length|size))[ _.-]?)?(?P<number>\d{1,4}(?:[.,]\d+)?)"
    r"(?P<plus> ?\+|\.|[ _.]?(?:p|plus))?",
    re.IGNORECASE,
)


class Class(NamedTuple):
    """An age or a size."""

    number: float
    plus: bool
    """Whether it gathers all above it: `10+`, which R turns into `X10.`."""
    axis: str | None
    """`age` or `size`, if the name says which."""


def year_of(name: str) -> int | None:
    """The year in a name such as `1963`, `X1963`, `[1963]`, `1963/64` or `X1963.64`."""
    if not (found := _YEAR.fullmatch(name)):
        return None
    return cells.year(found[1] if found[2] in (None, "0") else f"{found[1]}/{found[2]}")


def class_of(name: str) -> Class | None:
    """The class in a name such as `1`, `10+`, `X1`, `a1`, `Age 1`, `age_1` or `len20.5`."""
    if not (found := _CLASS.fullmatch(name)):
        return None
    axis = next((axis for axis in ("age", "size") if found[axis]), None)
    plus = bool(found["plus"]) and not cells.is_number(name)
    return Class(float(found["number"].replace(",", ".")), plus, axis)


def are_headings(names: list[str]) -> bool:
    """Whether these could head a matrix: years, or ages or sizes in rising order."""
    names = [name.strip() for name in names]
    numbers = [found.number for name in names if (found := class_of(name))]
    rising = len(numbers) == len(names) and numbers == sorted(set(numbers))
    return len(names) > 1 and (rising or all(map(year_of, names)))

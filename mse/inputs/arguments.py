"""Paths and whole numbers, as they arrive from a shell, a scenario file, Python or R."""

import os
from pathlib import Path
from typing import Any, overload

from mse.errors import InputError, Problem


def user_path(given: str | os.PathLike[str]) -> Path:
    """A path, in which a leading `~` is the home folder."""
    path = Path(given)
    if os.name == "nt" and path.parts[:1] != ("~",):  # there, any ~name would be taken for a user
        return path
    try:
        return path.expanduser()
    except (RuntimeError, ValueError):  # no such user
        return path


@overload
def whole(given: None, option: str) -> None: ...
@overload
def whole(given: float, option: str) -> int: ...
def whole(given: Any, option: str) -> int | None:
    """A whole number of any type as an int. R passes 2 as the float 2.0. None stays None."""
    if given is None:
        return None
    number = given.item() if getattr(given, "size", None) == 1 else given
    if isinstance(number, int) or (isinstance(number, float) and number.is_integer()):
        return int(number)
    raise InputError(Problem(f"must be a whole number, not {number!r}", option))

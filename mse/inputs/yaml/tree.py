"""A scenario's values, each with the place where it was written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path, PurePath
from typing import Any, Self

from mse.errors import InputError, Problem
from operating_models.sections import Keys

MAX_DEPTH = 50


@dataclass(frozen=True)
class Place:
    """Where a value was written."""

    file: str
    """As shown to users: a path, or an option such as `--set run.years=5`."""
    line: int | None
    folder: Path
    """What the relative names of files written there start from."""
    layer: int
    """0 for the deepest base, rising with each file that extends it and then each override."""

    def problem(self, text: str, keys: Keys = ()) -> Problem:
        return Problem(text, self.file, self.line, ".".join(map(str, keys)))


@dataclass(frozen=True)
class Node:
    """A scalar, a list of nodes or a dict of nodes. Trees share nodes, so none is ever changed."""

    value: Any
    place: Place
    """For a value in a mapping, the place of its key."""

    @classmethod
    def of(cls, value: Any, place: Place, depth: int = 0) -> Self:
        """The tree of a value, all from one place. An array is a list, and a Series a mapping."""
        if depth > MAX_DEPTH:
            raise InputError(place.problem(f"values are nested over {MAX_DEPTH} deep"))
        value = _built_in(value)
        if isinstance(value, Mapping):
            value = {_built_in(k): cls.of(item, place, depth + 1) for k, item in value.items()}
            if odd := [key for key in value if not isinstance(key, str | int | float)]:
                raise InputError(place.problem(f"a key must be text or a number, not {odd[0]!r}"))
        elif isinstance(value, list | tuple | range):
            value = [cls.of(item, place, depth + 1) for item in value]
        elif not isinstance(value, str | int | float | None):
            text = f"expected a number, text, a list or a mapping, not a {type(value).__name__}"
            raise InputError(place.problem(text))
        return cls(value, place)

    def plain(self) -> Any:
        """The value as fresh dicts, lists and scalars."""
        if isinstance(self.value, dict):
            return {key: item.plain() for key, item in self.value.items()}
        if isinstance(self.value, list):
            return [item.plain() for item in self.value]
        return self.value

    def on_layer(self, layer: int) -> Self:
        """The same tree, with every place moved to `layer`."""
        value = self.value
        if isinstance(value, dict):
            value = {key: item.on_layer(layer) for key, item in value.items()}
        elif isinstance(value, list):
            value = [item.on_layer(layer) for item in value]
        return type(self)(value, replace(self.place, layer=layer))

    def latest(self) -> Place:
        """The place of whatever in the tree was written last."""
        items = self.value.values() if isinstance(self.value, dict) else self.value
        below = [item.latest() for item in items] if isinstance(self.value, dict | list) else []
        return max([self.place, *below], key=lambda place: place.layer)

    def own_key(self, key: str | int) -> str | int | None:
        """The key or list position that reads like `key`, so that "1985" finds 1985, and 7 007."""
        text = str(key)
        if isinstance(self.value, dict):
            alike = (own for own in self.value if str(own).lstrip("0") == text.lstrip("0"))
            spellings = chain((key, text, as_key(text)), alike if text.isdigit() else ())
            return next((own for own in spellings if own in self.value), None)
        position = as_key(text)
        if isinstance(self.value, list) and position in range(len(self.value)):
            return position
        return None

    def child(self, key: str | int) -> "Node | None":
        own = self.own_key(key)
        return None if own is None else self.value[own]


def _built_in(value: Any) -> Any:
    if isinstance(value, PurePath):
        return str(value)
    if hasattr(value, "tolist"):
        return dict(value.items()) if hasattr(value, "items") else value.tolist()
    return value


def as_key(text: str) -> str | int:
    """A whole number as an int, as YAML would read it, and any other key as it is."""
    return int(text) if re.fullmatch(r"0|-?[1-9][0-9]{0,99}", text) else text

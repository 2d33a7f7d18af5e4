"""Names that look like numbers, such as the areas 27.10 and 007, keep their spelling.

YAML cannot tell them from quantities, so each such number remembers how it was written, and a
`Label` takes that text.
"""

import re
from collections.abc import Iterator
from typing import Any

from mse.errors import Problem
from mse.inputs.yaml.tree import Node
from operating_models.sections import Keys

_NAMING = (
    *("area", "areas", "fleet", "fleets", "step", "steps", "only_in", "stock"),
    *("series", "shared", "rule", "members", "at"),
)
"""The keys whose values are names that stand elsewhere in the scenario too."""
_MEMBER = re.compile(r"[^\[\]]+\[([\d.]+)\]")


class SpelledWhole(int):
    spelling: str


class SpelledFloat(float):
    spelling: str


class SpelledKey(str):
    """A whole number such as 007 that stands without quotes as a key."""

    number: int


def spelled(number: int | float, text: str) -> int | float:
    """`number`, as it was read from `text`."""
    if str(number) == text:
        return number
    kept = SpelledWhole(number) if isinstance(number, int) else SpelledFloat(number)
    kept.spelling = text
    return kept


def spelled_key(number: SpelledWhole, keys: Keys) -> str | int:
    """`number` as a key of the mapping at `keys`."""
    if _holds_quantities(keys):
        return int(number)
    key = SpelledKey(number.spelling)
    key.number = int(number)
    return key


def settled(root: Node) -> tuple[Node, list[Problem]]:
    """The tree with one spelling for each name, and warnings of those that may be two names.

    A name that is written 007 in one place and 7 in another is 7 throughout, unless some list or
    mapping holds both.
    """
    groups = [{_text(name) for name in names} for names in _names(root, ())]
    used = set().union(*groups)
    warnings: list[Problem] = []

    def settle(name: Any, node: Node, keys: Keys) -> Any:
        if not isinstance(name, SpelledKey | SpelledWhole | SpelledFloat):
            return name
        number = name.number if isinstance(name, SpelledKey) else name + 0
        both = {_text(name), str(number)}
        if str(number) not in used or any(both <= group for group in groups):
            return str(name) if isinstance(name, SpelledKey) else name
        if isinstance(name, SpelledFloat):
            text = f"{name.spelling} is taken for {number}; if they are the same, spell them alike"
            warnings.append(node.place.problem(text, keys))
        return number

    def rebuilt(node: Node, keys: Keys, naming: bool) -> Node:
        value = node.value
        if isinstance(value, dict):
            value = {
                settle(key, item, keys): rebuilt(item, (*keys, key), _is_naming(keys, key))
                for key, item in value.items()
            }
        elif isinstance(value, list):
            value = [rebuilt(item, (*keys, at), naming) for at, item in enumerate(value)]
        elif naming:
            value = settle(value, node, keys)
        return Node(value, node.place)

    return rebuilt(root, (), False), warnings


def _text(name: object) -> str:
    return getattr(name, "spelling", str(name))


def _holds_quantities(keys: Keys) -> bool:
    """Years, ages and sizes are never names."""
    return bool(keys) and str(keys[-1]).endswith(("by_year", "by_age", "by_size"))


def _is_naming(keys: Keys, key: str | int) -> bool:
    """The entries of a table's `where` are the table's names, and not the scenario's."""
    if keys[-1:] == ("where",):
        return keys[0] == "measures"
    return key in _NAMING or keys[-1:] == ("groups",)


def _names(node: Node, keys: Keys, naming: bool = False) -> Iterator[list[object]]:
    """The names in each mapping and list, and those that stand alone."""
    value = node.value
    if isinstance(value, dict):
        if not _holds_quantities(keys):
            yield list(value)
        for key, item in value.items():
            yield from _names(item, (*keys, key), _is_naming(keys, key))
    elif isinstance(value, list):
        if naming:
            yield [item.value for item in value if not isinstance(item.value, dict | list)]
        for at, item in enumerate(value):
            yield from _names(item, (*keys, at))
    elif isinstance(value, str) and (member := _MEMBER.fullmatch(value)):
        yield [member[1]]
    elif naming:
        yield [value]

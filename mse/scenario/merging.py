"""How a scenario is laid over the one that it extends."""

import os
from collections.abc import Iterator

from mse.inputs.arguments import user_path
from mse.inputs.yaml.tree import Node
from operating_models.description.deviations import Lognormal
from operating_models.sections import Keys
from operating_models.values import Value

_REPLACED_WHOLE = (("rules",), ("measures",), ("factors",))
_NAMED_BY_USERS = (
    "parameters",
    "observations",
    "observations.*.groups",
    "draws.columns",
    "operating_model.assumptions",
    "operating_model.cycle.steps",
    "operating_model.fleets",
    "operating_model.movement",
    "operating_model.movement.*",
    "operating_model.stocks",
    "implementation.fleets",
    "economics.fleets",
)
"""Mappings that have no kind, even with a member called `type`, `file` or `by_area`."""


def merge(parent: Node | None, child: Node, keys: Keys = ()) -> Node:
    """`child` over `parent`: mappings of the same kind merge, and a null removes its key."""
    if not isinstance(child.value, dict) or keys in _REPLACED_WHOLE:
        return child
    if parent is None or not _merges(parent, child, keys):
        parent = Node({}, child.place)
    items = dict(parent.value)
    for key, item in child.value.items():
        own = parent.own_key(key)
        key = key if own is None else own
        if item.value is None:
            items.pop(key, None)
        else:
            items[key] = merge(items.get(key), item, (*keys, key))
    return Node(items, child.place)


def nulls_in(child: Node, keys: Keys = ()) -> Iterator[tuple[Keys, Node]]:
    """The nulls by which a scenario removes keys from the one that it extends."""
    if child.value is None:
        yield keys, child
    elif isinstance(child.value, dict) and keys not in _REPLACED_WHOLE:
        for key, item in child.value.items():
            yield from nulls_in(item, (*keys, key))


def _merges(parent: Node, child: Node, keys: Keys) -> bool:
    if not isinstance(parent.value, dict):
        return False
    if not keys or any(_matches(keys, pattern) for pattern in _NAMED_BY_USERS):
        return True
    # Deviations and errors are lognormal whether or not they say so, and always have a centre.
    implied = f"type: {Lognormal.type}" if parent.child("centre") else None
    if _kind(child) not in (None, _kind(parent) or implied):
        return False
    files = _file(parent), _file(child)
    return None in files or files[0] == files[1]


def _matches(keys: Keys, pattern: str) -> bool:
    parts = pattern.split(".")
    return len(parts) == len(keys) and all(p in (k, "*") for p, k in zip(parts, keys, strict=True))


def _kind(mapping: Node) -> str | None:
    stated = {str(key): item for key, item in mapping.value.items() if item.value is not None}
    if "type" in stated:
        return f"type: {stated['type'].plain()}"
    # A series' `by_area: true` is a setting, and no form of a value.
    return next((k for k in stated if k in Value.keyed and type(stated[k].value) is not bool), None)


def _file(mapping: Node) -> str | None:
    name = mapping.child("file")
    if name is None or name.value is None:
        return None
    return os.path.normpath(name.place.folder / user_path(str(name.plain())))

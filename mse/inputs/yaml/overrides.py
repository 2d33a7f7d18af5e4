"""Dotted keys, such as `parameters.ycs[1985]`, and the replacing of the values that they name."""

import re

from mse.errors import InputError, Problem
from mse.inputs.yaml.tree import MAX_DEPTH, Node, Place, as_key
from operating_models.sections import Keys, nearest

_NEXT_KEY = re.compile(r"\[([^\[\]]+)\](?=[.\[]|\Z)|([^.\[\]]+)(?=[.\[]|\Z)")


def split_setting(root: Node, setting: str, place: Place) -> tuple[Keys, str]:
    """The keys and the value's text in `dotted.key=value`. An existing key may hold an `=`."""
    signs = [match.start() for match in re.finditer("=", setting)][:MAX_DEPTH]
    if not signs:
        raise InputError(place.problem("there is no value; write it like run.years=20"))
    for sign in reversed(signs[1:]):
        _, new_keys = _existing_keys(root, setting[:sign].strip())
        if "=" not in new_keys:
            return split_keys(root, setting[:sign], place), setting[sign + 1 :]
    return split_keys(root, setting[: signs[0]], place), setting[signs[0] + 1 :]


def split_keys(root: Node, dotted: str, place: Place) -> Keys:
    """The keys that `dotted` names. The longest existing key wins, so keys may hold dots."""
    keys, rest = _existing_keys(root, dotted.strip())
    while rest or not keys:
        match = _NEXT_KEY.match(rest.removeprefix(".") if keys else rest)
        if not match or len(keys) >= MAX_DEPTH:
            fault = f"'{dotted}' is not a key; write it like run.years or parameters.ycs[1985]"
            raise InputError(place.problem(fault))
        keys, rest = (*keys, as_key(match[1] or match[2])), match.string[match.end() :]
    return keys


def _existing_keys(root: Node, dotted: str) -> tuple[Keys, str]:
    """The keys at the start of `dotted` that exist, and the text after them."""
    keys: Keys = ()
    node, rest = root, dotted
    while rest and isinstance(node.value, dict | list):
        dot = "." if keys else ""
        own_keys = node.value if isinstance(node.value, dict) else range(len(node.value))
        matches = [
            (spelling, key)
            for key in own_keys
            for spelling in (f"{dot}{key}", f"[{key}]")
            if rest == spelling or rest.startswith((spelling + ".", spelling + "["))
        ]
        if not matches:
            break
        spelling, key = max(matches, key=lambda match: len(match[0]))
        keys, node, rest = (*keys, key), node.value[key], rest[len(spelling) :]
    return keys, rest


def put(node: Node, keys: Keys, new: Node, above: Keys = ()) -> Node:
    """A copy of `node` with `new` at `keys`. A null removes what is there."""
    if not keys:
        return new
    own = node.own_key(keys[0])
    if own is None and not isinstance(node.value, dict | None):
        raise InputError(new.place.problem(_why_not(node, keys[0]), above))
    if own is None and new.value is None:
        return node
    items = {} if node.value is None else node.value.copy()
    key = keys[0] if own is None else own
    if len(keys) == 1 and new.value is None:
        del items[key]
    else:
        below = Node({}, new.place) if own is None else items[key]
        items[key] = put(below, keys[1:], new, (*above, key))
    return Node(items, node.place)


def removes_nothing(root: Node, keys: Keys, new: Node) -> list[Problem]:
    """A warning if `new` is a null for a key that is not there, as when the key is misspelt.

    A whole section may be removed just in case, unless its name is nearly that of another.
    """
    node = root
    for key in keys if new.value is None else ():
        if (child := node.child(key)) is None:
            near = nearest(key, map(str, node.value if isinstance(node.value, dict) else ()))
            if len(keys) == 1 and near is None:
                break
            advice = f"did you mean '{near}'?" if near else "check the key, or leave this out"
            return [new.place.problem(f"removes nothing, as there is no '{key}'; {advice}", keys)]
        node = child
    return []


def _why_not(node: Node, key: str | int) -> str:
    if isinstance(node.value, list):
        return (
            f"this is a list of {len(node.value)}, which has no position '{key}'; "
            "count from 0, or set the whole list"
        )
    return (
        f"this is the single value {node.value!r}, which has no key '{key}'; "
        f"set the whole of it, as in {{{key}: ...}}"
    )

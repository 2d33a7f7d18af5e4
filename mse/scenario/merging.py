"""How a scenario is laid over the one that it extends."""

import os
from collections.abc import Iterator
from typing import Annotated, Any, get_args, get_origin

from mse.inputs.arguments import user_path
from mse.inputs.yaml.tree import Node
from operating_models.sections import Family, Keys, Label, Section
from operating_models.values import Column, Value

_REPLACED_WHOLE = (("rules",), ("measures",), ("factors",))
_OPAQUE = (Value, Column)
"""These always say which kind they are, so the schema is not asked about their parts."""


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
    from mse.scenario.schema import FisherySections  # which `mse examples` is quicker without

    if not isinstance(parent.value, dict):
        return False
    forms = list(_forms(FisherySections, keys))
    if not keys or any(get_args(form)[:1] == (Label,) for form in forms):
        return True  # users name its members, which may be called `type`, `file` or `by_area`
    if _kind(child) not in (None, _kind(parent) or _implied_kind(parent, forms)):
        return False
    files = _file(parent), _file(child)
    return None in files or files[0] == files[1]


def _forms(hint: Any, keys: Keys) -> Iterator[Any]:
    """The sections and the dicts that the schema allows at `keys` within `hint`."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is dict:
        yield from _forms(arguments[1], keys[1:]) if keys else [hint]
    elif origin is not None and origin is not list:
        for form in arguments[:1] if origin is Annotated else arguments:
            yield from _forms(form, keys)
    elif isinstance(hint, type) and issubclass(hint, Section) and not issubclass(hint, _OPAQUE):
        for section in hint.members.values() if issubclass(hint, Family) else [hint]:
            if not keys:
                yield section
            elif field := section.model_fields.get(str(keys[0])):
                yield from _forms(field.annotation, keys[1:])


def _implied_kind(mapping: Node, forms: list[Any]) -> str | None:
    """That of a section whose `type` is optional, if the mapping has all its required keys."""
    for form in filter(lambda form: getattr(form, "type_is_optional", False), forms):
        if all(mapping.child(key) for key, f in form.model_fields.items() if f.is_required()):
            return f"type: {form.type}"
    return None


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

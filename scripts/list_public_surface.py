"""Rewrite tests/data/public_surface.txt: the public names, signatures, commands and flags."""

import inspect
from collections.abc import Iterator
from dataclasses import is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer

from mse.cli import COMMANDS, app

LISTING = Path(__file__).parents[1] / "tests" / "data" / "public_surface.txt"
PUBLIC = ("mse", "mse.comparison", "mse.plots", "harvest_rules")
OPAQUE = {"Scenario": ("title", "years")}
"""Classes of which only these members are public."""


def _signature(function: Any) -> str:
    """Without annotations, which each version of Python and numpy prints in its own way."""
    if hasattr(function, "model_rebuild"):  # until then pydantic shows no fields
        function.model_rebuild()
    found = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    shown = [each for each in bare if each.name != "self" and not each.name.startswith("_")]
    return str(inspect.Signature(shown))


def _members(name: str, kind: type) -> Iterator[str]:
    for member, value in sorted(vars(kind).items()):
        if member.startswith("_") and member not in ("__and__", "__getitem__", "__len__"):
            continue
        if isinstance(value, property | cached_property):
            yield f"{name}.{member}"
        elif inspect.isroutine(value):
            yield f"{name}.{member}{_signature(getattr(kind, member))}"


def _record(name: str, kind: Any) -> Iterator[str]:
    """What can be read from a result. Users never make one, so its constructor is not public."""
    fields = OPAQUE.get(kind.__name__, kind.__dataclass_fields__)
    yield from (f"{name}.{field}" for field in fields if not field.startswith("_"))
    if kind.__name__ not in OPAQUE:
        yield from _members(name, kind)


def _described(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, type) and issubclass(value, Exception):
        yield f"{name}: {value.__bases__[0].__name__}"
    elif not callable(value):
        yield name
    elif is_dataclass(value) and name.startswith("mse."):
        yield from _record(name, value)
    else:
        yield f"{name}{_signature(value)}"
        returned = inspect.signature(value).return_annotation
        if isinstance(value, type) and is_dataclass(value):
            yield from _members(name, value)
        elif _is_an_unnamed_record(returned):
            yield from _record(f"{name}()", returned)


def _is_an_unnamed_record(kind: Any) -> bool:
    named = (name for module in PUBLIC for name in import_module(module).__all__)
    return isinstance(kind, type) and is_dataclass(kind) and kind.__name__ not in named


def _choices(annotation: Any) -> tuple[str, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for part in get_args(annotation) for choice in _choices(part))


def _commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    for name, command in sorted({"": group, **group.commands}.items()):
        start = f"mse {name}".strip()
        yield start
        for each in command.params:
            is_option = each.param_type_name == "option"
            words = [*each.opts, *each.secondary_opts] if is_option else []
            if not getattr(each, "is_flag", False):
                values = "|".join(_choices(get_type_hints(COMMANDS[name])[each.name]))
                words.append((values or each.metavar or each.name.upper()) + "..." * each.multiple)
                if each.required or each.default not in (None, ""):
                    words.append("(required)" if each.required else f"(default {each.default})")
            yield " ".join([start, *words])


def listing() -> str:
    lines = ["# Written by: python -m scripts.list_public_surface"]
    for name in PUBLIC:
        module = import_module(name)
        lines.append("")
        for each in sorted(module.__all__):
            lines += _described(f"{name}.{each}", getattr(module, each))
    return "\n".join([*lines, "", *_commands(), ""])


if __name__ == "__main__":
    LISTING.write_text(listing(), encoding="utf-8", newline="\n")

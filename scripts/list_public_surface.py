"""Rewrite tests/data/public_surface.txt: the public names, signatures, commands and flags."""

import inspect
from collections.abc import Iterator
from dataclasses import is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

from mse.cli import app

LISTING = Path(__file__).parents[1] / "tests" / "data" / "public_surface.txt"
PUBLIC = ("mse", "mse.comparison", "mse.measures", "mse.plots", "mse.tables", "harvest_rules")
OPAQUE = ("Scenario",)
"""Returned only to be passed to other functions."""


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


def _described(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, type) and issubclass(value, Exception):
        yield f"{name}: {value.__bases__[0].__name__}"
    elif not callable(value):
        yield name
    else:
        yield f"{name}{_signature(value)}"
        returned = inspect.signature(value).return_annotation
        if isinstance(value, type) and is_dataclass(value):
            yield from _members(name, value)
        elif _is_a_record(returned) and returned.__name__ not in OPAQUE:
            yield from (f"{name}().{field}" for field in returned.__dataclass_fields__)
            yield from _members(f"{name}()", returned)


def _is_a_record(kind: Any) -> bool:
    """Whether it is a dataclass that has no public name of its own."""
    named = (name for module in PUBLIC for name in import_module(module).__all__)
    return isinstance(kind, type) and is_dataclass(kind) and kind.__name__ not in named


def _commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    for name, command in sorted({"": group, **group.commands}.items()):
        start = f"mse {name}".strip()
        yield start
        for each in command.params:
            is_option = each.param_type_name == "option"
            words = [*each.opts, *each.secondary_opts] if is_option else []
            if not getattr(each, "is_flag", False):
                words.append((each.metavar or each.name.upper()) + "..." * each.multiple)
                if each.required or each.default not in (None, ""):
                    words.append("(required)" if each.required else f"(default {each.default})")
            yield " ".join([start, *words])


def listing() -> str:
    lines = ["# Written by: python scripts/list_public_surface.py"]
    for name in PUBLIC:
        module = import_module(name)
        lines.append("")
        for each in sorted(module.__all__):
            lines += _described(f"{name}.{each}", getattr(module, each))
    return "\n".join([*lines, "", *_commands(), ""])


if __name__ == "__main__":
    LISTING.write_text(listing(), encoding="utf-8", newline="\n")

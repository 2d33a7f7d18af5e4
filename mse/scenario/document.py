"""A scenario before validation: plain values, and for each the file and line that gave it."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from mse.errors import InputError, Problem, collecting
from mse.inputs.arguments import user_path
from mse.inputs.formats import refuse_newer
from mse.inputs.tables.files import decode, read_bytes
from mse.inputs.yaml.overrides import put, removes_nothing, split_keys, split_setting
from mse.inputs.yaml.spelling import settled
from mse.inputs.yaml.text import parse_yaml, write_yaml
from mse.inputs.yaml.tree import Node, Place
from mse.scenario.merging import merge, nulls_in
from operating_models.sections import Keys

SCENARIO_FILE = "scenario.yaml"
MAX_MEGABYTES = 1
MAX_FILES = 20
"""In a chain of `extends`."""


@dataclass(frozen=True)
class Document:
    """A scenario's values with `extends` resolved. Every change gives a new document."""

    _root: Node = field(repr=False)
    files: tuple[Path, ...]
    """Every YAML file read, from the deepest base to the one that was named."""
    digests: tuple[str, ...]
    """The SHA-256 of each, as it was read."""
    top_layer: int
    """The highest layer in use."""
    warnings: tuple[Problem, ...] = ()
    """Of changes that may not do what was meant, such as one that a later one has undone."""

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> Self:
        """Values that were given in Python, and not in a file."""
        return cls(Node.of(data, Place("", None, Path.cwd(), 0)), (), (), top_layer=0)

    @cached_property
    def _settled(self) -> tuple[Node, list[Problem]]:
        return settled(self._root)

    @property
    def spelling_warnings(self) -> list[Problem]:
        """Of names such as 27.10 that are taken for a 27.1 elsewhere in the scenario."""
        return self._settled[1]

    @cached_property
    def data(self) -> dict[Any, Any]:
        """The values as dicts, lists and scalars, to be read and not changed."""
        return dict(self._settled[0].plain())

    def sections(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of these top-level keys that have a value."""
        found = {name: self._settled[0].child(name) for name in names}
        return {name: n.plain() for name, n in found.items() if n and n.value is not None}

    def place(self, keys: Keys) -> Place:
        """Where the longest existing prefix of `keys` was written."""
        return self._descend(keys)[0].place

    def problem(self, keys: Keys, text: str) -> Problem:
        """A fault in the value at `keys`."""
        return self.place(keys).problem(text, keys)

    def option(self, name: str) -> Place:
        """The place of a change made on the command line, after all those so far."""
        return Place(name, None, Path.cwd(), self.top_layer + 1)

    def with_settings(self, settings: Iterable[str]) -> Self:
        """Apply the command line's `dotted.key=value`s in order. Each value is YAML."""
        document = self
        problems: list[Problem] = []
        for setting in [settings] if isinstance(settings, str) else settings:
            place = document.option(f"--set {setting[:200]}" + "..." * (len(setting) > 200))
            with collecting(problems):
                keys, text = split_setting(document._root, setting, place)
                if (value := parse_yaml(text, place)) is None:
                    fault = "there is no value; add one, or null to remove it"
                    raise InputError(place.problem(fault))
                document = document._with_override(keys, value)
        if problems:
            raise InputError(*problems)
        _refuse_newer(document._root)
        return document

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Apply a caller's mapping of `dotted.key: value` in order. No value is parsed."""
        document = self
        problems: list[Problem] = []
        for dotted, value in values.items():
            place = document.option(f"overrides[{dotted!r}]")
            with collecting(problems):
                keys = split_keys(document._root, str(dotted), place)
                document = document._with_override(keys, Node.of(value, place))
        if problems:
            raise InputError(*problems)
        _refuse_newer(document._root)
        return document

    def renamed(self, old: str | int, new: str) -> Self:
        """The same, with another name for a top-level key."""
        items = {new if key == old else key: node for key, node in self._root.value.items()}
        return replace(self, _root=Node(items, self._root.place))

    def with_value(self, keys: Keys, value: Any, place: Place) -> Self:
        """Replace the value at `keys` whole, making mappings on the way. None removes it."""
        return self._with_node(keys, Node.of(value, place))

    def with_overrides(self, keys: Keys) -> Self:
        """Apply the mapping of `dotted.key: value` that stands at `keys`, such as a factor's level.

        The new values keep their files and lines, on a layer above all others.
        """
        overrides, found = self._descend(keys)
        if not found or not isinstance(overrides.value, dict | None):
            raise InputError(self.problem(keys, "expected overrides, like {parameters.M: 0.2}"))
        document = self
        for dotted, value in (overrides.value or {}).items():
            target = split_keys(document._root, str(dotted), value.place)
            old, found = document._descend(target)
            if found and len(self.files) <= (place := old.latest()).layer <= self.top_layer:
                text = f"has no effect wherever {'.'.join(map(str, keys))} replace it"
                warnings = (*document.warnings, place.problem(text, target))
                document = replace(document, warnings=warnings)
            document = document._with_override(target, value.on_layer(document.top_layer + 1))
        return document

    def as_yaml(self) -> str:
        """The values as the text of one scenario file. Names of files stay as they were written."""
        return write_yaml(self.data)

    def _with_override(self, keys: Keys, node: Node) -> Self:
        warnings = (*self.warnings, *removes_nothing(self._root, keys, node))
        return replace(self._with_node(keys, node), warnings=warnings)

    def _with_node(self, keys: Keys, node: Node) -> Self:
        top_layer = max(self.top_layer, node.place.layer)
        return replace(self, _root=put(self._root, keys, node), top_layer=top_layer)

    def _descend(self, keys: Keys) -> tuple[Node, bool]:
        """The node at the longest existing prefix of `keys`, and whether that is all of them."""
        node = self._root
        for key in keys:
            if (child := node.child(key)) is None:
                return node, False
            node = child
        return node, True


def assign(data: dict[Any, Any], dotted: str, value: Any) -> dict[Any, Any]:
    """A deep copy of `data` with `value` at a dotted key. None removes the key.

    The problems in its `InputError` name no file or line, which only the caller knows.
    """
    nowhere = Place("", None, Path(), 0)
    root = Node.of(data, nowhere)
    return dict(put(root, split_keys(root, dotted, nowhere), Node.of(value, nowhere)).plain())


def load_document(path: Path, find_example: Callable[[str], Path | None]) -> Document:
    """Read a scenario file and all that it extends.

    `find_example` gives the file of a shipped example from its name, or None.
    """
    paths, roots = [path], [_read(path)]
    while (extends := roots[-1].child("extends")) and extends.value is not None:
        base = _find_base(extends, paths[-1], find_example)
        if any(base.resolve() == earlier.resolve() for earlier in paths):
            circle = " extends ".join(str(each) for each in (*paths, base))
            fault = f"the files extend each other in a circle ({circle}); remove one 'extends'"
            raise InputError(extends.place.problem(fault, ("extends",)))
        if len(paths) == MAX_FILES:
            fault = f"over {MAX_FILES} files extend one another; merge some of them"
            raise InputError(extends.place.problem(fault, ("extends",)))
        paths.append(base)
        roots.append(_read(base))
    root, warnings = roots.pop(), []
    for layer, child in enumerate(reversed(roots), start=1):
        for keys, null in nulls_in(child):
            warnings += removes_nothing(root, keys, null)
        root = merge(root, child.on_layer(layer))
    root = put(root, ("extends",), Node(None, root.place))
    files = tuple(reversed(paths))
    digests = tuple(hashlib.sha256(file.read_bytes()).hexdigest() for file in files)
    return Document(root, files, digests, len(paths) - 1, tuple(warnings))


def scenario_file(path: Path) -> Path | None:
    """The file at `path`, or the scenario in the folder there."""
    # Path.is_file raises on a name that is too long.
    return next(filter(os.path.isfile, (path, path / SCENARIO_FILE)), None)


def _read(path: Path) -> Node:
    text = decode(read_bytes(path, MAX_MEGABYTES), str(path), "save it as YAML text in UTF-8")
    origin = Place(str(path), 1, path.absolute().parent, 0)
    root = parse_yaml(text.replace("\N{NO-BREAK SPACE}", " "), origin)  # pasted from web pages
    if root is None or root.value is None:
        raise InputError(origin.problem("the file is empty; start from an example's keys"))
    if not isinstance(root.value, dict):
        fault = "this is not a scenario; it should hold keys and values, like 'title: My fishery'"
        raise InputError(root.place.problem(fault))
    _refuse_newer(root)
    return Node(root.value, replace(origin, line=None))


def _refuse_newer(root: Node) -> None:
    """Nothing else in a newer format can be judged."""
    if number := root.child("format"):
        refuse_newer(number.value, number.place.file, number.place.line)


def _find_base(extends: Node, child: Path, find_example: Callable[[str], Path | None]) -> Path:
    name = extends.value
    if not isinstance(name, str):
        fault = "expected the name of one file or example, like base.yaml"
        raise InputError(extends.place.problem(fault, ("extends",)))
    beside = child.parent / user_path(name.replace("\\", "/"))
    if found := scenario_file(beside) or find_example(name):
        return found
    fault = (
        f"there is no file '{beside}' and no example called '{name}'; "
        "give a path from this file's folder, or a name that 'mse examples' lists"
    )
    raise InputError(extends.place.problem(fault, ("extends",)))

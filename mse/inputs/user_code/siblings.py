"""The modules that a user's file imports from its own folder, read with it and carried as text.

They are imported under a private name. Two scenarios, or two versions of one, can then each have
their own `helpers` in the same process, as they do on a cluster's workers.
"""

import ast
import builtins
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from mse.errors import InputError, Problem

NEVER_CARRIED = {"mse", "harvest_rules", "operating_models", *sys.stdlib_module_names}


@dataclass(frozen=True)
class Sibling:
    name: str
    """Dotted, from the user's folder."""
    path: Path
    source: bytes = field(repr=False)

    @property
    def is_package(self) -> bool:
        return self.path.name == "__init__.py"


def read_siblings(source: str, folder: Path, user_folders: set[str]) -> tuple[Sibling, ...]:
    """Every module in `folder` that the import statements of `source` lead to, without running any.

    An installed package wins over a file of the same name. `user_folders` hold no such packages.
    """
    local = {folder, Path.cwd(), *map(Path, user_folders)}
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() not in local]
    found: dict[str, Sibling] = {}
    wanted = list(_imported(source, []))
    while wanted:
        parts = wanted.pop()
        name, stem = ".".join(parts), folder.joinpath(*parts)
        files = [file for file in (stem / "__init__.py", stem.with_suffix(".py")) if file.is_file()]
        if not files or name in found or _is_installed(parts[0], elsewhere):
            continue
        try:
            found[name] = sibling = Sibling(name, files[0], files[0].read_bytes())
        except OSError as error:
            raise InputError(Problem(f"cannot be read: {error.strerror}", str(files[0]))) from None
        wanted += _imported(sibling.source, parts if sibling.is_package else parts[:-1])
    return tuple(found[name] for name in sorted(found))


def _is_installed(name: str, places: list[str]) -> bool:
    spec = PathFinder.find_spec(name, places)
    return name in NEVER_CARRIED or (spec is not None and spec.origin is not None)


def _imported(source: str | bytes, package: list[str]) -> Iterator[list[str]]:
    """All that may be modules in some import statements, with their parents, split at the dots."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # which is reported if the module is ever imported
        return
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        start: list[str] = []
        if isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            start += node.module.split(".") if node.module else []
        for alias in node.names:
            parts = [*start, *alias.name.split(".")]
            yield from (parts[:end] for end in range(1, len(parts) + 1) if parts[end - 1] != "*")


class SiblingImporter(MetaPathFinder, Loader):
    """Serves some siblings from their text, as the members of a private `package`."""

    def __init__(self, package: str, siblings: Sequence[Sibling]) -> None:
        self._package = package
        self._siblings = {f"{package}.{sibling.name}": sibling for sibling in siblings}
        self._outermost = {sibling.name.partition(".")[0] for sibling in siblings}

    def install(self) -> None:
        if self._package not in sys.modules:
            spec = ModuleSpec(self._package, None, is_package=True)
            sys.modules[self._package] = module_from_spec(spec)
            sys.meta_path.append(self)

    def execute(self, module: ModuleType, source: str | bytes, path: Path) -> None:
        """Run a file's text in a module whose import statements find the siblings."""
        own = {**vars(builtins), "__import__": self._import}
        vars(module).update(__file__=str(path), __builtins__=own)
        exec(compile(source, str(path), "exec"), vars(module))

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if sibling := self._siblings.get(fullname):
            return ModuleSpec(fullname, self, is_package=sibling.is_package)
        is_folder = any(name.startswith(f"{fullname}.") for name in self._siblings)
        return ModuleSpec(fullname, self, is_package=True) if is_folder else None

    def exec_module(self, module: ModuleType) -> None:
        if sibling := self._siblings.get(module.__name__):
            self.execute(module, sibling.source, sibling.path)

    def _import(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        if level == 0 and name.partition(".")[0] in self._outermost:
            globals, level = {"__package__": self._package}, 1
        return builtins.__import__(name, globals, locals, fromlist, level)

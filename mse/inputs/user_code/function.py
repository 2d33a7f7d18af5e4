"""A function in a user's own file: read once, carried as text, and run where it is needed."""

import hashlib
import importlib
import re
import symtable
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from mse.errors import InputError, Problem
from mse.inputs.arguments import user_path
from mse.inputs.user_code.siblings import Sibling, SiblingImporter, read_siblings
from mse.inputs.user_code.suspects import mentions_chance, suspects
from operating_models.sections import choices

_loading = threading.RLock()
_user_folders: set[str] = set()


@dataclass(frozen=True)
class UserFunction:
    """The function `name` of a file. It holds the file's text, so workers need not see the file."""

    path: Path
    name: str
    source: str = field(repr=False)
    siblings: tuple[Sibling, ...] = ()
    """The modules of its folder that it imports."""
    use: str = ""
    """Copies for other uses than the run are modules of their own, and share no state with it."""

    @classmethod
    def read(cls, reference: str, folder: Path, where: Problem) -> Self:
        """Read and check "file.py:name", relative to `folder`, without running any of it.

        `where` is the place in the scenario that holds the reference; its text is ignored.
        """

        def fault(text: str) -> InputError:
            return InputError(replace(where, text=text))

        file, _, name = reference.rpartition(":")
        if not file or not name.isidentifier():
            raise fault(f"expected 'file.py:function_name', not '{reference}'")
        path = (folder / user_path(file)).resolve()
        try:
            source = decode_source(path.read_bytes())
        except FileNotFoundError:
            siblings = sorted(sibling.name for sibling in path.parent.glob("*.py"))
            hint = f"; {choices(path.name, siblings)}" if siblings else ""
            raise fault(f"there is no file {path}{hint}") from None
        except OSError as error:
            raise fault(f"cannot read {path}: {error.strerror}") from None
        except (SyntaxError, UnicodeDecodeError):
            raise fault(f"{path} is not UTF-8 text; save it as UTF-8") from None

        names = _top_level_names(source, path)
        if name not in names and "import *" not in source:
            raise fault(f"{path.name} does not define '{name}'; {choices(name, names)}")
        return cls(path, name, source, read_siblings(source, path.parent, _user_folders))

    @cached_property
    def digest(self) -> str:
        """A hash of the file and its siblings, wherever they lie."""
        texts = [self.source, *((each.name, each.source) for each in self.siblings)]
        return hashlib.sha256(repr(texts).encode()).hexdigest()

    @cached_property
    def _module_name(self) -> str:
        digest = hashlib.sha256(f"{self.path}\n{self.digest}\n{self.use}".encode()).hexdigest()
        return f"_mse_user_{digest[:16]}"

    @cached_property
    def _spares(self) -> dict[str, Self]:
        return {}

    @property
    def _sources(self) -> dict[str, str | bytes]:
        return {str(self.path): self.source} | {str(s.path): s.source for s in self.siblings}

    @property
    def mentions_chance(self) -> bool:
        return mentions_chance(self._sources, self.name)

    def spare(self, use: str, afresh: bool = False) -> Self:
        """A copy whose modules keep a state of their own, which they forget if `afresh`."""
        if use not in self._spares:
            self._spares[use] = replace(self, use=use)
        if afresh:
            name = self._spares[use]._module_name
            with _loading:
                for loaded in list(sys.modules):
                    if loaded == name or loaded.startswith(f"{name}_folder."):
                        del sys.modules[loaded]
                package = vars(sys.modules.get(f"{name}_folder", ModuleType("")))
                for sibling in self.siblings:
                    package.pop(sibling.name, None)
        return self._spares[use]

    def problem(self, text: str) -> Problem:
        """At the line that defines the function."""
        start = re.search(rf"^(def )?{self.name}\b", self.source, re.MULTILINE)
        line = self.source.count("\n", 0, start.start()) + 1 if start else None
        return Problem(text, str(self.path), line, self.name)

    def suspects(self, row: int, *calls: tuple[Callable[[], object], int]) -> list[Problem]:
        found = dict.fromkeys(suspects(self._sources, row, *calls))
        return [Problem(f"`{text}`", file, line, self.name) for file, line, text in found]

    def load(self) -> Callable[..., Any]:
        """The function itself. The stored source runs once in each process."""
        with _loading:
            module = sys.modules.get(self._module_name) or self._execute(self._module_name)
        function: Callable[..., Any] | None = getattr(module, self.name, None)
        if not callable(function):
            raise InputError(Problem(f"'{self.name}' is not a function", str(self.path)))
        return function

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn an exception from the user's code into an InputError with their file and line."""
        try:
            yield
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.walk_tb(error.__traceback__)
            lines = [line for frame, line in frames if frame.f_code.co_filename == str(self.path)]
            cause = type(error).__name__ + (f": {error}" if str(error) else "")
            line = lines[-1] if lines else None
            raise InputError(Problem(cause, str(self.path), line, self.name)) from error

    def _execute(self, module_name: str) -> ModuleType:
        _allow_imports_from(self.path.parent)
        module = ModuleType(module_name)
        importer = SiblingImporter(f"{module_name}_folder", self.siblings)
        importer.install()
        sys.modules[module_name] = module  # dataclasses and pickle look a module up by name
        try:
            with self.blamed():
                importer.execute(module, self.source, self.path)
        except BaseException:
            del sys.modules[module_name]
            raise
        return module


def _top_level_names(source: str, path: Path) -> list[str]:
    try:
        compile(source, str(path), "exec")
    except (SyntaxError, ValueError) as error:
        cause, line = getattr(error, "msg", error), getattr(error, "lineno", None)
        raise InputError(Problem(f"not valid Python: {cause}", str(path), line)) from None
    symbols = symtable.symtable(source, str(path), "exec").get_symbols()
    return [symbol.get_name() for symbol in symbols if symbol.is_assigned() or symbol.is_imported()]


def _allow_imports_from(folder: Path) -> None:
    """Search `folder` after the installed packages, but before other scenarios' folders.

    This serves what is not carried: compiled modules, and those that no import statement names.
    """
    if not folder.is_dir():
        return
    others = _user_folders - {str(folder)}
    for sibling in folder.glob("*.py"):
        namesake = getattr(sys.modules.get(sibling.stem), "__file__", None)
        if namesake and str(Path(namesake).parent) in others:
            del sys.modules[sibling.stem]
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
        _user_folders.add(str(folder))
    sys.path.sort(key=lambda entry: entry in others)
    importlib.invalidate_caches()

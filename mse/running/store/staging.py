"""Changing several files of a folder together, or not at all."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mse.running.store.folders import STAGING_FOLDER, explaining


class Staging:
    """New files wait in `new`. To swap, the old ones move to `old`, `new` is renamed `ready`, and
    its files move out. So whenever a process is killed, `settle` can tell which set to restore."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._root = folder, folder / STAGING_FOLDER
        self.new, self._old, self._ready = (self._root / each for each in ("new", "old", "ready"))

    def names(self) -> list[str]:
        return _names(self.new)

    def swap(self, leaving: Iterable[str]) -> None:
        """Take these files out of the folder, and put the new ones in."""
        arriving, leaving = self.names(), list(leaving)
        try:
            for name in leaving:
                self._move(name, self._folder, self._old)
            with explaining(self._folder):
                self.new.replace(self._ready)
            for name in arriving:
                self._move(name, self._ready, self._folder)
        except BaseException:
            if self._ready.exists():
                for name in arriving:
                    if not (self._ready / name).exists():
                        self._move(name, self._folder, self._ready)
                self._ready.replace(self.new)
            raise
        finally:
            self.settle()
        for subfolder in {Path(name).parent for name in leaving} - {Path()}:
            with suppress(OSError):  # it stays unless it is empty
                (self._folder / subfolder).rmdir()

    def settle(self) -> None:
        """Leave the folder with the whole of one set of files, and nothing staged."""
        source = self._ready if self._ready.exists() else self._old
        for name in _names(source):
            if not os.path.lexists(self._folder / name):
                self._move(name, source, self._folder)
        for each in (self.new, self._old, self._ready):  # without `ready`, `old` would be restored
            shutil.rmtree(each, ignore_errors=True)
        with suppress(OSError):
            self._root.rmdir()

    def _move(self, name: str, source: Path, target: Path) -> None:
        with explaining(self._folder / name):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(target / name)


def _names(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )

"""Writing to an HDF5 file on a disk that may fill up."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


class QuietFile(io.FileIO):
    """HDF5 can crash the process after a failed write, so it is not told: `check` raises it."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        try:
            while left and self.failure is None:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure is not None:
            raise self.failure


@contextmanager
def updating(path: Path) -> Iterator[tuple[h5py.File, QuietFile]]:
    """An existing file, and its bytes on disk. Any failed write is raised on leaving."""
    with QuietFile(path, "r+") as disk:
        try:
            with h5py.File(disk, "r+") as file:
                yield file, disk
        finally:
            disk.check()

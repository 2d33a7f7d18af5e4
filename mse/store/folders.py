"""A folder of results: claiming it, and replacing its files whole or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mse.errors import InputError, Problem

RESULTS_FILE = "results.nc"
SUMMARY_FILE = "summary.csv"
REPORT_FILE = "report.html"
UNFINISHED_FOLDER = "unfinished"
LOCK_FILE = ".busy"
_NO_ROOM = 1e6
"""Bytes. With fewer than these free, a write that fails has filled the disk."""


def claim_folder(folder: Path | str, overwrite: bool) -> None:
    """Make sure, before a run starts, that its results can go in `folder`. Deletes nothing."""
    folder = Path(folder)

    def fault(text: str) -> InputError:
        return InputError(Problem(text, str(folder)))

    try:
        if folder.exists() and not folder.is_dir():
            raise fault("this is a file, not a folder; choose another place for the results")
        folder.mkdir(parents=True, exist_ok=True)
        if not overwrite and any(each.name != LOCK_FILE for each in folder.iterdir()):
            raise fault(
                "this folder is not empty; choose another, or add --overwrite to replace "
                "the results in it"
                + ", or --resume to carry on"
                * (folder / UNFINISHED_FOLDER).is_dir()
            )
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise fault(
            _full(error, folder) or f"cannot write results here: {error.strerror}"
        ) from None


@contextmanager
def claimed(folder: Path, overwrite: bool) -> Iterator[None]:
    """Claim a folder, and keep other commands out of it until done.

    The lock is the operating system's own, so it ends with the process however that ends.
    """
    claim_folder(folder, overwrite=True)
    lock = FileLock(folder / LOCK_FILE)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        text = "another command is writing to this folder; wait for it, or choose another"
        raise InputError(Problem(text, str(folder))) from None
    try:
        claim_folder(folder, overwrite)
        yield
    except OSError as error:
        if remedy := _full(error, folder):
            raise InputError(Problem(remedy, str(folder))) from error
        raise
    finally:
        with suppress(OSError):
            (folder / LOCK_FILE).unlink()
        lock.release()


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary file to write, which becomes `path` only if the block finishes.

    It lies beside `path`, or in a `scratch` folder on the same disk.
    """
    partial = (scratch or path.parent) / f".{path.name}.{os.getpid()}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except (OSError, RuntimeError) as error:  # the second is the NetCDF and HDF5 libraries' way
        cause = getattr(error, "strerror", None) or f"{error}; is the disk full?"
        text = _full(error, partial.parent) or f"cannot be written: {cause}"
        raise InputError(Problem(text, str(path))) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _full(error: Exception, folder: Path) -> str | None:
    """What to do, if a write failed for want of room. Not every library passes on the cause."""
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    with suppress(OSError):
        full = full or shutil.disk_usage(folder).free < _NO_ROOM
    text = (
        "the disk is full. Make room, then repeat the command; a run or a fit keeps what it has "
        "finished, and carries on with --resume"
    )
    return text if full else None

"""The results folder: claiming it, writing its files and reading them back."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from filelock import FileLock, Timeout

from mse.errors import InputError, Problem
from mse.formats import FORMAT, refuse_newer

RESULTS_FILE = "results.nc"
SUMMARY_FILE = "summary.csv"
REPORT_FILE = "report.html"
UNFINISHED_FOLDER = "unfinished"
LOCK_FILE = ".busy"

_REPLICATES_IN_A_CHUNK = 1000
_NO_ROOM = 1e6
"""Bytes. With fewer than these free, a write that fails has filled the disk."""
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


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


def write_pair(dataset: xr.Dataset, nc: Path, table: pd.DataFrame, csv: Path) -> None:
    """Write a dataset and its summary. Neither takes its name until both are complete."""
    stored = dataset.drop_encoding().assign_attrs(format=FORMAT)
    stored.attrs = {key: as_attribute(value) for key, value in stored.attrs.items()}
    encoding = {
        name: _compression(values)
        for name, values in stored.data_vars.items()
        if values.ndim and values.size and values.dtype.kind in "iuf"
    }
    with replacing(csv) as csv_path:
        write_csv(table, csv_path)
        with replacing(nc) as nc_path:
            stored.to_netcdf(nc_path, engine="netcdf4", encoding=encoding)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table whose text a spreadsheet will not take for formulas."""
    safe = table.map(lambda cell: _as_spreadsheet_text(cell) if isinstance(cell, str) else cell)
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def open_lazily(path: Path) -> xr.Dataset:
    # Effort may be in "days", which must stay a number.
    return xr.open_dataset(
        path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
    )


def open_results(path: Path | str, *, lazily: bool | None = None) -> xr.Dataset:
    """A run's results, from its folder or its NetCDF file.

    Those over 200 MB are read `lazily`, as they are used, and hold the file open until closed.
    """
    path = Path(path)
    if path.is_dir():
        path /= RESULTS_FILE

    def fault(text: str) -> InputError:
        return InputError(Problem(text, str(path)))

    if not path.exists():
        if (path.parent / UNFINISHED_FOLDER).is_dir():
            raise fault("the run did not finish; repeat its command with --resume")
        raise fault("there are no results here; give the folder that 'mse run --out' wrote")
    try:
        with ExitStack() as opened:
            results = opened.enter_context(open_lazily(path))
            version = results.attrs.get("format")
            refuse_newer(version, str(path))
            numbered = isinstance(version, int | np.integer)
            if not numbered or not {"om", "rule", "replicate"} <= set(results.dims):
                raise fault("this NetCDF file was not written by 'mse run'")
            if lazily or (lazily is None and results.nbytes > 2e8):
                opened.pop_all()
                return results
            return results.load()
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise fault(f"cannot be read as a NetCDF file of results ({cause})") from None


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


def _compression(values: xr.DataArray) -> dict[str, Any]:
    """Deflate, which every NetCDF-4 reader has, in chunks that each hold part of one case."""
    largest = {"om": 1, "rule": 1, "replicate": _REPLICATES_IN_A_CHUNK}
    chunks = [min(size, largest.get(str(dim), size)) for dim, size in values.sizes.items()]
    return {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}


def as_attribute(value: object) -> object:
    """R has no 64-bit integers, so a whole number is stored in 32 bits or else as text."""
    if isinstance(value, int | np.integer):
        return np.int32(value) if abs(int(value)) < 2**31 else str(value)
    return value


def _as_spreadsheet_text(name: str) -> str:
    return f"'{name}" if name.startswith(_STARTS_A_FORMULA) else name

"""Giving the NetCDF library a path that it can open, whatever letters the real one has."""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from mse.errors import InputError, Problem


def library_path(path: Path) -> Path:
    """The same file, under a name in ASCII where the library needs one and one can be had.

    It needs one on Windows, and wherever names are not UTF-8.
    """
    path = path.resolve() if ".." in path.parts else path.absolute()  # xarray would drop the ..
    text = str(path)
    in_utf8 = sys.platform != "win32" and os.fsencode(text) == text.encode(errors="replace")
    if text.isascii() or (in_utf8 and sys.getfilesystemencoding() == "utf-8"):
        return path
    with suppress(OSError):
        return _alias(path.parent) / path.name if path.name.isascii() else _alias(path)
    return path


if sys.platform == "win32":

    def _alias(path: Path) -> Path:
        """The short name, such as C:/Users/JOS~1, on a drive that keeps those."""
        import ctypes

        short = ctypes.create_unicode_buffer(32768)
        found = ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short))
        return Path(short.value) if found else path

else:

    @cache
    def _alias(path: Path) -> Path:
        """A link that lasts as long as the process, since results may be read lazily."""
        link = Path(tempfile.mkdtemp(prefix="mse-"), "link")
        atexit.register(shutil.rmtree, link.parent, ignore_errors=True)
        link.symlink_to(path)
        return link


def cause_of(error: Exception, path: Path) -> str:
    """Why the library failed on a file. It blames permissions for a name that it cannot read."""
    cause = str(getattr(error, "strerror", None) or error)
    if str(library_path(path)).isascii():
        return cause
    return f"{cause}; the NetCDF library may need a path of plain English letters"


def try_netcdf(path: Path, folder: Path) -> None:
    """Write a small file and read it back, to learn before the work whether `folder` will do."""
    import netCDF4

    try:
        with netCDF4.Dataset(library_path(path), "w") as file:
            file.createVariable("trial", "f8")[...] = 1.0
        netCDF4.Dataset(library_path(path)).close()
        path.unlink()
    except (OSError, RuntimeError, UnicodeError) as error:
        text = f"cannot write NetCDF files here ({cause_of(error, path)}); choose another folder"
        raise InputError(Problem(f"{text}, or make room", str(folder))) from None


def attributes_of(path: Path) -> dict[str, Any]:
    """Those of a NetCDF file; none if it is anything else."""
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        import netCDF4

        with suppress(OSError, ValueError), netCDF4.Dataset(library_path(path)) as file:
            return {name: file.getncattr(name) for name in file.ncattrs()}
    return {}


def draws_in(posterior: Path) -> list[list[float]]:
    """The thinned draws of a fit."""
    import netCDF4

    with suppress(OSError, LookupError), netCDF4.Dataset(library_path(posterior)) as file:
        return list(file["thinned/value"][:].tolist())
    return []

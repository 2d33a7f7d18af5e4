"""Writing datasets and tables so that R and spreadsheets read them as they are."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.inputs.formats import FORMAT
from mse.inputs.netcdf import library_path

_REPLICATES_IN_A_CHUNK = 1000
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_CELL_OF_A_FORMULA = re.compile(r'(?<=[,;])(?="?[-=+@])')


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """Write a compressed NetCDF file."""
    stored = dataset.drop_encoding().assign_attrs(format=FORMAT)
    stored.attrs = {key: as_attribute(value) for key, value in stored.attrs.items()}
    encoding = {
        name: _compression(values)
        for name, values in stored.data_vars.items()
        if values.ndim and values.size and values.dtype.kind in "iuf"
    }
    stored.to_netcdf(library_path(path), engine="netcdf4", encoding=encoding)


def write_csv(
    table: pd.DataFrame, path: Path, digits: int | None = None, comments: Iterable[str] = ()
) -> None:
    """Write a table, below any `comments`, whose text a spreadsheet will not take for formulas.

    Excel reads UTF-8 rightly only after a byte-order mark. R skips that only before a header, and
    only in a UTF-8 locale. So a table gets none if it is in ASCII, or has comments.
    """
    safe = table.rename(columns=_as_spreadsheet_text)
    for at, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biuf":
            safe.isetitem(at, safe.iloc[:, at].map(_as_spreadsheet_text).array)
    above = "".join(f"# {_CELL_OF_A_FORMULA.sub(' ', ' '.join(c.split()))}\n" for c in comments)
    rounded = f"%.{digits}g" if digits else None
    text = in_unicode(above + safe.to_csv(index=False, lineterminator="\n", float_format=rounded))
    path.write_bytes(text.encode("utf-8" if above or text.isascii() else "utf-8-sig"))


def in_unicode(text: str) -> str:
    """Text that can be stored, though it may quote a file's name that the locale cannot decode."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def _compression(values: xr.DataArray) -> dict[str, Any]:
    """Deflate, which every NetCDF-4 reader has, in chunks that each hold part of one case."""
    largest = {"om": 1, "rule": 1, "replicate": _REPLICATES_IN_A_CHUNK}
    chunks = [min(size, largest.get(str(dim), size)) for dim, size in values.sizes.items()]
    return {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}


def as_attribute(value: object) -> object:
    """R has no 64-bit integers, so a whole number is stored in 32 bits or else as text."""
    if isinstance(value, int | np.integer):
        return np.int32(value) if abs(int(value)) < 2**31 else str(value)
    return in_unicode(value) if isinstance(value, str) else value


def _as_spreadsheet_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_STARTS_A_FORMULA) else cell

"""Writing datasets and tables so that R and spreadsheets read them as they are."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.formats import FORMAT
from mse.store.folders import replacing

_REPLICATES_IN_A_CHUNK = 1000
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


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

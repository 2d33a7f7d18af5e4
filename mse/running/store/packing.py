"""A block's results in the form that results.nc holds them.

Compressing costs about as much as simulating, so the workers do it, and their chunks go into the
file as they are.
"""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from isal import isal_zlib
from numpy.typing import NDArray

from operating_models.vectors.lanes import LANES

SMALL = 128
"""A variable with fewer bytes than this for each replicate is not worth packing."""
BYTES_PER_PACKED_NUMBER = 6
"""After compression: most numbers keep 7 of their 8 bytes, and a few variables take none."""


@dataclass(frozen=True)
class Packed:
    """Plain arrays, which numpy saves without pickling."""

    om: int
    replicates: range
    arrays: Mapping[str, NDArray[Any]]
    """`header` describes the variables, which go by their positions in it. A packed one is the
    bytes of its chunks, and has the `ends` of each."""

    @property
    def header(self) -> dict[str, Any]:
        header: dict[str, Any] = json.loads(self.arrays["header"].tobytes())
        return header

    def chunks(self, position: int) -> Iterator[bytes]:
        """For each rule, if the variable has rules, those of each `LANES` replicates in turn."""
        data, ends = self.arrays[str(position)].tobytes(), self.arrays[f"ends {position}"].tolist()
        return (data[start:end] for start, end in zip([0, *ends], ends, strict=False))


def trailing(variable: xr.Variable) -> tuple[int, ...]:
    """The extent of a variable within one replicate."""
    return variable.shape[variable.dims.index("replicate") + 1 :]


def _is_worth_packing(numbers: int, itemsize: int = 8) -> bool:
    return numbers * itemsize >= SMALL


def bytes_per_number(numbers: int) -> int:
    """About what each takes on disk, in a variable with so many `numbers` for each replicate."""
    return BYTES_PER_PACKED_NUMBER if _is_worth_packing(numbers) else 8


def pack(om: int, replicates: range, results: xr.Dataset) -> Packed:
    arrays: dict[str, NDArray[Any]] = {}
    described = {}
    for position, (name, array) in enumerate(results.data_vars.items()):
        variable, values = array.variable, array.to_numpy()[0]
        large = "replicate" in variable.dims
        large = large and _is_worth_packing(math.prod(trailing(variable)), values.itemsize)
        large = large and name != "performance"  # which is completed once all blocks are in
        described[name] = {
            "dims": variable.dims,
            "dtype": variable.dtype.str,
            "attrs": variable.attrs,
            "packed": large,
        }
        if not large:
            arrays[str(position)] = values
            continue
        by_rule = values.reshape(-1, len(replicates), math.prod(trailing(variable)))
        chunks = [
            _deflate(rows[at : at + LANES], min(LANES, replicates.stop))
            for rows in by_rule
            for at in range(0, len(rows), LANES)
        ]
        arrays[str(position)] = np.frombuffer(b"".join(chunks), np.uint8)
        arrays[f"ends {position}"] = np.cumsum([len(chunk) for chunk in chunks])
    shared = results.coords.to_dataset().drop_dims(["om", "replicate"]).to_dict()["coords"]
    header = json.dumps({"variables": described, "coordinates": shared}).encode()
    return Packed(om, replicates, arrays | {"header": np.frombuffer(header, np.uint8)})


def _deflate(rows: NDArray[Any], length: int) -> bytes:
    """A whole chunk through HDF5's shuffle and deflate filters, which every NetCDF-4 reader has."""
    chunk = np.zeros((length, rows.shape[1]), rows.dtype)
    chunk[: len(rows)] = rows
    return isal_zlib.compress(chunk.view(np.uint8).reshape(-1, rows.itemsize).T.tobytes(), 1)

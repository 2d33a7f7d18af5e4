"""Putting results.nc together from finished blocks, and from earlier results that they extend."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr

from mse.inputs.netcdf import library_path
from mse.running.store.hdf5 import updating
from mse.running.store.journal import Entry
from mse.running.store.packing import Packed
from mse.running.store.writing import as_attribute
from operating_models.vectors.lanes import LANES

SMALL_CHUNK = 4096
"""The replicates in a chunk of a variable that is not packed."""


def assemble(
    path: Path, coordinates: Mapping[str, Any], entries: Sequence[Entry], earlier: Path | None
) -> None:
    """Write a file over these `om` and `replicate` coordinates, a block at a time."""
    header = entries[0].load().header
    variables = header["variables"]
    _lay_out(path, header, coordinates)
    with updating(path) as (file, disk):
        sums = {
            name: np.zeros(file[name].shape)
            for name, v in variables.items()
            if "replicate" not in v["dims"]
        }
        if earlier is not None:
            with h5py.File(earlier, "r") as old:
                _copy(old, file, variables, sums)
        # Held open, a variable compresses each chunk once, and not once for every block in it.
        opened = {name: file[name] for name in variables}
        for entry in entries:
            disk.check()
            _write(entry.load(), opened, variables, sums)
        for name, total in sums.items():
            file[name][...] = total / len(file["replicate"])


def _lay_out(path: Path, header: Mapping[str, Any], coordinates: Mapping[str, Any]) -> None:
    frame = xr.Dataset.from_dict({"coords": header["coordinates"], "data_vars": {}})
    frame = frame.assign_coords(coordinates)
    frame.to_netcdf(library_path(path), engine="netcdf4")
    with netCDF4.Dataset(library_path(path), "a") as file:
        for name, described in header["variables"].items():
            rows = min(LANES if described["packed"] else SMALL_CHUNK, frame.sizes["replicate"])
            extents = {**frame.sizes, "om": 1, "rule": 1, "replicate": rows}
            dtype = np.dtype(described["dtype"])
            # Deflating a small variable's real numbers here would use one core, and save little.
            plain = dtype.kind == "f" and not described["packed"] and rows == SMALL_CHUNK
            file.createVariable(
                name,
                dtype,
                described["dims"],
                compression=None if plain else "zlib",
                complevel=1,
                chunksizes=[extents[dimension] for dimension in described["dims"]],
                fill_value=np.nan if dtype.kind == "f" else None,
            ).setncatts(described["attrs"])


def _corners(
    variable: h5py.Dataset, dimensions: Sequence[str], om: int, rows: range
) -> list[tuple[int, ...]]:
    """Where each chunk of some replicates starts, in the order in which they are packed."""
    rules = [(rule,) for rule in range(variable.shape[1])] if "rule" in dimensions else [()]
    within = (0,) * (len(dimensions) - 1 - dimensions.index("replicate"))
    return [(om, *rule, first, *within) for rule in rules for first in rows[::LANES]]


def _write(
    packed: Packed, opened: Mapping[str, Any], variables: Mapping[str, Any], sums: dict[str, Any]
) -> None:
    rows, positions = packed.replicates, list(packed.header["variables"])
    for name, described in variables.items():
        variable, dimensions, position = opened[name], described["dims"], positions.index(name)
        if described["packed"]:
            corners = _corners(variable, dimensions, packed.om, rows)
            for corner, chunk in zip(corners, packed.chunks(position), strict=True):
                variable.id.write_direct_chunk(corner, chunk)
        elif name in sums:
            sums[name][packed.om] += packed.arrays[str(position)]
        else:
            rules = (slice(None),) * ("rule" in dimensions)
            variable[packed.om, *rules, rows.start : rows.stop] = packed.arrays[str(position)]


def _copy(
    old: h5py.File, file: h5py.File, variables: Mapping[str, Any], sums: dict[str, Any]
) -> None:
    """Take over the earlier replicates' whole chunks; the rest have been run again."""
    done = len(old["replicate"])
    rows = range(done - done % LANES)
    for name, described in variables.items():
        source, variable, dimensions = old[name], file[name], described["dims"]
        if name in sums:
            sums[name] += np.rint(source[...] * done)  # they are counts
        elif described["packed"] and source.chunks == variable.chunks:
            for om in range(len(source)):
                for corner in _corners(variable, dimensions, om, rows):
                    variable.id.write_direct_chunk(corner, source.id.read_direct_chunk(corner)[1])
        else:
            before = (slice(None),) * dimensions.index("replicate")
            for first in rows[::SMALL_CHUNK]:
                part = (*before, slice(first, min(first + SMALL_CHUNK, rows.stop)))
                variable[part] = source[part]


def complete(path: Path, performance: np.ndarray, attributes: Mapping[str, Any]) -> None:
    """Add what could be known only once every replicate was in."""
    with netCDF4.Dataset(library_path(path), "a") as file:
        file["performance"][...] = performance
    write_attributes(path, attributes)


def write_attributes(path: Path, attributes: Mapping[str, Any]) -> None:
    with netCDF4.Dataset(library_path(path), "a") as file:
        file.setncatts({key: as_attribute(value) for key, value in attributes.items()})

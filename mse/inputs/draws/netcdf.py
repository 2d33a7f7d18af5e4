"""NetCDF files in ArviZ's layout, of which the posterior.nc of `mse fit` is one."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from mse.errors import InputError, Problem
from mse.inputs.draws.run import DIVERGENT, Places, SamplerRun
from mse.inputs.formats import refuse_newer
from mse.inputs.netcdf import cause_of, library_path
from mse.inputs.tables.limits import check_columns, check_values
from operating_models.vectors.arrays import Array

_SAMPLE = ("chain", "draw")


def netcdf_run(path: Path) -> SamplerRun:
    """The group `posterior`, chain after chain, with a column for each element of each variable."""
    file = str(path)
    try:
        with netCDF4.Dataset(library_path(path)) as root:
            _check_size(root, file)
        with xr.open_datatree(
            library_path(path), engine="netcdf4", decode_times=False, decode_timedelta=False
        ) as tree:
            about = {str(key): value for key, value in tree.attrs.items()}
            refuse_newer(about.get("format"), file)
            posterior = _posterior(tree, file).load()
            statistics = tree.children.get("sample_stats")
            if statistics is not None and "diverging" in statistics:
                posterior[DIVERGENT] = statistics["diverging"].load()
    except (OSError, RuntimeError, ValueError) as error:
        cause = cause_of(error, path)
        text = f"cannot be read as NetCDF ({cause}); write or copy the file again"
        raise InputError(Problem(text, file)) from None
    run = _flattened(posterior, file)
    return _with_verdict(run, about) if about.get("contents") == "posterior" else run


def _check_size(root: netCDF4.Dataset, file: str) -> None:
    """From the shapes alone, since a small file can hold a vast array of one value."""
    variables = root.groups.get("posterior", root).variables.values()
    values = sum(math.prod(variable.shape) for variable in variables) + sum(_lengths(root))
    check_values(values, file, "thin the draws, or keep only the parameters that are needed")
    widths = (
        math.prod(len(axis) for axis in variable.get_dims() if axis.name not in _SAMPLE)
        for variable in variables
        if set(_SAMPLE) <= set(variable.dimensions)
    )
    check_columns(sum(widths), file)


def _lengths(group: netCDF4.Dataset) -> Iterator[int]:
    """Of every axis in a group or below it. Opening the file loads their labels."""
    yield from map(len, group.dimensions.values())
    for inner in group.groups.values():
        yield from _lengths(inner)


def _posterior(tree: xr.DataTree, file: str) -> xr.Dataset:
    """The group of that name, or a file that is the group alone."""
    posterior = tree.children.get("posterior", tree).to_dataset()
    if not all(posterior.sizes.get(axis) for axis in _SAMPLE):
        text = (
            "this NetCDF file has no group 'posterior' with values over 'chain' and 'draw'; "
            "give the posterior.nc of 'mse fit', or a file that ArviZ wrote"
        )
        raise InputError(Problem(text, file))
    return posterior


def _flattened(posterior: xr.Dataset, file: str) -> SamplerRun:
    chains, draws = (posterior[axis].to_numpy() for axis in _SAMPLE)
    if draws.dtype.kind not in "iu":
        draws = np.arange(len(draws))
    count = len(chains) * len(draws)
    columns: dict[str, Array] = {}
    counted = {}
    for name, variable in posterior.data_vars.items():
        if not set(_SAMPLE) <= set(variable.dims) or variable.dtype.kind not in "biuf":
            continue
        axes = [axis for axis in variable.dims if axis not in _SAMPLE]
        labels = [",".join(each) for each in product(*(_labels(variable[axis]) for axis in axes))]
        names = [f"{name}[{label}]" for label in labels] if axes else [str(name)]
        values = variable.transpose(*axes, *_SAMPLE).to_numpy().reshape(len(names), count)
        columns |= dict(zip(names, values, strict=True))
        if len(axes) == 1 and _is_unlabelled(variable[axes[0]]):
            counted[str(name)] = dict(zip(labels, names, strict=True))
    places = Places(
        file, np.repeat(chains.astype(str), len(draws)), np.tile(draws, len(chains)), None
    )
    return SamplerRun(
        tuple(columns),
        places,
        lambda name, rows: columns[name][rows].astype(np.float64),
        np.arange(count),
        counted,
    )


def _labels(axis: xr.DataArray) -> list[str]:
    """Coordinates as a scenario writes them: 1985.0 is 1985."""
    values = axis.to_numpy()
    if values.dtype.kind == "f":
        return [np.format_float_positional(value, trim="-") for value in values]
    return [
        value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        for value in values.tolist()
    ]


def _is_unlabelled(axis: xr.DataArray) -> bool:
    """Whether an axis is only numbered, from 0 as in Python or from 1 as in R and Julia."""
    values = axis.to_numpy()
    return values.dtype.kind in "iu" and any(
        np.array_equal(values, np.arange(len(values)) + first) for first in (0, 1)
    )


def _with_verdict(run: SamplerRun, about: Mapping[str, Any]) -> SamplerRun:
    """Carry over what `mse fit` said of its own draws."""
    try:
        warnings = json.loads(about.get("warnings", "[]"))
    except (TypeError, ValueError):
        warnings = [about["warnings"]]
    texts = [str(text) for text in (warnings if isinstance(warnings, list) else [warnings])]
    if str(about.get("converged")) == "0" and not any("NOT CONVERGED" in text for text in texts):
        texts.append("NOT CONVERGED: the fit that made these draws did not converge.")
    note = str(about.get("note", ""))
    problems = tuple(map(run.places.problem, texts))
    return replace(run, warnings=problems, notes=(note,) if note else (), judged=True)

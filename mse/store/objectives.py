"""Objectives change no simulated number, so a resumed run may state new ones."""

from collections.abc import Mapping
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from mse.measures import Measure
from mse.measures.base import OBJECTIVE_KEYS
from operating_models.layout import Array


def _limits(measures: Mapping[str, Measure]) -> dict[str, Array]:
    each = measures.values()
    return {key: np.array([getattr(m, key) for m in each], float) for key in OBJECTIVE_KEYS}


def has_objectives(results: xr.Dataset, measures: Mapping[str, Measure]) -> bool:
    """Whether the results state the very objectives of these measures."""
    limits = _limits(measures).items()
    return all(np.array_equal(results[key], values, equal_nan=True) for key, values in limits)


def write_objectives(path: Path, measures: Mapping[str, Measure]) -> None:
    with netCDF4.Dataset(path, "a") as file:
        for key, values in _limits(measures).items():
            file[key][:] = values

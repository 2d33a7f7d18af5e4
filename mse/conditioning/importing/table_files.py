"""The values of an imported scenario: numbers, parameters, and the tables that hold the rest."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from xarray import DataArray

from mse.conditioning.importing.assessment import AXES
from mse.conditioning.importing.products import factors, joined

DIGITS = 8
DRAWS_FILE = "draws.csv"
LISTED = ("effort", "catch", "recruits", "multipliers", "known_numbers", "data")
"""The keys that apply only to the years that they list."""
INNER = ("of", "by_year")
"""The keys whose tables are named for the value that they are part of."""


class TableFiles:
    """Turns labelled arrays into a scenario's values, and gathers the tables that those name."""

    def __init__(self, draws: list[float]) -> None:
        self._draws = draws
        self._tables: dict[str, pd.DataFrame] = {}
        self._parameters: dict[str, DataArray] = {}
        self._multipliers: list[tuple[DataArray, dict[str, str]]] = []

    @property
    def parameters(self) -> dict[str, float]:
        return {name: short(float(each.median())) for name, each in self._parameters.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        drawn = {name: each.values for name, each in self._parameters.items() if each.dims}
        draws = {DRAWS_FILE: pd.DataFrame({"draw": self._draws, **drawn})} if drawn else {}
        return self._tables | draws

    def written(self, part: Any, owner: str = "", key: str = "") -> Any:
        """Part of a scenario, with a value in place of each array, and without what is None."""
        if isinstance(part, DataArray):
            return self.value(key, part, owner)
        if isinstance(part, Mapping):
            given = {name: each for name, each in part.items() if each is not None}
            keys = {
                name: key if name in INNER or not isinstance(name, str) else name for name in given
            }
            return {name: self.written(each, owner, keys[name]) for name, each in given.items()}
        return [self.written(each, owner, key) for each in part] if isinstance(part, list) else part

    def parameter(self, name: str, array: DataArray) -> Any:
        """A named parameter; or a table, if it varies by more than the draw."""
        if set((array := varying(array)).dims) - {"draw"}:
            return self.value(name, array)
        self._parameters[name] = array
        return name

    def value(self, key: str, array: DataArray, owner: str = "") -> Any:
        """A number, or a table over the axes along which the array varies."""
        array = varying(array, key in LISTED)
        if not array.dims:
            return short(float(array))
        if (
            "draw" in array.dims
            and array.ndim > 1
            and (product := self._product(key, array, owner))
        ):
            return product
        return self._table(key, array, owner)

    def _product(self, key: str, array: DataArray, owner: str) -> dict[str, Any] | None:
        """The mean times each draw's multipliers, if those are fewer, or serve several fleets."""
        mean, multipliers = factors(array)
        if (array < 0).any() or (multipliers.ndim == array.ndim and key != "effort"):
            return None
        for at, (earlier, written) in enumerate(self._multipliers):
            if (both := joined(earlier, multipliers)) is not None:
                self._multipliers[at] = both, written
                self._tables[written["file"]] = _rows(both.fillna(1.0), written["column"])
                break
        else:
            written = self._table("multiplier", multipliers.fillna(1.0), key)
            self._multipliers.append((multipliers, written))
        return {"type": "product", "of": [self.value(key, mean, owner), dict(written)]}

    def _table(self, key: str, array: DataArray, owner: str) -> dict[str, str]:
        column = "share" if key in array.dims else key
        stem = re.sub(r"[^a-z0-9]+", "_", f"{owner}_{key}".lower()).strip("_")
        while f"{stem}.csv" in (*self._tables, DRAWS_FILE, "history.csv"):
            stem += "_"
        self._tables[f"{stem}.csv"] = _rows(array, column)
        return {"file": f"{stem}.csv", "column": column}


def _rows(array: DataArray, column: str) -> pd.DataFrame:
    axes = [axis for axis in (*AXES, "size") if axis in array.dims]
    table = array.transpose(*axes).to_series().rename(column).dropna().reset_index()
    return table.rename(columns={"season": "step"})


def varying(array: DataArray, listed: bool = False) -> DataArray:
    """Without the axes along which it is constant. A listed amount keeps all but its draws."""
    for axis in array.dims:
        first = array.values.take([0], array.get_axis_num(axis))
        needed = listed and axis != "draw" and (axis == "year" or array.sizes[axis] > 1)
        if not needed and (np.abs(array.values - first) <= 0.1**DIGITS * np.abs(first)).all():
            array = array.isel({axis: 0}, drop=True)
    return array


def short(number: float) -> float:
    return float(f"{number:.{DIGITS}g}")

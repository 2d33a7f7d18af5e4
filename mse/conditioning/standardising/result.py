"""What a standardisation gives, and the files that hold it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from mse.running.store.outputs import Outputs
from mse.running.store.writing import write_csv

TABLES = ("index", "strata", "fishing_power", "effects", "dropped")
FILES = tuple(f"{name}.csv" for name in TABLES if name != "fishing_power")
"""Those that are always written."""


@dataclass(frozen=True, repr=False)
class Standardisation:
    """The tables of a standardisation, as docs/standardising.md describes them."""

    index: pd.DataFrame
    """year, any other factors of the index, index, cv, lower, upper and nominal."""
    strata: pd.DataFrame
    fishing_power: pd.DataFrame | None
    effects: pd.DataFrame
    dropped: pd.DataFrame
    variances: pd.Series
    tests: pd.DataFrame
    residuals: pd.DataFrame
    warnings: tuple[str, ...]
    attrs: Mapping[str, str | int | float]
    """The family, the number of records, the index's unit, the settings and the software."""
    _add_terms: Callable[[], tuple[pd.DataFrame, pd.DataFrame]]

    @property
    def stages(self) -> pd.DataFrame:
        """The fit after adding each term. The model is refitted when this is first read."""
        return self._staged[0]

    @property
    def stage_indices(self) -> pd.DataFrame:
        """The yearly index at each of those stages."""
        return self._staged[1]

    @cached_property
    def _staged(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self._add_terms()

    def __repr__(self) -> str:
        return f"{self.attrs['formula']}\n{self.index}"


def write_tables(result: Standardisation, outputs: Outputs) -> None:
    for name in TABLES:
        if (table := getattr(result, name)) is not None:
            with outputs.writing(f"{name}.csv") as path:
                write_csv(table, path)

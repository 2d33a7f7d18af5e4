"""What a standardisation gives, and the files that hold it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from mse.store.folders import REPORT_FILE, replacing
from mse.store.writing import write_csv

TABLES = ("index", "strata", "fishing_power", "effects", "dropped")
FILES = (*(f"{name}.csv" for name in TABLES), REPORT_FILE)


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


def write_tables(result: Standardisation, folder: Path) -> None:
    """Write the CSV files, and remove an earlier run's that would no longer belong with them."""
    for name in TABLES:
        path, table = folder / f"{name}.csv", getattr(result, name)
        with replacing(path) as partial:
            write_csv(pd.DataFrame() if table is None else table, partial)
        if table is None:
            path.unlink()
    (folder / REPORT_FILE).unlink(missing_ok=True)

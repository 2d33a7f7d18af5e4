"""Statistics over replicates."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mse.inputs.formats import require_readable

PERCENTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}


def summarise(results: xr.Dataset) -> pd.DataFrame:
    """One row for each om, rule and measure: its mean, mcse, p05, p50 and p95."""
    require_readable(results)
    columns = ["mean", "mcse", "p05", "p50", "p95"]
    table = statistics(results["performance"]).to_dataframe(["om", "rule", "measure"])
    return table[columns].reset_index()


def statistics(performance: xr.DataArray) -> xr.Dataset:
    """The mean over n replicates, its Monte Carlo standard error sd / sqrt(n), and percentiles.

    `undefined` counts the replicates that are NaN. If there are any, the statistics are NaN too:
    those replicates are often the collapsed ones, and dropping them would flatter the rule.
    """
    n = performance.sizes["replicate"]
    mean = performance.mean("replicate", skipna=False)
    spread = performance.std("replicate", ddof=1, skipna=False) if n > 1 else mean * np.nan
    return _percentiles(performance, skipna=False).assign(
        mean=mean, mcse=spread / np.sqrt(n), undefined=performance.isnull().sum("replicate")
    )


def bands(values: xr.DataArray) -> xr.Dataset:
    """Percentiles of a variable in each year, over the replicates in which it is defined."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        return _percentiles(values, skipna=bool(values.isnull().any()))


def _percentiles(values: xr.DataArray, skipna: bool) -> xr.Dataset:
    found = values.quantile(list(PERCENTILES.values()), "replicate", skipna=skipna)
    return found.assign_coords(quantile=list(PERCENTILES)).to_dataset("quantile")


def slabs(array: xr.DataArray | xr.Dataset, numbers: float = 4e6) -> Iterator[tuple[int, slice]]:
    """Positions of an operating model and ranges of replicates that each fit easily in memory."""
    oms, replicates = array.sizes["om"], array.sizes["replicate"]
    rows = 32 * max(int(numbers * 8 * oms * replicates / max(array.nbytes, 1) / 32), 1)
    return ((om, slice(at, at + rows)) for om in range(oms) for at in range(0, replicates, rows))

"""Calibrate the king prawn example's catchability, which O'Neill et al. (2014) do not print.

Each region's is set so that the status quo, under constant fishing power, gives the paper's 110 kg
a boat-day there: total catch over total effort, for ten years and the first 100 replicates.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.optimize import root

import mse

FOLDER = Path(__file__).parents[1] / "scenarios" / "king-prawn"
CATCH_RATE = 0.110
"""Tonnes a boat-day."""
STATUS_QUO = (
    "factors=null",
    "rules={status quo: {type: combined, parts: [{type: constant_effort, effort: 30000}, "
    "{type: closure, areas: [qld_inshore], steps: [oct]}]}}",
    "run.store=[catch_by_area, effort_by_area]",
)


def setting(catchability: NDArray[np.float64]) -> str:
    """The setting that puts other values in place of catchability.csv."""
    return f"operating_model.fleets.trawl.catchability.of.0={{by_area: {catchability.tolist()}}}"


def catch_rates(catchability: NDArray[np.float64], settings: Sequence[str]) -> xr.DataArray:
    settings = [*STATUS_QUO, *settings, setting(catchability)]
    results = mse.run(FOLDER, overrides=settings, replicates=100)
    totals = results[["catch_by_area", "effort_by_area"]].sum(["om", "rule", "replicate", "year"])
    return totals["catch_by_area"] / totals["effort_by_area"]


def calibrate(settings: Sequence[str] = ()) -> pd.Series:
    """The search starts low, since heavy fishing of a depleted stock can give the same rate."""
    light = np.full(6, 1e-5)
    rates = catch_rates(light, settings)
    found = root(
        lambda logs: np.log(catch_rates(np.exp(logs), settings).to_numpy() / CATCH_RATE),
        np.log(light * CATCH_RATE / rates.to_numpy()),
        method="broyden1",
        options={"fatol": 1e-3, "jac_options": {"alpha": -1}},
    )
    if not found.success:
        raise RuntimeError(found.message)
    return pd.Series(np.exp(found.x), rates["area"].to_index(), name="catchability")


if __name__ == "__main__":
    calibrate().to_csv(FOLDER / "catchability.csv", float_format="%.4g", lineterminator="\n")

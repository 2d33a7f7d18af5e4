"""Write tests/data/format-N: files in today's format, which every later release must open.

The scenario in scripts/format_fixture is copied there, fitted and run. totals.json records what
each NetCDF file held before it was written. An existing folder is never replaced.
"""

import json
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

import mse
from mse.inputs.formats import FORMAT

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "scripts" / "format_fixture"
TARGET = ROOT / "tests" / "data" / f"format-{FORMAT}"
KEPT = (
    *("fit/posterior.nc", "fit/draws.csv"),
    *("run/results.nc", "run/summary.csv", "points/refpoints.nc"),
)


def total(values: xr.Variable) -> float:
    """A sum that is weighted by position, so that it also changes if values change places."""
    flat = values.to_numpy().ravel()
    return float(np.nansum(flat * np.arange(1, flat.size + 1)))


def totals(stored: xr.Dataset | xr.DataTree) -> dict[str, float]:
    """Of each numeric variable and coordinate, by its path."""
    tree = stored if isinstance(stored, xr.DataTree) else xr.DataTree(stored)
    return {
        f"{group.path}/{name}".lstrip("/"): total(values)
        for group in tree.subtree
        for name, values in group.variables.items()
        if values.dtype.kind in "iuf"
    }


def make_files() -> None:
    """Fit and run the scenario in the working folder, and leave the files beside it."""
    fit = mse.fit("base.yaml", "fit", jobs=1, report=False)
    shutil.copyfile("fit/posterior.nc", "posterior.nc")
    mse.run("scenario.yaml", "run", jobs=1, report=False)
    found = {
        "posterior.nc": totals(fit),
        "results.nc": totals(mse.run("scenario.yaml", jobs=1)),
        "refpoints.nc": totals(mse.refpoints("scenario.yaml", "points", jobs=1)),
    }
    Path("totals.json").write_text(json.dumps(found, indent=1) + "\n", "utf-8", newline="\n")
    for path in map(Path, KEPT):
        path.replace(path.name)
    for folder in {Path(path).parent for path in KEPT}:
        shutil.rmtree(folder)


def main() -> None:
    if TARGET.exists():
        sys.exit(f"{TARGET} exists. Once a format is released, its files must never change.")
    no_bytecode = shutil.ignore_patterns("__pycache__")
    with TemporaryDirectory() as scratch:
        shutil.copytree(SOURCE, scratch, ignore=no_bytecode, dirs_exist_ok=True)
        with chdir(scratch):
            make_files()
        shutil.copytree(scratch, TARGET, ignore=no_bytecode)


if __name__ == "__main__":
    main()

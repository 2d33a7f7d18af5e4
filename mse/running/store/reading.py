"""Reading a run's results back."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from mse.errors import InputError, Problem
from mse.inputs.arguments import user_path
from mse.inputs.formats import refuse_newer
from mse.inputs.netcdf import cause_of, library_path
from mse.running.store.folders import RESULTS_FILE, UNFINISHED_FOLDER

LARGE = 2e8
"""Bytes. Larger results are read lazily."""


def open_lazily(path: Path) -> xr.Dataset:
    # Effort may be in "days", which must stay a number.
    return xr.open_dataset(
        library_path(path),
        engine="netcdf4",
        decode_times=False,
        decode_timedelta=False,
        cache=False,
    )


def open_results(path: Path | str, *, lazily: bool | None = None) -> xr.Dataset:
    """A run's results, from its folder or its NetCDF file.

    Those over 200 MB are read `lazily`, as they are used, and hold the file open until closed.
    """
    path = user_path(path)
    if path.is_dir():
        path /= RESULTS_FILE

    def fault(text: str) -> InputError:
        return InputError(Problem(text, str(path)))

    if not path.exists():
        if (path.parent / UNFINISHED_FOLDER).is_dir():
            raise fault("the run did not finish; repeat its command with --resume")
        raise fault("there are no results here; give the folder that 'mse run --out' wrote")
    try:
        with ExitStack() as opened:
            results = opened.enter_context(open_lazily(path))
            version = results.attrs.get("format")
            refuse_newer(version, str(path))
            numbered = isinstance(version, int | np.integer)
            if not numbered or not {"om", "rule", "replicate"} <= set(results.dims):
                raise fault("this NetCDF file was not written by 'mse run'")
            if lazily or (lazily is None and results.nbytes > LARGE):
                opened.pop_all()
                return results
            return results.load()
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = cause_of(error, path)
        raise fault(f"cannot be read as a NetCDF file of results ({cause})") from None

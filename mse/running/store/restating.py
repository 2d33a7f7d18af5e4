"""Words, objectives and weights change no simulated number, so a resumed run may state new ones."""

from pathlib import Path

import netCDF4
import xarray as xr

from mse.inputs.netcdf import library_path
from mse.running.dataset import case_coordinates, provenance
from mse.running.runner import Experiment
from mse.running.store.writing import as_attribute
from mse.running.workers import Workers
from mse.scenario.load import Scenario
from operating_models.vectors.lanes import LANES


def is_stated(results: xr.Dataset, scenario: Scenario) -> bool:
    """Whether results came from a scenario and files that are written just as these are."""
    now = provenance(scenario, ())
    keys = ("title", "scenario", "input_hashes")
    return all(results.attrs.get(key) == as_attribute(now[key]) for key in keys)


def restate(path: Path, experiment: Experiment) -> None:
    """Give a file the labels of a fresh run, which a few replicates of one model show."""
    scenario = experiment.scenario
    few = [range(min(scenario.run.replicates, LANES))]
    pieces, _ = experiment.pieces([few, *[[]] * (len(scenario.cases) - 1)], Workers(1))
    fresh = pieces[0].run()
    along = {name: each for name, each in fresh.coords.items() if each.dims == ("measure",)}
    along |= xr.Dataset(coords=case_coordinates(scenario.cases)).coords
    with netCDF4.Dataset(library_path(path), "a") as file:
        for name, variable in fresh.variables.items():
            file[str(name)].setncatts(variable.attrs)
        for name, labels in along.items():
            file[str(name)][:] = labels.to_numpy()

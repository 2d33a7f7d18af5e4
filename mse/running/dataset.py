"""Labelling a block's results, and joining blocks into one dataset."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mse.inputs.formats import FORMAT
from mse.loop.fishery import axis_labels
from mse.loop.variables import EVERY
from mse.running.blocks import Block
from mse.scenario.case import Case
from mse.scenario.examples import FOLDER
from mse.scenario.factors import coordinate_name
from mse.scenario.load import Scenario
from operating_models.vectors.arrays import Array

PACKAGES = ("fisheries-mse", "numpy", "numba", "scipy", "xarray")


def label(long_name: str, dimension: str, values: Iterable[Any]) -> tuple[str, Any, dict[str, str]]:
    """A coordinate."""
    return dimension, np.array(list(values)), {"long_name": long_name, "units": "1"}


def case_coordinates(cases: Sequence[Case]) -> dict[str, Any]:
    """The `om` axis, with each operating model's levels, weight and set."""
    sets = ["robustness" if case.robustness else "reference" for case in cases]
    coordinates = {
        "om": label("operating model", "om", (case.name for case in cases)),
        "weight": label("weight of the operating model", "om", (case.weight for case in cases)),
        "set": label("reference or robustness set", "om", sets),
    }
    for factor in cases[0].levels:
        levels = (case.levels[factor] for case in cases)
        coordinates[coordinate_name(factor)] = label(f"level of {factor}", "om", levels)
    return coordinates


def provenance(scenario: Scenario, warnings: Iterable[str]) -> dict[str, Any]:
    """The attributes that say where results came from, and what they rest on."""
    assumptions: list[str] = []
    for case in scenario.cases:
        assumptions += case.fishery.operating_model.assumptions.values()
        assumptions += case.draws.notes if case.draws else ()
    return {
        "format": FORMAT,
        "title": scenario.title,
        "scenario": scenario.document.as_yaml(),
        "seed": scenario.run.seed,
        "input_hashes": json.dumps(
            {_portable(file, scenario): digest for file, digest in scenario.input_hashes.items()}
        ),
        "versions": json.dumps({package: version(package) for package in PACKAGES}),
        "assumptions": json.dumps(list(dict.fromkeys(assumptions))),
        "warnings": json.dumps(list(dict.fromkeys(warnings))),
    }


def _portable(file: str, scenario: Scenario) -> str:
    """A file's name from the scenario's folder, so that shared results show nobody's own paths."""
    path, folder = Path(file).resolve(), scenario.document.files[-1].resolve().parent
    if not path.is_relative_to(folder) and path.is_relative_to(examples := FOLDER.resolve()):
        return f"{path.relative_to(examples).as_posix()} (shipped)"
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # it is on another drive
        return path.as_posix()


def labelled(block: Block, past: Mapping[str, Array], future: Mapping[str, Array]) -> xr.Dataset:
    """What a block returned, as results with one operating model."""
    fishery, variables = block.case.fishery, {}
    for name, values in {**future, **past}.items():
        variable = EVERY[name.removeprefix("past_")]
        leading = ["replicate", "past_year"] if name.startswith("past_") else ["replicate"]
        if name in future:
            leading = ["rule", "year"] if variable.pooled else ["rule", "replicate", "year"]
        dimensions = ("om", *leading, *variable.dimensions)
        variables[name] = xr.Variable(dimensions, values[None], variable.attributes(fishery))
    axes = {
        "rule": label("harvest rule", "rule", block.rules),
        "replicate": label("replicate", "replicate", block.replicates),
        "year": label("year", "year", block.plan.years),
        "past_year": label("year", "past_year", fishery.operating_model.years.years),
        "parameter": label("parameter", "parameter", block.plan.parameters),
    }
    used = dict.fromkeys(str(dim) for variable in variables.values() for dim in variable.dims[1:])
    coordinates = {a: axes.get(a) or label(a, a, axis_labels(fishery, a)) for a in used}
    return xr.Dataset(variables, case_coordinates([block.case]) | coordinates)


def join(scenario: Scenario, blocks: Iterable[tuple[int, xr.Dataset]]) -> xr.Dataset:
    """Blocks, each with the position of its operating model, in whatever order they come."""
    replicates, whole = scenario.run.replicates, xr.Dataset()
    for om, block in blocks:
        if not whole:
            whole = _room_for(scenario, block)
        first = int(block["replicate"][0])
        for name, array in block.data_vars.items():
            target = whole.variables[name].data[om]
            if "replicate" in array.dims:
                rules = (slice(None),) * ("rule" in array.dims)
                target[*rules, first : first + block.sizes["replicate"]] = array.data[0]
            else:
                target += array.data[0]
    pooled = [name for name, array in whole.data_vars.items() if "replicate" not in array.dims]
    return whole.assign(
        {name: whole[name].copy(data=whole[name].data / replicates) for name in pooled}
    )


def _room_for(scenario: Scenario, block: xr.Dataset) -> xr.Dataset:
    whole = block.coords.to_dataset().drop_dims(["om", "replicate"])
    replicates = label("replicate", "replicate", range(scenario.run.replicates))
    whole = whole.assign_coords(case_coordinates(scenario.cases) | {"replicate": replicates})
    variables = {}
    for name, array in block.data_vars.items():
        zeros = np.zeros([whole.sizes[dim] for dim in array.dims], array.dtype)
        variables[name] = array.dims, zeros, array.attrs
    return whole.assign(variables)

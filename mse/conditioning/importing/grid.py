"""Several imported assessments as one scenario, with an operating model for each."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.errors import InputError, Problem

FACTOR = "assessment"
SECTIONS = ("parameters", "draws", "operating_model", "observations")
"""Those that each level replaces."""
Scenario = Mapping[str, Any]


def level_names(sources: Sequence[Path]) -> list[str]:
    """Each source's name, with as many of its folders as tell it from the others.

    The names also serve for folders, so they differ in more than their case.
    """
    paths = [source.resolve() for source in sources]
    for at, path in enumerate(paths):
        if path in paths[:at]:
            text = "is given twice; name each source once, and use --weights to make it count more"
            raise InputError(Problem(text, str(sources[at])))
    parts = [(path if path.is_dir() else _without_ending(path)).parts for path in paths]
    while all(len(each) > 1 and each[-1] == parts[0][-1] for each in parts):
        parts = [each[:-1] for each in parts]  # such as the Report.sso of each run
    for depth in (1, 2, 3):
        names = [re.sub(r"[^\w-]+", "_", "_".join(each[-depth:])).strip("_") for each in parts]
        if all(names) and len({name.casefold() for name in names}) == len(names):
            return names
    return [f"model_{at}" for at in range(1, len(parts) + 1)]


def _without_ending(file: Path) -> Path:
    return file.with_name(Path(file.name.removesuffix(".gz")).stem or file.name)


def checked_weights(weights: Sequence[float] | None, count: int) -> list[float]:
    """One for each of so many sources; equal by default."""
    if weights is None:
        return [1.0] * count
    if count == 1:
        text = "needs several sources; leave it out, or name the others"
    elif len(weights) != count:
        text = f"has {len(weights)} for {count} sources; give one for each, in order, as in 2,1,1"
    elif not all(0 <= weight < math.inf for weight in weights) or not any(weights):
        text = "must be numbers of 0 or more, and not all 0"
    else:
        return [float(weight) for weight in weights]
    raise InputError(Problem(text, key="--weights"))


def require_alike(source: Path, scenario: Scenario, first: Path, theirs: Scenario) -> None:
    """The operating models of a scenario share the years and the units of their results."""
    problems = [
        Problem(
            f"{what} {own}, but {other} in {first}; the models of a grid share these, so import "
            "it by itself",
            str(source),
        )
        for (what, own), other in zip(
            _shared(scenario).items(), _shared(theirs).values(), strict=True
        )
        if own != other
    ]
    if problems:
        raise InputError(*problems)


def _shared(scenario: Scenario) -> dict[str, str]:
    model = scenario["operating_model"]
    units = model["units"]
    return {
        "its years are": "{first} to {last}".format(**model["years"]),
        "its spawning is in": f"'{units.get('eggs', units['catch'])}'",
        "its catch is in": f"'{units['catch']}'",
    }


def grid_scenario(scenarios: Mapping[str, Scenario], weights: Sequence[float]) -> dict[str, Any]:
    """The first model's scenario, and a factor whose other levels replace its fishery.

    Each model's tables are in the folder of its name.
    """
    moved = {name: _in_folder(scenario, name) for name, scenario in scenarios.items()}
    for name, scenario in moved.items():
        if "draws" in scenario:
            scenario["draws"] = f"{name}/{scenario['draws']}"
    # The models share their units, though only some may have sizes.
    units = [scenario["operating_model"]["units"] for scenario in moved.values()]
    for own_units in units:
        own_units.update({key: unit for each in units for key, unit in each.items()})
    base, levels = next(iter(moved.values())), {}
    for (name, own), weight in zip(moved.items(), weights, strict=True):
        changed = {key: own.get(key) for key in SECTIONS if own.get(key) != base.get(key)}
        levels[name] = {"weight": weight, **({"overrides": changed} if changed else {})}
    runs = [scenario["run"] for scenario in moved.values()]
    run = base["run"] | {"replicates": max(each["replicates"] for each in runs)}
    # Each model's conditions for its reference points hold from their own year on.
    if years := [each["reference_points"]["year"] for each in runs if "reference_points" in each]:
        run["reference_points"] = {"year": max(years)}
    return base | {
        "title": f"Imported from {len(levels)} assessments",
        "run": run,
        "factors": {FACTOR: levels},
    }


def _in_folder(part: Any, folder: str) -> Any:
    if isinstance(part, Mapping):
        moved = {key: _in_folder(each, folder) for key, each in part.items()}
        return moved | ({"file": f"{folder}/{part['file']}"} if "column" in part else {})
    return [_in_folder(each, folder) for each in part] if isinstance(part, list) else part

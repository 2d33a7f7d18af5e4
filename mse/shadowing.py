"""Noticing a user's file that Python would import in place of one of our packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("harvest_rules", "operating_models")
"""Not `scenarios`, which is found by its path and never imported."""


def refuse_shadows() -> None:
    """Python looks in a script's own folder before the installed packages."""
    ours = Path(__file__).resolve().parents[1]
    for name in PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and (found := Path(spec.origin)).resolve().parents[1:2] != (ours,):
            place = found.parent if spec.submodule_search_locations else found
            text = (
                f"{place} hides the package '{name}' of fisheries-mse; rename it to my_{place.name}"
            )
            if sys.argv[:1] == ["-m"]:  # as while `python -m mse` starts
                print(f"error: {text}", file=sys.stderr)
                sys.exit(2)
            raise ImportError(text, name=name, path=str(found))

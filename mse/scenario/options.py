"""The command line's changes to a scenario: `--draws`, `--set`, `--replicates` and `--seed`."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mse.parameters.draws.matching import listed
from mse.scenario.document import Document
from mse.scenario.tree import Place

_FILE = ("draws", "file")


def with_options(
    document: Document,
    settings: Iterable[str],
    draws: str | os.PathLike[str] | None,
    replicates: int | None,
    seed: int | None,
) -> Document:
    """An option wins over a `--set` of the same key."""
    if draws is None:
        document = document.with_settings(settings)
    else:
        document = _with_draws(document, Path(draws), settings)
    for name, value in (("replicates", replicates), ("seed", seed)):
        if value is not None:
            document = document.with_value(("run", name), value, document.option(f"--{name}"))
    return document


def _with_draws(document: Document, file: Path, settings: Iterable[str]) -> Document:
    """Another file of draws, read with the scenario's `columns`, `burn_in` and the like.

    Those do not apply to a posterior of `mse fit`, nor the scenario's `note` to any other file.
    """
    place = document.option("--draws")
    if _is_from_a_fit(file):
        document = document.with_value(("draws",), None, place)
    document = _with_file(document, file, place).with_value(("draws", "note"), None, place)
    document = _with_file(document.with_settings(settings), file, place)
    written = document.data["draws"]
    kept = [str(key) for key in written if document.place(("draws", key)).layer < place.layer]
    if not kept:
        return document
    text = (
        f"{file} is read with the scenario's {listed(kept)}; "
        "to read it as it is, add --set draws=null"
    )
    return replace(document, warnings=(*document.warnings, place.problem(text)))


def _is_from_a_fit(file: Path) -> bool:
    if not os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return False
    import netCDF4

    with suppress(OSError, ValueError), netCDF4.Dataset(file) as stored:
        return str(getattr(stored, "contents", "")) == "posterior"
    return False


def _with_file(document: Document, file: Path, place: Place) -> Document:
    if not isinstance(document.data.get("draws"), dict):
        document = document.with_value(("draws",), None, place)
    return document.with_value(_FILE, file, place)

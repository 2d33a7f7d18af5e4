"""The number that every stored file carries, so that no release misreads a later one's files."""

from numbers import Real
from typing import Any

from mse.errors import InputError, Problem

FORMAT = 1
"""Of scenarios, results, posteriors, reference points and unfinished work alike."""


def refuse_newer(found: object, file: str = "", line: int | None = None) -> None:
    """Raise `InputError` if what a file gives as its format is later than this release's."""
    if isinstance(found, Real) and float(found) > FORMAT:
        text = (
            f"format {found} is newer than this release reads, which is up to format {FORMAT}; "
            "upgrade fisheries-mse"
        )
        raise InputError(Problem(text, file, line))


def require_readable(stored: Any) -> None:
    """Refuse an xarray object in a newer format, whichever way it was opened."""
    refuse_newer(stored.attrs.get("format"), str(stored.encoding.get("source", "")))

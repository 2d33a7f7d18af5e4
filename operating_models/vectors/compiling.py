"""Compiling with numba, through a cache on disk that never serves out-of-date code.

numba renews a cached function when the function's own file changes. But a kernel also holds the
inlined functions and the constants of other files, so after an edit or an upgrade it could go on
computing with the old ones. Here the name of each cached file carries a hash of this whole package.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba


def _digest(package: Path) -> str:
    sources = (path for path in sorted(package.rglob("*.py")) if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


SOURCES = _digest(Path(__file__).parents[1])


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, with a cache if numba finds a folder that it can write to."""
    stem = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
    function.__qualname__ += f".{SOURCES}"  # which numba names the files after
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no such folder
        return numba.njit(**options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        _remove_outdated(Path(compiled.stats.cache_path), stem)
    return compiled


def _remove_outdated(folder: Path, stem: str) -> None:
    for path in folder.glob(f"{stem}.*.nb[ic]"):
        if SOURCES not in path.name:
            with suppress(OSError):
                path.unlink()

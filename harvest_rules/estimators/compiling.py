"""Compiling the estimators' inner loops."""

from functools import partial
from typing import cast

import numba

from harvest_rules.settings import Function


def compiled(function: Function) -> Function:
    """With a cache on disk, if numba finds a folder that it can write to.

    numba renews the cache only when the function's own file changes. So keep every function and
    constant that it uses in that file.
    """
    njit = partial(numba.njit, nogil=True, error_model="numpy")
    try:
        return cast(Function, njit(cache=True)(function))
    except RuntimeError:  # there is no such folder
        return cast(Function, njit()(function))

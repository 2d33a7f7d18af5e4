"""Numbers and marks that may stand for a missing value, such as -999 or a dash."""

import re

import numpy as np

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(1, 11) for part in range(5)]
_OTHERS = (888, 8888, 998, 9998, 7777, 32767, 32768, 65535, 2147483647, 2147483648)
_LARGE = [code for code in (*_NINES, *_OTHERS) if code > 9.9]
_CODES = np.array([-1, -9, -9.9, -88, -98, *_LARGE, *(-code for code in _LARGE)])
_FILL = 1e20
"""From here on, any number is taken for the fill value of a NetCDF file or a Fortran program."""
_NEIGHBOURS = 5
_MARK = re.compile(r"[-\u2010-\u2015\u2212?.:*_/ \u2026]+|n\.? ?a\.?|n[./] ?d\.?|missing", re.I)


def is_mark(cell: str) -> bool:
    """Whether a cell is a dash or the like, which some write for zero and others for unknown."""
    return bool(_MARK.fullmatch(cell))


def likely_codes(numbers: np.ndarray) -> list[float]:
    """The customary codes among `numbers` that do not fit in with the rest.

    999 is a code among catches of 100 to 300, and a catch among those of 800 to 1,200.
    """
    customary = np.isin(numbers, _CODES) | (np.abs(numbers) >= _FILL)
    if not customary.any():
        return []
    codes, repeats = np.unique(numbers[customary], return_counts=True)
    rest, counts = np.unique(numbers[~customary & ~np.isnan(numbers)], return_counts=True)
    if not len(rest):
        return [code for code in codes.tolist() if -_FILL < code <= -99]
    return [
        code
        for code, times in zip(codes.tolist(), repeats.tolist(), strict=True)
        if _stands_out(code, times, rest, counts)
    ]


def _stands_out(code: float, times: int, rest: np.ndarray, counts: np.ndarray) -> bool:
    """By its size, or by being far commoner than the values next to it."""
    least, most = rest[0], rest[-1]
    if abs(code) >= _FILL:
        return bool(abs(code) > 1e6 * max(-least, most))
    if code == -1:  # not of a scale that runs down through 0, nor of a contrast with 1
        return bool(least >= 0 and most != 1 and times > counts[rest == 0].sum())
    short = abs(code) < 100
    reach = most if code > 0 else -least
    if abs(code) > (2 if short else 1.5) * reach or (not short and 0 < 3 * code < least):
        return True
    at = int(np.searchsorted(rest, code))
    usual = counts[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS].max()
    beyond = not least < code < most
    return bool(len(rest) >= _NEIGHBOURS and times >= (5 - 2 * beyond - (not short)) * usual)

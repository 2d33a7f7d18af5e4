"""The objects in R's .RData and .rds files, read without R and without running any of them."""

import bz2
import gzip
import lzma
import sys
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.conditioning.importing.programs.r_values import RValue
from mse.errors import InputError, Problem

SUFFIXES = (".rdata", ".rda", ".rds")
MOST_BYTES = 2**30
"""Of a file, once it is unpacked."""
DEEPEST = 20_000
"""R stores a workspace, and the code of a function, as a chain that is read by recursion."""
OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
STARTS = (b"RD", b"X\n", b"A\n", b"A\r\n", b"B\n")
RESAVE = 'in R, save only the assessment, with saveRDS(x, "x.rds")'


def read_objects(path: Path) -> dict[str, RValue]:
    """By name. The one object of an .rds file has the file's."""
    data, depth = unpacked(path), sys.getrecursionlimit()
    if not data.startswith(STARTS):
        raise InputError(Problem(f"is not an R data file; {RESAVE}", str(path)))
    is_workspace = data.startswith(b"RD")
    try:
        sys.setrecursionlimit(max(depth, DEEPEST))
        with warnings.catch_warnings(action="ignore"):
            root = _parsed(data, is_workspace)
        objects = _pairs(root) if is_workspace else {path.stem: _value(root)}
    except NotImplementedError as error:
        text = f"holds a kind of R object that cannot be read ({error}); {RESAVE}"
        raise InputError(Problem(text, str(path))) from None
    except Exception:  # rdata meets damage with whichever error arises
        raise _damaged(path) from None
    finally:
        sys.setrecursionlimit(depth)
    return {name: replace(each, file=str(path), place=name) for name, each in objects.items()}


def _parsed(data: bytes, is_workspace: bool) -> Any:
    from rdata.parser import parse_data

    from mse.conditioning.importing.programs.r_code import DataParser

    start = len(b"RDX3\n") * is_workspace
    if not data.startswith(b"X\n", start):
        return parse_data(data).object
    parser = DataParser(memoryview(data)[start + 2 :])
    return parser.parse_all().object


def is_packed(path: Path) -> bool:
    """Whether it is compressed, as R's `save` leaves a file."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(5).startswith(tuple(OPENERS))
    return False


def unpacked(path: Path, most: int = MOST_BYTES) -> bytes:
    """A file's bytes, whether it is compressed or not."""
    try:
        with path.open("rb") as file:
            start = file.read(5)
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", str(path))) from None
    opener = next((each for magic, each in OPENERS.items() if start.startswith(magic)), open)
    data = bytearray()
    try:
        with opener(path, "rb") as file:
            while len(data) <= most and (piece := file.read(2**24)):
                data += piece
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise _damaged(path) from None
    if len(data) > most:
        text = f"holds over {most / 2**20:,.0f} MB, too much for an assessment; {RESAVE}"
        raise InputError(Problem(text, str(path)))
    return bytes(data)


def _damaged(path: Path) -> InputError:
    return InputError(Problem("is damaged or cut short; copy or save it again", str(path)))


def _value(node: Any) -> RValue:
    node = node.referenced_object or node
    match node.info.type.name:
        case "LGL" | "INT" | "REAL":
            content: Any = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        case "STR":
            content = np.array([_text(each) for each in node.value], dtype=object)
        case "VEC":
            content = [_value(each) for each in node.value]
        case "S4":
            content = None
        case _:
            return RValue()
    return RValue(content, _pairs(node.attributes))


def _pairs(node: Any) -> dict[str, RValue]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        pairs[_text((node.tag.referenced_object or node.tag).value)] = _value(node.value[0])
        node = node.value[1]
    return pairs


def _text(node: Any) -> str:
    return "NA" if node.value is None else str(node.value.decode("utf-8", "replace"))

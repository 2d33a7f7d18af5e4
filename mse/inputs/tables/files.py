"""From a path to bytes, and from bytes to text. Scenario files are read this way too."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from mse.errors import InputError, Problem
from mse.inputs.tables.limits import MEGABYTE
from operating_models.sections import nearest

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]")
"""Signs that bytes are not Windows-1252: a word in another script, or a piece of UTF-8."""


def read_bytes(
    path: Path, megabytes: int, check: Callable[[BinaryIO, str], None] | None = None
) -> bytes:
    """The content of a file of at most `megabytes`, which `check` may refuse before it is read."""
    try:
        if path.is_dir():
            fault = "this is a folder; name a file inside it"
        elif path.stat().st_size > megabytes * MEGABYTE:
            fault = f"the file is over the limit of {megabytes} MB; check that it is the right one"
        elif not path.is_file():
            fault = "this is a pipe or a device; save the data to a file, and name that"
        else:
            if check is not None:
                with path.open("rb") as stream:
                    check(stream, str(path))
            return path.read_bytes()
    except FileNotFoundError:
        fault = f"there is no such file; {suggest_file(path)}"
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        fault = (
            f"the file cannot be read ({reason}); check its name and permissions, "
            "and close it in other programs"
        )
    raise InputError(Problem(fault, str(path)))


def suggest_file(path: Path) -> str:
    """What to do about a file that is not there."""
    try:
        near = nearest(path.name, (other.name for other in path.parent.iterdir()))
    except (OSError, ValueError):
        return f"check the folder '{path.parent}'"
    return f"did you mean '{near}'?" if near else "check its name and folder"


def decode(content: bytes, file: str, fix: str, encoding: str | None = None) -> str:
    """Text whose lines end in a line feed. `fix` says what to do if `content` is not text."""
    encoding = _evident_encoding(content) or encoding
    try:
        text = content.decode(encoding) if encoding else _utf8_or_windows(content)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        fault = f"this is not {encoding or 'UTF-8 or Windows-1252'} text; {fix}"
        raise InputError(Problem(fault, file, line)) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        fault = f"this is not plain text (it holds the character {control[0]!r}); {fix}"
        raise InputError(Problem(fault, file, line))
    return text


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    return None


def _utf8_or_windows(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if _NOT_WESTERN.search(content):
            raise
        return content.decode("cp1252")

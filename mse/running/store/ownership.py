"""Which of a folder's files a command wrote, and nobody has changed since."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from mse.running.store.folders import RECORD_FILE
from mse.running.store.recognition import signed_by, unrecorded_files

Record = dict[str, tuple[str, str]]
"""By a file's name: the command that wrote it, and its digest."""
_DIGESTED = 2**25
"""Bytes. Of a larger NetCDF file, only the start and the size are compared."""


def read_record(folder: Path) -> Record:
    """The folder's own. Without one, as release 0.1.0 left it, whatever can be recognised."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        stored = json.loads((folder / RECORD_FILE).read_bytes()).items()
        return {name: (by, stamp) for name, (by, stamp) in stored if _is_inside(name)}
    return {path.name: (by, digest(path)) for path, by in unrecorded_files(folder)}


def _is_inside(name: str) -> bool:
    """Whether it names a file of the folder, or of one of its subfolders."""
    parts = name.split("/")
    return len(parts) <= 2 and all(Path(part).name == part not in ("", "..") for part in parts)


def write_record(record: Record, path: Path) -> None:
    path.write_text(json.dumps(record, indent=1, sort_keys=True), encoding="utf-8")


def writer_of(folder: Path, name: str, record: Record) -> str | None:
    """The command that wrote a file as it now is. None for any other file, a link or a folder."""
    path = folder / name
    if path.is_symlink() or not path.is_file() or ("/" in name and path.parent.is_symlink()):
        return None
    if name not in record:
        return signed_by(path)
    command, recorded = record[name]
    return command if digest(path) == recorded else None


def digest(path: Path) -> str:
    """The same whichever line ends git has given to a text. Empty if the file cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        if path.suffix == ".nc":
            content = b"%d %b" % (path.stat().st_size, file.read(_DIGESTED))
        else:
            content = file.read().replace(b"\r\n", b"\n")
        return hashlib.sha256(content).hexdigest()
    return ""

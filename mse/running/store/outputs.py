"""The one way in which commands write their files.

No input is replaced or deleted, nor any file that a command did not write as it now is. All that
can be checked is checked before the work, and a folder's outputs change together or not at all.
"""

import copy
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mse.errors import InputError, Problem, collecting
from mse.inputs.arguments import user_path
from mse.inputs.netcdf import try_netcdf
from mse.running.store.folders import (
    RECORD_FILE,
    REPORT_FILE,
    claim_folder,
    explaining,
    locked,
    replacing,
)
from mse.running.store.ownership import Record, digest, read_record, write_record, writer_of
from mse.running.store.staging import Staging

Place = str | os.PathLike[str]


class Outputs:
    """A command's files. They are written aside, and take their places at `commit`."""

    def __init__(
        self, folder: Path, command: str | None, inputs: Iterable[Place], overwrite: bool
    ) -> None:
        self.folder, self.staging = folder, Staging(folder)
        self._command, self._inputs, self._overwrite = command, list(inputs), overwrite
        self._subfolder = ""

    def within(self, subfolder: str) -> "Outputs":
        """The same outputs, for `writing` in a subfolder."""
        inner = copy.copy(self)
        inner._subfolder = subfolder
        return inner

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Where to write the file that is to have this name."""
        name = str(Path(self._subfolder, name))
        with explaining(self.folder / name):
            (self.staging.new / name).parent.mkdir(parents=True, exist_ok=True)
            yield self.staging.new / name

    def latest(self, name: str) -> Path:
        """The file that is about to have this name, or else the one that has it."""
        return self.staging.new / name if name in self.staging.names() else self.folder / name

    def check(self, names: Collection[str], amending: bool = False) -> list[str]:
        """Refuse unless these files can be written. Returns those that then leave the folder.

        They include the rest of the command's earlier files, unless it is `amending` those.
        """
        record, problems = read_record(self.folder) if self._command else {}, list[Problem]()
        leaving = [name for name in names if os.path.lexists(self.folder / name)]
        for name in leaving:
            with collecting(problems):
                _require_replaceable(self.folder, name, record, self._inputs, self._may_replace)
        others = [] if amending or not self._command else {*record, REPORT_FILE} - set(names)
        for name in sorted(others):
            path, writer = self.folder / name, writer_of(self.folder, name, record)
            if writer == self._command and not _is_among(path, self._inputs):
                leaving.append(name)
                with collecting(problems):
                    _require_closed(path)
        if problems:
            raise InputError(*problems)
        return leaving

    def commit(self, amending: bool = False) -> None:
        """Put all that has been written in place, and remove what it makes stale."""
        if not (names := self.staging.names()):
            return
        leaving = self.check(names, amending)
        if self._command:
            record = {k: v for k, v in read_record(self.folder).items() if k not in leaving}
            record |= {name: (self._command, digest(self.staging.new / name)) for name in names}
            with self.writing(RECORD_FILE) as path:
                write_record(record, path)
            leaving += [RECORD_FILE] * (self.folder / RECORD_FILE).exists()
        self.staging.swap(leaving)

    def _may_replace(self, writer: str | None) -> bool:
        return bool(self._command and writer) and (self._overwrite or writer == self._command)


@contextmanager
def output_folder(
    folder: Place,
    command: str | None,
    names: Collection[str],
    inputs: Iterable[Place] = (),
    *,
    overwrite: bool = False,
    adding: bool = False,
    amending: bool = False,
) -> Iterator[Outputs]:
    """Hold a folder for a command that will write at least `names`, and commit if all goes well.

    The folder must be empty, unless `overwrite`, which replaces any command's files, or `adding`,
    which replaces only this one's. Without a `command`, the files are the user's from the start.
    """
    outputs = Outputs(folder := user_path(folder), command, inputs, overwrite)
    with locked(folder):
        outputs.staging.settle()
        claim_folder(folder, overwrite or adding)
        outputs.check(names, amending)
        try:
            if any(name.endswith(".nc") for name in names):
                with outputs.writing("trial.nc") as path:
                    try_netcdf(path, folder)
            yield outputs
            outputs.commit(amending)
        finally:
            outputs.staging.settle()


@contextmanager
def output_file(
    path: Path, command: str, inputs: Iterable[Place] = (), *, overwrite: bool = False
) -> Iterator[Path]:
    """Where to write a file that stands alone. It replaces only one of the same command's.

    Its folder gets no lock and no record, unless the file is one of a recorded folder's set.
    """
    claim_folder(path.parent, overwrite=True)
    recorded = overwrite and (path.parent / RECORD_FILE).exists()
    if recorded and path.name in (REPORT_FILE, *read_record(path.parent)):
        with (
            output_folder(
                path.parent, command, [path.name], inputs, adding=True, amending=True
            ) as outputs,
            outputs.writing(path.name) as staged,
        ):
            yield staged
        return
    if os.path.lexists(path):
        reserved = path.is_file() and not path.stat().st_size  # as by tempfile, to be filled
        _require_replaceable(
            path.parent, path.name, {}, inputs, lambda writer: reserved or writer == command
        )
        if not overwrite:
            raise InputError(Problem("exists; choose another name, or add --overwrite", str(path)))
    with replacing(path) as partial:
        yield partial


def _require_replaceable(
    folder: Path,
    name: str,
    record: Record,
    inputs: Iterable[Place],
    allowed: Callable[[str | None], bool],
) -> None:
    path = folder / name
    if _is_among(path, inputs):
        raise InputError(Problem("this is an input; choose another place to write", str(path)))
    _require_closed(path)
    if allowed(writer := writer_of(folder, name, record)):
        return
    if writer:
        text = f"already exists, from 'mse {writer}'"
    elif name in record:
        text = f"has been changed since 'mse {record[name][0]}' wrote it"
    else:
        text = "already exists, and is not an output of this command"
    fix = "so nothing was written; move or delete it, or choose another place to write"
    raise InputError(Problem(f"{text}, {fix}", str(path)))


def _require_closed(path: Path) -> None:
    """Windows refuses to rename a file that is open, even to its own name."""
    if path.is_file():
        with explaining(path):
            path.replace(path)


def _is_among(path: Path, files: Iterable[Place]) -> bool:
    """Under any spelling, or through any link."""
    for file in files:
        with suppress(OSError):
            if path.samefile(file):
                return True
    return False

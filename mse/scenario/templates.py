"""Starting a scenario of one's own from a template or an example."""

import os
from pathlib import Path

from mse.errors import InputError, Problem
from mse.scenario.document import SCENARIO_FILE
from mse.scenario.examples import FOLDER, example_files
from operating_models.spec import choices

TEMPLATES = FOLDER / "templates"
JSON_SCHEMA = Path(__file__).with_name("scenario.schema.json")


def new(folder: str | os.PathLike[str], *, template: str = "production") -> Path:
    """Copy a template's files into `folder`, and return the path of its scenario.yaml.

    The templates `production`, `age` and `length` come with a simulated data.csv, for the user to
    replace. An example's name copies that example. Each scenario file names a copy of the JSON
    Schema, with which editors complete and check its keys. No file is ever overwritten.
    """
    sources = {path.parent.name: path for path in sorted(TEMPLATES.glob(f"*/{SCENARIO_FILE}"))}
    sources |= example_files()
    if template not in sources:
        text = f"unknown template '{template}'; {choices(template, sources)}"
        raise InputError(Problem(text, "--template"))
    folder, source = Path(folder), sources[template].parent
    copies = {
        folder / path.relative_to(source): _for_editors(path) + path.read_bytes()
        for path in sorted(source.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    copies[folder / JSON_SCHEMA.name] = JSON_SCHEMA.read_bytes()
    if taken := [path for path in copies if os.path.lexists(path)]:
        text = "already exists, so nothing was written; move it, or choose another folder"
        raise InputError(*(Problem(text, str(path)) for path in taken))
    _write_all(copies, folder)
    return folder / SCENARIO_FILE


def _for_editors(path: Path) -> bytes:
    """A first line for a scenario file, which tells an editor where its schema is."""
    line = f"# yaml-language-server: $schema={JSON_SCHEMA.name}\n"
    return line.encode() if path.suffix == ".yaml" else b""


def _write_all(contents: dict[Path, bytes], folder: Path) -> None:
    """Create every file or none, so that a failed attempt does not block the next."""
    created = []
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                created.append(path)
                file.write(content)
    except OSError as error:
        for path in created:
            path.unlink()
        text = f"cannot be used as a folder ({error.strerror}); choose another"
        raise InputError(Problem(text, str(folder))) from None

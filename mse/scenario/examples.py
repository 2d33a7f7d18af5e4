"""The worked fisheries that ship with the package."""

from pathlib import Path

from mse.scenario.document import SCENARIO_FILE, load_document

FOLDER = Path(__file__).resolve().parents[2] / "scenarios"


def example_files() -> dict[str, Path]:
    """The scenario file of each example, by its name."""
    return {path.parent.name: path for path in sorted(FOLDER.glob(f"*/{SCENARIO_FILE}"))}


def find_example(name: str) -> Path | None:
    return example_files().get(name)


def examples() -> dict[str, str]:
    """The title of each shipped example, by the name that every command accepts."""
    files = example_files().items()
    return {name: load_document(path, find_example).data["title"] for name, path in files}

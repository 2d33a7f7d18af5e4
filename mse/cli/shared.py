"""The options and messages that several commands share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.errors import InputError, Problem, ResultWarning

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or an example's name.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Write to a folder that is not empty.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip report.html.")]
Replicates = Annotated[int | None, typer.Option(metavar="N", help="Instead of the scenario's.")]
Seed = Annotated[int | None, typer.Option(metavar="S", help="Instead of the scenario's.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="J", help="Processes; by default one a core for a large run.")
]
DrawsFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Posterior draws, instead of the scenario's.")
]
TableFormat = Annotated[
    str | None,
    typer.Option(metavar="SETTINGS", help='How the table is written, like "{sheet: catches}".'),
]
Limits = Annotated[
    list[str] | None,
    typer.Option(metavar="MEASURE=X", help="An objective beside the scenario's; may be repeated."),
]
RuleName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Needed if the scenario has several.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key; may be repeated."),
]


@contextmanager
def warnings_last() -> Iterator[list[str]]:
    """Hold the public functions' warnings back, to print after the output. Yields their texts."""
    held: list[str] = []
    show_other = warnings.showwarning

    def hold(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if issubclass(category, ResultWarning):
            held.append(str(message))
        else:
            show_other(message, category, *place)

    with warnings.catch_warnings(action="always", category=ResultWarning):
        warnings.showwarning = hold  # type: ignore[assignment]
        yield held
    for text in held:
        typer.echo(f"warning: {text}", err=True)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def by_name(option: str, given: list[str] | None, form: str) -> dict[str, list[float]]:
    """Options like NAME=1 or NAME=1:2, with as many numbers as `form` shows."""
    found = {}
    for text in given or ():
        name, _, written = (part.strip() for part in text.rpartition("="))
        try:
            numbers = [float(number) for number in written.split(":")]
        except ValueError:
            numbers = []
        if not name or len(numbers) != form.count(":") + 1:
            raise InputError(Problem(f"write it like {form}", f"{option} {text}"))
        if name in found:
            raise InputError(Problem(f"names '{name}' twice; remove one", option))
        found[name] = numbers
    return found


def by_measure(option: str, given: list[str] | None) -> dict[str, float]:
    return {name: value for name, (value,) in by_name(option, given, "risk=0.05").items()}

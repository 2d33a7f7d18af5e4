"""The commands that start and check a scenario."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.shared import (
    DrawsFile,
    Overrides,
    Overwrite,
    ScenarioName,
    count,
    option,
    warnings_last,
)


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def examples() -> None:
    """List the shipped examples."""
    for name, title in mse.examples().items():
        typer.echo(f"{name:<16}{title}")


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    template: Annotated[
        str, option("NAME", "production, age, length or an example's name.")
    ] = "production",
) -> None:
    """Start a scenario of your own; write scenario.yaml and its tables."""
    scenario = mse.new(folder, template=template)
    if template in mse.examples():
        typer.echo(f"Copied {template}. Edit {scenario}, then:\n  mse run {_quoted(scenario)}")
        return
    typer.echo(
        f"Wrote {scenario}. Replace the simulated {folder / 'data.csv'} with your own, then:\n"
        f"  mse fit {_quoted(scenario)} --out fit\n"
        f"  mse run {_quoted(scenario)} --draws fit/posterior.nc"
    )


def check(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, option("DIR", "Plot the biology and the history, in check.html.")
    ] = None,
    om: Annotated[
        str | None, option("NAME", "The operating model to plot; by default the first.")
    ] = None,
    draws: DrawsFile = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Find a scenario's faults and likely slips, without running any user's code."""
    loaded = mse.load_scenario(scenario, draws=draws, overrides=overrides)
    with warnings_last():
        warnings = mse.check(loaded, out, om=om, overwrite=overwrite)
    typer.echo(
        f"{loaded.title}: ready to run {count(len(loaded.rules), 'rule')} on "
        f"{count(len(loaded.cases), 'operating model')}, for "
        f"{count(loaded.run.replicates, 'replicate')} of {count(loaded.run.years, 'year')}"
        + (f", with {count(len(warnings), 'warning')}." if warnings else ".")
    )
    if out is not None:
        typer.echo(f"Wrote {out / 'check.html'}.")

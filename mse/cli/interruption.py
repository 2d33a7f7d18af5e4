"""What the commands say after Ctrl-C."""

from typing import Any

import typer
from typer.core import TyperGroup

RESUMABLE = ("run", "fit")
EXIT_CODE = 130


class Interruptible(TyperGroup):
    """Commands that end with a short message when they are interrupted."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            how = " To carry on, repeat the command with --resume (and without --overwrite)."
            typer.echo("\nInterrupted." + how * (ctx.invoked_subcommand in RESUMABLE), err=True)
            raise typer.Exit(EXIT_CODE) from None

"""`install`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from quantail.cli.app import app


@app.command(short_help="Store the SQL macros in your own DuckDB file.")
def install(
    database: Annotated[Path, Argument(metavar="DATABASE", help="A DuckDB file. It is made if it is missing.")],
    undo: Annotated[bool, Option("--undo", help="Remove the macros that were stored.")] = False,
) -> None:
    """Store the macros that need no Python, such as backtest, in your own DuckDB file. Run it again to upgrade."""
    from quantail.export import installing

    was_there = database.exists()
    report = installing.install(database, undo=undo)
    if report.installed:
        typer.echo(f"Stored {len(report.installed)} macros in {'' if was_there else 'the new file '}{database}.")
    if report.removed or undo:
        typer.echo(f"Removed {len(report.removed)} macros{'' if undo else ' of an earlier release'} from {database}.")

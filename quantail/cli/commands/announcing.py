"""`announcements`."""

from typing import Annotated

import typer
from typer import Option

from quantail.cli import options as o
from quantail.cli.app import app


@app.command(short_help="Add the dates of results and other scheduled news.")
def announcements(
    warehouse: o.Warehouse,
    files: o.Files,
    symbol: Annotated[str | None, Option(help="The symbol, for a file that names none; * for all.")] = None,
    kind: Annotated[str | None, Option(help="The kind, for rows that name none, such as results or fomc.")] = None,
    tz: Annotated[str | None, Option(help="The zone of the times. By default, each symbol's exchange's.")] = None,
    replace: Annotated[bool, Option("--replace", help="Forget other dates of the same symbols and kinds.")] = False,
    remove: Annotated[bool, Option("--remove", help="Take these announcements out.")] = False,
    dates: o.Dates = None,
    sheet: o.Sheet = None,
) -> None:
    """Add scheduled announcements, past and coming, from files with the columns symbol, date, and maybe time and kind.

    A row without a symbol concerns all symbols.
    """
    from quantail.ingest.announcing import load_announcements
    from quantail.store.manifest import read_manifest

    found = load_announcements(
        warehouse, *files, symbol=symbol, kind=kind, tz=tz, replace=replace, remove=remove, dates=dates, sheet=sheet
    )
    shared = sum(one.symbol is None for one in found)
    count = f"{len(found):,} announcement(s)" + (f", {shared:,} of them for all symbols" if shared else "")
    typer.echo(f"{'Removed' if remove else 'Read'} {count}. `quantail refresh` applies them.")
    if unknown := sorted({one.symbol for one in found if one.symbol} - read_manifest(warehouse).symbols.keys()):
        typer.echo(f"warning: no prices are loaded for {len(unknown)} of their symbols, such as {unknown[0]}", err=True)

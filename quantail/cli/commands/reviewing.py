"""`actions` and `review`."""

from typing import Annotated

import typer
from typer import Argument, Option

from quantail.cli import options as o
from quantail.cli.app import app
from quantail.core.errors import OptionError


@app.command()
def actions(
    warehouse: o.Warehouse,
    files: o.Files,
    symbol: o.Symbol = None,
    dates: o.Dates = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Add splits and dividends from files with the columns symbol, date, and split or dividend."""
    from quantail.ingest.reviewing import load_actions
    from quantail.store.manifest import read_manifest

    found = load_actions(warehouse, *files, symbol=symbol, dates=dates, decimal=decimal, sheet=sheet)
    splits, dividends = sum(action.split != 1 for action in found), sum(action.dividend > 0 for action in found)
    typer.echo(f"Read {splits:,} split(s) and {dividends:,} dividend(s). `quantail refresh` applies them.")
    if unknown := sorted({action.symbol for action in found} - read_manifest(warehouse).symbols.keys()):
        typer.echo(f"warning: no ticks are loaded for {len(unknown)} of their symbols, such as {unknown[0]}", err=True)


@app.command()
def review(
    warehouse: o.Warehouse,
    symbol: Annotated[str, Argument(metavar="SYMBOL")],
    day: Annotated[str, Argument(metavar="DATE")],
    real: Annotated[bool, Option("--real", help="The move happened: use it.")] = False,
    bad: Annotated[bool, Option("--bad", help="The data is wrong: reject the day.")] = False,
    split: Annotated[str | None, Option(metavar="RATIO", help="It was a split, such as 4:1 or 1:10.")] = None,
) -> None:
    """Confirm or deny a suspect day."""
    from quantail.ingest import reviewing
    from quantail.loaders.action_files import split_ratio

    if real + bad + (split is not None) != 1:
        raise OptionError("give one of --real, --bad and --split")
    if split is None:
        reviewing.review(warehouse, symbol, day, "real" if real else "bad")
    elif ratio := split_ratio(split):
        reviewing.review(warehouse, symbol, day, "split", ratio)
    else:
        raise OptionError(f"--split takes new shares for old, such as 4:1 or 1:10, not {split!r}")
    typer.echo("Recorded. `quantail refresh` applies it.")

"""`actions` and `review`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from quantail.cli import options as o
from quantail.cli.app import app
from quantail.core.errors import OptionError

if TYPE_CHECKING:
    from quantail.ingest.reviewing import Verdict


@app.command()
def actions(
    warehouse: o.Warehouse,
    files: o.Files,
    symbol: o.Symbol = None,
    dates: o.Dates = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    add: Annotated[
        bool, Option("--add", help="Add a dividend to the day's other one, instead of replacing it.")
    ] = False,
) -> None:
    """Add splits and dividends from files with the columns symbol, date, and split or dividend."""
    from quantail.ingest.reviewing import record_actions
    from quantail.store.manifest import read_manifest

    found, warnings = record_actions(warehouse, files, add, symbol=symbol, dates=dates, decimal=decimal, sheet=sheet)
    splits, dividends = sum(action.split != 1 for action in found), sum(action.dividend > 0 for action in found)
    typer.echo(f"Read {splits:,} split(s) and {dividends:,} dividend(s). `quantail refresh` applies them.")
    if unknown := sorted({action.symbol for action in found} - read_manifest(warehouse).symbols.keys()):
        warnings.append(f"no ticks are loaded for {len(unknown)} of their symbols, such as {unknown[0]}")
    for warning in warnings:
        typer.echo(f"warning: {warning}", err=True)


def _print_questions(warehouse: Path, symbol: str | None) -> None:
    from quantail.cli.display import print_table
    from quantail.ingest.reviewing import query_questions

    query = "from days_to_review where symbol = coalesce($symbol, symbol) order by symbol, date"
    rows = query_questions(warehouse, query, {"symbol": symbol})
    if not rows:
        typer.echo("No day is in question.")
        return
    cells = (
        [name, day, "" if move is None else f"{math.expm1(move):+.1%}", "counted" if counts else "left out", question]
        for name, day, move, question, counts in rows
    )
    print_table(["symbol", "date", "move", "meanwhile", "question"], cells, ["move"])


def _ratio(flag: str, text: str | None, meaning: str) -> float | None:
    from quantail.loaders.action_files import split_ratio

    ratio = None if text is None else split_ratio(text)
    if text is not None and not ratio:
        raise OptionError(f"{flag} takes {meaning}, not {text!r}")
    return ratio


@app.command()
def review(
    warehouse: o.Warehouse,
    symbol: Annotated[str | None, Argument(metavar="[SYMBOL]")] = None,
    days: Annotated[
        list[str] | None, Argument(metavar="[DATE]...", help="Days, or FIRST..LAST for those in question.")
    ] = None,
    real: Annotated[bool, Option("--real", help="The move happened: use it.")] = False,
    bad: Annotated[bool, Option("--bad", help="The data is wrong: reject the day.")] = False,
    split: Annotated[str | None, Option(metavar="RATIO", help="It was a split, such as 4:1 or 1:10.")] = None,
    unit: Annotated[
        str | None, Option(metavar="RATIO", help="Prices changed their unit: 100 from pence to pounds, 1:100 back.")
    ] = None,
    new_history: Annotated[
        bool, Option("--new-history", help="The symbol is another instrument from this day on.")
    ] = False,
    every: Annotated[bool, Option("--all", help="Every day in question, of SYMBOL or of all symbols.")] = False,
) -> None:
    """Settle the days that are in question. Without a date and a verdict, list them."""
    from quantail.ingest.reviewing import ALL, record_review

    flags: dict[Verdict, bool] = {"real": real, "bad": bad, "new_history": new_history}
    flags |= {"split": split is not None, "unit": unit is not None}
    verdicts = [verdict for verdict, is_given in flags.items() if is_given]
    if not (verdicts or days or every):
        _print_questions(warehouse, symbol)
        return
    if len(verdicts) != 1:
        raise OptionError("give one of --real, --bad, --split, --unit and --new-history")
    if bool(days) == every:
        raise OptionError("give a symbol and its dates, or --all")
    ratio = _ratio("--split", split, "new shares for old, such as 4:1 or 1:10")
    ratio = ratio or _ratio("--unit", unit, "old units in one new, such as 100 or 1:100")
    count = record_review(warehouse, symbol, days or ALL, verdicts[0], ratio)
    several = f" for {count:,} days" * (count > 1)
    typer.echo(f"Recorded{several}. `quantail refresh` applies it." if count else "No such day is in question.")
    if split is not None and ratio in (100, 0.01, 1000, 0.001):
        typer.echo(
            f"warning: did the unit change instead, as between pence and pounds? Then review it with --unit {split}, "
            "or positions will be valued in the wrong unit",
            err=True,
        )

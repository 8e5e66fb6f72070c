"""The commands. Each imports what it needs when it runs, so that `--help` and `sql` start quickly."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from quantail.cli import options as o
from quantail.errors import OptionError

if TYPE_CHECKING:
    from quantail.loading import LoadRequest
    from quantail.refreshing import RefreshReport

# Typer exits with 2 on a wrong command line.
FAILED, PARTLY_FAILED, LOCKED, INTERRUPTED = 1, 3, 4, 130

app = typer.Typer(
    help="Tail risk from tick data: Value-at-Risk and Expected Shortfall, with their backtests.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _exit_if_failed(report: "RefreshReport") -> None:
    for symbol, cause in report.failed.items():
        typer.echo(f"error: {symbol} failed: {cause}", err=True)
    if report.failed:
        raise typer.Exit(PARTLY_FAILED)


def _load(warehouse: Path, files: list[Any], request: "LoadRequest", then_refresh: bool, **limits: Any) -> None:
    from quantail.cli import display, summaries
    from quantail.limits import Limits
    from quantail.loading import load_files
    from quantail.refreshing import refresh_warehouse
    from quantail.writer import open_writer

    with (
        display.progress() as progress,
        open_writer(warehouse, "load", Limits.parse(**limits), progress, create=True) as writer,
    ):
        loads = load_files(writer, files, request)
        progress.pause()
        summaries.print_loads(loads)
        if request.dry_run:
            return
        if not then_refresh:
            writer.publish()
            return
        report = refresh_warehouse(writer)
    summaries.print_risk(warehouse, sorted({symbol for load in loads for symbol in load.symbols}))
    _exit_if_failed(report)


@app.command("run", help="Load files, refresh, and print the next session's risk with its backtest.")
@app.command("load", help="Load files into a warehouse, making it if need be.")
def load(
    context: typer.Context,
    warehouse: o.Warehouse,
    files: o.Files,
    symbol: o.Symbol = None,
    calendar: o.Calendar = None,
    tz: o.Zone = None,
    stamp: o.Stamp = None,
    format: o.Format = None,
    kind: o.Kind = None,
    columns: o.Columns = None,
    dates: o.Dates = None,
    date: o.Date = None,
    bar: o.Bar = None,
    decimal: o.Decimal = None,
    price_scale: o.PriceScale = None,
    sheet: o.Sheet = None,
    venue: o.Venue = None,
    skip_bad_rows: o.SkipBadRows = False,
    replace: o.Replace = False,
    lake: o.Lake = None,
    dry_run: o.DryRun = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    from quantail.loaders.options import ReadOptions
    from quantail.loading import LoadRequest

    read = ReadOptions(
        symbol=symbol,
        tz=tz,
        stamp=stamp,
        format=format,
        kind=kind,
        columns=o.column_map(columns),
        dates=dates,
        date=date,
        bar=bar,
        decimal=decimal,
        price_scale=price_scale,
        sheet=sheet,
        skip_bad_rows=skip_bad_rows,
    )
    request = LoadRequest(read, calendar, venue, replace, lake, dry_run)
    _load(warehouse, files, request, context.info_name == "run", threads=threads, memory=memory)


@app.command()
def refresh(
    warehouse: o.Warehouse,
    full: Annotated[bool, Option("--full", help="Recompute everything from the ticks.")] = False,
    scheduler: o.Scheduler = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Recompute what changed data and settings call for, and publish it."""
    from quantail.cli import display
    from quantail.limits import Limits
    from quantail.refreshing import refresh_warehouse
    from quantail.writer import open_writer

    with (
        display.progress() as progress,
        open_writer(warehouse, "refresh", Limits.parse(threads, memory), progress) as writer,
    ):
        report = refresh_warehouse(writer, full, scheduler)
    if report.symbols:
        typer.echo(f"Refreshed {report.symbols:,} symbol(s); cleaned {report.symbol_days:,} symbol-day(s).")
    elif not report.failed:
        typer.echo("Nothing to recompute; published warehouse.duckdb." if report.published else "Nothing to do.")
    _exit_if_failed(report)


@app.command()
def unload(warehouse: o.Warehouse, load_id: Annotated[int, Argument(metavar="LOAD_ID", help="From `loads`.")]) -> None:
    """Undo a load."""
    from quantail import api

    typer.echo(f"Unloaded {api.unload(warehouse, load_id)}. `quantail refresh` recomputes without it.")


@app.command()
def sql(
    warehouse: o.Warehouse,
    query: Annotated[str, Argument(metavar="QUERY")],
    csv: Annotated[bool, Option("--csv", help="Print every row, as CSV.")] = False,
) -> None:
    """Query a warehouse, with quantail's functions."""
    from quantail.cli.querying import print_query

    print_query(warehouse, query, csv)


@app.command()
def status(
    warehouse: o.Warehouse,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    check: Annotated[bool, Option("--check", help="Read and verify every stored file.")] = False,
) -> None:
    """Show freshness by symbol, failed days and recent refreshes."""
    import json

    from quantail import health
    from quantail.cli import summaries

    report = health.status(warehouse, check)
    if as_json:
        typer.echo(json.dumps(report, indent=2, default=lambda moment: moment.isoformat()))
    else:
        summaries.print_status(report)
    if report["problems"]:
        raise typer.Exit(FAILED)
    if report["unread_files"] or any(symbol["error"] for symbol in report["symbols"]):
        raise typer.Exit(PARTLY_FAILED)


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
    from quantail.reviewing import load_actions
    from quantail.store.manifest import read_manifest

    found = load_actions(warehouse, *files, symbol=symbol, dates=dates, decimal=decimal, sheet=sheet)
    splits, dividends = (
        sum(action.split != 1 for action in found),
        sum(action.dividend > 0 for action in found),
    )
    typer.echo(f"Read {splits:,} split(s) and {dividends:,} dividend(s). `quantail refresh` applies them.")
    if unknown := sorted({action.symbol for action in found} - read_manifest(warehouse).symbols.keys()):
        typer.echo(
            f"warning: no ticks are loaded for {len(unknown)} of their symbols, such as {unknown[0]}",
            err=True,
        )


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
    from quantail import reviewing
    from quantail.loaders.actions import split_ratio

    if real + bad + (split is not None) != 1:
        raise OptionError("give one of --real, --bad and --split")
    if split is None:
        reviewing.review(warehouse, symbol, day, "real" if real else "bad")
    elif ratio := split_ratio(split):
        reviewing.review(warehouse, symbol, day, "split", ratio)
    else:
        raise OptionError(f"--split takes new shares for old, such as 4:1 or 1:10, not {split!r}")
    typer.echo("Recorded. `quantail refresh` applies it.")


@app.command()
def demo(warehouse: o.Warehouse = Path("demo-warehouse")) -> None:
    """Build a warehouse from simulated markets, and print their risk."""
    from tempfile import TemporaryDirectory

    from quantail.demo import CALENDAR, write_markets
    from quantail.loaders.options import ReadOptions
    from quantail.loading import LoadRequest

    typer.echo("Simulating three markets. None of this data is real.")
    with TemporaryDirectory() as folder:
        _load(warehouse, write_markets(Path(folder)), LoadRequest(ReadOptions(), CALENDAR), then_refresh=True)
    typer.echo(f'\nNext, try: quantail sql {warehouse} "from model_league where level = 0.99"')

"""`run`, `load` and `unload`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument

from quantail.cli import options as o
from quantail.cli.app import app, exit_if_failed
from quantail.cli.strict import Strict, exit_if_in_doubt
from quantail.core.errors import OptionError

if TYPE_CHECKING:
    from quantail.ingest.loading import LoadRequest


def _load(warehouse: Path, files: list[Any], request: "LoadRequest", then_refresh: bool, **limits: Any) -> None:
    from quantail.cli import display, event_summary, intraday_summary, load_summary, risk_summary
    from quantail.core.limits import Limits
    from quantail.ingest.loading import load_files
    from quantail.pipeline.refreshing import refresh_warehouse
    from quantail.store.writer import open_writer

    with (
        display.progress() as progress,
        open_writer(warehouse, "load", Limits.parse(**limits), progress, create=True) as writer,
    ):
        if not request.dry_run:
            writer.prepare_to_publish()
        loads = load_files(writer, files, request)
        progress.pause()
        load_summary.print_loads(loads)
        if request.dry_run:
            return
        if not then_refresh:
            writer.publish()
            return
        report = refresh_warehouse(writer)
    symbols = sorted({symbol for load in loads for symbol in load.symbols})
    risk_summary.print_risk(warehouse, symbols)
    intraday_summary.print_open_sessions(warehouse, intraday_summary.opted_in(writer, symbols))
    event_summary.print_next_event(warehouse, [symbol for symbol in symbols if writer.settings.symbols[symbol].events])
    exit_if_failed(report)


@app.command("run", help="Load files, refresh, and print the next session's risk with its backtest.")
@app.command("load", help="Load files into a warehouse, making it if need be.")
def load(
    context: typer.Context,
    warehouse: o.Warehouse,
    files: o.Files,
    symbol: o.Symbol = None,
    calendar: o.Calendar = None,
    instruments: o.Instruments = None,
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
    events: o.Events = False,
    intraday: o.Intraday = False,
    adjusted: o.Adjusted = False,
    unadjusted: o.Unadjusted = False,
    strict: Strict = False,
    dry_run: o.DryRun = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    from quantail.ingest.loading import LoadRequest
    from quantail.ingest.symbol_setup import SymbolFlags
    from quantail.loaders.options import ReadOptions

    then_refresh = context.info_name == "run"
    if strict and not then_refresh:
        raise OptionError("--strict judges the figures, which `load` does not compute: give it to `run` or `refresh`")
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
    flags = SymbolFlags(calendar, venue, adjusted, unadjusted, events, intraday)
    request = LoadRequest(read, flags, replace, lake, dry_run, instruments)
    _load(warehouse, files, request, then_refresh, threads=threads, memory=memory)
    if strict and not dry_run:
        exit_if_in_doubt(warehouse)


@app.command()
def unload(warehouse: o.Warehouse, load_id: Annotated[int, Argument(metavar="LOAD_ID", help="From `loads`.")]) -> None:
    """Undo a load."""
    from quantail.pipeline import api

    typer.echo(f"Unloaded {api.unload(warehouse, load_id)}. `quantail refresh` recomputes without it.")

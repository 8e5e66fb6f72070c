"""`refresh`, `sql` and `status`."""

from typing import Annotated

import typer
from typer import Argument, Option

from quantail.cli import options as o
from quantail.cli.app import FAILED, PARTLY_FAILED, app, exit_if_failed
from quantail.cli.strict import Strict, exit_if_in_doubt


@app.command()
def refresh(
    warehouse: o.Warehouse,
    full: Annotated[bool, Option("--full", help="Recompute everything from the ticks.")] = False,
    strict: Strict = False,
    scheduler: o.Scheduler = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Recompute what changed data and settings call for, and publish it."""
    from quantail.cli import display
    from quantail.core.limits import Limits
    from quantail.pipeline.refreshing import refresh_warehouse
    from quantail.store.writer import open_writer

    with (
        display.progress() as progress,
        open_writer(warehouse, "refresh", Limits.parse(threads, memory), progress) as writer,
    ):
        report = refresh_warehouse(writer, full, scheduler)
    if report.symbols:
        typer.echo(f"Refreshed {report.symbols:,} symbol(s); cleaned {report.symbol_days:,} symbol-day(s).")
    elif not report.failed:
        typer.echo("Nothing to recompute; published warehouse.duckdb." if report.published else "Nothing to do.")
    exit_if_failed(report)
    if strict:
        exit_if_in_doubt(warehouse)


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

    from quantail.cli import status_summary
    from quantail.store import health

    report = health.status(warehouse, check)
    if as_json:
        typer.echo(json.dumps(report, indent=2, default=lambda moment: moment.isoformat()))
    else:
        status_summary.print_status(report)
    if report["problems"]:
        raise typer.Exit(FAILED)
    if report["unread_files"] or any(symbol["error"] for symbol in report["symbols"]):
        raise typer.Exit(PARTLY_FAILED)

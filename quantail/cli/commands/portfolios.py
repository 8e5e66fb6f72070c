"""`portfolio` and `what-if`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from quantail.cli import options as o
from quantail.cli.app import FAILED, app, exit_if_failed
from quantail.core.errors import OptionError

Currency = Annotated[str | None, Option(metavar="CODE", help="The currency to report in; USD if not given.")]
Value = Annotated[float | None, Option(metavar="MONEY", help="What a weight of 1 is worth; 1 if not given.")]
Hours = Annotated[str | None, Option("--calendar", metavar="C", help="Whose sessions to value it on.")]


@app.command()
def portfolio(
    warehouse: o.Warehouse,
    name: Annotated[str, Argument(metavar="NAME")],
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="Dated positions.", readable=False)] = None,
    currency: Currency = None,
    value: Value = None,
    calendar: Hours = None,
    dates: o.Dates = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    remove: Annotated[bool, Option("--remove", help="Remove the portfolio.")] = False,
) -> None:
    """Add a portfolio from a file of positions, refresh, and print its risk in money."""
    from quantail.cli import display, portfolio_summary, risk_summary
    from quantail.pipeline.api import refresh
    from quantail.portfolios.defining import add_portfolio, remove_portfolio

    if remove and file is None:
        remove_portfolio(warehouse, name)
        typer.echo("Removed. `quantail refresh` drops its results.")
        return
    if remove or file is None:
        raise OptionError("give a file of positions, or --remove")
    reading = {"dates": dates, "decimal": decimal, "sheet": sheet}
    portfolio_summary.print_composition(
        add_portfolio(warehouse, name, file, currency=currency, value=value, calendar=calendar, **reading)
    )
    with display.progress() as progress:
        report = refresh(warehouse, progress=progress)
    risk_summary.print_risk(warehouse, [name])
    portfolio_summary.print_stored(warehouse, name)
    exit_if_failed(report)


@app.command("what-if")
def what_if(
    warehouse: o.Warehouse,
    file: Annotated[Path, Argument(metavar="FILE", help="The proposed positions.", readable=False)],
    currency: Currency = None,
    value: Value = None,
    calendar: Hours = None,
    dates: o.Dates = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Print the risk in money of proposed positions, without changing the warehouse."""
    from quantail.cli import portfolio_summary
    from quantail.pipeline import proposing

    reading = {"dates": dates, "decimal": decimal, "sheet": sheet}
    rows = proposing.what_if(warehouse, file, currency=currency, value=value, calendar=calendar, **reading).to_dicts()
    portfolio_summary.print_risk(rows)
    if rows[0]["warning"]:
        typer.echo(f"Warning: {rows[0]['warning']}")
    if rows[0]["status"] != "ok":
        raise typer.Exit(FAILED)

"""`portfolio`, `what-if` and `stress`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from quantail.cli import options as o
from quantail.cli.app import FAILED, app, exit_if_failed
from quantail.cli.strict import Strict, exit_if_in_doubt
from quantail.core.errors import OptionError

Currency = Annotated[str | None, Option(metavar="CODE", help="The currency to report in; USD if not given.")]
Value = Annotated[float | None, Option(metavar="MONEY", help="What a weight of 1 is worth; 1 if not given.")]
Hours = Annotated[str | None, Option("--calendar", metavar="C", help="Whose sessions to value it on.")]
Rows = Annotated[str | None, Option(metavar="lists|trades", help="Whether a date's rows are all that is held.")]
Weights = Annotated[str | None, Option(metavar="percent|fractions", help="What weights without a % sign are.")]


@app.command()
def portfolio(
    warehouse: o.Warehouse,
    name: Annotated[str, Argument(metavar="NAME")],
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="Dated positions.", readable=False)] = None,
    currency: Currency = None,
    value: Value = None,
    calendar: Hours = None,
    rows: Rows = None,
    weights: Weights = None,
    dates: o.Dates = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    intraday: Annotated[bool, Option("--intraday", help="Also forecast its risk within the day.")] = False,
    strict: Strict = False,
    remove: Annotated[bool, Option("--remove", help="Remove the portfolio.")] = False,
) -> None:
    """Add a portfolio from a file of positions, refresh, and print its risk in money."""
    from quantail.cli import display, intraday_summary, portfolio_summary, risk_summary
    from quantail.pipeline.api import refresh
    from quantail.portfolios.defining import add_portfolio, remove_portfolio

    if remove and file is None:
        remove_portfolio(warehouse, name)
        typer.echo("Removed. `quantail refresh` drops its results.")
        return
    if remove or file is None:
        raise OptionError("give a file of positions, or --remove")
    reading = {"rows": rows, "weights": weights, "dates": dates, "decimal": decimal, "sheet": sheet}
    portfolio_summary.print_composition(
        add_portfolio(
            warehouse,
            name,
            file,
            currency=currency,
            value=value,
            calendar=calendar,
            intraday=intraday or None,
            **reading,
        )
    )
    with display.progress() as progress:
        report = refresh(warehouse, progress=progress)
    risk_summary.print_risk(warehouse, [name])
    portfolio_summary.print_stored(warehouse, name)
    intraday_summary.print_open_sessions(warehouse, [name] if intraday else [])
    exit_if_failed(report)
    if strict:
        exit_if_in_doubt(warehouse, name)


@app.command("what-if")
def what_if(
    warehouse: o.Warehouse,
    file: Annotated[Path, Argument(metavar="FILE", help="Positions, or with --on, trades.", readable=False)],
    on: Annotated[str | None, Option(metavar="PORTFOLIO", help="Add the file's rows to this portfolio.")] = None,
    hedge: Annotated[str | None, Option(metavar="SYMBOL", help="With --on, size the best hedge in this.")] = None,
    currency: Currency = None,
    value: Value = None,
    calendar: Hours = None,
    rows: Rows = None,
    weights: Weights = None,
    dates: o.Dates = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Print the risk in money of proposed positions or trades, without changing the warehouse."""
    from quantail.cli import portfolio_summary

    options = {"currency": currency, "value": value, "calendar": calendar, "rows": rows, "weights": weights}
    options |= {"dates": dates, "decimal": decimal, "sheet": sheet}
    if on is not None:
        from quantail.portfolios.trades import price_trades

        portfolio_summary.print_trades(price_trades(warehouse, file, on, hedge, **options))
        return
    from quantail.pipeline import proposing

    risk = proposing.what_if(warehouse, file, hedge=hedge, **options).to_dicts()
    portfolio_summary.print_risk(risk)
    portfolio_summary.print_doubts(risk[0], "provisional", "warning")
    if risk[0]["status"] != "ok":
        raise typer.Exit(FAILED)


@app.command(short_help="Print a portfolio's P&L in a past span, or under shocks.")
def stress(
    warehouse: o.Warehouse,
    name: Annotated[str, Argument(metavar="PORTFOLIO")],
    start: Annotated[str | None, Option("--from", metavar="DATE", help="From this day's close.")] = None,
    end: Annotated[str | None, Option("--to", metavar="DATE", help="To this day's close.")] = None,
    shock: Annotated[list[str] | None, Option(metavar="SYMBOL=-20%", help="The others move by their betas.")] = None,
) -> None:
    """Print the P&L of a portfolio's positions in a past span or under shocks; with neither, in its stored tests."""
    from quantail.cli import portfolio_summary
    from quantail.portfolios.stress_command import stress_rows

    # A symbol such as JPY=X has an equals sign of its own.
    shocks = {symbol: size for symbol, _, size in (text.rpartition("=") for text in shock or ())}
    if "" in shocks or len(shocks) < len(shock or ()):
        raise OptionError("give --shock as SYMBOL=-20%, once for each symbol")
    portfolio_summary.print_stress(stress_rows(warehouse, name, start, end, shocks))

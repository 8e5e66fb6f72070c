"""`report` and `demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from quantail.cli import options as o
from quantail.cli.app import app, exit_if_failed

Output = Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.", readable=False)]


def _announce(page: Path) -> None:
    typer.echo(f"Wrote {page} ({page.stat().st_size / 1e3:,.0f} kB). Open it in a browser: {page.resolve().as_uri()}")


@app.command()
def report(
    warehouse: o.Warehouse,
    output: Output = Path("report.html"),
    symbol: Annotated[list[str] | None, Option(metavar="S", help="Only this symbol or portfolio. Repeat it.")] = None,
    level: Annotated[float | None, Option(metavar="L", help="The confidence level; 0.99 if not given.")] = None,
    days: Annotated[int, Option(metavar="N", help="The sessions to draw.")] = 500,
) -> None:
    """Write a report as one HTML file, which works offline and prints."""
    from quantail.export.report.page import write_report

    _announce(write_report(warehouse, output, symbols=symbol or (), level=level, days=days))


@app.command()
def demo(warehouse: o.Warehouse = Path("demo-warehouse")) -> None:
    """Build a warehouse from simulated markets, print their risk, and write its report."""
    from quantail.cli import display, portfolio_summary, risk_summary
    from quantail.export.demo import PORTFOLIO, VOLATILITIES, build
    from quantail.export.report.page import write_report

    typer.echo("Simulating three markets and a portfolio of them. None of this data is real.")
    with display.progress() as progress:
        refreshed = build(warehouse, progress=progress)
    risk_summary.print_risk(warehouse, list(VOLATILITIES))
    typer.echo(f"\n{PORTFOLIO} is a portfolio of the three.")
    portfolio_summary.print_stored(warehouse, PORTFOLIO)
    typer.echo(f'\nNext, try: quantail sql {shlex.quote(str(warehouse))} "from model_league where level = 0.99"')
    _announce(write_report(warehouse, warehouse / "report.html"))
    exit_if_failed(refreshed)

"""`report` and `demo`."""

import shlex
import sys
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from quantail.cli import options as o
from quantail.cli.app import app, exit_if_failed
from quantail.core.errors import OptionError

Output = Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.", readable=False)]


def _announce(page: Path) -> None:
    link = f": {page.resolve().as_uri()}" if sys.stdout.isatty() else "."
    typer.echo(f"Wrote {page} ({page.stat().st_size / 1e3:,.0f} kB). Open it in a browser{link}")


def _read_commentary(path: Path) -> str:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise OptionError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise OptionError(f"{path} is not plain text: save the commentary as a text file")
    return "\n".join(text.splitlines())


@app.command()
def report(
    warehouse: o.Warehouse,
    output: Output = Path("report.html"),
    symbol: Annotated[list[str] | None, Option(metavar="S", help="Only this symbol or portfolio. Repeat it.")] = None,
    level: Annotated[float | None, Option(metavar="L", help="The level that it opens at; 0.99 if not given.")] = None,
    days: Annotated[int, Option(metavar="N", help="The sessions to draw.")] = 500,
    title: Annotated[str | None, Option(metavar="TEXT", help="The report's title.")] = None,
    commentary: Annotated[str, Option(metavar="TEXT", help="Your own words, for the first page.")] = "",
    commentary_file: Annotated[
        Path | None, Option(metavar="FILE", help="The same, from a text file.", readable=False)
    ] = None,
    summary_only: Annotated[bool, Option("--summary-only", help="Leave out each symbol's own section.")] = False,
) -> None:
    """Write a report as one HTML file, which works offline and prints."""
    from quantail.export.report.page import write_report

    if commentary_file:
        commentary += "\n\n" + _read_commentary(commentary_file)
    page = write_report(
        warehouse,
        output,
        symbols=symbol or (),
        level=level,
        days=days,
        title=title,
        commentary=commentary,
        summary_only=summary_only,
    )
    _announce(page)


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

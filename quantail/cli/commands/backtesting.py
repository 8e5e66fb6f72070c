"""`backtest`."""

from typing import Annotated

from typer import Argument, Option

from quantail.cli import options as o
from quantail.cli.app import app


@app.command()
def backtest(
    file: Annotated[
        str, Argument(metavar="FILE", help="A CSV, workbook or Parquet file with dates, outcomes and VaR.")
    ],
    level: Annotated[float | None, Option(metavar="L", help="The confidence level, if the file names none.")] = None,
    since: Annotated[str | None, Option(metavar="DAY", help="The first day to test.")] = None,
    until: Annotated[str | None, Option(metavar="DAY", help="The last day to test.")] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="ROLE=NAME", help="A column's role, such as ret, actual, var or es. Repeat it."),
    ] = None,
    next_day: Annotated[
        bool, Option("--next-day", help="Each row's VaR was made on that day, for the outcome that follows.")
    ] = False,
    horizon: Annotated[int | None, Option(metavar="DAYS", help="The days that each VaR and outcome cover.")] = None,
    scale: Annotated[float | None, Option(metavar="N", help="What VaR and ES must be multiplied by.")] = None,
    symbol: o.Symbol = None,
    dates: o.Dates = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    csv: Annotated[bool, Option("--csv", help="Print every test as CSV, and the notes to standard error.")] = False,
) -> None:
    """Backtest VaR and ES forecasts that were made elsewhere."""
    from quantail.cli.backtest_summary import print_backtests
    from quantail.frames.backtesting import parse_period
    from quantail.loaders.forecasts import ForecastOptions
    from quantail.loaders.options import ReadOptions

    read = ReadOptions(symbol=symbol, dates=dates, decimal=decimal, sheet=sheet)
    options = ForecastOptions(read, o.column_map(columns) or {}, level, horizon, scale, next_day)
    print_backtests(file, options, parse_period(since, until), csv)

"""What `quantail backtest` prints."""

import re
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import polars as pl

from quantail import sql
from quantail.cli.display import figure, level_text, print_table
from quantail.core.engine import fetch_dicts
from quantail.core.errors import OptionError
from quantail.export.spreadsheets import write_csv
from quantail.frames.backtesting import SERIES, holding, model_league
from quantail.loaders.forecasts import ForecastOptions, read_forecasts
from quantail.loaders.messages import printable
from quantail.loaders.sources import expand

MOST_IN_FULL = 6
Period = dict[str, date | None]


def _read(file: str, options: ForecastOptions, as_csv: bool) -> pl.DataFrame:
    parts, out = [], sys.stderr if as_csv else sys.stdout
    with TemporaryDirectory() as scratch, duckdb.connect() as con:
        con.sql("set timezone = 'UTC'; set enable_progress_bar = false")
        for source in expand([file], Path(scratch)):
            rows, (columns, *notes) = read_forecasts(con, source, options, Path(scratch))
            print(
                printable(f"{source.name}: {columns}"), *(f"  note: {printable(n)}" for n in notes), sep="\n", file=out
            )
            parts.append(rows)
    return pl.concat(parts)


def _name(series: dict[str, Any]) -> str:
    parts = [series["symbol"], series["model"], level_text(series["level"])]
    parts += [re.sub("(actual|hypothetical)$", r"\1 P&L", series["span"]), f"{series['horizon']} days"]
    return printable(", ".join(part for part in parts if part not in ("", "external", "close_to_close", "1 days")))


def _capital(light: dict[str, Any]) -> str:
    return f"; capital multiplier {light['multiplier']:g}" if light["multiplier"] else ""


def _regulatory_count(light: dict[str, Any]) -> str:
    reasons = [f"the larger count, that of {light['outcome']} P&L"] if light["outcome"] else []
    if missing := light["missing"]:
        reasons.append(f"{light['exceptions'] - missing} beyond VaR, {missing} without a VaR or an outcome")
    count = f"{light['exceptions']} of the last {light['n']} days are exceptions ({'; '.join(reasons)})"
    return f"Regulatory count for {_name(light)}: {light['zone']}, {count}{_capital(light)}."


def _print_series(series: dict[str, Any], in_full: bool, is_overruled: bool) -> None:
    days = f"{series['first_date']} to {series['last_date']}" if series["n"] else "no day to score"
    print(f"\n{_name(series)}: {days}")
    if in_full and series["n"]:
        header = ["test", "statistic", "textbook p", "exact p", "verdict"]
        cells = (
            [
                test["title"],
                figure(test["statistic"], ".3f"),
                figure(test["p_value"], ".4f"),
                figure(test["p_exact"], ".4f"),
                test["verdict"],
            ]
            for test in series["tests"]
        )
        print_table(header, cells, header[1:4])
    if series["zone"]:
        capital = "" if is_overruled else _capital(series)
        print(f"Traffic light: {series['zone']}, {series['recent_breaches']} in the last {series['recent']}{capital}.")
    print(series["summary"])


def _print_league(league: pl.DataFrame) -> None:
    print("\nOn the days that the models share:")
    header = ["series", "days", "pinball", "FZ0", "confidence set p"]
    cells = (
        [
            _name(row),
            row["n"],
            figure(row["pinball"], ".5g"),
            figure(row["fz0"], ".4f"),
            figure(row["mcs_p_value"], ".3f"),
        ]
        for row in league.to_dicts()
    )
    print_table(header, cells, header[1:])


def print_backtests(file: str, options: ForecastOptions, period: Period, as_csv: bool) -> None:
    rows = _read(file, options, as_csv)
    with holding(rows) as con:
        con.sql("create table tested as from backtest('contenders', since := $since, until := $until)", params=period)
        if not con.sql("from tested where n > 0 limit 1").fetchall():
            raise OptionError(
                f"no day is in the period: the file runs from {rows['date'].min()!s} to {rows['date'].max()!s}"
            )
        deciding = fetch_dicts(con.sql(sql.query("backtests/deciding_lights"), params=period))
        if as_csv:
            print(*map(_regulatory_count, deciding), sep="\n", end="\n" * bool(deciding), file=sys.stderr)
            write_csv(con.sql(f"from tested order by {SERIES}, test"), sys.stdout)
            return
        verdicts = fetch_dicts(con.sql(sql.query("backtests/frame_verdicts"), params=period))
    overruled = {(light["symbol"], light["model"], light["level"]) for light in deciding}
    for series in verdicts:
        is_overruled = (series["symbol"], series["model"], series["level"]) in overruled
        _print_series(series, len(verdicts) <= MOST_IN_FULL, is_overruled)
    if rows["model"].n_unique() > 1:
        _print_league(model_league(rows, period["since"], period["until"]))
    if len(verdicts) > MOST_IN_FULL:
        print("\n--csv prints every test.")
    if deciding:
        print("", *map(_regulatory_count, deciding), sep="\n")

"""What the commands print, in an analyst's words."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.cli.display import print_table
from quantail.connection import connect
from quantail.engine import fetch_dicts

if TYPE_CHECKING:
    from quantail.loading import LoadReport

MOST_SHOWN = 20
MINUTE = "%Y-%m-%d %H:%M"
Row = dict[str, Any]


def _percent(fraction: float | None, digits: int = 2) -> str:
    return "" if fraction is None else f"{100 * fraction:.{digits}f}%"


def _level(level: float) -> str:
    return f"{100 * level:g}%"


def print_loads(loads: "Sequence[LoadReport]") -> None:
    told: set[str] = set()
    for load in loads:
        symbols = ", ".join(load.symbols[:5]) + (f" and {len(load.symbols) - 5:,} more" if load.symbols[5:] else "")
        if load.load_id is None:
            outcome = "dry run, nothing loaded"
        elif not load.is_new:
            outcome = f"already there as load {load.load_id}"
        else:
            outcome = f"load {load.load_id}" + (", registered where it lies" if load.is_lake else "")
        print(f"{load.file}: {outcome}")
        print(f"  {load.rows:,} rows of {load.kind} for {symbols}, {load.first:{MINUTE}} to {load.last:{MINUTE}} UTC")
        columns = ", ".join(f"{role}={name}" for role, name in load.columns.items())
        reading = f"format {load.format}; zone {load.zone}; columns {columns}"
        # What holds for many files is said once.
        for line in (reading, *(f"note: {note}" for note in load.notes)):
            if line not in told:
                print(f"  {line}")
                told.add(line)
        if load.set_aside:
            print(f"  {load.set_aside:,} malformed row(s) set aside: see set_aside_rows")
        if load.preview:
            filled = [name for name in load.preview[0] if any(row[name] is not None for row in load.preview)]
            print_table(filled, ([row[name] for name in filled] for row in load.preview))


def verdict_in_words(rows: list[Row]) -> str:
    """Words for a symbol's rows of `backtest_verdicts`. It judges nothing itself, so the two cannot disagree."""
    model, days = rows[0]["model"], rows[0]["n"]
    record = f"Over {days:,} days out of sample, {model}"
    if failed := [row for row in rows if row["verdict"] == "reject"]:
        levels = " or ".join(_level(row["level"]) for row in failed)
        reasons = "".join(f"\n  {_level(row['level'])}: {row['summary']}" for row in failed)
        return f"Verdict: do not rely on it at {levels}. {record} fails its backtests there.{reasons}"
    passed = [_level(row["level"]) for row in rows if row["verdict"] == "pass"]
    if not passed:
        return f"Verdict: untested. {model} has only {days:,} day(s) out of sample."
    where = "at every level" if len(passed) == len(rows) else f"at {' and '.join(passed)}; the rest need more days"
    return f"Verdict: usable. {record} passes its backtests as a whole {where}."


def _print_forecast(rows: list[Row]) -> None:
    first = rows[0]
    print(
        f"{first['symbol']}: risk for {first['date']}, from the close of {first['origin']} at {first['last_close']:g}"
    )
    header = ["level", "VaR", "ES", "breaches", "expected", "backtest", "traffic light"]
    cells = (
        [
            _level(r["level"]),
            _percent(r["var"]),
            _percent(r["es"]),
            r["breaches"],
            f"{r['expected_breaches']:.1f}",
            r["verdict"],
            r["zone"],
        ]
        for r in rows
    )
    print_table(header, cells, header[:5])
    print(verdict_in_words(rows))


def _print_realized(con: DuckDBPyConnection, symbol: str, status: str) -> None:
    print(f"{symbol}: no forecast: {status}")
    if rows := fetch_dicts(con.sql(sql.query("status/last_realized_risk"), params={"symbol": symbol})):
        print(f"Realized risk from open to close on {rows[0]['date']} (Student t, {rows[0]['clock']} clock):")
        header = ["level", "VaR", "ES"]
        print_table(
            header,
            ([_level(row["level"]), _percent(row["var"]), _percent(row["es"])] for row in rows),
            header,
        )


def print_risk(warehouse: Path, symbols: list[str]) -> None:
    with connect(warehouse) as con:
        shown = {"symbols": symbols[:MOST_SHOWN]}
        con.sql(sql.query("status/default_forecasts"), params=shown)
        # Planned in one query with the verdicts, the tests would take four times as long.
        con.sql("create temp table default_tests as from backtest('default_forecasts')")
        verdicts = fetch_dicts(con.sql(sql.query("status/verdicts"), params=shown))
        wanted = "where list_contains($symbols, symbol)"
        unfed = con.sql(
            f"select symbol, clock, reason from clocks {wanted} and days = 0 order by clock", params=shown
        ).fetchall()
        warnings = con.sql(f"select symbol, warning from warnings {wanted} order by topic", params=shown).fetchall()
        for symbol, group in groupby(verdicts, lambda row: row["symbol"]):
            rows = list(group)
            print()
            if rows[0]["status"] == "ok":
                _print_forecast(rows)
            else:
                _print_realized(con, symbol, rows[0]["status"])
            if clocks := [f"{clock} ({reason})" for owner, clock, reason in unfed if owner == symbol]:
                print(f"Clocks left out: {'; '.join(clocks)}.")
            for warning in (warning for owner, warning in warnings if owner == symbol):
                print(f"Warning: {warning}")
    if symbols[MOST_SHOWN:]:
        print(f"\n`latest_risk` has the other {len(symbols) - MOST_SHOWN:,} symbols.")


def print_status(report: Row) -> None:
    commit = f"commit {report['commit']} of {report['committed_at']:{MINUTE}} UTC"
    print(f"{report['warehouse']}: format {report['format']}, {commit}")
    if report["symbols"]:
        names = ["symbol", "days", "last_date", "age_days", "sessions_behind", "forecast_date", "failed_days"]
        rows = (
            [
                *(row[name] for name in names),
                "failed" if row["error"] else "needs a refresh" if row["is_stale"] else row["status"],
            ]
            for row in report["symbols"]
        )
        print()
        print_table(
            [*(name.replace("_", " ") for name in names), "status"],
            rows,
            ["days", "age days", "sessions behind", "failed days"],
        )
        for row in report["symbols"]:
            if row["warning"] or row["error"]:
                print(f"{row['symbol']}: {row['warning'] or row['error']}")
    if report["refreshes"]:
        header = ["refresh (UTC)", "seconds", "symbols", "symbol-days", "failed", "seconds by stage"]
        rows = (
            [
                f"{run['started_at']:%Y-%m-%d %H:%M:%S}",
                f"{run['seconds']:.1f}",
                run["symbols"],
                run["symbol_days"],
                len(run["failed"]),
                ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in run["stage_seconds"].items()),
            ]
            for run in report["refreshes"]
        )
        print()
        print_table(header, rows, header[1:5])
    if report["checked_files"]:
        print(f"\nChecked {report['checked_files']:,} files: {len(report['problems'])} problem(s).")
    for problem in report["problems"] + report["unread_files"]:
        print(f"Problem: {problem}")

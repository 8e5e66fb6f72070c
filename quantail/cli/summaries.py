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


def _verdict(row: Row) -> str:
    if row["coverage"] == "reject":
        return "too many breaches" if row["breaches"] > row["expected_breaches"] else "too few breaches"
    if row["independence"] == "reject":
        return "breaches not independent"
    return "pass" if row["coverage"] == "pass" else "too few days to test"


def verdict_in_words(rows: list[Row]) -> str:
    model, tests = rows[0]["model"], sum(row["tests"] for row in rows)
    record = f"Over {rows[0]['n']:,} days out of sample, {model}"
    rejected = [row for row in rows if "reject" in (row["coverage"], row["independence"])]
    faults = "; ".join(f"{_verdict(row)} at {_level(row['level'])}" for row in rejected)
    # Bonferroni's bound: among six tests at 5%, a correct model would otherwise often fail one.
    if any(row["lowest_p"] < 0.05 / tests for row in rejected):
        return f"Verdict: do not rely on it. {record} fails its backtests: {faults}."
    if rejected:
        return f"Verdict: usable. {record} passes as a whole; {faults}, but among {tests} tests that can be chance."
    passed = [_level(row["level"]) for row in rows if row["coverage"] == "pass"]
    if not passed:
        return f"Verdict: untested. {model} has only {rows[0]['n']:,} day(s) out of sample."
    where = "at every level" if len(passed) == len(rows) else f"at {' and '.join(passed)}; the rest need more days"
    return f"Verdict: usable. {record} passes its backtests of count and independence {where}."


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
            _verdict(r),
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

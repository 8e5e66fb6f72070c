"""The next session's risk and its backtest, in an analyst's words."""

from itertools import groupby
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.cli.display import figure, level_text, print_table
from quantail.core.engine import fetch_dicts
from quantail.store.connection import connect

MOST_SHOWN = 20
SHORT_RECORD = 250
Row = dict[str, Any]


def verdict_in_words(rows: list[Row]) -> str:
    """Words for a symbol's rows of `backtest_verdicts`. It judges nothing itself, so the two cannot disagree."""
    model, days = rows[0]["model"], rows[0]["n"]
    record = f"Over {days:,} days out of sample, {model}"
    if failed := [row for row in rows if row["verdict"] == "reject"]:
        levels = " or ".join(level_text(row["level"]) for row in failed)
        reasons = "".join(f"\n  {level_text(row['level'])}: {row['summary']}" for row in failed)
        return f"Verdict: do not rely on it at {levels}. {record} fails its backtests there.{reasons}"
    passed = [level_text(row["level"]) for row in rows if row["verdict"] == "pass"]
    if not passed:
        return f"Verdict: untested. {model} has only {days:,} day(s) out of sample."
    where = "at every level" if len(passed) == len(rows) else f"at {' and '.join(passed)}; the rest need more days"
    caution = " So short a record exposes only gross faults." if days < SHORT_RECORD else ""
    return f"Verdict: usable. {record} passes its backtests as a whole {where}.{caution}"


def _print_forecast(rows: list[Row]) -> None:
    first = rows[0]
    print(
        f"{first['symbol']}: risk for {first['date']}, from the close of {first['origin']} at {first['last_close']:g}"
    )
    header = ["level", "VaR", "ES", "breaches", "expected", "backtest", "light, last 250 days"]
    cells = (
        [
            level_text(r["level"]),
            figure(r["var"], ".2%"),
            figure(r["es"], ".2%"),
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
    if rows := fetch_dicts(con.sql(sql.query("cli/last_realized_risk"), params={"symbol": symbol})):
        print(f"Realized risk from open to close on {rows[0]['date']} (Student t, {rows[0]['clock']} clock):")
        header = ["level", "VaR", "ES"]
        print_table(
            header,
            ([level_text(row["level"]), figure(row["var"], ".2%"), figure(row["es"], ".2%")] for row in rows),
            header,
        )


def print_risk(warehouse: Path, symbols: list[str]) -> None:
    with connect(warehouse) as con:
        shown = {"symbols": symbols[:MOST_SHOWN]}
        con.sql(sql.query("cli/default_forecasts"), params=shown)
        # Planned in one query with the verdicts, the tests would take four times as long.
        con.sql("create temp table default_tests as from backtest('default_forecasts')")
        verdicts = fetch_dicts(con.sql(sql.query("cli/verdicts"), params=shown))
        wanted = "where list_contains($symbols, symbol)"
        unused_clocks = con.sql(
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
            if clocks := [f"{clock} ({reason})" for owner, clock, reason in unused_clocks if owner == symbol]:
                print(f"Clocks left out: {'; '.join(clocks)}.")
            for warning in (warning for owner, warning in warnings if owner == symbol):
                print(f"Warning: {warning}")
    if symbols[MOST_SHOWN:]:
        print(f"\n`latest_risk` has the other {len(symbols) - MOST_SHOWN:,} symbols.")

"""The next session's risk and its backtest, in an analyst's words."""

from itertools import groupby
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.cli.display import LOSS_NOTE, figure, level_text, loss_text, price_text, print_notes, print_table
from quantail.core.engine import fetch_dicts
from quantail.export.report.wording import counted
from quantail.loaders.messages import listing, printable
from quantail.store.connection import connect_plain

MOST_SHOWN = 20
SHORT_RECORD = 250
Row = dict[str, Any]


def _backtest_in_words(rows: list[Row]) -> tuple[str, str]:
    """What a symbol's rows of `backtest_verdicts` allow, and why."""
    model, days, left_out = rows[0]["model"], rows[0]["n"] or 0, rows[0].get("days_left_out")
    aside = f" ({left_out:,} more left out)" if left_out else ""
    record = f"Over {days:,} days out of sample{aside}, {model}"
    if failed := [row for row in rows if row["verdict"] == "reject"]:
        *lower, highest = (level_text(row["level"]) for row in failed)
        levels = " or ".join(filter(None, (", ".join(lower), highest)))
        reasons = "".join(f"\n  {level_text(row['level'])}: {row['summary']}" for row in failed)
        return f"do not rely on it at {levels}", f"{record} fails its backtests there.{reasons}"
    passed = [level_text(row["level"]) for row in rows if row["verdict"] == "pass"]
    if not passed:
        few = f"only {counted(days, 'day')}" if days else "no day"
        return "untested", f"{model} has {few} out of sample{aside}."
    where = "at every level" if len(passed) == len(rows) else f"at {' and '.join(passed)}; the rest need more days"
    caution = " So short a record exposes only gross faults." if days < SHORT_RECORD else ""
    return "usable", f"{record} passes its backtests as a whole {where}.{caution}"


def verdict_in_words(rows: list[Row]) -> str:
    """Words for a symbol's rows of `latest_risk` and `backtest_verdicts`. It judges nothing itself."""
    verdict, grounds = _backtest_in_words(rows)
    if reasons := [row["provisional"] for row in rows if row.get("provisional")]:
        doubt = f"provisional ({printable(reasons[-1])})"
        verdict = doubt if verdict in ("usable", "untested") else f"{doubt}, and {verdict}"
    return f"Verdict: {verdict}. {grounds}"


def _risk_cells(row: Row) -> list[str]:
    if row.get("var_points") is not None:
        return [f"{row[name]:,.4g} points" for name in ("var_points", "es_points")]
    if row.get("var_of_gross") is not None:
        return [figure(row[name], "z.2%") for name in ("var_of_gross", "es_of_gross")]
    return [loss_text(row["var"]), loss_text(row["es"])]


def _print_forecast(rows: list[Row]) -> None:
    first = rows[0]
    is_portfolio = first["source"] == "portfolio"
    close = ", as a share of its gross exposure" if is_portfolio else f" at {price_text(first['last_close'])}"
    print(f"{first['symbol']}: risk for {first['date']}, from the close of {first['origin']}{close}")
    header = ["level", "VaR", "ES", "breaches", "expected", "backtest", "light, last 250 days"]
    cells = (
        [
            level_text(row["level"]),
            *_risk_cells(row),
            row["breaches"],
            figure(row["expected_breaches"], ".1f"),
            row["verdict"],
            row["zone"],
        ]
        for row in rows
    )
    print_table(header, cells, header[:5])
    print(verdict_in_words(rows))


def _print_realized(con: DuckDBPyConnection, symbol: str, status: str) -> bool:
    """Returns whether there was a figure to print."""
    print(f"{symbol}: no forecast: {status}")
    if rows := fetch_dicts(con.sql(sql.query("cli/last_realized_risk"), params={"symbol": symbol})):
        print(f"Realized risk from open to close on {rows[0]['date']} (Student t, {rows[0]['clock']} clock):")
        header = ["level", "VaR", "ES"]
        print_table(header, ([level_text(row["level"]), *_risk_cells(row)] for row in rows), header)
    return bool(rows)


def _print_others(others: list[Row]) -> None:
    """Names those that are not shown and should be looked at."""
    print(f"\n`latest_risk` has the other {counted(len({row['symbol'] for row in others}), 'symbol')}.")
    for heading, rows in {
        "No forecast": [row for row in others if row["status"] != "ok"],
        "Provisional": [row for row in others if row.get("provisional")],
        "Failing the backtests at some level": [row for row in others if row["verdict"] == "reject"],
        "With a warning": [row for row in others if row["warning"]],
    }.items():
        if rows:
            print(f"  {heading}: {listing(sorted({row['symbol'] for row in rows}), 10)}")


def print_risk(warehouse: Path, symbols: list[str]) -> None:
    with connect_plain(warehouse) as con:
        shown, has_shares = {"symbols": symbols[:MOST_SHOWN]}, False
        portfolios = con.sql("select symbol from symbols where source = 'portfolio'").fetchall()
        asked = {"symbols": symbols, "has_portfolios": any(name in symbols for (name,) in portfolios)}
        verdicts = fetch_dicts(con.sql(sql.query("cli/verdicts"), params=asked))
        for symbol, group in groupby(verdicts, lambda row: row["symbol"]):
            if symbol in shown["symbols"]:
                rows = list(group)
                print()
                if rows[0]["status"] == "ok":
                    _print_forecast(rows)
                    has_shares |= rows[0]["var"] is not None and rows[0]["source"] != "portfolio"
                else:
                    has_shares |= _print_realized(con, symbol, rows[0]["status"])
        clocks = con.sql(sql.query("cli/unused_clocks"), params=shown).fetchall()
        wanted = "where list_contains($symbols, symbol) order by symbol, topic"
        warnings = con.sql(f"select symbol, warning from warnings {wanted}", params=shown).fetchall()
    if has_shares:
        print(LOSS_NOTE)
    if others := [row for row in verdicts if row["symbol"] not in shown["symbols"]]:
        _print_others(others)
    for heading, notes in (("Clocks left out:", clocks), ("Warnings:", warnings)):
        if notes:
            print(f"\n{heading}")
            print_notes(notes)

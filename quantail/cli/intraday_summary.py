"""What `run` prints of a session that is still open."""

import math
from itertools import groupby
from pathlib import Path
from typing import Any

from quantail import sql
from quantail.cli.display import LOSS_NOTE, level_text, loss_text, price_text, print_notes, print_table
from quantail.core.engine import fetch_dicts
from quantail.loaders.messages import printable
from quantail.store.connection import connect
from quantail.store.writer import Writer

MOST_SHOWN = 20
_SPANS = {"5m": "5 min", "60m": "hour", "close": "to close"}
_HEADER = ("level", "today's VaR", "used", *(f"{name} {span}" for span in _SPANS.values() for name in ("VaR", "ES")))
Row = dict[str, Any]


def _loss(row: Row, name: str) -> str:
    money = row[f"{name}_money"]
    return loss_text(row[name]) if money is None else f"{money:,.0f}"


def _cells(spans: dict[str, Row]) -> list[str]:
    row = spans["close"]
    used = "" if row["var_used"] is None else f"{row['var_used']:.0%}"
    figures = (_loss(spans[ahead], name) for ahead in _SPANS for name in ("var", "es"))
    return [level_text(row["level"]), _loss(row, "day_var"), used, *figures]


def _print_session(rows: list[Row]) -> None:
    first = rows[0]
    move = "" if first["ret_so_far"] is None else f", {math.expm1(first['ret_so_far']):+.2%} since the last close"
    value = price_text(first["last_price"])
    if first["pnl"] is not None:
        value = f"P&L {first['pnl']:+,.0f} {first['currency']}"
    print(
        f"\n{printable(first['symbol'])}: the session of {first['date']} is open. At {first['time']} UTC: {value}{move}"
    )
    by_level = groupby(rows, lambda row: row["level"])
    print_table(_HEADER, (_cells({row["ahead"]: row for row in spans}) for _, spans in by_level), _HEADER)
    if breached := [level_text(row["level"]) for row in rows if row["is_breached"] and row["ahead"] == "close"]:
        print(f"Today's VaR is already breached at {', '.join(breached)}.")


def opted_in(writer: Writer, symbols: list[str]) -> list[str]:
    """Of these symbols and of the portfolios that hold one, those that have `intraday` on."""
    settings, states = writer.settings, writer.manifest.symbols
    holders = (name for name in settings.portfolios if name in states and {*states[name].members} & {*symbols})
    portfolios = [name for name in holders if settings.portfolios[name].intraday]
    return [name for name in symbols if settings.symbols[name].intraday] + portfolios


def print_open_sessions(warehouse: Path, symbols: list[str]) -> None:
    """For symbols or portfolios that have `intraday` on."""
    if not symbols:
        return
    with connect(warehouse) as con:
        found = fetch_dicts(con.sql(sql.query("intraday/open_sessions"), params={"symbols": symbols}))
        with_marks = {name for (name,) in con.sql("select distinct symbol from intraday_last_marks").fetchall()}
    sessions = [list(rows) for _, rows in groupby(found, lambda row: row["symbol"])]
    notes = [
        (name, "risk during the day needs ticks or bars of up to five minutes, with prices above zero")
        for name in symbols
        if name not in with_marks
    ]
    for rows in sessions[:MOST_SHOWN]:
        _print_session(rows)
        first = rows[0]
        if first["status"] != "ok":
            notes.append((first["symbol"], f"no risk from now on: {first['status']}"))
        if first["provisional"]:
            notes.append((first["symbol"], f"provisional: {first['provisional']}"))
    if any(rows[0]["pnl"] is None for rows in sessions[:MOST_SHOWN]):
        print(LOSS_NOTE)
    print_notes(notes)
    if sessions[MOST_SHOWN:]:
        print(f"\n`latest_intraday_risk` has the other {len(sessions) - MOST_SHOWN:,} open sessions.")

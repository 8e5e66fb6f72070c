"""What `run` prints for the symbols that have events turned on."""

from itertools import groupby
from pathlib import Path
from typing import Any

from quantail import sql
from quantail.cli.display import LOSS_NOTE, level_text, loss_text, print_table
from quantail.core.engine import fetch_dicts
from quantail.loaders.messages import printable
from quantail.store.connection import connect

MOST_SHOWN = 10
_HEADER = ("event", "level", "VaR", "ES", "TaR", "expected wait", "forecasts", "VaR breached", "TaR breached")


def _record(row: dict[str, Any], measure: str) -> str:
    """The rate of breaches, with the verdict of the backtests."""
    if not row["n"]:
        return ""
    verdict, failed, tests = (row[f"{measure}_verdict"][name] for name in ("verdict", "tests_failed", "tests_run"))
    return f"{row[f'{measure}_rate']:.2%}, {verdict}" + (f" ({failed} of {tests} tests reject)" if failed else "")


def _cells(row: dict[str, Any]) -> list[str]:
    event = row["event"]
    if row["threshold"] is not None:
        event += f" of {row['threshold']:.3%}" if event == "price" else f" of {row['threshold']:,.6g}"
    return [
        event,
        level_text(row["level"]),
        *(loss_text(row[name], digits=4) for name in ("var", "es")),
        *(f"{row[name]:,.{1 if row[name] >= 10 else 3}f} s" for name in ("tar", "expected_duration")),
        f"{row['n']:,}",
        *(_record(row, measure) for measure in ("var", "tar")),
    ]


def print_next_event(warehouse: Path, symbols: list[str]) -> None:
    if not symbols:
        return
    with connect(warehouse) as con:
        found = fetch_dicts(con.sql(sql.query("events/next_event"), params={"symbols": symbols[:MOST_SHOWN]}))
    for symbol, group in groupby(found, lambda row: row["symbol"]):
        rows = list(group)
        print(f"\n{printable(symbol)}: risk until the next event, after the last of {max(row['date'] for row in rows)}")
        if ready := [_cells(row) for row in rows if row["var"] is not None]:
            print_table(_HEADER, ready, _HEADER[1:-2])
        for event, status in {row["event"]: row["status"] for row in rows if row["var"] is None}.items():
            print(f"No forecast for {event} events: {status}.")
    if any(row["var"] is not None for row in found):
        print(LOSS_NOTE)
    if symbols[MOST_SHOWN:]:
        print(f"\n`latest_event_risk` has the other {len(symbols) - MOST_SHOWN:,} symbols.")

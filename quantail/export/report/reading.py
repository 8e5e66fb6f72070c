"""Asks a warehouse for everything that the report shows, with one query to a subject for all symbols."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import fetch_dicts
from quantail.core.errors import LevelError, OptionError
from quantail.export.report import wording
from quantail.export.report.first_release import add_stand_ins
from quantail.udfs.levels import tail_probability

Row = dict[str, Any]
USUAL_LEVEL = 0.99
PROBABILITIES = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995)

_SUMMARY = (
    "records", "warnings", "history", "money", "earlier_days", "changes", "limits", "contributions", "groups",
    "stresses", "announcements",
)  # fmt: skip
_SECTIONS = (
    "tests", "lights", "returns", "realized", "breaches", "breach_days", "breach_positions", "league", "term_structure",
    "stressed_es", "positions", "quality", "event_symbols", "quantile_functions", "quantile_forecasts",
)  # fmt: skip
# These read the folder's Parquet files, and so are asked only if the query beside them has rows.
_FROM_THE_FOLDER = {"breach_prices": "breach_days", "breach_ticks": "breach_days", "events": "event_symbols"}


@dataclass(frozen=True)
class Extent:
    """How much is shown. These keep the file small, and the page states them."""

    days: int = 500
    summary_only: bool = False
    # With more symbols than this, or more portfolios, their sections are brief.
    full_sections: int = 20
    worst_breaches: int = 10
    ticks: int = 10
    positions: int = 12
    events: int = 200
    announcement_days: int = 14


@dataclass(frozen=True)
class Findings:
    info: Row
    level: float
    levels: list[float]
    extent: Extent
    # The rows of report/symbols.sql by level. Each has its rows of every other query under that query's name,
    # and under `at` the same symbol's rows by level.
    symbols_at: dict[float, list[Row]]
    lacks_folder: bool


def rejection_rules() -> dict[str, str]:
    """Each cleaning rule, with the words that `data_quality` has for it."""
    columns = relations.get("data_quality").columns
    return {name: text.removeprefix("Rejected: ") for name, _, text in columns if text.startswith("Rejected: ")}


def _chosen_level(levels: list[float], level: float | None) -> float:
    if level is None:
        return USUAL_LEVEL if USUAL_LEVEL in levels else levels[-1]
    tail_probability(level)
    if level not in levels:
        raise LevelError(f"the warehouse has no level {level:g}: choose from {', '.join(map(str, levels))}")
    return level


def _ask(con: DuckDBPyConnection, name: str) -> dict[tuple[str, float | None], list[Row]]:
    """A query's rows by symbol and level, which is None if the query has no level."""
    fragments = {"rules": ", ".join(map(sql.literal, rejection_rules()))} if name == "quality" else {}
    rows = defaultdict(list)
    for row in fetch_dicts(con.sql(sql.query(f"report/{name}", **fragments))):
        rows[row["symbol"], row.get("level")].append(row)
    return rows


def read(con: DuckDBPyConnection, symbols: Sequence[str], level: float | None, extent: Extent) -> Findings:
    known = {symbol for (symbol,) in con.sql("select symbol from symbols").fetchall()}
    if unknown := [symbol for symbol in symbols if symbol not in known]:
        raise OptionError(f"the warehouse has no symbol {unknown[0]!r}: `symbols` lists them")
    levels = [known for (known,) in con.sql("from levels order by level").fetchall()] or [USUAL_LEVEL]
    level = _chosen_level(levels, level)
    con.sql("set enable_progress_bar = false")
    con.execute("set variable symbols = ?::varchar[]", [list(symbols)])
    for name, value in (asdict(extent) | {"levels": levels, "probabilities": list(PROBABILITIES)}).items():
        con.execute(f"set variable {name} = ?", [value])

    add_stand_ins(con)
    con.sql(sql.query("report/setup"))
    subjects = {name: _ask(con, name) for name in _SUMMARY}
    lacks_folder = False
    if not extent.summary_only:
        con.sql(sql.query("report/section_setup"))
        subjects |= {name: _ask(con, name) for name in _SECTIONS}
        for name, reason in _FROM_THE_FOLDER.items():
            try:
                subjects[name] = _ask(con, name) if subjects[reason] else {}
            except duckdb.IOException:
                subjects[name], lacks_folder = {}, True

    by_symbol: dict[str, dict[float, Row]] = defaultdict(dict)
    for row in fetch_dicts(con.sql(sql.query("report/symbols"))):
        symbol = row["symbol"]
        by_symbol[symbol][row["level"]] = row
        for name, rows in subjects.items():
            row[name] = rows.get((symbol, row["level"])) or rows.get((symbol, None), [])
        # A name may be any text, so links use a number.
        row |= {"at": by_symbol[symbol], "number": len(by_symbol), "anchor": f"s{len(by_symbol)}"}
        row["is_edited"] = False
        _add_headline(row)
    [info] = fetch_dicts(con.sql("from warehouse_info"))
    symbols_at = {one: [rows[one] for rows in by_symbol.values()] for one in levels}
    return Findings(info, level, levels, extent, symbols_at, lacks_folder)


def _add_headline(row: Row) -> None:
    """`amount` prints a symbol's figures as shares of value, and a portfolio's as money."""
    row["is_portfolio"] = row["source"] == "portfolio"
    row["amount"] = wording.points if row["in_points"] else wording.percent
    if row["is_portfolio"]:
        row |= {"currency": "", "gross": None, "var": None, "es": None} | next(iter(row["money"]), {})
        row["amount"] = partial(wording.money, gross=row["gross"])
    previous, var = row["previous_var"], row["var"]
    row["change"] = var / previous - 1 if var is not None and previous and previous > 0 else None
    row["breached"] = None not in (row["last_gain"], row["last_var"]) and row["last_gain"] < -row["last_var"]
    row["record"] = next((record for record in row["records"] if record["horizon"] == 1), None)
    row["zone"] = row["record"] and row["record"]["zone"]

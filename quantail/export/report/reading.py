"""Asks a warehouse for everything that the report shows, with one query to a subject for all symbols."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import fetch_dicts
from quantail.core.errors import LevelError, OptionError
from quantail.udfs.levels import tail_probability

Row = dict[str, Any]
USUAL_LEVEL = 0.99
PROBABILITIES = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995)

_FROM_THE_FILE = (
    "levels", "tests", "history", "returns", "realized", "breaches", "league", "term_structure", "stress", "money",
    "warnings", "event_symbols", "quantile_functions", "quantile_forecasts",
)  # fmt: skip
_FROM_THE_FOLDER = ("breach_prices", "breach_ticks", "events")


@dataclass(frozen=True)
class Extent:
    """How much is shown of each symbol. These keep the file small, and the page states them."""

    days: int = 500
    latest_breaches: int = 12
    largest_breaches: int = 3
    ticks: int = 10
    events: int = 200


@dataclass(frozen=True)
class Findings:
    info: Row
    level: float
    extent: Extent
    # A row of report/symbols.sql, with the symbol's rows of each other query under that query's name.
    symbols: list[Row]
    lacks_folder: bool


def rejection_rules() -> dict[str, str]:
    """Each cleaning rule, with the words that `data_quality` has for it."""
    columns = relations.get("data_quality").columns
    return {name: text.removeprefix("Rejected: ") for name, _, text in columns if text.startswith("Rejected: ")}


def _chosen_level(con: DuckDBPyConnection, level: float | None) -> float:
    levels = [known for (known,) in con.sql("from levels order by level").fetchall()] or [USUAL_LEVEL]
    if level is None:
        return USUAL_LEVEL if USUAL_LEVEL in levels else levels[-1]
    tail_probability(level)
    if level not in levels:
        raise LevelError(f"the warehouse has no level {level:g}: choose from {', '.join(map(str, levels))}")
    return level


def _by_symbol(con: DuckDBPyConnection, name: str, **fragments: str) -> dict[str, list[Row]]:
    rows = defaultdict(list)
    for row in fetch_dicts(con.sql(sql.query(f"report/{name}", **fragments))):
        rows[row["symbol"]].append(row)
    return rows


def read(con: DuckDBPyConnection, symbols: Sequence[str], level: float | None, extent: Extent) -> Findings:
    known = {symbol for (symbol,) in con.sql("select symbol from symbols").fetchall()}
    if unknown := [symbol for symbol in symbols if symbol not in known]:
        raise OptionError(f"the warehouse has no symbol {unknown[0]!r}: `symbols` lists them")
    level = _chosen_level(con, level)
    con.sql("set enable_progress_bar = false")
    con.execute("set variable symbols = ?::varchar[]", [list(symbols)])
    for name, value in (asdict(extent) | {"level": level, "probabilities": list(PROBABILITIES)}).items():
        con.execute(f"set variable {name} = ?", [value])
    con.sql(sql.query("report/setup"))

    subjects = {name: _by_symbol(con, name) for name in _FROM_THE_FILE}
    subjects["quality"] = _by_symbol(con, "quality", rules=", ".join(map(sql.literal, rejection_rules())))
    lacks_folder = False
    for name in _FROM_THE_FOLDER:
        try:
            subjects[name] = _by_symbol(con, name)
        except duckdb.IOException:
            subjects[name], lacks_folder = {}, True

    shown = fetch_dicts(con.sql(sql.query("report/symbols")))
    for number, row in enumerate(shown, 1):
        # A name may be any text, so links use a number.
        row |= {name: rows.get(row["symbol"], []) for name, rows in subjects.items()} | {"anchor": f"s{number}"}
        _add_headline(row)
    [info] = fetch_dicts(con.sql("from warehouse_info"))
    return Findings(info, level, extent, shown, lacks_folder)


def _add_headline(row: Row) -> None:
    """A portfolio's headline is for today's positions, as in `portfolio_risk`; the change is the forecast's own."""
    row["change"] = row["var"] / row["previous_var"] - 1 if row["var"] and row["previous_var"] else None
    row["breached"] = None not in (row["last_ret"], row["last_var"]) and row["last_ret"] < -row["last_var"]
    row["record"] = next((one for one in row["levels"] if (one["level"], one["horizon"]) == (row["level"], 1)), None)
    row["book"] = next(iter(row["money"]), None)
    if row["book"]:
        row |= {name: row["book"][name] for name in ("var", "es", "status")}

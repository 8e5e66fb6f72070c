"""Dated positions from a user's table, read by the same rules as market data."""

import math
import re
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from quantail.engine import fetch_dicts
from quantail.errors import FileError, RowError
from quantail.loaders.formats import GENERIC, ROLES, role_names
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.messages import blaming, listing
from quantail.loaders.numerals import decimal_mark, is_blank, number
from quantail.loaders.options import ReadOptions, is_symbol
from quantail.loaders.reading import open_table
from quantail.loaders.sources import Source
from quantail.loaders.stamps import read_stamps
from quantail.loaders.tables import Table
from quantail.loaders.zones import DAY

_NAMES = {
    "symbol": ROLES["symbol"],
    "date": ["asof", "asofdate", "positiondate", *ROLES["date"], *ROLES["time"]],
    "quantity": ["quantity", "qty", "shares", "units", "contracts", "position"],
    "weight": ["weight", "weights", "allocation"],
    "multiplier": ["multiplier", "contractsize"],
    "currency": ["currency", "ccy"],
    "side": ["side", "direction", "longshort"],
    "portfolio": ["portfolio", "book"],
}
_SIDES = {"long": 1, "l": 1, "buy": 1, "short": -1, "s": -1, "sell": -1}
_PENCE = ("GBp", "GBX", "gbx")


class Position(NamedTuple):
    """`amount` is a weight, or a quantity times its multiplier. An undated position has `date.min`."""

    date: date
    symbol: str
    amount: float
    currency: str | None
    place: str


class Positions(NamedTuple):
    file: str
    by_weight: bool
    rows: list[Position]


def _columns(table: Table) -> dict[str, int]:
    found = {}
    for role, names in _NAMES.items():
        matches = [column for name in names for column, given in enumerate(table.names) if name in role_names(given)]
        if matches:
            found[role] = matches[0]
    if "symbol" not in found or not found.keys() & {"quantity", "weight"}:
        raise FileError(f"it needs the columns symbol and quantity or weight, but has {listing(table.names)}")
    return found


def _as_accountants_write(table: Table, column: int) -> Table:
    """Takes the percent sign off an amount, and reads brackets and the typographic minus as a minus."""
    bare = rf"regexp_replace(trim(translate(c{column}, chr(8722) || '%', '-')), '^\((.*)\)$', '-\1')"
    changed = f"replace ({bare} as c{column})" if table.types[column] == "VARCHAR" else ""
    return replace(table, sql=f"select * {changed}, c{column}::varchar as written from ({table.sql})")


def _select(inquiry: Inquiry, columns: dict[str, int], amount: int) -> str:
    table = inquiry.table
    numbers = {"amount": amount} | ({"factor": columns["multiplier"]} if "multiplier" in columns else {})
    mark = decimal_mark(inquiry, GENERIC, list(numbers.values()))
    fields = {role: f"if({is_blank(column)}, null, trim(c{column}::varchar))" for role, column in columns.items()}
    fields["symbol"] = f"trim(c{columns['symbol']}::varchar)"
    fields |= {role: number(column, table.types[column], mark) for role, column in numbers.items()}
    steps = ""
    if "date" in columns:
        stamps = read_stamps(inquiry, GENERIC, columns["date"], None, None)
        fields["day_ns"] = stamps.wall_ns
        steps = "".join(f", {expression} as {name}" for name, expression in stamps.steps.items())
    named = ", ".join(f'{expression} as "{role}"' for role, expression in fields.items())
    return f"select seq, flaw, written, {named} from (select *{steps} from ({table.sql})) order by seq"


def _of_portfolio(rows: list[dict[str, Any]], name: str | None) -> list[dict[str, Any]]:
    names = sorted({row["portfolio"] for row in rows if row.get("portfolio")})
    if len(names) < 2:
        return rows
    if name not in names:
        raise FileError(f"it holds the portfolios {listing(names)}: give one of these as the name")
    return [row for row in rows if row["flaw"] or row["portfolio"] in (name, None)]


def _position(row: dict[str, Any], place: str, role: str, in_percent: bool) -> Position:
    amount, written, currency = row["amount"], row["written"] or "", row.get("currency")
    factor = row["factor"] if row.get("multiplier") else 1.0
    side = _SIDES.get((row.get("side") or "long").lower())
    checks = (
        (not row["flaw"], row["flaw"]),
        (is_symbol(row["symbol"]), "the symbol is missing or has control characters"),
        (row.get("day_ns", 0) is not None, f"the date is not valid: {row.get('date') or ''!r}"),
        (amount is not None and math.isfinite(amount), f"the {role} is not a number: {written!r}"),
        (role == "weight" or "%" not in written, f"a quantity cannot be a percentage: {written!r}"),
        (factor is not None and 0 < factor < math.inf, f"the multiplier is not valid: {row.get('multiplier')!r}"),
        (not currency or re.fullmatch("[A-Za-z]{3,5}", currency), f"the currency is not a code: {currency!r}"),
        (side is not None, f"the side is neither long nor short: {row.get('side')!r}"),
    )
    for holds, cause in checks:
        if not holds:
            raise RowError(f"{place}: {cause}")
    if role == "weight":
        factor = 0.01 if in_percent or "%" in written else 1.0
    elif currency in _PENCE:
        factor /= 100
    return Position(
        date(1970, 1, 1) + timedelta(row["day_ns"] // DAY) if "day_ns" in row else date.min,
        row["symbol"],
        (-abs(amount) if side == -1 else amount) * factor,
        "GBP" if currency in _PENCE else currency and currency.upper(),
        place,
    )


def read_positions(
    con: DuckDBPyConnection, source: Source, options: ReadOptions, scratch: Path, portfolio: str | None = None
) -> Positions:
    """Quantities are used where a table has weights as well."""
    with blaming(source.name):
        table = open_table(con, source.path, options, scratch)
        columns = _columns(table)
        role = "quantity" if "quantity" in columns else "weight"
        inquiry = Inquiry(con, _as_accountants_write(table, columns[role]), options, lambda _: None)
        rows = _of_portfolio(fetch_dicts(con.sql(_select(inquiry, columns, columns[role]))), portfolio)
        unit, in_percent = "line" if table.delimiter else "row", "%" in table.names[columns[role]]
        positions = [_position(row, f"{unit} {row['seq']}", role, in_percent) for row in rows]
        return Positions(source.name, role == "weight", positions)

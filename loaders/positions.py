"""Dated positions from a user's table."""

import math
import re
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError
from quantail.loaders.dated_tables import Row, find_columns, read_rows, require
from quantail.loaders.formats import ROLES
from quantail.loaders.messages import blaming, listing
from quantail.loaders.options import ReadOptions, is_symbol
from quantail.loaders.reading import open_table
from quantail.loaders.sources import Source
from quantail.loaders.tables import Table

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
    """`portfolio` is the one that the rows belong to, if the table says."""

    file: str
    by_weight: bool
    rows: list[Position]
    portfolio: str | None


def _as_accountants_write(table: Table, column: int) -> Table:
    """Adds the column again without a percent sign, and with brackets, a last and a typographic minus as a minus."""
    bare = rf"regexp_replace(trim(translate(c{column}, chr(8722) || '%', '-')), '^\((.*)\)$|^(.+)-$', '-\1\2')"
    again = bare if table.types[column] == "VARCHAR" else f"c{column}"
    return replace(
        table,
        sql=f"select *, {again} as c{len(table.names)} from ({table.sql})",
        names=[*table.names, table.names[column]],
        types=[*table.types, table.types[column]],
    )


def _of_portfolio(rows: list[Row], name: str | None) -> list[Row]:
    names = sorted({row["portfolio"] for row in rows if row.get("portfolio")})
    if len(names) < 2:
        return rows
    if name not in names:
        raise FileError(f"it holds the portfolios {listing(names)}: give one of these as the name")
    for row in rows:
        if not row["portfolio"]:
            require(row, [(False, "the portfolio is missing")])
    return [row for row in rows if row["flaw"] or row["portfolio"] == name]


def _position(row: Row, role: str, in_percent: bool) -> Position:
    amount, written, currency = row["amount_number"], row[role] or "", row.get("currency")
    factor = row["multiplier_number"] if row.get("multiplier") else 1.0
    side = _SIDES.get((row.get("side") or "long").lower())
    checks = (
        (is_symbol(row["symbol"]), "the symbol is missing or has control characters"),
        (amount is not None and math.isfinite(amount), f"the {role} is not a number: {written!r}"),
        (role == "weight" or "%" not in written, f"a quantity cannot be a percentage: {written!r}"),
        (factor is not None and 0 < factor < math.inf, f"the multiplier is not valid: {row.get('multiplier')!r}"),
        (not currency or re.fullmatch("[A-Za-z]{3,5}", currency), f"the currency is not a code: {currency!r}"),
        (side is not None, f"the side is neither long nor short: {row.get('side')!r}"),
    )
    require(row, checks)
    if role == "weight":
        factor = 0.01 if in_percent or "%" in written else 1.0
    elif currency in _PENCE:
        factor /= 100
    return Position(
        row.get("day", date.min),
        row["symbol"],
        (-abs(amount) if side == -1 else amount) * factor,
        "GBP" if currency in _PENCE else currency and currency.upper(),
        row["place"],
    )


def read_positions(
    con: DuckDBPyConnection, source: Source, options: ReadOptions, scratch: Path, portfolio: str | None = None
) -> Positions:
    """Quantities are used where a table has weights as well."""
    with blaming(source.name):
        table = open_table(con, source.path, options, scratch)
        columns = find_columns(table, _NAMES)
        if "symbol" not in columns or not columns.keys() & {"quantity", "weight"}:
            raise FileError(f"it needs the columns symbol and quantity or weight, but has {listing(table.names)}")
        role = "quantity" if "quantity" in columns else "weight"
        columns["amount"], in_percent = len(table.names), "%" in table.names[columns[role]]
        rows = read_rows(con, _as_accountants_write(table, columns[role]), options, columns, ("amount", "multiplier"))
        rows = _of_portfolio(rows, portfolio)
        owner = next((row["portfolio"] for row in rows if row.get("portfolio")), None)
        return Positions(source.name, role == "weight", [_position(row, role, in_percent) for row in rows], owner)

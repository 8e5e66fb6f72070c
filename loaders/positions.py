"""Dated positions from a user's table. Rows are kept as arrays, since years of daily lists have millions."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from quantail.core.engine import fetch_dicts
from quantail.core.errors import FileError, RowError
from quantail.loaders import position_columns as headers
from quantail.loaders.formats import GENERIC
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.messages import blaming, listing
from quantail.loaders.numerals import decimal_mark, is_blank, number
from quantail.loaders.options import ReadOptions, is_symbol
from quantail.loaders.reading import open_table
from quantail.loaders.sources import Source
from quantail.loaders.stamps import read_days
from quantail.loaders.tables import Table
from quantail.loaders.zones import DAY
from quantail.sql import query

# Days count from 1970. This one is `date.min`.
UNDATED = -719_162
TOTAL = r"(?i)((grand|account|portfolio|sub|net)[ -]?)?totals?(\b.*)?"
_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_BLANKS = ("", "-", "--", ".", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n")


class Line(NamedTuple):
    """What a position's rows have in common. `stated_in` is quantity, weight or value, and `place` its first row."""

    symbol: str
    stated_in: str
    currency: str | None
    multiplier: float | None
    kind: str | None
    tags: dict[str, str]
    portfolio: str | None
    place: str


class Positions(NamedTuple):
    """`line`, `day` and `amount` have an entry for each row. `trade_sign` is what suggests that rows are trades."""

    file: str
    lines: list[Line]
    line: NDArray[np.int64]
    day: NDArray[np.int64]
    amount: NDArray[np.float64]
    notes: list[str]
    in_percent: bool = False
    trade_sign: str | None = None


def _as_accountants_write(table: Table, columns: list[int]) -> Table:
    """Adds the columns again without a percent sign, and with brackets, a last and a typographic minus as a minus."""
    again = [
        query("portfolios/plain_amount", text=f"c{column}") if table.types[column] == "VARCHAR" else f"c{column}"
        for column in columns
    ]
    added = ", ".join(f"{text} as c{len(table.names) + n}" for n, text in enumerate(again))
    return replace(
        table,
        sql=f"select *, {added} from ({table.sql})",
        names=[*table.names, *(table.names[column] for column in columns)],
        types=[*table.types, *(table.types[column] for column in columns)],
    )


def _create_rows(con: DuckDBPyConnection, table: Table, options: ReadOptions, columns: dict[str, int]) -> str:
    """Fills `position_rows`, and returns the role of its amounts. A market value serves where one is blank."""
    role = next(role for role in headers.AMOUNTS if role in columns)
    written = [columns[role], columns.get("value", columns[role])]
    first, table = len(table.names), _as_accountants_write(table, written)
    inquiry = Inquiry(con, table, options, lambda _: None)
    mark = decimal_mark(inquiry, GENERIC, [first, first + 1, *(columns[r] for r in ("multiplier",) if r in columns)])
    numeric = {"amount": first, "value": first + 1, "factor": columns.get("multiplier")}
    numbers = {name: "null" if n is None else number(n, table.types[n], mark) for name, n in numeric.items()}
    stamps = read_days(inquiry, GENERIC, columns["date"]) if "date" in columns else None
    texts = {name: column for name, column in columns.items() if name not in (*headers.AMOUNTS, "date")}
    select = query(
        "portfolios/position_rows",
        rows=table.sql,
        steps="".join(f", {text} as {name}" for name, text in (stamps.steps if stamps else {}).items()),
        day=f"({stamps.wall_ns} - ({stamps.wall_ns} % {DAY} + {DAY}) % {DAY}) // {DAY}" if stamps else UNDATED,
        date=f"c{columns['date']}" if stamps else "null",
        written=f"c{written[0]}",
        is_blank=is_blank(written[0]),
        texts=", ".join(f'c{column}::varchar as "{name}"' for name, column in texts.items()),
        text_names=", ".join(f'"{name}"' for name in texts),
        **numbers,
    )
    con.sql(f"create or replace temp table position_rows as {select}")
    return role


def _text(cell: str | None) -> str | None:
    """Names that look alike are one: a desk that is split in two would escape its limit."""
    text = " ".join(normalize("NFC", cell or "").replace("\0", "").split())
    return None if text.lower() in _BLANKS else text


def _line(row: dict[str, Any], role: str, tags: dict[str, int], place: str) -> tuple[Line, int]:
    """Also the side: -1 makes every amount negative."""
    symbol, currency, written = (row["symbol"] or "").strip(), _text(row.get("currency")), _text(row.get("multiplier"))
    side = _SIDES.get((_text(row.get("side")) or "long").lower(), 0)
    checks = (
        (is_symbol(symbol), "the symbol is missing or has control characters"),
        (not written or 0 < (row["factor"] or 0) < math.inf, f"the multiplier is not valid: {written!r}"),
        (not currency or re.fullmatch("[A-Za-z]{3,5}", currency), f"the currency is not a code: {currency!r}"),
        (side, f"the side is neither long nor short: {row.get('side')!r}"),
    )
    for holds, cause in checks:
        if not holds:
            raise RowError(f"{place}: {cause}")
    values = {name: value for name, column in tags.items() if (value := _text(row[f"tag{column}"]))}
    stated_in, kind, owner = "value" if row["is_value"] else role, _text(row.get("kind")), _text(row.get("portfolio"))
    return Line(symbol, stated_in, currency, row["factor"] if written else None, kind, values, owner, place), side


def _check_rows(con: DuckDBPyConnection, table: Table, role: str) -> list[str]:
    """Deletes totals and empty lines, and returns a note of them."""
    passed = con.execute(query("portfolios/passed_over_rows"), {"total": TOTAL}).fetchall()
    bad = con.sql(query("portfolios/first_bad_row"), params={"role": role}).fetchall()
    if bad:
        [(seq, cause, cell)] = bad
        raise RowError(f"{table.place(seq)}: {cause}" + ("" if cell is None else f": {cell.strip()!r}"))
    places = [table.place(seq) for (seq,) in sorted(passed)]
    return [f"passed over as totals or empty: {listing(places, 5)}"] if places else []


def _repeats(con: DuckDBPyConnection, table: Table, rows: dict[str, Any]) -> list[str]:
    """A job that ran twice appends the same rows again. Two equal lots look the same, so they still add up."""
    keys = np.sort(rows["line_key"] + rows["day"].astype(np.uint64))
    if not (keys[1:] == keys[:-1]).any():
        return []
    [(count, again, first)] = con.sql(query("portfolios/repeated_rows")).fetchall()
    if not count:
        return []
    return [f"{count} row(s) repeat others and are counted twice, such as {table.place(again)} ({table.place(first)})"]


def read_positions(con: DuckDBPyConnection, source: Source, options: ReadOptions, scratch: Path) -> Positions:
    """Quantities are used where a table has weights or market values as well."""
    with blaming(source.name):
        table = open_table(con, source.path, options, scratch)
        columns = headers.position_columns(table)
        if "symbol" not in columns or not columns.keys() & headers.AMOUNTS:
            needs = "it needs the columns symbol and quantity or weight or market value"
            raise FileError(f"{needs}, but has {listing(table.names)}")
        tags = headers.tag_columns(table, columns)
        role = _create_rows(con, table, options, columns | {f"tag{column}": column for column in tags.values()})
        notes = _check_rows(con, table, role)
        firsts = "from position_rows where seq in (select min(seq) from position_rows group by line_key) order by seq"
        if not (distinct := fetch_dicts(con.sql(firsts))):
            raise FileError("it has no positions")
        lines, sides = zip(*(_line(row, role, tags, table.place(row["seq"])) for row in distinct), strict=True)
        rows = con.sql("select line_key, day, amount, has_percent from position_rows").fetchnumpy()
        notes += _repeats(con, table, rows)
        con.sql("drop table position_rows")

    keys = np.array([row["line_key"] for row in distinct], np.uint64)
    order = np.argsort(keys)
    line = order[np.searchsorted(keys[order], rows["line_key"])]
    amount = np.where(np.array(sides)[line] < 0, -np.abs(rows["amount"]), rows["amount"])
    is_weight = np.array([one.stated_in == "weight" for one in lines])[line]
    in_percent = is_weight & (rows["has_percent"] | ("%" in table.names[columns[role]]))
    trade_sign = "details" if headers.has_trade_details(table) else None
    return Positions(
        source.name,
        list(lines),
        line,
        np.asarray(rows["day"], np.int64),
        np.where(in_percent, amount * 0.01, amount),
        notes,
        bool(in_percent.any()),
        "dates" if headers.has_trade_dates(table, columns) else trade_sign,
    )

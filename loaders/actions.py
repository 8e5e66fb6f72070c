"""Splits and dividends from a user's table, read by the same rules as market data."""

import math
import re
from datetime import date, timedelta
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail.errors import FileError, OptionError, RowError
from quantail.loaders.formats import GENERIC, ROLES, role_names
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.messages import blaming, listing
from quantail.loaders.numerals import decimal_mark, is_blank, number
from quantail.loaders.options import ReadOptions, is_symbol
from quantail.loaders.reading import open_table
from quantail.loaders.sources import Source
from quantail.loaders.stamps import read_days
from quantail.loaders.tables import Table
from quantail.loaders.zones import DAY

_NAMES = {
    "symbol": ROLES["symbol"],
    "date": ["exdate", "exdividenddate", "exdivdate", "exeffdate", "effectivedate", *ROLES["date"], *ROLES["time"]],
    "split": ["split", "splits", "stocksplits", "splitratio", "splitfactor", "ratio"],
    "dividend": ["dividend", "dividends", "cashdividend", "divcash", "cashamount"],
}
_RATIO = re.compile(r"\s*(\d+(?:\.\d+)?)(?:\s*(?::|/|-?for-?)\s*(\d+(?:\.\d+)?))?\s*", re.IGNORECASE)


def split_ratio(text: str) -> float | None:
    """New shares for one old, from `4`, `4:1`, `4/1` or `4-for-1`."""
    parts = _RATIO.fullmatch(text)
    if not parts or not float(parts[1]) or not float(parts[2] or 1):
        return None
    return float(parts[1]) / float(parts[2] or 1)


def _columns(table: Table) -> dict[str, int]:
    found = {}
    for role, names in _NAMES.items():
        matches = [column for name in names for column, given in enumerate(table.names) if name in role_names(given)]
        if matches:
            found[role] = matches[0]
    if "date" not in found or not found.keys() & {"split", "dividend"}:
        raise FileError(f"it needs the columns date and split or dividend, but has {listing(table.names)}")
    return found


def _select(inquiry: Inquiry, columns: dict[str, int]) -> str:
    """seq, flaw, symbol, the date and its text, then for the split and the dividend a number and any text."""
    table = inquiry.table
    stamps = read_days(inquiry, GENERIC, columns["date"])
    mark = decimal_mark(inquiry, GENERIC, [columns[role] for role in ("split", "dividend") if role in columns])
    fields = [f"trim(c{columns['symbol']}::varchar)" if "symbol" in columns else "null", stamps.wall_ns]
    fields.append(f"coalesce(c{columns['date']}::varchar, '')")
    for role in ("split", "dividend"):
        if (column := columns.get(role)) is None:
            fields += ["null", "null"]
        else:
            values = (number(column, table.types[column], mark), f"c{column}::varchar")
            fields += [f"if({is_blank(column)}, null, {value})" for value in values]
    steps = "".join(f", {expression} as {name}" for name, expression in stamps.steps.items())
    return f"select seq, flaw, {', '.join(fields)} from (select *{steps} from ({table.sql})) order by seq"


def read_actions(
    con: DuckDBPyConnection, source: Source, options: ReadOptions, scratch: Path
) -> list[tuple[str, date, float, float]]:
    """(symbol, ex-date, split, dividend). A symbol's rows for one day are combined; a split of 0 is none."""
    with blaming(source.name):
        table = open_table(con, source.path, options, scratch)
        columns = _columns(table)
        if "symbol" not in columns and options.symbol is None:
            raise OptionError("it has no column of symbols: give --symbol")
        rows = con.sql(_select(Inquiry(con, table, options, lambda _: None), columns)).fetchall()
        actions: dict[tuple[str, date], tuple[float, float]] = {}
        # As for ticks, --symbol renames the only symbol, or picks one of several.
        symbols = {row[2] for row in rows}
        if options.symbol and len(symbols) > 1 and options.symbol not in symbols:
            raise OptionError(f"it has no rows for {options.symbol}, only for {listing(sorted(filter(None, symbols)))}")
        for seq, flaw, given_symbol, day_ns, day_text, split, split_text, dividend, dividend_text in rows:
            if split is None and split_text is not None:
                split = split_ratio(split_text.replace(",", "."))
            symbol = options.symbol if options.symbol and len(symbols) == 1 else given_symbol
            key = symbol, date(1970, 1, 1) + timedelta((day_ns or 0) // DAY)
            earlier_split, earlier_dividend = actions.get(key, (1.0, 0.0))
            is_split = split not in (None, 0, 1)
            checks = (
                (not flaw, flaw),
                (is_symbol(symbol), "the symbol is missing or has control characters"),
                (day_ns is not None, f"the date is not valid: {day_text!r}"),
                (split_text is None or _is_amount(split), f"the split is not a ratio such as 4:1: {split_text!r}"),
                (dividend_text is None or _is_amount(dividend), f"the dividend is not an amount: {dividend_text!r}"),
                (not is_split or earlier_split in (1, split), "an earlier row has another split for this day"),
            )
            for holds, cause in checks:
                if not holds:
                    raise RowError(f"{'line' if table.delimiter else 'row'} {seq}: {cause}")
            if options.symbol in (None, symbol) and (is_split or dividend):
                # A split that is listed twice is one split; two dividends on one day are two payments.
                actions[key] = split if is_split else earlier_split, earlier_dividend + (dividend or 0)
        return [(*key, *amounts) for key, amounts in actions.items()]


def _is_amount(value: float | None) -> bool:
    return value is not None and 0 <= value < math.inf

"""Splits and dividends from a user's table."""

import math
import re
from datetime import date
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail.core.errors import FileError, OptionError
from quantail.loaders.dated_tables import find_columns, read_rows, require
from quantail.loaders.formats import ROLES
from quantail.loaders.messages import blaming, listing
from quantail.loaders.options import ReadOptions, is_symbol
from quantail.loaders.reading import open_table
from quantail.loaders.sources import Source

_NAMES = {
    "symbol": ROLES["symbol"],
    "date": ["exdate", "exdividenddate", "exdivdate", "exeffdate", "effectivedate", *ROLES["date"], *ROLES["time"]],
    "split": ["split", "splits", "stocksplits", "splitratio", "splitfactor", "splitcoefficient", "ratio"],
    "dividend": ["dividend", "dividends", "cashdividend", "divcash", "cashamount", "dividendamount"],
}
_RATIO = re.compile(r"\s*(\d+(?:\.\d+)?)(?:\s*(?::|/|-?for-?)\s*(\d+(?:\.\d+)?))?\s*", re.IGNORECASE)


def split_ratio(text: str) -> float | None:
    """New shares for one old, from `4`, `4:1`, `4/1` or `4-for-1`."""
    parts = _RATIO.fullmatch(text)
    if not parts or not float(parts[1]) or not float(parts[2] or 1):
        return None
    return float(parts[1]) / float(parts[2] or 1)


def read_actions(
    con: DuckDBPyConnection, source: Source, options: ReadOptions, scratch: Path
) -> list[tuple[str, date, float, float]]:
    """(symbol, ex-date, split, dividend). A symbol's rows for one day are combined; a split of 0 is none."""
    with blaming(source.name):
        table = open_table(con, source.path, options, scratch)
        columns = find_columns(table, _NAMES)
        if "date" not in columns or not columns.keys() & {"split", "dividend"}:
            raise FileError(f"it needs the columns date and split or dividend, but has {listing(table.names)}")
        if "symbol" not in columns and options.symbol is None:
            raise OptionError("it has no column of symbols: give --symbol")
        rows = read_rows(con, table, options, columns, ("split", "dividend"))
        actions: dict[tuple[str, date], tuple[float, float]] = {}
        # As for ticks, --symbol renames the only symbol, or picks one of several.
        symbols = {row.get("symbol") for row in rows}
        if options.symbol and len(symbols) > 1 and options.symbol not in symbols:
            raise OptionError(f"it has no rows for {options.symbol}, only for {listing(sorted(filter(None, symbols)))}")
        for row in rows:
            split_text, dividend_text = row.get("split"), row.get("dividend")
            split, dividend = row.get("split_number"), row.get("dividend_number")
            if split is None and split_text is not None:
                split = split_ratio(split_text.replace(",", "."))
            symbol = options.symbol if options.symbol and len(symbols) == 1 else row["symbol"]
            key = symbol, row["day"]
            earlier_split, earlier_dividend = actions.get(key, (1.0, 0.0))
            is_split = split not in (None, 0, 1)
            checks = (
                (is_symbol(symbol), "the symbol is missing or has control characters"),
                (split_text is None or _is_amount(split), f"the split is not a ratio such as 4:1: {split_text!r}"),
                (dividend_text is None or _is_amount(dividend), f"the dividend is not an amount: {dividend_text!r}"),
                (not is_split or earlier_split in (1, split), "an earlier row has another split for this day"),
            )
            require(row, checks)
            if options.symbol in (None, symbol) and (is_split or dividend):
                # A split that is listed twice is one split; two dividends on one day are two payments.
                actions[key] = split if split and is_split else earlier_split, earlier_dividend + (dividend or 0)
        return [(*key, *amounts) for key, amounts in actions.items()]


def _is_amount(value: float | None) -> bool:
    return value is not None and 0 <= value < math.inf

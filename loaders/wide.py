"""Wide tables, with a column for each symbol, turned into long ones with a row for each symbol and time."""

import re
from dataclasses import dataclass, replace
from itertools import permutations

from quantail.core.errors import FileError
from quantail.loaders.formats import CELL_PATTERNS, ROLES, is_name_of_returns, plain, role_names
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.messages import listing
from quantail.loaders.numerals import BLANKS, is_blank
from quantail.loaders.stamp_styles import holds_stamps
from quantail.loaders.tables import Table, sampled
from quantail.sql import literal, query

_ROLE_NAMES = {name for names in ROLES.values() for name in names}
_TIME_NAMES = {*ROLES["time"], *ROLES["date"]}
_PRICE_NAMES = {name for role in ("price", "close", "adj_close", "settle", "bid", "ask") for name in ROLES[role]}
_FIELD_NAMES = {name for role in ("open", "high", "low", "size", "split", "dividend") for name in ROLES[role]}
_FIELD_NAMES = {name for name in _FIELD_NAMES | _PRICE_NAMES | {"capitalgains"} if len(name) > 2}
_NOT_TICKERS = {"value", "rate", "mid", "vwap", "nav", "level", "index", "yield", "obsvalue", "change", "rv", "var"}
_TICKER = re.compile(
    r"[A-Z0-9^$.][A-Za-z0-9]*(?:[-.=/:_^!&][A-Za-z0-9]*)*(?: [A-Z]{1,2})?(?: (?:Equity|Index|Curncy|Comdty))?"
)
_AMOUNT = re.compile(rf"[$€£]?\s*{CELL_PATTERNS['number']}")
# As pandas writes two header rows into one, and as quantmod and users join them.
_JOINED_NAMES = (
    re.compile(r"\('(.*)', '(.*)'\)"),
    re.compile(r"(.+?)[._ ]((?i:adj[._ ]?close)|[A-Za-z]+)"),
    re.compile(r"((?i:adj[._ ]?close)|[A-Za-z]+)[._ ](.+)"),
)


@dataclass(frozen=True)
class Wide:
    times: list[int]
    columns: dict[str, dict[str, int]]  # Symbol -> field -> column.


def find_wide(table: Table, is_declared: bool = False) -> Wide | None:
    if not table.has_header:
        return None
    times = _time_columns(table)
    others = [column for column, name in enumerate(table.names) if column not in times and not _is_index(name)]
    if not times or not others:
        return None
    if pairs := _tickers_and_fields(table, others):
        columns: dict[str, dict[str, int]] = {}
        for column, (ticker, field) in pairs.items():
            columns.setdefault(ticker, {})[field] = column
        return Wide(times, columns)
    others = [column for column in others if not _is_commentary(table, column, is_declared)]
    if not others or (not is_declared and not _has_tickers_for_names(table, others)):
        return None
    names = [table.names[column].strip() for column in others]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise FileError(f"several columns are named {listing(repeated)}: keep one for each symbol")
    return Wide(times, {name: {"close": column} for name, column in zip(names, others, strict=True)})


def unpivot(inquiry: Inquiry, wide: Wide) -> Table:
    table = inquiry.table
    fields = list(dict.fromkeys(field for own in wide.columns.values() for field in own))
    values, types = [], []
    for field in fields:
        columns = [own.get(field) for own in wide.columns.values()]
        kind = "VARCHAR" if any(table.types[c] == "VARCHAR" for c in columns if c is not None) else "DOUBLE"
        cells = ", ".join("null" if column is None else f"c{column}::{kind}" for column in columns)
        values.append(f"unnest([{cells}]::{kind}[])")
        types.append(kind)
    symbols = f"unnest([{', '.join(map(literal, wide.columns))}])"
    cells_sql = [*(f"c{column}" for column in wide.times), symbols, *values]
    first_value = len(wide.times) + 1
    prices = [first_value + at for at, field in enumerate(fields) if plain(field) in _PRICE_NAMES]
    if not prices:
        raise FileError(f"no column for the close among {listing(fields)}")
    sql = query(
        "loaders/unpivoted",
        fields=table.sql,
        count=len(wide.columns),
        cells=", ".join(f"{cell} as d{column}" for column, cell in enumerate(cells_sql)),
        renamed=", ".join(f"d{column} as c{column}" for column in range(len(cells_sql))),
        text=", ".join(f"c{column}" for column in range(len(cells_sql))),
        has_price=" or ".join(f"not {is_blank(column)}" for column in prices),
    )
    time_names = ["date", "time"] if len(wide.times) == 2 else [_time_name(table.names[wide.times[0]])]
    long = replace(
        table,
        sql=sql,
        names=[*time_names, "symbol", *fields],
        types=[*(table.types[column] for column in wide.times), "VARCHAR", *types],
        symbol=None,
        wide_symbols=list(wide.columns),
        notes=[*table.notes, f"its columns are taken for the prices of {len(wide.columns):,} symbol(s)"],
    )
    return sampled(inquiry.con, long)


def _time_name(name: str) -> str:
    """The name is kept if it can be, as it may give the zone."""
    return "date" if not name or name.startswith("('") else name


def _is_index(name: str) -> bool:
    return bool(re.fullmatch(r"|Unnamed: \d+|index|__index_level_\d+__", name))


def _is_commentary(table: Table, column: int, is_declared: bool) -> bool:
    """Any other column of words may tell instruments apart, which makes the table a long one."""
    is_remark = re.fullmatch("remarks?|notes?|comments?|source|weekday", plain(table.names[column]))
    return (
        bool(is_declared or is_remark)
        and not any(_AMOUNT.fullmatch(value) for value in table.values(column))
        and not _holds_amounts(table, column)
    )


def _time_columns(table: Table) -> list[int]:
    """By content, as T, DT, TS and DAY are tickers too."""
    edges = dict.fromkeys((0, 1, len(table.names) - 1))
    for column in (column for column in edges if column < len(table.names)):
        is_named = not _TIME_NAMES.isdisjoint(role_names(table.names[column]))
        are_dates = all(re.fullmatch(r"(19|20)\d{6}", value) for value in table.values(column))
        if holds_stamps(table, column, epochs=is_named) or (is_named and are_dates and table.values(column)):
            clocks = table.values(column + 1) if column + 1 < len(table.names) else []
            return [column, column + 1] if clocks and re.match(r"\d\d?:\d\d", clocks[0]) else [column]
    return []


def _tickers_and_fields(table: Table, columns: list[int]) -> dict[int, tuple[str, str]]:
    if table.tickers:
        return {column: (table.tickers[column], table.names[column]) for column in columns if table.tickers[column]}
    for pattern in _JOINED_NAMES:
        found = [match.groups() for column in columns if (match := pattern.fullmatch(table.names[column]))]
        for pairs in (found, [pair[::-1] for pair in found]):
            # A prefix that all columns share, as in PX_OPEN and PX_LAST, is no ticker.
            is_certain = len({ticker for ticker, _ in pairs}) > 1 or re.search("[.(]", table.names[columns[0]])
            if (
                is_certain
                and len(pairs) == len(columns)
                and all(plain(f) in _FIELD_NAMES and _is_prefix(t) for t, f in pairs)
            ):
                return {column: (pair[0], pair[1]) for column, pair in zip(columns, pairs, strict=True)}
    return {}


def _is_prefix(name: str) -> bool:
    return _is_ticker(name) and plain(name) not in ("bid", "ask", "mid", "adj")


def _is_ticker(name: str) -> bool:
    start = re.split("[-.=/:_ ]", name.lstrip("."))[0]
    return bool(_TICKER.fullmatch(name)) and start == start.upper()


def _has_tickers_for_names(table: Table, columns: list[int]) -> bool:
    """C, V, LOW and OPEN are tickers as well as roles, so a short name alone makes no price column."""
    names = [table.names[column].strip() for column in columns]
    roles = [name for name in names if role_names(name) & _ROLE_NAMES]
    if any(len(plain(name)) > 4 and role_names(name) & _PRICE_NAMES for name in roles):
        return False
    if not all(_holds_amounts(table, column) for column in columns):
        return False
    spelled = {plain(name): column for name, column in zip(names, columns, strict=True)}
    words = [name for name in spelled if name in _NOT_TICKERS or is_name_of_returns(name)]
    if len(words) * 3 >= len(names) or _is_one_instrument(table, spelled):
        return False
    others = len(names) - len(roles)
    if 10 * sum(map(_is_ticker, names)) >= 9 * len(names):
        if spelled.keys() & {"last", "px"}:
            return others > 2 * len(roles)
        are_short = len(names) > 1 and all(len(name) <= 3 for name in names)
        return others > 0 or (are_short and not ("c" in spelled and _holds_volumes(table, spelled.get("v"))))
    in_lower_case = all(re.fullmatch(r"[a-z0-9^]{1,6}(?:[-.=/][a-z]{1,4})?", name) for name in names)
    return in_lower_case and others >= max(2 * len(roles), 2) and not spelled.keys() & {"last", "px"}


def _holds_amounts(table: Table, column: int) -> bool:
    values = [value for value in table.values(column)[:20] if value.lower() not in BLANKS]
    return 2 * sum(bool(_AMOUNT.fullmatch(value)) for value in values) >= len(values)


def _holds_volumes(table: Table, column: int | None) -> bool:
    return column is not None and all(re.fullmatch(r"\d+(\.0*)?", value) for value in table.values(column))


def _numbers(table: Table, *columns: int) -> list[tuple[float, ...]]:
    rows = ([row[column].replace(",", ".") for column in columns] for row in table.sample[:100])
    return [tuple(map(float, row)) for row in rows if all(re.fullmatch(r"\d+(\.\d*)?(e-?\d+)?", cell) for cell in row)]


def _is_one_instrument(table: Table, columns: dict[str, int]) -> bool:
    """Whether the numbers themselves show a bid and an ask, or a close between a high and a low."""
    asks = [columns[name] for name in ROLES["ask"] if name in columns]
    if "bid" in columns and asks:
        sides = _numbers(table, columns["bid"], asks[0])
        return 2 * sum(abs(ask - bid) <= 0.1 * ask or not bid * ask for bid, ask in sides) >= len(sides)
    for low, close, high in permutations(columns.values(), 3) if len(columns) <= 8 else ():
        bars = _numbers(table, low, close, high)
        is_named = (low, close, high) == tuple(columns.get(name) for name in "lch")
        touches = sum(middle in (lowest, highest) and lowest < highest for lowest, middle, highest in bars)
        if bars and (is_named or touches > len(bars) / 100) and all(a <= b <= c <= 1.5 * a for a, b, c in bars):
            return True
    return False

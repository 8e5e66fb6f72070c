"""Which vendor wrote a table, and which column plays which role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import PurePath
from typing import Any, cast

from quantail.core.errors import FileError, OptionError
from quantail.loaders.adjustments import drop_misleading_columns
from quantail.loaders.formats import (
    CELL_PATTERNS,
    FORMATS,
    GENERIC,
    JSON,
    ROLES,
    WIDE,
    Format,
    is_name_of_returns,
    plain,
    role_names,
)
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.kinds import (
    PRICE_ROLES,
    ROLES_OF_KIND,
    Columns,
    evident_kind,
    kind_of,
    prefer_best_quotes,
    prices_are_closes,
    use_futures_columns,
)
from quantail.loaders.messages import listing, returns_are_not_prices
from quantail.loaders.schema import Kind
from quantail.loaders.stamp_styles import holds_dated_clocks, holds_only_dates, holds_stamps
from quantail.loaders.tables import Table, sampled
from quantail.loaders.wide import find_wide, unpivot
from quantail.sql import literal


@dataclass(frozen=True)
class Layout:
    format: Format
    kind: Kind
    columns: Columns
    price_scale: float | None
    symbol: str | None  # From the header or the vendor's file name, as is the date.
    date: str | None
    ignores_instruments: bool = False

    def column(self, role: str) -> int | None:
        return self.columns[role][0] if role in self.columns else None


def choose_format(inquiry: Inquiry, origins: Sequence[str]) -> Format:
    """Also leaves `inquiry.table` as that format needs it: a wide table becomes long."""
    if _lengthen(inquiry):
        is_yahoo = bool(inquiry.table.tickers) and "close" in map(plain, inquiry.table.names)
        return Format("yahoo", prices="adjusted", stamp="start") if is_yahoo else Format(WIDE)
    declared = _declared_format(inquiry, origins)
    if declared.refusal:
        raise FileError(f"it holds {declared.refusal}, which are not trades, quotes or bars")
    for name, (pattern, replacement) in declared.rewrite.items():
        column = f"c{find_column(inquiry.table, name)}"
        rewritten = f"regexp_replace({column}, {literal(pattern)}, {literal(replacement)}) as {column}"
        sql = f"select * replace ({rewritten}) from ({inquiry.table.sql})"
        inquiry.table = sampled(inquiry.con, replace(inquiry.table, sql=sql))
    return declared


def _lengthen(inquiry: Inquiry) -> bool:
    options, table = inquiry.options, inquiry.table
    has_prices_mapped = not {"price", "close", "bid", "symbol"}.isdisjoint(options.columns or {})
    if options.format not in (None, WIDE, JSON, "yahoo") or has_prices_mapped or _remembered_map_fits(inquiry):
        return False
    # A night's few rows prove less than the history did, so symbols that came in a wide table settle it.
    came_wide = sum(getattr(inquiry.remembered(name), "format", None) == WIDE for name in table.names)
    is_declared = options.format == WIDE or 2 * came_wide > len(table.names) - 1
    if wide := find_wide(table, is_declared):
        inquiry.table = unpivot(inquiry, wide)
        inquiry.settled["format"] = WIDE
    elif options.format == WIDE:
        raise FileError(
            f"a wide table needs a header, and its times in the first column: it has {listing(table.names)}"
        )
    return wide is not None


def _declared_format(inquiry: Inquiry, origins: Sequence[str]) -> Format:
    options, table = inquiry.options, inquiry.table
    fitting = [declared for declared in FORMATS if _fits(declared, table)]
    if wanted := options.format != JSON and inquiry.given("format"):
        for declared in [GENERIC, *fitting]:
            if declared.name == wanted and not (declared.refusal and declared.doubt):
                return declared
        found = listing(table.names if table.has_header else table.sample[0])
        raise FileError(f"its layout ({found}) is not one of --format {wanted}")
    signed = [declared for declared in fitting if _file_name_parts(declared, origins) is not None]
    if certain := signed or [declared for declared in fitting if not declared.doubt or _is_proved(declared, table)]:
        return certain[0]
    mapped = options.columns or {}
    if not table.has_header and {"time", "date"} & mapped.keys():
        return GENERIC
    for declared in fitting:
        if declared.name == inquiry.peek("format"):
            inquiry.recall("format")
            return declared
    likely = [declared for declared in fitting if declared.doubt != "everything"]
    if not likely or _remembered_map_fits(inquiry):
        return GENERIC
    if options.tz and all(declared.doubt == "clock" for declared in likely):
        return Format(columns={role: at for declared in likely for role, at in declared.columns.items()})
    names = list(dict.fromkeys(declared.name for declared in likely))
    other = "--tz and --stamp" if likely[0].doubt == "clock" else "--column ROLE=POSITION"
    raise OptionError(
        f"it has no header and looks like {' or '.join(names)}, but its content cannot prove the "
        f"{likely[0].doubt}: give {' or '.join(f'--format {name}' for name in names)}, or else {other}"
    )


def lay_out(inquiry: Inquiry, declared: Format, origins: Sequence[str]) -> Layout:
    table, options = inquiry.table, inquiry.options
    mapped, kind, scale = options.columns, options.kind, options.price_scale
    if not mapped and declared is GENERIC and _remembered_map_fits(inquiry):
        mapped = inquiry.recall("columns")
        kind, scale = kind or inquiry.recall("kind"), scale or inquiry.recall("price_scale")
    chosen = {role: _user_column(table, role, column) for role, column in (mapped or {}).items()}
    columns = _usual_columns(table)
    if mapped and (wide := find_wide(table)):
        columns = dict(zip(("date", "time")[-len(wide.times) :], ((column,) for column in wide.times), strict=True))
    prefer_best_quotes(table, columns)
    columns |= _declared_columns(table, declared)
    if declared.continuous and not any(
        re.fullmatch(declared.continuous, s) for s in table.values(columns.get("symbol", (0,))[0])
    ):
        columns.pop("contract", None)
    taken = set(chosen.values())
    columns = {role: at for role, at in columns.items() if at not in taken} | chosen
    columns = {role: at for role, at in columns.items() if at}
    use_futures_columns(columns)
    columns |= {role: at for role, at in chosen.items() if at and role not in ("root", "settle")}
    if "contract" not in columns or not _holds_days(table, columns.get("last_trade")):
        columns.pop("last_trade", None)
    if "time" not in chosen:
        _prefer_time_of_day(table, columns)
    _find_stamps(table, columns)

    kind = kind or kind_of(chosen) or declared.kind or evident_kind(table, columns)
    if kind == "trades" and not options.kind and prices_are_closes(table, columns):
        inquiry.notes.append(f"{table.label(columns['price'][0])} is taken for the close of a bar")
        kind = "bars"
    if kind == "bars" and "price" in columns and ("close" not in columns or "price" in chosen):
        columns["close"] = columns["price"]
    if kind == "trades" and "close" in columns:
        columns.setdefault("price", columns["close"])
    if kind is None or not columns.keys() >= set(PRICE_ROLES[kind]):
        if returns := next(filter(is_name_of_returns, table.names), None):
            raise returns_are_not_prices(
                f"it has no known column of prices (--column close=NAME), and {returns} holds returns"
            )
        needed = " and ".join(PRICE_ROLES[kind]) if kind else "price, close, or bid and ask"
        raise _unmapped(table, needed, PRICE_ROLES[kind or "trades"][0])
    columns = {role: at for role, at in columns.items() if role in ROLES_OF_KIND[kind]}
    drop_misleading_columns(inquiry, columns, chosen)
    _refuse_repeated_names(table, {role: at for role, at in columns.items() if role not in chosen})

    if declared is GENERIC and (options.columns or options.kind or options.price_scale):
        # The whole map is kept, so that it is only ever applied again to a file with all these columns.
        whole = {role: _reference(table, at[0]) for role, at in columns.items()}
        inquiry.settled |= {
            "columns": whole | {r: "none" for r, at in chosen.items() if not at},
            "kind": kind,
        }
        inquiry.settled["price_scale"] = scale or 1.0
    named = _file_name_parts(declared, origins) or {}
    symbol = table.symbol or _header_symbol(table, declared) or symbol_in_name(declared, origins)
    scale = scale or declared.price_scale
    return Layout(declared, cast(Kind, kind), columns, scale, symbol, named.get("date"), chosen.get("suffix") == ())


def _holds_days(table: Table, at: tuple[int, ...] | None) -> bool:
    return at is not None and (holds_stamps(table, at[0]) or holds_only_dates(table, at[0]))


def _is_proved(declared: Format, table: Table) -> bool:
    if not declared.proved_by_range:
        return False
    try:
        bars = [
            [float(row[declared.columns[role] - 1]) for role in ("open", "high", "low", "close")]
            for row in table.sample
        ]
    except ValueError:
        return False
    jumps, reversed_jumps = (
        sum(abs(b[first] - a[last]) for a, b in pairwise(bars)) for first, last in ((0, 3), (3, 0))
    )
    encloses = all(low <= min(opening, close) and max(opening, close) <= high for opening, high, low, close in bars)
    return encloses and bars[1:] != [] and jumps < reversed_jumps and table.sample[0][0] < table.sample[1][0]


def find_column(table: Table, reference: str | int) -> int | None:
    """The column at a declared position, or the first whose name fits a declared pattern."""
    if str(reference).isdigit():
        return int(reference) - 1
    names = [plain(name) for name in table.names]
    choices = str(reference).split("|")
    found = (i for choice in choices for i, name in enumerate(names) if re.fullmatch(choice, name))
    return next(found, None)


def _fits(declared: Format, table: Table) -> bool:
    if table.has_header != bool(declared.header):
        return False
    if declared.header:
        if any(find_column(table, name) is None for name in declared.header):
            return False
        if declared.ticker_row and not table.symbol:
            return False
        patterns = {find_column(table, name) or 0: pattern for name, pattern in declared.values.items()}
    else:
        extra = len(table.names) - len(declared.cells)
        if extra < 0 or (extra and not declared.more_cells):
            return False
        patterns = dict(enumerate(declared.cells + [declared.more_cells or ""] * extra))
    rows = table.sample[:100]
    return all(
        2 * sum(bool(re.fullmatch(CELL_PATTERNS.get(pattern, pattern), row[column])) for row in rows) >= len(rows)
        for column, pattern in patterns.items()
    )


def _file_name_parts(declared: Format, origins: Sequence[str]) -> dict[str, Any] | None:
    if declared.file_name:
        for origin in reversed(origins):
            if found := re.match(declared.file_name, PurePath(origin).name):
                return found.groupdict()
    return None


def symbol_in_name(declared: Format, origins: Sequence[str]) -> str | None:
    symbol = (_file_name_parts(declared, origins) or {}).get("symbol")
    return symbol.upper() if symbol and declared.upper_symbol else symbol


def _header_symbol(table: Table, declared: Format) -> str | None:
    found = (re.match(declared.header_symbol, name) for name in table.names) if declared.header_symbol else ()
    return next((match[1] for match in found if match), None)


def _usual_columns(table: Table) -> Columns:
    spellings = [role_names(name) for name in table.names]
    columns: Columns = {}
    for role, usual in ROLES.items():
        found = [i for name in usual for i, spelled in enumerate(spellings) if name in spelled]
        if found:
            columns[role] = (found[0],)
    return columns


def _declared_columns(table: Table, declared: Format) -> Columns:
    columns: Columns = {}
    for role, references in declared.columns.items():
        found = [find_column(table, r) for r in (references if isinstance(references, list) else [references])]
        if None not in found:
            columns[role] = tuple(column for column in found if column is not None)
    if declared.times_from:
        columns["time"] = (len(table.names) - 1,)
    return columns


def _user_column(table: Table, role: str, reference: str | int) -> tuple[int, ...]:
    if isinstance(reference, str):
        for spell in (str, plain):
            found = [i for i, name in enumerate(table.names) if name and spell(name) == spell(reference)]
            if len(found) == 1:
                return (found[0],)
        if reference.lower() == "none":
            return ()
    if str(reference).isdecimal() and 1 <= int(reference) <= len(table.names):
        return (int(reference) - 1,)
    has = listing(table.names) if table.has_header else f"no header and {len(table.names)} columns"
    raise OptionError(f"--column {role}={reference} names no single column: it has {has}")


def _reference(table: Table, column: int) -> str | int:
    name = table.names[column]
    return name if table.has_header and name and table.names.count(name) == 1 else column + 1


def _remembered_map_fits(inquiry: Inquiry) -> bool:
    mapped: Mapping[str, str | int] = inquiry.peek("columns") or {}
    table = inquiry.table
    by_position = all(isinstance(column, int) or column == "none" for column in mapped.values())
    if not mapped or by_position == table.has_header:
        return False
    try:
        for role, column in mapped.items():
            _user_column(table, role, column)
    except OptionError:
        return False
    return True


def _prefer_time_of_day(table: Table, columns: Columns) -> None:
    """A column such as `dt` may hold only the date, with the time in a column of a less preferred name."""
    if "time" not in columns or not holds_only_dates(table, columns["time"][0]):
        return
    for column, name in enumerate(table.names):
        if not role_names(name).isdisjoint(ROLES["time"]) and not holds_only_dates(table, column):
            columns["date"], columns["time"] = columns["time"], (column,)
            return


def _find_stamps(table: Table, columns: Columns) -> None:
    """Leave `time` as the whole stamp, or as the time of day with `date` beside it."""
    if "time" not in columns:
        unused = set(range(len(table.names))) - {at[0] for role, at in columns.items() if role != "date"}
        stamped = [i for i in unused if holds_stamps(table, i)] if table.has_header else []
        timed = [i for i in stamped if not holds_only_dates(table, i)]
        if len(timed) == 1:
            columns["time"] = (timed[0],)
        elif "date" in columns:
            columns["time"] = columns["date"]
        elif len(stamped) == 1:
            columns["time"] = (stamped[0],)
        else:
            raise _unmapped(table, "the time", "time")
    time = columns["time"][0]
    is_whole = holds_stamps(table, time, epochs=True) and not holds_dated_clocks(table, time)
    if is_whole or columns.get("date") == columns["time"]:
        columns.pop("date", None)


def _refuse_repeated_names(table: Table, columns: Columns) -> None:
    for role, (column, *_) in columns.items():
        name = table.names[column]
        twins = [i for i, other in enumerate(table.names) if name and other.casefold() == name.casefold()]
        if len(twins) > 1:
            raise OptionError(f"several columns are named {name}: choose one with --column {role}=POSITION")


def _unmapped(table: Table, what: str, role: str) -> FileError:
    if table.has_header:
        wide = "" if role == "time" else ", or --format wide if each column is a symbol"
        return FileError(f"no column for {what} among {listing(table.names)}: give --column {role}=NAME{wide}")
    return FileError(
        f"it has no header and no known layout ({listing(table.sample[0])}): "
        "give the columns by position, as in --column time=1 --column price=2"
    )

"""Turns a table of fields into canonical ticks. Files, frames and lakes all go through it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from quantail.core.errors import FileError, OptionError, RowError
from quantail.loaders.adjustments import proven_prices
from quantail.loaders.bar_length import settle_bar_length
from quantail.loaders.formats import Format, plain
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.layouts import Layout, lay_out
from quantail.loaders.messages import listing, printable, shortened
from quantail.loaders.mixed_instruments import check_bars, check_ticks
from quantail.loaders.options import DAY_SECONDS, is_symbol
from quantail.loaders.parsing import NUMBERS, is_parsed, parsed_rows
from quantail.loaders.placing import (
    Placed,
    direction,
    midnight_before,
    place_days,
    place_local,
    place_zoned,
    settle_zone,
)
from quantail.loaders.plausibility import condition_scheme, note_future
from quantail.loaders.schema import ROW_BITS, Kind, Prices
from quantail.loaders.stamps import Stamps, read_stamps
from quantail.loaders.zones import DAY, SECOND
from quantail.sql import literal, query

_ONE_SIDED_SHARE = 0.9
_YEARS_OF_GROWTH = 30
_NAMES_AN_END = re.compile("(?:close|end)(?:time|ts|timestamp|datetime)|(?:time|ts|bar|window|period)(?:close|end)")


@dataclass(frozen=True)
class Interpretation:
    """How a source was read: shown to the user, and remembered for its symbols."""

    format: str
    kind: Kind
    columns: dict[str, str]
    zone: str
    notes: list[str]
    settled: dict[str, Any]
    simulated: bool
    set_aside: int
    set_aside_sql: str | None
    prices: Prices | None
    has_contracts: bool
    is_named_by_file: bool
    # For some lakes, a few weighted ticks that cover what all of them do. It saves reading the lake again.
    ends_sql: str | None


@dataclass(frozen=True)
class SourceAccess:
    """What differs between reading a file and reading a lake."""

    locate: Callable[[int], str]  # The line or row that a `seq` stands for, in messages.
    store: Callable[[str], str]  # Runs costly SQL once, and gives a cheap select in its place.
    simulated: bool = False
    may_grow: bool = False  # The SQL will also be run on rows that do not exist yet.
    origins: Sequence[str] = ()


class _Survey(NamedTuple):
    symbol: str | None
    rows: int
    bad: int
    naive: int
    only_bids: int
    only_asks: int
    first_ns: int
    last_ns: int


def guess_symbols(inquiry: Inquiry, default_symbol: str | None) -> None:
    """Before the layout is known, looks in the first row for a symbol that has remembered options."""
    if inquiry.options.symbol:
        inquiry.symbols = [inquiry.options.symbol]
        return
    cells = [cell for cell in inquiry.table.sample[0][:30] if re.search("[A-Za-z]", cell) and is_symbol(cell)]
    known = [cell for cell in cells if inquiry.remembered(cell)]
    inquiry.symbols = known[:1] or ([default_symbol] if default_symbol else [])


def interpret(
    inquiry: Inquiry, declared: Format, access: SourceAccess, default_symbol: str | None
) -> tuple[str, Interpretation]:
    table = inquiry.table
    inquiry.notes += table.notes
    layout = lay_out(inquiry, declared, access.origins)
    layout = _single_contract(inquiry, layout)
    only_symbol = _only_symbol(inquiry, layout, default_symbol)
    stamps = read_stamps(inquiry, declared, layout.columns["time"][0], layout.column("date"), layout.date)
    rows = parsed_rows(inquiry, layout, stamps)
    numeric = [at[0] for role, at in layout.columns.items() if role in (*NUMBERS, "close")]
    if table.types[layout.columns["time"][0]] == "VARCHAR" or any(is_parsed(table.types[column]) for column in numeric):
        rows = access.store(rows)

    # Where a lake's ticks keep their stored symbols and instants, the survey can tell which days each file covers.
    by_day = access.may_grow and stamps.instant != "null" and layout.kind != "bars" and "contract" not in layout.columns
    by_day &= bool(only_symbol or not inquiry.options.symbol)
    rows, surveys = _with_symbols(inquiry, rows, only_symbol, partial(_survey, inquiry, layout, access, by_day), access)
    bad = sum(survey.bad for survey in surveys)
    usable = [survey for survey in surveys if survey.rows > survey.bad]
    _stop_at_bad_rows(inquiry, rows, bad, bool(usable), access)
    inquiry.symbols = [survey.symbol for survey in usable if survey.symbol]
    if "contract" in layout.columns:
        rows = query("loaders/contracts", rows=rows)

    seconds = settle_bar_length(inquiry, rows, stamps.only_dates, declared.daily_at) if layout.kind == "bars" else None
    placed = _place_by_zone(inquiry, layout, stamps, rows, usable, seconds, access)
    rows = placed.sql
    if placed.doubtful:
        rows = access.store(rows)
        total, bad = inquiry.row(f"select count(*), count(cause) from ({rows})")
        _stop_at_bad_rows(inquiry, rows, bad, total > bad, access)

    if seconds:
        may_lack_roles = stamps.only_dates or "symbol" not in layout.columns
        check_bars(inquiry, layout, rows, seconds, may_lack_roles, access.may_grow)
    else:
        check_ticks(inquiry, layout, rows)
    if not access.simulated:
        note_future(inquiry, max(found.last_ns for found in usable))

    skipping = bool(bad) or (access.may_grow and inquiry.options.skip_bad_rows)
    good = f"select * from ({rows}) where cause is null" if skipping else rows
    if layout.kind == "quotes" and (carried := _carry_sides(inquiry, layout, good, usable)):
        good, by_day = access.store(carried), False
    return _ticks(inquiry, layout, stamps, replace(placed, sql=good), seconds, access), Interpretation(
        format=declared.name,
        kind=layout.kind,
        columns={role: " and ".join(map(table.label, at)) for role, at in layout.columns.items()},
        zone=placed.zone,
        notes=[printable(note) for note in dict.fromkeys(inquiry.notes)],
        settled=inquiry.settled,
        simulated=access.simulated,
        set_aside=bad,
        set_aside_sql=query("loaders/set_aside", rows=rows, rows_a_line=table.rows_a_line) if bad else None,
        has_contracts="contract" in layout.columns,
        is_named_by_file=only_symbol is not None and only_symbol == default_symbol and not inquiry.options.symbol,
        prices=proven_prices(table, declared, layout.columns),
        ends_sql=query("loaders/surveyed_ends", kind=literal(layout.kind), row_bits=ROW_BITS) if by_day else None,
    )


def _single_contract(inquiry: Inquiry, layout: Layout) -> Layout:
    """--symbol may pick one contract, which is then a symbol like any other."""
    column, wanted = layout.column("contract"), inquiry.options.symbol
    if column is None or wanted is None:
        return layout
    if not inquiry.con.sql(
        f"from ({inquiry.table.sql}) where c{column}::varchar = {literal(wanted)} limit 1"
    ).fetchall():
        return layout
    others = {role: at for role, at in layout.columns.items() if role != "contract"}
    return replace(layout, columns=others | {"symbol": (column,)})


def _only_symbol(inquiry: Inquiry, layout: Layout, default_symbol: str | None) -> str | None:
    """The symbol of a table that has no column for it."""
    if (column := layout.column("symbol")) is not None:
        if not inquiry.options.symbol:
            inquiry.symbols = [value for value in set(inquiry.table.values(column)) if is_symbol(value)]
        return None
    # A symbol that was stored under the file's whole name goes on under it.
    is_stored = default_symbol and not inquiry.table.symbol and inquiry.remembered(default_symbol)
    symbol = inquiry.options.symbol or (default_symbol if is_stored else layout.symbol or default_symbol)
    if symbol is None or not is_symbol(symbol):
        raise OptionError("it does not name its symbol: give --symbol")
    if not inquiry.options.symbol:
        how = "taken from its name or header" if layout.symbol else "assumed"
        inquiry.notes.append(f"the symbol {symbol} is {how} (--symbol)")
    inquiry.symbols = [symbol]
    return symbol


def _survey(inquiry: Inquiry, layout: Layout, access: SourceAccess, by_day: bool, rows: str) -> list[_Survey]:
    """With `by_day`, it leaves the table `surveyed_days`."""
    # Reading every column of a file finds a damaged page now, not halfway through the load.
    present = (role for role in ("venue", "condition", *NUMBERS) if role in ("price", *layout.columns))
    touched = "0" if access.may_grow else f"hash({', '.join(present)})"
    parts = f"seq >> {ROW_BITS} as file, wall_ns // {DAY} as day," * by_day
    select = query("loaders/survey", rows=rows, touched=touched, parts=parts)
    if by_day:
        inquiry.con.sql(f"create or replace temp table surveyed_days as {select}")
        select = query("loaders/surveyed_symbols")
    return [_Survey(*row[:-1]) for row in inquiry.con.sql(select).fetchall()]


def _with_symbols(
    inquiry: Inquiry, rows: str, only_symbol: str | None, survey: Callable[[str], list[_Survey]], access: SourceAccess
) -> tuple[str, list[_Survey]]:
    def renamed(symbol: str) -> str:
        return f"select * replace ({symbol} as symbol) from ({rows})"

    if only_symbol:
        rows = renamed(literal(only_symbol))
        return rows, survey(rows)
    surveys = survey(rows)
    if any(not is_symbol(found.symbol) or found.symbol != str(found.symbol).strip(" ") for found in surveys):
        if inquiry.options.symbol and not any((found.symbol or "").strip() for found in surveys):
            return _with_symbols(inquiry, rows, inquiry.options.symbol, survey, access)
        rows = query("loaders/checked_symbols", rows=rows)
        surveys = survey(rows)
    wanted = inquiry.options.symbol
    present = sorted(found.symbol for found in surveys if found.symbol and found.rows > found.bad)
    if wanted is None or not present:
        return rows, surveys
    if len(present) == 1 and not (access.may_grow and present == [wanted]):
        if present != [wanted]:
            inquiry.notes.append(f"its symbol {present[0]} is loaded as {wanted}")
        # In a lake that later gains another symbol, that one must not be merged into this.
        symbol = f"if(symbol = {literal(present[0])}, {literal(wanted)}, symbol)"
        return renamed(symbol), [found._replace(symbol=wanted) for found in surveys]
    if wanted not in present:
        raise OptionError(f"--symbol {wanted} is not among its symbols: {listing(present)}")
    if len(present) > 1:
        inquiry.notes.append(f"only {wanted} is read, of its {len(present)} symbols")
    # A malformed row may have lost its symbol, or have it in another field.
    others = f"({', '.join(literal(symbol) for symbol in present if symbol != wanted) or literal('')})"
    mine = f"symbol = {literal(wanted)}"
    if any(found.bad for found in surveys):
        mine += f" or (cause is not null and coalesce(symbol not in {others}, true))"
    kept = [found for found in surveys if found.symbol == wanted or found.symbol not in present]
    return f"select * from ({rows}) where {mine}", kept


def _stop_at_bad_rows(inquiry: Inquiry, rows: str, bad: int, any_usable: bool, access: SourceAccess) -> None:
    if bad and not (inquiry.options.skip_bad_rows and any_usable):
        seq, cause = inquiry.row(f"select min(seq), arg_min(cause, seq) from ({rows}) where cause is not null")
        fault = f"{access.locate(seq)}: {shortened(cause)}"
        if not any_usable:
            raise (FileError if inquiry.options.skip_bad_rows else RowError)(
                f"{fault}; no row is usable, so --skip-bad-rows cannot help"
            )
        count = f"these {bad:,} rows" if bad > 1 else "this row"
        raise RowError(f"{fault}; --skip-bad-rows sets {count} aside")
    if not any_usable:
        raise FileError("it has no usable rows")


def _place_by_zone(
    inquiry: Inquiry,
    layout: Layout,
    stamps: Stamps,
    rows: str,
    usable: list[_Survey],
    seconds: int | None,
    access: SourceAccess,
) -> Placed:
    """Symbols of one file may be stamped in different zones, as the list of instruments or earlier loads say."""
    is_open = not (inquiry.options.tz or stamps.header_zone or layout.format.zone)
    groups: dict[str | None, list[_Survey]] = {}
    for found in usable:
        remembered = getattr(inquiry.remembered(found.symbol or ""), "tz", None) if is_open else None
        listed = None if stamps.header_zone or layout.format.zone else inquiry.zones.listed.get(found.symbol or "")
        groups.setdefault(listed or remembered, []).append(found)
    needs_zone = seconds == DAY_SECONDS or any(found.naive for found in usable)
    is_listed = any(found.symbol in inquiry.zones.listed for found in usable)
    if not needs_zone or not (is_listed or len(groups.keys() - {None}) > 1):
        return _place(inquiry, layout, stamps, rows, usable, seconds, access)
    parts: list[Placed] = []
    for zone, group in groups.items():
        symbols = [found.symbol for found in group if found.symbol]
        names = ", ".join(map(literal, symbols))
        own = f"from ({rows}) where coalesce(root, symbol) in ({names})"
        if not parts:
            # The first part also takes malformed rows, and the symbols that a lake gains later.
            others = ", ".join(literal(symbol) for symbol in set(inquiry.symbols) - set(symbols)) or "''"
            own = f"from ({rows}) where coalesce(coalesce(root, symbol) not in ({others}), true)"
        options = replace(inquiry.options, tz=zone or inquiry.options.tz)
        alone = replace(inquiry, options=options, symbols=symbols, settled={})
        parts.append(_place(alone, layout, stamps, own, group, seconds, access))
    return Placed(
        " union all by name ".join(f"(select *, {part.as_of_ns} as as_of_ns from ({part.sql}))" for part in parts),
        ", ".join(dict.fromkeys(part.zone for part in parts)),
        any(part.doubtful for part in parts),
        "as_of_ns",
    )


def _place(
    inquiry: Inquiry,
    layout: Layout,
    stamps: Stamps,
    rows: str,
    usable: list[_Survey],
    seconds: int | None,
    access: SourceAccess,
) -> Placed:
    margin = _YEARS_OF_GROWTH * 365 * DAY if access.may_grow else DAY
    span = min(found.first_ns for found in usable) - margin, max(found.last_ns for found in usable) + margin
    naive = any(found.naive for found in usable)
    if seconds == DAY_SECONDS:
        zoned = not naive or "UTC" in (stamps.header_zone, layout.format.zone)
        return place_days(inquiry, rows, span, zoned, layout.columns["time"][0])
    if not naive:
        return place_zoned(inquiry, rows)
    return place_local(inquiry, rows, span, settle_zone(inquiry, layout.format, stamps), seconds is not None)


def _carry_sides(inquiry: Inquiry, layout: Layout, rows: str, usable: list[_Survey]) -> str | None:
    bids, asks = sum(found.only_bids for found in usable), sum(found.only_asks for found in usable)
    total = sum(found.rows - found.bad for found in usable)
    if bids and asks and bids + asks >= _ONE_SIDED_SHARE * total:
        absent = "0"
    elif layout.format.changes_only and bids + asks:
        absent = "null"
    else:
        return None
    inquiry.notes.append("a row with one side of the quote takes the other from earlier in the same day")
    day = midnight_before("wall_ns")
    return query("loaders/carried_sides", rows=rows, absent=absent, day=day, direction=direction(inquiry, rows))


def _ticks(
    inquiry: Inquiry, layout: Layout, stamps: Stamps, placed: Placed, seconds: int | None, access: SourceAccess
) -> str:
    stamp = None
    if seconds == DAY_SECONDS:
        stamp = "start"
    elif seconds:
        stamp = inquiry.given("stamp") or layout.format.stamp or _stamp_by_name(inquiry, layout)
        stamp = stamp or inquiry.recall("stamp")
        if stamp is None:
            inquiry.notes.append("stamps are assumed to mark the start of each bar (--stamp)")
            stamp = "start"
    shift = seconds * SECOND if seconds and stamp == "start" else 0
    ts_ns = f"utc_ns + {shift}" if shift else "utc_ns"
    # Passing the column through costs nothing, and lets a filter on `ts` skip row groups.
    as_stored = stamps.instant != "null" and not shift
    scheme = condition_scheme(inquiry, layout)
    return query(
        "loaders/ticks",
        rows=placed.sql,
        as_of_ns=placed.as_of_ns,
        kind=literal(layout.kind),
        ts_ns=f"case when cause is null then {ts_ns} end" if access.may_grow and not as_stored else ts_ns,
        ts="instant" if as_stored else "make_timestamptz(if(ts_ns < 0, ts_ns - 999, ts_ns) // 1000)",
        price=query("loaders/mid", bid="bid", ask="ask") if layout.kind == "quotes" else "price",
        condition_scheme=literal(scheme) if scheme else "null",
        bar_seconds=seconds or "null",
        stamp=literal(stamp) if stamp else "null",
    )


def _stamp_by_name(inquiry: Inquiry, layout: Layout) -> str | None:
    name = inquiry.table.label(layout.columns["time"][0])
    if not _NAMES_AN_END.fullmatch(plain(name)):
        return None
    inquiry.notes.append(f"{name} is taken to mark the end of each bar (--stamp)")
    return "end"

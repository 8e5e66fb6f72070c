"""Finds different instruments under one symbol, which cleaning would merge into one price."""

import re
from collections import defaultdict
from collections.abc import Sequence

from quantail.core.errors import OptionError
from quantail.loaders.formats import plain
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.layouts import Layout
from quantail.loaders.stamp_styles import holds_only_dates, holds_stamps, is_numeric
from quantail.sql import query

_NAMES_AN_INSTRUMENT = re.compile(
    "series|(?:share)?class|strike(?:pr(?:ice)?)?|opt(?:ion)?type?|putcall|cpflag|expir(?:y|ation)(?:dt|date)?|maturity"
    "|(?:delivery|contract)month|tenor|isin|cusip|sedol|figi|permno|gvkey|(?:instrument|security|sec|con)id|currency"
)
_ANOTHER_INSTRUMENT, _FAR_APART = 1.05, 1.2


def check_bars(inquiry: Inquiry, layout: Layout, rows: str, seconds: int, may_lack_roles: bool, is_lake: bool) -> None:
    """`may_lack_roles`: a column for the symbol or the time of day may have gone unrecognised."""
    select = query("loaders/conflicting_bars", rows=rows, seconds=seconds, limit="limit 100000" * is_lake)
    if not (conflicts := inquiry.con.sql(select).fetchall()):
        return
    symbol, seqs, _, count = conflicts[0]
    column = _telling_column(inquiry, layout, conflicts)
    if may_lack_roles and (column is None or "symbol" not in layout.columns):
        _refuse_shared_stamps(inquiry, rows, None if column is None else inquiry.table.label(column))
    if column is not None:
        raise _mixed(inquiry, layout, symbol, column)
    place = "" if is_lake else f", first on {inquiry.table.place(seqs[-1])}"
    inquiry.notes.append(f"{count:,} bar(s) come again with another price{place}: the later row counts")


def check_ticks(inquiry: Inquiry, layout: Layout, rows: str) -> None:
    for column in _unused_columns(inquiry, layout):
        if _NAMES_AN_INSTRUMENT.fullmatch(plain(inquiry.table.names[column])) or _splits_prices(
            inquiry, layout, column
        ):
            sql = query("loaders/concurrent_instruments", rows=rows, fields=inquiry.table.sql, column=column)
            for (symbol,) in inquiry.con.sql(sql).fetchall():
                raise _mixed(inquiry, layout, symbol, column)


def _splits_prices(inquiry: Inquiry, layout: Layout, column: int) -> bool:
    """Whether, in the first rows, two labels of a column keep to prices far apart."""
    table, price, symbol = inquiry.table, layout.column("price") or layout.column("bid"), layout.column("symbol")
    if price is None or is_numeric(table.values(column)):
        return False
    prices: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in table.sample:
        if re.fullmatch(r"\d*\.?\d+", row[price]) and float(row[price]) > 0:
            prices["" if symbol is None else row[symbol]][row[column]].append(float(row[price]))
    groups = ([own for own in by_label.values() if len(own) >= 5] for by_label in prices.values())
    return any(max(map(min, own)) > _FAR_APART * min(map(max, own)) for own in groups if own)


def _refuse_shared_stamps(inquiry: Inquiry, rows: str, suspect: str | None) -> None:
    stamps, prices = inquiry.row(query("loaders/prices_by_stamp", rows=rows))
    if prices >= 1.25 * stamps and prices > stamps + 1:
        raise OptionError(
            f"its bars have {prices:,} prices on {stamps:,} stamp(s): if another column"
            f"{f', such as {suspect},' if suspect else ''} holds the symbol or the time of day, "
            "give --column symbol=NAME or --column time=NAME; if they are trades, --kind trades"
        )


def _unused_columns(inquiry: Inquiry, layout: Layout) -> list[int]:
    if layout.ignores_instruments:
        return []
    used = {column for role, at in layout.columns.items() if role != "venue" for column in at}
    return [column for column in range(len(inquiry.table.names)) if column not in used]


def _telling_column(
    inquiry: Inquiry, layout: Layout, conflicts: Sequence[tuple[str, list[int], float, int]]
) -> int | None:
    """A column of labels that differs between the rows of most conflicts."""
    table = inquiry.table

    def may_be_labels(column: int) -> bool:
        if column == layout.column("venue"):
            return any(ratio > _ANOTHER_INSTRUMENT for _, _, ratio, _ in conflicts)
        values = table.values(column)
        is_time = (holds_stamps(table, column) and not holds_only_dates(table, column)) or ":" in "".join(values[:1])
        return bool(_NAMES_AN_INSTRUMENT.fullmatch(plain(table.names[column]))) or not (is_numeric(values) or is_time)

    if not (candidates := list(filter(may_be_labels, _unused_columns(inquiry, layout)))):
        return None
    wanted = [seq for _, seqs, *_ in conflicts for seq in seqs]
    cells = ", ".join(f"c{column}::varchar" for column in candidates)
    found = inquiry.con.sql(f"select seq, {cells} from ({table.sql}) where seq in (select unnest({wanted}))").fetchall()
    labels = {seq: row for seq, *row in found}
    for at, column in enumerate(candidates):
        if 2 * sum(len({labels[seq][at] for seq in seqs}) > 1 for _, seqs, *_ in conflicts) > len(conflicts):
            return column
    return None


def _mixed(inquiry: Inquiry, layout: Layout, symbol: str, column: int) -> OptionError:
    name, role = inquiry.table.label(column), "suffix" if "symbol" in layout.columns else "symbol"
    return OptionError(
        f"{symbol} has different prices at one time, and the column {name} tells them apart: give "
        f"--column {role}={name} to load each under its own symbol, --column contract={name} if they are futures, "
        "or --column suffix=none if they are one instrument"
    )

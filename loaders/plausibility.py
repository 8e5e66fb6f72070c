"""Signs that a table was misread, although each of its rows is well formed."""

import re
import time

from quantail.core.errors import OptionError
from quantail.loaders.formats import plain
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.layouts import Layout
from quantail.loaders.zones import DAY
from quantail.sql import query

# A TAQ condition is up to four capitals and lone digits. Other vendors write words, or lists of numbers.
_UNLIKE_TAQ = re.compile(r"\d,? ?\d|[a-z]{2}|[A-Z]{5}")


def refuse_shared_stamps(inquiry: Inquiry, rows: str) -> None:
    """Cleaning would merge the bars of different symbols, or of a whole day, into their median."""
    stamps, prices = inquiry.row(query("loaders/prices_by_stamp", rows=rows))
    if prices >= 1.25 * stamps and prices > stamps + 1:
        raise OptionError(
            f"its bars have {prices:,} prices on {stamps:,} stamp(s): if another column holds the symbol or the "
            "time of day, give --column symbol=NAME or --column time=NAME; if they are trades, --kind trades"
        )


def note_future(inquiry: Inquiry, last_ns: int) -> None:
    if last_ns > time.time_ns() + 2 * DAY:
        day = time.strftime("%Y-%m-%d", time.gmtime(last_ns // 10**9))
        inquiry.notes.append(f"its last row is dated {day}, in the future: check its dates")


def condition_scheme(inquiry: Inquiry, layout: Layout) -> str | None:
    """None for codes of an unknown kind, which cleaning must not read as TAQ's letters."""
    if (column := layout.column("condition")) is None:
        return None
    if layout.format.condition_scheme:
        return layout.format.condition_scheme
    table = inquiry.table
    values = table.values(column)
    masks = all(re.fullmatch("[0-9a-fA-F]+", value) for value in values) and any(
        re.fullmatch(r"\d{4,8}", value) for value in values
    )
    if masks or "suspicious" in map(plain, table.names):
        return "lean"
    foreign = [value for value in values if _UNLIKE_TAQ.search(value)]
    if 10 * len(foreign) <= len(values):
        return "taq"
    if layout.kind == "trades":
        inquiry.notes.append(f"conditions such as {foreign[0][:30]!r} are not TAQ's, so no trade is rejected for them")
    return None

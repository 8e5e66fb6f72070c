"""Signs that a table was misread, although each of its rows is well formed."""

import time

from quantail.loaders import conditions
from quantail.loaders.formats import plain
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.layouts import Layout
from quantail.loaders.zones import DAY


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
    values = inquiry.table.values(column)
    scheme = "lean" if "suspicious" in map(plain, inquiry.table.names) else conditions.scheme_of(values)
    if scheme is None and layout.kind == "trades":
        example = conditions.unlike_taq(values)[0][:30]
        inquiry.notes.append(f"conditions such as {example!r} are not TAQ's, so no trade is rejected for them")
    return scheme

"""What a table says about splits and dividends: an adjusted close, or the actions themselves."""

import re

from quantail.loaders.formats import Format, plain
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.kinds import Columns
from quantail.loaders.numerals import BLANKS
from quantail.loaders.schema import Prices
from quantail.loaders.tables import Table

SPLIT_RATIO = r"(?i)^\s*(\d+(?:\.\d+)?)\s*(?::|/|-?for-?)\s*(\d+(?:\.\d+)?)\s*$"
_NO_ACTION = {"split": r"[01](?:[.,]0*)?", "dividend": r"\$?0(?:[.,]0*)?"}


def _is_adjusted(table: Table, columns: Columns, role: str) -> bool:
    return role in columns and bool(re.search("(?<!un)(?<!non)adj", plain(table.names[columns[role][0]])))


def drop_misleading_columns(inquiry: Inquiry, columns: Columns, chosen: Columns) -> None:
    table = inquiry.table
    if columns.get("adj_close") == columns.get("close"):
        columns.pop("adj_close", None)
    if _is_adjusted(table, columns, "close"):
        # An unadjusted open beside an adjusted close would turn each past dividend into an intraday move.
        ranges = (role for role in ("open", "high", "low") if role in columns.keys() - chosen)
        if raw := [role for role in ranges if not _is_adjusted(table, columns, role)]:
            inquiry.notes.append(f"the close is adjusted, so its unadjusted {', '.join(raw)} are left out")
        for role in [*raw, *_NO_ACTION.keys() - chosen]:
            columns.pop(role, None)
    for role in sorted(_NO_ACTION.keys() & columns.keys() - chosen):
        if not _holds_actions(table, columns[role][0], _NO_ACTION[role]):
            name = table.label(columns.pop(role)[0])
            inquiry.notes.append(f"{name} does not look like a {role} on its ex-date, and is left out (--column)")


def _holds_actions(table: Table, column: int, no_action: str) -> bool:
    """A yearly dividend or a cumulative factor is on most rows, where an action is on few."""
    filled = (value for value in table.values(column) if value.lower() not in BLANKS)
    actions = [value for value in filled if not re.fullmatch(no_action, value)]
    are_rare = len(actions) <= max(2, len(table.sample) / 3)
    return are_rare and all(re.search(r"\d", value) for value in actions)


def proven_prices(table: Table, declared: Format, columns: Columns) -> Prices | None:
    if "adj_close" in columns or _is_adjusted(table, columns, "close"):
        return "adjusted"
    return declared.prices

"""Whether a table's columns make trades, quotes or bars, and which of them each kind uses."""

from quantail.core.errors import OptionError
from quantail.loaders.formats import ROLES, plain
from quantail.loaders.stamp_styles import holds_only_dates
from quantail.loaders.tables import Table

Columns = dict[str, tuple[int, ...]]  # Role -> one column, or two to be averaged.

_SHARED_ROLES = (
    "time",
    "date",
    "symbol",
    "suffix",
    "bid",
    "ask",
    "bid_size",
    "ask_size",
    "venue",
    "contract",
    "last_trade",
)
ROLES_OF_KIND = {
    "trades": (*_SHARED_ROLES, "price", "size", "condition", "correction"),
    "quotes": (*_SHARED_ROLES, "condition", "correction"),
    "bars": (*_SHARED_ROLES, "close", "open", "high", "low", "size", "trade_count", "adj_close", "split", "dividend"),
}
PRICE_ROLES = {"trades": ("price",), "quotes": ("bid", "ask"), "bars": ("close",)}


def kind_of(columns: Columns) -> str | None:
    kinds = ("bars", "trades", "quotes")
    return next((kind for kind in kinds if all(columns.get(role) for role in PRICE_ROLES[kind])), None)


def evident_kind(table: Table, columns: Columns) -> str | None:
    """Beside a price, a close with no open, high or low may be yesterday's."""
    if columns.keys() & {"price", "close", "open", "high", "low"} == {"price", "close"}:
        price, close = columns["price"][0], columns["close"][0]
        if any(row[price] and row[close] and row[price] != row[close] for row in table.sample):
            raise OptionError(
                f"its prices may be in {table.label(price)} or in {table.label(close)}: "
                "give --kind trades or --kind bars"
            )
    return kind_of(columns)


def prefer_best_quotes(table: Table, columns: Columns) -> None:
    """Beside the best bid and offer of all venues, the quote of the venue that changed it is left out."""
    names = [plain(name) for name in table.names]
    best = {
        role: (names.index(name),)
        for role in ("bid", "ask", "bid_size", "ask_size")
        for name in ROLES[role]
        if name in names and name.startswith(("best", "nb"))
    }
    if {"bid", "ask"} <= best.keys() and best["bid"] != columns["bid"]:
        for role in ("bid_size", "ask_size", "venue"):
            columns.pop(role, None)
        columns |= best


def use_futures_columns(columns: Columns) -> None:
    """Beside a contract, the root names the series and the settlement is the close."""
    root, settle = columns.pop("root", None), columns.pop("settle", None)
    is_futures = "contract" in columns
    if root and is_futures:
        columns["symbol"] = root
    if settle and (is_futures or not kind_of(columns)):
        columns["close"] = settle
        columns.pop("price", None)


def prices_are_closes(table: Table, columns: Columns) -> bool:
    ranged = {"open", "high", "low"} <= columns.keys()
    return ranged or ("date" not in columns and holds_only_dates(table, columns["time"][0]))

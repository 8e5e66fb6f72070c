"""The canonical tick: what every reader produces, whatever the file looked like."""

from typing import Literal

Kind = Literal["trades", "quotes", "bars"]
Prices = Literal["adjusted", "unadjusted"]

# In the order of preference as a symbol's price source.
KINDS: tuple[Kind, ...] = ("trades", "quotes", "bars")

# In a lake, this many low bits of `seq` are the row's index in its file, and the rest the file's number.
ROW_BITS = 36

TICK_COLUMNS = {
    "seq": "BIGINT",
    "symbol": "VARCHAR",
    "kind": "VARCHAR",
    "ts": "TIMESTAMPTZ",
    "ts_ns": "BIGINT",
    "price": "DOUBLE",
    "size": "DOUBLE",
    "bid": "DOUBLE",
    "ask": "DOUBLE",
    "bid_size": "DOUBLE",
    "ask_size": "DOUBLE",
    "venue": "VARCHAR",
    "condition": "VARCHAR",
    "condition_scheme": "VARCHAR",
    "correction": "INTEGER",
    "bar_seconds": "INTEGER",
    "stamp": "VARCHAR",
    "open": "DOUBLE",
    "high": "DOUBLE",
    "low": "DOUBLE",
    "trade_count": "BIGINT",
    "adj_close": "DOUBLE",
    "split": "DOUBLE",
    "dividend": "DOUBLE",
    "as_of": "TIMESTAMPTZ",
    "root": "VARCHAR",
    "last_trade": "DATE",
    "contract": "VARCHAR",
    "contract_previous_close": "DOUBLE",
}
NO_TICKS = "select {} where false".format(", ".join(f'null::{kind} as "{name}"' for name, kind in TICK_COLUMNS.items()))

"""What each column of a table of positions is for."""

import re

from quantail.loaders.dated_tables import find_columns
from quantail.loaders.formats import ROLES, plain
from quantail.loaders.tables import Table

AMOUNTS = ("quantity", "weight", "value")
_TRADE_DATES = [
    *("tradedate", "transactiondate", "executiondate", "filldate", "activitydate", "lotdate", "opendate", "dateopened"),
    *("purchasedate", "datepurchased", "buydate", "entrydate", "acquired", "dateacquired", "acquisitiondate"),
]
_NAMES = {
    "symbol": [*ROLES["symbol"], "contract"],
    "date": ["asof", "asofdate", "positiondate", "reportdate", *ROLES["date"], *ROLES["time"], *_TRADE_DATES],
    "quantity": ["quantity", "qty", "shares", "units", "contracts", "position", "sharesheld", "netquantity"],
    "weight": ["weight", "weights", "allocation"],
    "value": ["marketvalue", "value", "mv", "mktvalue", "mktval", "positionvalue", "currentvalue", "exposure"],
    "multiplier": ["multiplier", "contractsize"],
    "currency": ["currency", "ccy"],
    "side": ["side", "direction", "longshort", "ls", "buysell"],
    "kind": ["kind"],
    "portfolio": ["portfolio", "book"],
}
# Passed over, these would leave a position's value out by a large factor, so any name that looks like one is taken.
_PATTERNS = {
    "currency": r"(?!.*(base|report|account|portfolio|fund|rate|value|amount|fx|pnl|comm))"
    r"(.*(currency|ccy).*|crncy|curr?)",
    "multiplier": r".*multiplier.*|(contract|price)?mult|(big)?pointvalue|contsize|futcontsize",
}
_FIGURES = re.compile(r"price|cost|value|pn?l$|gain|loss|change|amount|notional|fee|commission|close|mark$|basis|date")
_TRADE_WORDS = re.compile(r"cost|paid|commission|fee|action|tradeid|orderid|buysell")
_TRADE_NUMBERS = re.compile(r"(trade|order|transaction|execution|lot)(id|no|number|ref)")
_NUMBER = re.compile(r"[-+(]?[$€£¥]?[-\d.,' ]+(e[-+]?\d+)?[%)]?|n/?a|nan|-*", re.IGNORECASE)


def position_columns(table: Table) -> dict[str, int]:
    columns = find_columns(table, _NAMES)
    for role, pattern in _PATTERNS.items():
        found = (n for n, name in enumerate(table.names) if re.fullmatch(pattern, plain(name)))
        if role not in columns and (column := next(found, None)) is not None:
            columns[role] = column
    action = find_columns(table, {"side": ["action"]})
    if action and {value.lower() for value in table.values(action["side"])} <= {"buy", "sell"}:
        return action | columns
    return columns


def tag_columns(table: Table, columns: dict[str, int]) -> dict[str, int]:
    """The further columns but those of figures, such as a price. Whole numbers may be accounts, and so are tags."""
    tags: dict[str, int] = {}
    for column, name in enumerate(table.names):
        values = table.values(column)
        is_numeric = bool(values) and all(_NUMBER.fullmatch(value) for value in values)
        is_figure = is_numeric and (_FIGURES.search(plain(name)) or not all(value.isdigit() for value in values))
        if (
            name.strip()
            and column not in columns.values()
            and not is_figure
            and not _TRADE_NUMBERS.fullmatch(plain(name))
        ):
            tags.setdefault(name.strip(), column)
    return tags


def has_trade_dates(table: Table, columns: dict[str, int]) -> bool:
    return "date" in columns and plain(table.names[columns["date"]]) in _TRADE_DATES


def has_trade_details(table: Table) -> bool:
    return any(_TRADE_WORDS.search(plain(name)) for name in table.names)

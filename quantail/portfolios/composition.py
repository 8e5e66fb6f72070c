"""A portfolio's positions, resolved against the symbols that a warehouse has."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Self

import numpy as np

from quantail.core.errors import PortfolioError
from quantail.loaders.calendars import canonical_name
from quantail.settings import Settings
from quantail.settings.portfolios import Portfolio
from quantail.store.actions import Action
from quantail.udfs.arrays import Floats

if TYPE_CHECKING:
    from quantail.loaders.positions import Position, Positions

MIXED_CALENDAR = "fx"
_CROSS_CURRENCY = "USD"

# The symbols whose prices, each to the power 1 or -1, multiply to a price in the portfolio's currency.
Legs = dict[str, int]


@dataclass(frozen=True)
class Composition:
    """`members` are the positions' symbols and their exchange rates, each with its calendar.

    `fx_exponents` is positions by members. `net` and `gross` are dated lists by positions: money for weights,
    and for quantities the shares before any split.
    """

    name: str
    calendar: str
    currency: str
    by_weight: bool
    backfill: bool
    positions: list[str]
    members: dict[str, str]
    fx_exponents: Floats
    dates: list[date]
    net: Floats
    gross: Floats

    def held_throughout(self) -> Self:
        """The last list alone, as if it had always been held."""
        return replace(self, backfill=True, dates=self.dates[-1:], net=self.net[-1:], gross=self.gross[-1:])

    def lists(self) -> dict[date, list[tuple[object, ...]]]:
        """All that each dated list says."""
        legs = [[leg for leg in zip(self.members, row, strict=True) if leg[1]] for row in self.fx_exponents]
        return {
            day: [line for line in zip(self.positions, legs, net, gross, strict=True) if line[3]]
            for day, net, gross in zip(self.dates, self.net, self.gross, strict=True)
        }


def _rate(pairs: Mapping[str, str], source: str, target: str) -> Legs | None:
    if source == target:
        return {}
    for pair, power in ((source + target, 1), (target + source, -1)):
        if pair in pairs:
            return {pairs[pair]: power}
    if _CROSS_CURRENCY in (source, target):
        return None
    into, out_of = _rate(pairs, source, _CROSS_CURRENCY), _rate(pairs, _CROSS_CURRENCY, target)
    return None if into is None or out_of is None else into | out_of


def _letters(symbol: str) -> str:
    return re.sub(r"=X$|[^A-Z]", "", symbol.upper())


def _check_pairs(positions: "Positions", currency: str, members: Mapping[str, str]) -> None:
    """A million USDJPY, taken as priced in dollars, would be worth 150 million."""
    for row in positions.rows:
        pair, given = _letters(row.symbol), row.currency or currency
        if members[row.symbol] == "fx" and len(pair) == 6 and pair[:3] == given:
            cause = f"{row.symbol} is priced in {pair[3:]}, not {given}: give that as its currency"
            raise PortfolioError(f"{positions.file}: {row.place}: {cause}")


def _legs(positions: "Positions", currency: str, loaded: Iterable[str]) -> dict[str, Legs]:
    # Of EURUSD, EUR/USD and EURUSD=X, the plainest name wins.
    names = sorted(loaded, key=lambda name: (len(name), name), reverse=True)
    pairs = {_letters(name): name for name in names if not re.search(r"\d", name)}
    first_rows: dict[str, Position] = {}
    for row in positions.rows:
        first = first_rows.setdefault(row.symbol, row)
        if (row.currency or currency) != (first.currency or currency):
            raise PortfolioError(f"{positions.file}: {row.place}: {row.symbol} has another currency on {first.place}")
    if unknown := [f"{symbol} ({row.place})" for symbol, row in first_rows.items() if symbol not in names]:
        raise PortfolioError(f"{positions.file}: no data is loaded for {', '.join(unknown)}")
    legs = {}
    for symbol, row in sorted(first_rows.items()):
        if (rate := _rate(pairs, row.currency or currency, currency)) is None:
            raise PortfolioError(
                f"{positions.file}: {row.place}: {symbol} is in {row.currency}: "
                f"load the symbol {row.currency}{currency} or {currency}{row.currency}"
            )
        legs[symbol] = rate | {symbol: rate.get(symbol, 0) + 1}
    return legs


def resolve(
    name: str,
    positions: "Positions",
    own: Portfolio,
    settings: Settings,
    loaded: dict[str, date],
    actions: list[Action],
) -> Composition:
    """`loaded` has the day of each symbol's last price."""
    legs = _legs(positions, own.currency, loaded)
    members = {
        symbol: canonical_name(settings.symbols[symbol].calendar, settings.calendars)
        for symbol in sorted({symbol for own_legs in legs.values() for symbol in own_legs})
    }
    if not positions.by_weight:
        _check_pairs(positions, own.currency, members)
    # An exchange rate follows the hours of the positions that it converts.
    calendars = {members[symbol] for symbol in legs}
    calendar = own.calendar or (calendars.pop() if len(calendars) == 1 else MIXED_CALENDAR)

    dates = {day: index for index, day in enumerate(sorted({row.date for row in positions.rows}))}
    columns = {symbol: index for index, symbol in enumerate(legs)}
    splits = {symbol: [action for action in actions if action.symbol == symbol] for symbol in legs}
    net, gross = np.zeros((2, len(dates), len(legs)))
    for row in positions.rows:
        # An undated list is in today's shares: a split that is only announced is not in it.
        dated = loaded[row.symbol] if row.date == date.min else row.date
        since = math.prod(action.split for action in splits[row.symbol] if action.date <= dated)
        amount = row.amount * own.value if positions.by_weight else row.amount / since
        net[dates[row.date], columns[row.symbol]] += amount
        gross[dates[row.date], columns[row.symbol]] += abs(amount)
    if not gross.any():
        raise PortfolioError(f"{positions.file}: every position is zero")
    return Composition(
        name,
        canonical_name(calendar, settings.calendars),
        own.currency,
        positions.by_weight,
        own.backfill,
        list(legs),
        members,
        np.array([[own_legs.get(member, 0) for member in members] for own_legs in legs.values()], float),
        list(dates),
        net,
        gross,
    )

"""Finds what each line of a positions file holds: its symbol or cash, its exchange rates, and its defaults."""

import re
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from quantail.core.errors import PortfolioError
from quantail.loaders.positions import Line
from quantail.portfolios import currencies
from quantail.settings import Settings

_CROSS_CURRENCY = "USD"
_UNFUNDED = re.compile(r"(?i)(.*[ _-])?(futures?|fut|forwards?|fwd)")
_CASH = re.compile(
    r"(?:([A-Z]{3})[ ._:-]?)?(?i:\$?cash)(?:[ ._:-]?([A-Z]{3})|(?i: balance| (?:&|and) .*))?|([A-Z]{3})",
)

# The symbols whose prices, each to the power 1 or -1, multiply to an exchange rate.
Rate = tuple[tuple[str, int], ...]


class Instrument(NamedTuple):
    """Something with a price and one way to state its amount. For cash, `symbol` is the currency."""

    symbol: str
    kind: Literal["asset", "future", "cash"]
    stated_in: str
    currency: str
    rate: Rate


class Holding(NamedTuple):
    """`priced_in` is the instrument's currency, or its minor unit."""

    instrument: Instrument
    multiplier: float
    priced_in: str
    tags: dict[str, str]

    @property
    def contract_size(self) -> float:
        """What a quantity of 1 is worth at a price of 1."""
        return self.multiplier * currencies.major_unit(self.priced_in)[1]


def _pair(symbol: str) -> str:
    """Yahoo writes the dollar's rates without it, as JPY=X."""
    letters = re.sub(r"=X$|[^A-Z]", "", symbol.upper())
    return _CROSS_CURRENCY + letters if len(letters) == 3 and symbol.upper().endswith("=X") else letters


def _rate(pairs: Mapping[str, str], source: str, target: str) -> Rate | None:
    if source == target:
        return ()
    for pair, exponent in ((source + target, 1), (target + source, -1)):
        if pair in pairs:
            return ((pairs[pair], exponent),)
    if _CROSS_CURRENCY in (source, target):
        return None
    into, out_of = _rate(pairs, source, _CROSS_CURRENCY), _rate(pairs, _CROSS_CURRENCY, target)
    return None if into is None or out_of is None else into + out_of


class Resolver:
    def __init__(self, currency: str, settings: Settings, loaded: Collection[str]) -> None:
        self.currency, self.settings, self.loaded = currency, settings, loaded
        # Of EURUSD, EUR/USD and EURUSD=X, the plainest name wins.
        names = sorted(loaded, key=lambda name: (len(name), name), reverse=True)
        self.pairs = {_pair(name): name for name in names if not re.search(r"\d", name)}

    def _cash_currency(self, line: Line) -> str | None:
        """A loaded symbol is never cash unless its kind says so, as USD and CASH are also tickers."""
        is_declared, match = (line.kind or "").lower() == "cash", _CASH.fullmatch(line.symbol)
        if line.symbol in self.loaded and not (is_declared and line.symbol in currencies.CODES):
            return None
        if not match:
            return (line.currency or self.currency) if is_declared else None
        code = match[1] or match[2] or match[3]
        if code is None:
            return line.currency or self.currency
        return code if code in currencies.CODES or _rate(self.pairs, code, self.currency) is not None else None

    def holding(self, line: Line) -> Holding | None:
        """None if its symbol is not loaded."""
        if cash := self._cash_currency(line):
            currency, _ = currencies.major_unit(cash)
            stated_in = "weight" if line.stated_in == "weight" else "quantity"
            return Holding(
                Instrument(currency, "cash", stated_in, currency, self._rate(line, currency)), 1, currency, line.tags
            )
        if line.symbol not in self.loaded:
            return None
        own = self.settings.symbols[line.symbol]
        priced_in = line.currency or own.currency or self.currency
        currency, price_unit = currencies.major_unit(priced_in)
        # A file that says GBP does not make the prices pounds where the symbol's settings say pence.
        if own.currency and price_unit == 1 and currencies.major_unit(own.currency)[0] == currency:
            priced_in = own.currency
        pair = _pair(line.symbol)
        if line.stated_in == "quantity" and own.calendar.lower() == "fx" and len(pair) == 6 and pair[:3] == currency:
            # A million USDJPY, taken as priced in dollars, would be worth 150 million.
            cause = f"{line.symbol} is priced in {pair[3:]}, not {currency}: give that as its currency"
            raise PortfolioError(f"{line.place}: {cause}")
        is_unfunded = _UNFUNDED.fullmatch(line.kind or own.kind or "")
        rate = self._rate(line, currency)
        instrument = Instrument(line.symbol, "future" if is_unfunded else "asset", line.stated_in, currency, rate)
        return Holding(instrument, line.multiplier or own.multiplier or 1, priced_in, own.tags | line.tags)

    def _rate(self, line: Line, currency: str) -> Rate:
        if (rate := _rate(self.pairs, currency, self.currency)) is None:
            pairs = f"{currency}{self.currency} or {self.currency}{currency}"
            raise PortfolioError(f"{line.place}: {line.symbol} is in {currency}: load the symbol {pairs}")
        return rate

    def unstated_currency(self, line: Line, calendar: str) -> str | None:
        """That of the symbol's exchange, if it is not the portfolio's and none is given."""
        usual = currencies.MARKET_CURRENCIES.get(calendar, self.currency)
        is_stated = line.currency or self.settings.symbols[line.symbol].currency
        return None if is_stated or usual == self.currency else usual

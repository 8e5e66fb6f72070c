"""A portfolio's positions, resolved against the symbols that a warehouse has."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple, Self

import numpy as np

from quantail.core.errors import PortfolioError
from quantail.loaders.calendars import canonical_name
from quantail.loaders.messages import listing
from quantail.loaders.positions import TOTAL, Line, Positions
from quantail.portfolios.instruments import Holding, Instrument, Resolver
from quantail.settings import Settings
from quantail.settings.portfolios import Portfolio
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.portfolios.sums import sums_by

MIXED_CALENDAR = "fx"
NO_TAG = "(none)"


class Amounts(NamedTuple):
    """Each is lists by instruments. `gross` counts every line of the file, and `unsigned` each position's net."""

    net: Floats
    gross: Floats
    unsigned: Floats


@dataclass(frozen=True)
class Composition:
    """`positions` are the symbols held, and `members` all whose prices it needs, each with its calendar.

    A holding is a position in the sense of the relations: an instrument with its tags. The four arrays have an entry
    for each dated list and holding. Amounts are money for weights and values, and else quantity times multiplier.
    """

    name: str
    calendar: str
    currency: str
    by_weight: bool
    backfill: bool
    positions: list[str]
    members: dict[str, str]
    dates: list[date]
    instruments: list[Instrument]
    holdings: list[Holding]
    list_index: Ints
    holding_index: Ints
    net: Floats
    gross: Floats
    proxies: dict[str, str]
    in_points: set[str]
    notes: list[str]

    @cached_property
    def instrument_of(self) -> Ints:
        """For each holding."""
        places = {instrument: place for place, instrument in enumerate(self.instruments)}
        return np.array([places[holding.instrument] for holding in self.holdings])

    def amounts(self, tag: str | None = None, value: str | None = None) -> Amounts:
        """Of all the holdings, or of those with this value of a tag."""
        counted = np.array([tag is None or tag_value(holding, tag) == value for holding in self.holdings])
        shape = len(self.dates), len(self.instruments)
        cells = self.list_index * shape[1] + self.instrument_of[self.holding_index]
        parts = (part * counted[self.holding_index] for part in (self.net, self.gross, np.abs(self.net)))
        return Amounts(*(sums_by(cells, part, shape[0] * shape[1]).reshape(shape) for part in parts))

    def held_throughout(self) -> Self:
        """The last list alone, as if it had always been held."""
        last = self.list_index == len(self.dates) - 1
        rows = {name: getattr(self, name)[last] for name in ("holding_index", "net", "gross")}
        return replace(self, backfill=True, dates=self.dates[-1:], list_index=self.list_index[last] * 0, **rows)

    @cached_property
    def list_fingerprints(self) -> dict[date, str]:
        """Of all that each list says, and nothing else: a symbol that comes later leaves them as they are."""

        def identity(holding: Holding) -> int:
            symbols = [holding.instrument.symbol, *dict(holding.instrument.rate)]
            about = [(self.members.get(name), self.proxies.get(name), name in self.in_points) for name in symbols]
            return int.from_bytes(blake2b(repr((holding, about)).encode(), digest_size=8).digest())

        identities = np.array([identity(holding) for holding in self.holdings], np.uint64)[self.holding_index]
        rows = np.column_stack((identities, self.net.view(np.uint64), self.gross.view(np.uint64)))
        bounds = np.searchsorted(self.list_index, np.arange(len(self.dates) + 1))
        return {
            day: blake2b(rows[start:stop].tobytes(), digest_size=8).hexdigest()
            for day, start, stop in zip(self.dates, bounds, bounds[1:], strict=False)
        }


def tag_value(holding: Holding, tag: str) -> str:
    return next((value for name, value in holding.tags.items() if name.lower() == tag.lower()), NO_TAG)


def _holdings(positions: Positions, resolver: Resolver, notes: list[str]) -> list[Holding | None]:
    """One for each line; None for a line that holds nothing."""
    is_held = np.bincount(positions.line, positions.amount != 0, len(positions.lines)) > 0
    holdings = [resolver.holding(line) if held else None for line, held in zip(positions.lines, is_held, strict=True)]
    firsts: dict[str, tuple[Line, Holding]] = {}
    unknown: dict[str, str] = {}
    for line, holding, held in zip(positions.lines, holdings, is_held, strict=True):
        if holding:
            first, as_first = firsts.setdefault(holding.instrument.symbol, (line, holding))
            if holding.instrument.currency != as_first.instrument.currency:
                raise PortfolioError(f"{line.place}: {line.symbol} has another currency on {first.place}")
        elif held and not re.fullmatch(TOTAL, line.symbol):
            unknown.setdefault(line.symbol, f"{line.symbol} ({line.place})")
    if unknown:
        more = f" and {len(unknown) - 12} more" * (len(unknown) > 12)
        raise PortfolioError(f"no data is loaded for {', '.join([*unknown.values()][:12])}{more}")
    passed = [line for line, one in zip(positions.lines, holdings, strict=True) if not one]
    if names := [f"{line.symbol} ({line.place})" for line in passed if line.symbol not in resolver.loaded]:
        notes.append(f"passed over as totals or as holding nothing: {listing(names, 5)}")
    return holdings


def _references(symbols: Collection[str], own: Portfolio, resolver: Resolver) -> tuple[dict[str, str], set[str]]:
    """The proxies of these symbols, and the symbols that stress tests shock."""
    proxies = {symbol: proxy for symbol in symbols if (proxy := resolver.settings.symbols[symbol].proxy)}
    shocked = {symbol: name for name, stress in own.stress.items() for symbol in stress.shocks}
    needed = {proxy: f"the proxy of {symbol}" for symbol, proxy in proxies.items()}
    for symbol, role in (needed | {symbol: f"shocked in {name}" for symbol, name in shocked.items()}).items():
        if symbol not in resolver.loaded:
            raise PortfolioError(f"no data is loaded for {symbol}, {role}")
    return proxies, set(shocked)


def _to_amount(holding: Holding, own: Portfolio) -> float:
    factors = {"quantity": holding.contract_size, "weight": own.value, "value": 1}
    return factors[holding.instrument.stated_in]


def resolve(
    name: str,
    positions: Positions,
    own: Portfolio,
    settings: Settings,
    loaded: Collection[str],
    calendar_of: Callable[[str], str] | None = None,
) -> Composition:
    """`calendar_of` gives a symbol's calendar by its canonical name, where that is already known."""
    resolver, notes = Resolver(own.currency, settings, loaded), list(positions.notes)
    by_line = _holdings(positions, resolver, notes)
    keys = [one and (one.instrument, sorted(one.tags.items())) for one in by_line]
    distinct = {repr(key): one for key, one in reversed([*zip(keys, by_line, strict=True)]) if one}
    order = sorted(distinct, key=lambda key: (distinct[key].instrument, key))
    holdings, places = [distinct[key] for key in order], {key: place for place, key in enumerate(order)}
    instruments = sorted({holding.instrument for holding in holdings})
    symbols = {one.symbol for one in instruments if one.kind != "cash"}
    priced = symbols | {symbol for one in instruments for symbol, _ in one.rate}
    if not priced:
        raise PortfolioError("it holds nothing but cash" if holdings else "every position is zero")
    proxies, shocked = _references(priced, own, resolver)

    def canonical(symbol: str) -> str:
        return canonical_name(settings.symbols[symbol].calendar, settings.calendars)

    members = {symbol: (calendar_of or canonical)(symbol) for symbol in sorted({*priced, *proxies.values(), *shocked})}
    # An exchange rate follows the hours of the positions that it converts.
    calendars = {members[symbol] for symbol in symbols}
    usual = calendars.pop() if len(calendars) == 1 else MIXED_CALENDAR
    lines = [line for line, one in zip(positions.lines, by_line, strict=True) if one and one.instrument.kind != "cash"]
    usual_codes = {line.symbol: resolver.unstated_currency(line, members[line.symbol]) for line in lines}
    if unstated := [f"{symbol} ({code})" for symbol, code in usual_codes.items() if code]:
        notes.append(
            f"taken as priced in {own.currency}, though their markets use another currency: {listing(unstated, 5)}. "
            "Give a `currency` in the file or the settings"
        )

    days, list_index = np.unique(positions.day, return_inverse=True)
    holding = np.array([places.get(repr(key), -1) for key in keys])[positions.line]
    amounts = np.array([_to_amount(one, own) if one else 0 for one in by_line])[positions.line] * positions.amount
    is_held = amounts != 0
    cells, cell = np.unique((list_index * len(holdings) + holding)[is_held], return_inverse=True)
    return Composition(
        name,
        canonical_name(own.calendar, settings.calendars) if own.calendar else usual,
        own.currency,
        any(one.stated_in == "weight" for one in instruments),
        own.backfill,
        sorted({one.symbol for one in instruments}),
        members,
        [date(1970, 1, 1) + timedelta(day) for day in days.tolist()],
        instruments,
        holdings,
        cells // len(holdings),
        cells % len(holdings),
        sums_by(cell, amounts[is_held]),
        sums_by(cell, np.abs(amounts[is_held])),
        proxies,
        {symbol for symbol in members if settings.symbols[symbol].returns == "differences"},
        notes,
    )

"""What a portfolio holds at each close, in money, and what moves of its members do to that."""

from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from quantail.loaders.positions import UNDATED
from quantail.portfolios.composition import Amounts
from quantail.portfolios.market import Flags, Market, day_number
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.portfolios.sums import sums_by


class Units(NamedTuple):
    """For an amount of 1 in each instrument. `size` is the gain for a move of 1: a return, or a point.

    `carry` is the gain for a return of 1 in its currency, over `size`. A future has none.
    """

    exposure: Floats
    size: Floats
    carry: Floats


class Exposures:
    """`own` is each instrument's column in the market, and `currency` its row in `fx_exponents`."""

    def __init__(self, market: Market) -> None:
        self.market, self.portfolio = market, market.portfolio
        instruments, columns = self.portfolio.instruments, market.columns
        self.own = np.array([len(columns) if one.kind == "cash" else columns[one.symbol] for one in instruments])
        rates = sorted({one.rate for one in instruments})
        self.currency = np.array([rates.index(one.rate) for one in instruments])
        self.rate_columns = np.array(sorted({columns[symbol] for rate in rates for symbol, _ in rate}), np.int64)
        names = list(columns)
        exponents = [[dict(rate).get(names[column], 0) for column in self.rate_columns] for rate in rates]
        self.fx_exponents = np.array(exponents, float)
        self.in_points = market.in_points[self.own]
        self.is_funded = np.array([one.kind != "future" for one in instruments])
        # Cash in the portfolio's own currency is no exposure.
        self.is_exposed = np.array([one.kind != "cash" or bool(one.rate) for one in instruments])
        self.stated_in = np.array([one.stated_in for one in instruments])
        self.list_days = np.array([day_number(day) for day in self.portfolio.dates])
        # For each session, the last list dated before it, or else the first; and the one held from its close.
        self.list_during = np.maximum(np.searchsorted(self.list_days, market.sessions["day"]) - 1, 0)
        self.list_after = np.append(self.list_during[1:], self.list_during[-1:])
        self.takes_doubts_as_splits = False

    @cached_property
    def amounts(self) -> Amounts:
        return self.portfolio.amounts()

    @cached_property
    def rates(self) -> Floats:
        """Sessions by currencies."""
        return np.exp(np.log(self.market.worth[:, self.rate_columns]) @ self.fx_exponents.T)

    def any_member(self, flags: Flags) -> Flags:
        """For each instrument, whether a flag is set for its symbol or for one of its exchange rates."""
        of_rates = flags[..., self.rate_columns] @ (self.fx_exponents.T != 0)
        return np.asarray(flags[..., self.own] | of_rates[..., self.currency])

    def to_members(self, of_prices: Floats, of_rates: Floats) -> Floats:
        """Adds up what the instruments have on their own prices, and on their currencies."""
        totals = sums_by(self.own, of_prices, len(self.market.in_points))
        totals[self.rate_columns] += sums_by(self.currency, of_rates, len(self.fx_exponents)) @ self.fx_exponents
        return totals

    @cached_property
    def members_held(self) -> Flags:
        """Lists by members."""
        held, flags = self.amounts.gross > 0, np.zeros((len(self.list_days), len(self.market.in_points)), bool)
        for column, own in zip(held.T, self.own, strict=True):
            flags[:, own] |= column
        if len(self.rate_columns):
            flags[:, self.rate_columns] |= held @ (self.fx_exponents[self.currency] != 0)
        flags[:, -1] = False
        return flags

    @cached_property
    def leading_members(self) -> Flags:
        """Lists by members: the symbols held, without their exchange rates unless there is only cash."""
        symbols = self.members_held & np.isin(np.arange(len(self.market.in_points)), self.own)
        return np.where(symbols.any(axis=1, keepdims=True), symbols, self.members_held)

    def units(self, lists: Ints, sessions: Ints) -> Units:
        """Sessions by instruments. An instrument is not held before its first price."""
        market = self.market
        worth, rate = market.worth[sessions][:, self.own], self.rates[sessions][:, self.currency]
        dated = np.searchsorted(market.sessions["day"], self.list_days[lists], "right") - 1
        is_undated = self.list_days[lists] == UNDATED
        # An undated list is in today's shares.
        dated = np.where(is_undated, len(market.row) - 1, np.maximum(dated, 0))
        shares = 1 / market.days["shares"][market.row[dated][:, self.own]]
        with np.errstate(divide="ignore"):
            if (by_weight := self.stated_in == "weight").any():
                shares = np.where(by_weight, 1 / np.abs(worth * rate), shares)
            if (by_value := self.stated_in == "value").any():
                # A market value buys shares on its date. Before that, it is the same money every day.
                bought = np.minimum(dated, sessions)
                prices = np.where(market.has_started[bought][:, self.own], market.worth[bought][:, self.own], worth)
                shares = np.where(by_value, 1 / np.abs(prices), shares)
        money = np.where(self.any_member(~market.has_started[sessions]) | np.isinf(shares), 0, shares) * rate
        # A point is a point of today's shares.
        basis = np.where(self.in_points, market.days["shares"][market.row[sessions][:, self.own]], worth)
        size = money * basis * (self._hidden_splits(lists, sessions) if self.takes_doubts_as_splits else 1)
        return Units(money * worth, size, self.is_funded * worth / basis)

    def _hidden_splits(self, lists: Ints, sessions: Ints) -> Floats:
        """What each share of a dated list has become, if the doubtful falls since its date were splits."""
        market, days = self.market, self.list_days[lists]
        dated = np.clip(np.searchsorted(market.sessions["day"], days, "right") - 1, 0, sessions)
        then, now = (market.days["doubtful"][market.row[one][:, self.own]] for one in (dated, sessions))
        is_in_shares = (days != UNDATED)[:, None] & (self.stated_in != "weight") & ~self.in_points
        return np.exp(np.maximum(then - now, 0) * is_in_shares)

    def with_hidden_splits(self, origin: int) -> Self | None:
        """With gains on those shares, but exposures as they are marked. None where that changes nothing."""
        lists = self.list_after[[origin]]
        if not ((self._hidden_splits(lists, np.array([origin])) > 1) & (self.amounts.gross[lists] > 0)).any():
            return None
        split = copy(self)
        split.takes_doubts_as_splits = True
        return split

    def rate_returns(self, moves: Floats) -> Floats:
        """Each currency's return, from the members' moves."""
        return np.expm1(moves[..., self.rate_columns] @ self.fx_exponents.T)

    def gains(self, moves: Floats, carry: Floats) -> Floats:
        """Each instrument's gain for a `size` of 1. The members' moves run along the last axis."""
        own = moves[..., self.own]
        np.expm1(own, out=own, where=~self.in_points)
        if not len(self.rate_columns):
            return own
        rates = self.rate_returns(moves)[..., self.currency]
        return own * (1 + rates) + carry * rates

    def pnl(self, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
        """By instrument, of the positions held from each start if left alone; and the size of what is in doubt."""
        lists, market = self.list_after[starts], self.market
        units = self.units(lists, starts)
        sizes, moves = self.amounts.net[lists] * units.size, market.level[ends] - market.level[starts]
        pnl, doubtful = sizes * self.gains(moves, units.carry), np.zeros(len(starts))
        rows = np.flatnonzero(self._doubt_counts[ends] > self._doubt_counts[starts])
        in_doubt = market.days["doubtful"][market.row[ends[rows]]] - market.days["doubtful"][market.row[starts[rows]]]
        without = sizes[rows] * self.gains(moves[rows] - in_doubt, units.carry[rows])
        doubtful[rows] = np.abs(pnl[rows] - without).sum(axis=1)
        return pnl, doubtful

    @cached_property
    def _doubt_counts(self) -> Ints:
        return np.cumsum((self.market.doubtful_steps != 0).any(axis=1))

    @cached_property
    def is_running(self) -> Flags:
        """The sessions from whose close a list is held."""
        days = self.market.sessions["day"]
        return np.asarray(self.portfolio.backfill | (np.append(days[1:], days[-1:]) > self.list_days[0]))

    @cached_property
    def valued(self) -> Ints:
        """The sessions on which a position has a price, up to the last new price. No one position can remove a day."""
        market = self.market
        leading = self.leading_members[self.list_during] | self.leading_members[self.list_after]
        # An empty portfolio goes by any symbol that it has held or will.
        leading[~leading.any(axis=1)] = self.members_held.any(axis=0)
        news = np.flatnonzero((leading & market.has_moved).any(axis=1) & self.is_running)
        has_price = (leading & market.is_priced).any(axis=1) & self.is_running
        return np.flatnonzero(has_price[: news[-1] + 1]) if len(news) else news

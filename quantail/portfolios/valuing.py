"""Values a portfolio at each bar of its sessions. Its price is an index that grows by P&L over gross exposure."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quantail.portfolios.market import Flags, Market
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.portfolios.arithmetic import NOISE, converted

FIRST_PRICE = 100.0
_MINUTE_US = 60_000_000
_LONGEST_FINE_BAR = 60
# A short can lose more than its exposure, but a price needs a logarithm.
LARGEST_LOSS = 0.99


class Valued(NamedTuple):
    days: pa.Table
    bars: pa.Table
    holdings: pa.Table


class _Grid(NamedTuple):
    """Each day's open (slot 0) and the ends of its bars."""

    day: Ints
    slot: Ints
    minute: Ints
    moment: Ints


def needed_members(market: Market) -> Flags:
    """Sessions by members: those held through a session, or from its close."""
    needed = market.members_of(market.list_during()) | market.members_of(market.list_after())
    return needed if market.portfolio.backfill else needed & _has_started(market)[:, None]


def _has_started(market: Market) -> Flags:
    return np.append(market.dates[1:], market.dates[-1:]) > np.datetime64(market.portfolio.dates[0])


def priced_sessions(market: Market) -> Ints:
    has_prices = (market.is_priced | ~needed_members(market)).all(axis=1)
    closes = market.closes
    # A portfolio that holds nothing needs no price, but its days still end where the data does.
    seen = np.flatnonzero(market.is_priced.any(axis=1))
    in_data = (closes >= closes[seen[0]]) & (closes <= closes[seen[-1]]) if len(seen) else False
    return np.flatnonzero(has_prices & in_data & (market.portfolio.backfill | _has_started(market)))


def missing_prices(market: Market) -> pa.Table:
    """Who kept a session from being valued, on days when another member had a price or the portfolio was running."""
    needed, priced = needed_members(market), priced_sessions(market)
    is_due = np.asarray((needed & market.is_priced).any(axis=1))
    if len(priced):
        is_due[priced[0] : priced[-1]] = True
    sessions, members = np.nonzero(needed & ~market.is_priced & is_due[:, None])
    reasons = np.where(market.flags("has_data")[sessions, members], "incomplete", "no data")
    names = pa.array(list(market.portfolio.members)).take(members)
    return pa.table({"date": market.dates[sessions], "position": names, "reason": pa.array(reasons, pa.string())})


def _slot_minutes(market: Market, sessions: Ints, held: Flags) -> Ints:
    """As long as the coarsest member's bars. Long bars from other hours give one return for the day."""
    minutes = market.times("minutes")[sessions]
    lengths = np.where(held, market.coverage["slot_minutes"][sessions].astype(np.int64), 1)
    is_foreign = np.array([calendar != market.portfolio.calendar for calendar in market.portfolio.members.values()])
    is_daily = ((lengths > _LONGEST_FINE_BAR) & is_foreign).any(axis=1)
    return np.where(is_daily, minutes, np.minimum(lengths.max(axis=1), minutes))


def _grid(market: Market, sessions: Ints, slot_minutes: Ints) -> _Grid:
    minutes, opens, morning, pause = (
        market.times(name)[sessions] for name in ("minutes", "open_us", "morning_minutes", "break_us")
    )
    points = -(-minutes // slot_minutes) + 1
    day = np.repeat(np.arange(len(sessions)), points)
    slot = np.arange(len(day)) - np.repeat(np.cumsum(points) - points, points)
    minute = np.minimum(slot * slot_minutes[day], minutes[day])
    us = opens[day] + minute * _MINUTE_US + (minute > morning[day]) * pause[day]
    return _Grid(day, slot, minute, 2 * us + (slot == 0))


def value(market: Market, sessions: Ints, previous: int | None, previous_price: float) -> Valued:
    """Values priced `sessions`, of which `previous` is the one before. The very first starts from its open."""
    portfolio = market.portfolio
    before = np.append(sessions[0] if previous is None else previous, sessions[:-1])
    starts, lists, lists_after = market.closes[before], market.list_after()[before], market.list_after()[sessions]
    held = market.members_of(lists)
    slot_minutes = _slot_minutes(market, sessions, held)
    grid = _grid(market, sessions, slot_minutes)
    if previous is None:
        starts[0] = grid.moment[0]
    marks = market.marks(
        np.append(before[0], sessions), np.asarray((held | market.members_of(lists_after)).any(axis=0))
    )

    net, gross = market.exposures(marks, lists, starts)
    start_prices, gains = market.prices(marks, "growth", starts), np.zeros(len(grid.day))
    for column in np.flatnonzero(net.any(axis=0)):
        prices = converted(marks, portfolio.fx_exponents[column], "growth", grid.moment)
        gains += net[grid.day, column] * (prices / start_prices[grid.day, column] - 1)
    total = gross.sum(axis=1)
    returns = gains / np.where(total > 0, total, 1)[grid.day]
    growth = 1 + np.where(np.abs(returns) < NOISE, 0, np.maximum(returns, -LARGEST_LOSS))
    is_bar, is_last = grid.slot > 0, np.append(grid.slot[1:] == 0, True)
    closes = np.cumprod(np.append(previous_price, growth[is_last]))
    path = closes[grid.day] * growth

    def activity(field: str) -> Floats:
        ends, begins = grid.moment[1:], grid.moment[:-1]
        amounts = np.zeros(len(ends))
        for member in np.flatnonzero(held.any(axis=0)):
            own = marks[member]
            amounts += held[grid.day[1:], member] * own.total_between(getattr(own, field), begins, ends)
        return amounts[is_bar[1:]]

    def of_all_held(flag: str) -> Flags:
        return np.asarray((market.flags(flag)[sessions] | ~held).all(axis=1))

    bar_day, dates = grid.day[is_bar], market.dates[sessions]
    ticks, volume = activity("ticks").round().astype(np.int64), activity("volume")
    # Volumes of different instruments do not add up.
    no_volume = (held.sum(axis=1) != 1) | ~of_all_held("has_volume")
    days = {
        "date": dates,
        "open": path[~is_bar],
        "close": closes[1:],
        "has_open": of_all_held("has_open"),
        "volume": pa.array(np.bincount(bar_day, volume), mask=no_volume),
        "n_ticks": np.bincount(bar_day, ticks).astype(np.int64),
        "counts_ticks": of_all_held("counts_ticks"),
        "minutes": market.times("minutes")[sessions].astype(np.int32),
        "slot_minutes": slot_minutes.astype(np.int32),
        "slots": grid.slot[is_last].astype(np.int32),
        "wrong_level": (market.flags("is_suspect")[sessions] & held).any(axis=1),
    }
    bars = {
        "ts": pa.array(grid.moment[is_bar] // 2, pa.timestamp("us", "UTC")),
        "date": dates[bar_day],
        "price": path[is_bar],
        "volume": pa.array(volume, mask=no_volume[bar_day]),
        "n_ticks": ticks,
        "slot": grid.slot[is_bar].astype(np.int16),
        "minute": grid.minute[is_bar].astype(np.int16),
    }
    ends = market.closes[sessions]
    net_after, gross_after = market.exposures(marks, lists_after, ends)
    day, position = np.nonzero((gross > 0) | (gross_after > 0))
    holdings = {
        "date": dates[day],
        "position": pa.array(portfolio.positions).take(position),
        "exposure": net_after[day, position],
        "gross_exposure": gross_after[day, position],
        "pnl": (net * (market.prices(marks, "growth", ends) / start_prices - 1))[day, position],
    }
    return Valued(pa.table(days), pa.table(bars), pa.table(holdings))

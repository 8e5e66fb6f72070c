"""Values a portfolio at each bar of its sessions. Its price is an index that grows by P&L over gross exposure."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quantail import sql
from quantail.portfolios.exposures import Exposures
from quantail.portfolios.market import Flags, Market, as_date, as_dates
from quantail.udfs.arrays import Floats, Ints

FIRST_PRICE = 100.0
# A short can lose more than its exposure, but a price needs a logarithm.
LARGEST_LOSS = 0.99
# A session is suspect if doubtful moves make up more than this share of the gross exposure.
MOST_IN_DOUBT = 0.001
# Smaller than any real move, and larger than the rounding in a perfect hedge.
_NOISE = 1e-12
_MINUTE_US = 60_000_000
_LONGEST_FINE_BAR = 60
_MOST_CELLS = 1_000_000


class Valued(NamedTuple):
    days: pa.Table
    bars: pa.Table
    holdings: pa.Table


class _Grid(NamedTuple):
    """Each day's open (slot 0) and the ends of its bars.

    A moment is twice the microsecond, plus one for an open: where a market never shuts, it follows the close.
    """

    day: Ints
    slot: Ints
    minute: Ints
    moment: Ints


def missing_prices(exposures: Exposures, first: int) -> pa.Table:
    """From session `first` on, the members that were held without a price."""
    market, valued = exposures.market, exposures.valued
    sessions = np.arange(max(first, valued[0]), valued[-1] + 1) if len(valued) else valued
    held = (
        exposures.members_held[exposures.list_during[sessions]] | exposures.members_held[exposures.list_after[sessions]]
    )
    index, members = np.nonzero(held & ~market.is_priced[sessions])
    days = market.sessions["day"][sessions[index]]
    following = np.minimum(market.row[sessions[index], members] + 1, len(market.days["day"]) - 1)
    is_open = market.days["is_incomplete"][following] & (market.days["member"][following] == members)
    reasons = pa.array(["no data", "incomplete"]).take((is_open & (market.days["day"][following] == days)).astype(int))
    return pa.table(
        {"date": as_dates(days), "position": pa.array(list(market.columns)).take(members), "reason": reasons}
    )


def _is_foreign(market: Market) -> Flags:
    return np.array([*(name != market.portfolio.calendar for name in market.portfolio.members.values()), False])


def _slot_minutes(market: Market, sessions: Ints, held: Flags) -> Ints:
    """As long as the coarsest member's bars. Long bars from other hours, and points, give one return for the day."""
    rows, minutes = market.row[sessions], market.sessions["minutes"][sessions]
    lengths, held = market.days["bar_minutes"][rows], held & (rows > 0)
    is_coarse = market.days["is_daily"][rows] | market.in_points | ((lengths > _LONGEST_FINE_BAR) & _is_foreign(market))
    is_daily = (held & is_coarse).any(axis=1) | ~held.any(axis=1)
    return np.where(is_daily, minutes, np.minimum((lengths * held).max(axis=1), minutes))


def _grid(market: Market, sessions: Ints, slot_minutes: Ints) -> _Grid:
    minutes, opens, morning, pause = (
        market.sessions[name][sessions] for name in ("minutes", "open_us", "morning_minutes", "break_us")
    )
    points = -(-minutes // slot_minutes) + 1
    day = np.repeat(np.arange(len(sessions)), points)
    slot = np.arange(len(day)) - np.repeat(np.cumsum(points) - points, points)
    minute = np.minimum(slot * slot_minutes[day], minutes[day])
    us = opens[day] + minute * _MINUTE_US + (minute > morning[day]) * pause[day]
    return _Grid(day, slot, minute, 2 * us + (slot == 0))


def _from_bars(market: Market, sessions: Ints, members: Ints, moments: Ints) -> Iterator[tuple[int, Floats]]:
    """For each member, at each moment: its level, and its ticks and volume since the moment before."""
    days, (first, last) = market.days, market.sessions["day"][sessions[[0, -1]]]
    is_near = (days["day"] >= first - 2) & (days["day"] <= last + 2) & ~days["is_daily"]
    wanted = np.flatnonzero(is_near & np.isin(days["member"], members))
    names, dates = pa.array(list(market.columns)).take(days["member"][wanted]), as_dates(days["day"][wanted])
    table = pa.table({"member": days["member"][wanted], "symbol": names, "date": dates, "day_row": wanted})
    market.con.register("wanted_bars", table)
    span = {"first": as_date(first - 2), "last": as_date(last + 2)}
    bars = market.con.sql(sql.query("portfolios/member_bars"), params=span).fetchnumpy()
    for member in members:
        own = slice(*np.searchsorted(bars["member"], [member, member + 1]))
        rows = np.arange(*days["bounds"][member : member + 2])
        closed, opened = rows[~days["is_incomplete"][rows]], rows[~np.isnan(days["open"][rows])]
        marks = np.concatenate((2 * days["close_us"][closed], 2 * days["open_us"][opened] + 1, 2 * bars["ts_us"][own]))
        row = np.concatenate((closed, opened, bars["day_row"][own]))
        prices = np.concatenate((days["price"][closed], days["open"][opened], bars["price"][own]))
        if not len(marks):
            continue
        order = np.argsort(marks, kind="stable")
        last_mark = order[np.maximum(np.searchsorted(marks[order], moments, "right") - 1, 0)]
        levels = days["level"][row[last_mark]] + np.log(prices[last_mark] / days["price"][row[last_mark]])
        seen = np.searchsorted(2 * bars["ts_us"][own], moments, "right")
        totals = (np.append(0, np.cumsum(bars[name][own]))[seen] for name in ("ticks", "volume"))
        yield member, np.array([levels, *(np.diff(total, prepend=0) for total in totals)])


def _path(market: Market, sessions: Ints, grid: _Grid, held: Flags, is_fine: Flags) -> tuple[Floats, Floats, Floats]:
    """At each point of the grid: the members' levels, and their ticks and volume in the bar that ends there."""
    days, rows, is_open = market.days, market.row[sessions], grid.slot == 0
    is_new = (rows > market.row[np.maximum(sessions - 1, 0)]) & held
    opens, closes = days["open"][rows], days["price"][rows]
    with np.errstate(all="ignore"):
        to_open = np.where(market.in_points, opens - closes, np.log(opens / closes))
    levels = market.level[sessions][grid.day]
    levels[is_open] += np.where(is_new & ~_is_foreign(market), np.nan_to_num(to_open), 0)
    ticks, volume = (np.nansum(days[name][rows] * is_new, axis=1)[grid.day] for name in ("ticks", "volume"))
    if (fine := is_fine[grid.day]).any():
        ticks[fine] = volume[fine] = 0
        is_inner = fine & (grid.minute < market.sessions["minutes"][sessions][grid.day])
        members = np.flatnonzero(held[is_fine].any(axis=0) & ~market.in_points)
        for member, (own_levels, own_ticks, own_volume) in _from_bars(market, sessions[is_fine], members, grid.moment):
            levels[is_inner, member] = own_levels[is_inner]
            ticks += fine * held[grid.day, member] * own_ticks
            volume += fine * held[grid.day, member] * own_volume
    return levels, ticks, volume


def _by_symbol(exposures: Exposures, by_instrument: Floats) -> Floats:
    symbols = [one.symbol for one in exposures.portfolio.instruments]
    starts = [place for place, symbol in enumerate(symbols) if not place or symbol != symbols[place - 1]]
    return by_instrument if len(starts) == len(symbols) else np.add.reduceat(by_instrument, starts, axis=-1)


def _value(exposures: Exposures, sessions: Ints, before: Ints, slot_minutes: Ints, previous_price: float) -> Valued:
    market, amounts = exposures.market, exposures.amounts
    lists, lists_after = exposures.list_after[before], exposures.list_after[sessions]
    held, minutes = exposures.members_held[lists] & market.has_started[sessions], market.sessions["minutes"][sessions]
    grid, is_fine = _grid(market, sessions, slot_minutes), slot_minutes < minutes
    levels, ticks, volume = _path(market, sessions, grid, held, is_fine)
    units, starts = exposures.units(lists, before), market.level[before]
    sizes, gross = amounts.net[lists] * units.size, amounts.gross[lists] * np.abs(units.exposure)
    if before[0] == sessions[0]:
        # The very first session starts from its open.
        growth = 1 + exposures.gains(levels[0] - starts[0], np.ones(len(exposures.own)))
        growth[(exposures.stated_in != "quantity") | exposures.in_points] = 1
        starts[0], sizes[0], gross[0] = levels[0], sizes[0] * growth, gross[0] * growth

    gains = sizes[grid.day] * exposures.gains(levels - starts[grid.day], units.carry[grid.day])
    total = gross @ exposures.is_exposed
    returns = gains.sum(axis=1) / np.where(total > 0, total, 1)[grid.day]
    growth = 1 + np.where(np.abs(returns) < _NOISE, 0, np.maximum(returns, -LARGEST_LOSS))
    is_bar, is_last = grid.slot > 0, np.append(grid.slot[1:] == 0, True)
    closes = np.cumprod(np.append(previous_price, growth[is_last]))
    path = closes[grid.day] * growth

    def of_all_held(flags: Flags) -> Flags:
        return np.asarray((flags | ~held).all(axis=1))

    rows, bar_day, dates = market.row[sessions], grid.day[is_bar], market.sessions["day"][sessions]
    ticks, volume = ticks[is_bar].round().astype(np.int64), volume[is_bar]
    # Volumes of different instruments do not add up.
    no_volume = (held.sum(axis=1) != 1) | ~of_all_held(~np.isnan(market.days["volume"][rows]))
    days = {
        "date": as_dates(dates),
        "open": path[~is_bar],
        "close": closes[1:],
        "has_open": of_all_held(~np.isnan(market.days["open"][rows]) & (is_fine[:, None] | ~_is_foreign(market))),
        "volume": pa.array(np.bincount(bar_day, volume), mask=no_volume),
        "n_ticks": np.bincount(bar_day, ticks).astype(np.int64),
        "counts_ticks": of_all_held(market.days["counts_ticks"][rows]),
        "minutes": minutes.astype(np.int32),
        "slot_minutes": slot_minutes.astype(np.int32),
        "slots": grid.slot[is_last].astype(np.int32),
        "early_stop_minutes": np.zeros(len(dates), np.int32),
        "wrong_level": exposures.pnl(before, sessions)[1] > MOST_IN_DOUBT * total,
    }
    bars = {
        "ts": pa.array(grid.moment[is_bar] // 2, pa.timestamp("us", "UTC")),
        "date": as_dates(dates[bar_day]),
        "price": path[is_bar],
        "volume": pa.array(volume, mask=no_volume[bar_day]),
        "n_ticks": ticks,
        "slot": grid.slot[is_bar].astype(np.int16),
        "minute": grid.minute[is_bar].astype(np.int16),
    }
    after = exposures.units(lists_after, sessions).exposure
    net_after, gross_after = amounts.net[lists_after] * after, amounts.gross[lists_after] * np.abs(after)
    day, position = np.nonzero(_by_symbol(exposures, gross + gross_after + np.abs(sizes)))
    holdings = {
        "date": as_dates(dates[day]),
        "position": pa.array(market.portfolio.positions).take(position),
        "exposure": _by_symbol(exposures, net_after)[day, position],
        "gross_exposure": _by_symbol(exposures, gross_after * exposures.is_exposed)[day, position],
        "pnl": _by_symbol(exposures, gains[is_last])[day, position],
    }
    return Valued(pa.table(days), pa.table(bars), pa.table(holdings))


def value(exposures: Exposures, first: int, price: float) -> Iterator[Valued]:
    """The valued sessions from number `first` on, a few at a time. `price` is the close before them."""
    market, sessions = exposures.market, exposures.valued[first:]
    if not len(sessions):
        return
    before = np.append(exposures.valued[max(first - 1, 0)], sessions[:-1])
    slot_minutes = _slot_minutes(market, sessions, exposures.members_held[exposures.list_after[before]])
    cells = np.cumsum(market.sessions["minutes"][sessions] // slot_minutes + 1) * len(market.in_points)
    for start, stop in pairwise([0, *np.flatnonzero(np.diff(cells // _MOST_CELLS)) + 1, len(sessions)]):
        valued = _value(exposures, sessions[start:stop], before[start:stop], slot_minutes[start:stop], price)
        price = valued.days["close"][-1].as_py()
        yield valued


def value_open_session(exposures: Exposures, price: float) -> Valued | None:
    """The session after the last valued one, if it is under way: its bars up to the members' last."""
    market, before = exposures.market, exposures.valued[-1:]
    sessions, held = before + 1, exposures.members_held[exposures.list_after[before]]
    slot_minutes, minutes = _slot_minutes(market, sessions, held), market.sessions["minutes"][sessions[0]]
    is_open = market.days["is_incomplete"] & held[0][market.days["member"]]
    if not is_open.any() or slot_minutes[0] == minutes:
        return None
    symbols = [list(market.columns)[member] for member in market.days["member"][is_open]]
    params = {"symbols": symbols, "since": as_date(market.days["day"][is_open].min())}
    [(last_us,)] = market.con.sql(sql.query("portfolios/last_bar"), params=params).fetchall()
    days, bars, holdings = _value(exposures, sessions, before, slot_minutes, price)
    bars = bars[:-1].filter(bars["ts"][:-1].cast(pa.int64()).to_numpy() <= (last_us or 0))
    if not len(bars):
        return None
    stop = {
        "close": bars["price"][-1:],
        "early_stop_minutes": pa.array([minutes - bars["minute"][-1].as_py()], "int32"),
    }
    return Valued(pa.table({name: days[name] for name in days.column_names} | stop), bars, holdings[:0])


def gross_exposure(exposures: Exposures, sessions: Ints) -> Floats:
    lists = exposures.list_after[sessions]
    return (exposures.amounts.gross[lists] * np.abs(exposures.units(lists, sessions).exposure)) @ exposures.is_exposed

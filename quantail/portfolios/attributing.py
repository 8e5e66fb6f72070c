"""Takes today's positions through the past, to see what each adds to the risk, and how the portfolio has changed."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quantail.portfolios.market import Market
from quantail.portfolios.valuing import LARGEST_LOSS
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.portfolios.arithmetic import NOISE, Marks, are_alike, tail_shares, volatility_ratio

SCENARIO_DAYS, HISTORY_DAYS = 1000, 2000
FEWEST_DAYS = 20


class Attribution(NamedTuple):
    """`returns` has rows only if today's positions are too unlike the earlier ones to share their forecast."""

    shares: pa.Table
    returns: pa.Table


def _usable_sessions(market: Market, lists: Ints, last: int) -> Ints:
    """The sessions up to `last` in which each list's positions have a return that can be trusted."""
    unneeded = ~market.members_of(lists)[1 : last + 1]
    has_return = market.is_priced[1 : last + 1] & market.is_priced[:last] & ~market.flags("is_suspect")[1 : last + 1]
    return np.flatnonzero((has_return | unneeded).all(axis=1)) + 1


def _position_returns(market: Market, marks: list[Marks], sessions: Ints) -> Floats:
    ends, starts = (market.prices(marks, "growth", market.closes[days]) for days in (sessions, sessions - 1))
    return ends / starts - 1


def _portfolio_returns(market: Market, marks: list[Marks], lists: Ints, sessions: Ints) -> Floats:
    net, gross = market.exposures(marks, lists[sessions], market.closes[sessions - 1])
    total = gross.sum(axis=1)
    return (net * _position_returns(market, marks, sessions)).sum(axis=1) / np.where(total > 0, total, 1)


def attribute(market: Market, origin: int) -> Attribution:
    """Shares have a row for each position held from the close of session `origin`, or one of nothing if none is."""
    portfolio, as_held, latest = market.portfolio, market.list_during(), market.list_after()[origin]
    as_today = np.full(len(as_held), latest)
    earlier = _usable_sessions(market, as_held, origin)[-HISTORY_DAYS:]
    has_changed = bool(np.any(as_held[earlier] != latest))
    scenarios = _usable_sessions(market, as_today, origin)[-(HISTORY_DAYS if has_changed else SCENARIO_DAYS) :]
    shared = np.intersect1d(scenarios, earlier)
    # A member with the portfolio's own hours is priced by its closes alone.
    is_foreign = np.array([calendar != portfolio.calendar for calendar in portfolio.members.values()])
    used = market.members_of(np.append(as_held[shared], latest)).any(axis=0)
    marks = market.marks(np.concatenate((scenarios - 1, scenarios, [origin])), is_foreign & used)

    [net], [gross] = market.exposures(marks, np.array([latest]), market.closes[[origin]])
    weights, returns = net / (gross.sum() or 1), _position_returns(market, marks, scenarios)
    is_enough = len(scenarios) >= FEWEST_DAYS
    is_riskless = not net.any() or (is_enough and bool(np.all(np.abs(returns @ weights) < NOISE)))
    shares = tail_shares(returns[-SCENARIO_DAYS:], weights) if is_enough and not is_riskless else None
    is_much_changed = False
    if is_riskless:
        scale = 0.0
    elif not is_enough:
        scale = np.nan
    elif not has_changed:
        scale = 1.0
    else:
        # After a large change no factor will do: the forecast has adapted in part, and less at longer horizons.
        pair = [_portfolio_returns(market, marks, lists, shared) for lists in (as_today, as_held)]
        is_much_changed = not are_alike(*pair)
        scale = np.nan if is_much_changed else volatility_ratio(*pair)

    held = np.flatnonzero(gross) if gross.any() else np.zeros(1, np.int64)
    constants = {
        "date": market.dates[origin].item(),
        "currency": portfolio.currency,
        "book_scale": pa.scalar(scale if np.isfinite(scale) else None, pa.float64()),
    }
    positions = pa.table(
        {name: pa.repeat(constant, len(held)) for name, constant in constants.items()}
        | {
            "position": pa.array(portfolio.positions).take(held),
            "exposure": net[held],
            "gross_exposure": gross[held],
            "es_share": pa.nulls(len(held), pa.float64()) if shares is None else shares[held],
        }
    )
    past = pa.table({"date": market.dates[scenarios], "ret": np.log1p(np.maximum(returns @ weights, -LARGEST_LOSS))})
    return Attribution(positions, past if is_much_changed else past[:0])

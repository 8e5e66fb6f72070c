"""Stress tests: the members' moves in a past span or under a shock, and the worst twelve months."""

from typing import NamedTuple

import numpy as np

from quantail.portfolios.exposures import Exposures
from quantail.portfolios.market import Flags, Market, day_number
from quantail.settings.portfolios import Stress
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.portfolios.runs import run_sums
from quantail.udfs.portfolios.shocks import noise

BETA_DAYS, FEWEST_BETA_DAYS = 500, 60
# Markets with other hours share their news over about a week.
_WEEK = 5


class Moves(NamedTuple):
    """The members run along the last axis."""

    moves: Floats
    is_estimated: Flags


def _recent(origin: int) -> slice:
    return slice(max(origin + 1 - BETA_DAYS, 0), origin + 1)


def _betas(causes: Floats, effects: Floats) -> Floats:
    """Effects by causes, from the days on which they are known. NaN where those are too few."""
    is_known = ~np.isnan(effects) & ~np.isnan(causes).any(axis=1, keepdims=True)
    x, y = np.nan_to_num(causes), np.where(is_known, effects, 0)
    moments = (is_known.T @ (x[:, :, None] * x[:, None]).reshape(len(x), -1)).reshape(-1, x.shape[1], x.shape[1])
    betas = (np.linalg.pinv(moments, rcond=1e-10, hermitian=True) @ (y.T @ x)[..., None])[..., 0]
    return np.where(is_known.sum(axis=0)[:, None] >= FEWEST_BETA_DAYS, betas, np.nan)


def _unit_move(market: Market, origin: int) -> Floats:
    """What a return of 1 is in each member's own terms."""
    return np.where(market.in_points, np.abs(market.worth[origin]), 1)


def _shocked(market: Market, shocks: dict[str, float], origin: int) -> Moves:
    shocked, units = [market.columns[symbol] for symbol in shocks], _unit_move(market, origin)
    returns, sizes = market.returns[_recent(origin)], np.array(list(shocks.values()))
    betas = _betas(returns[:, shocked], returns)
    calendars = [*market.portfolio.members.values(), None]
    is_apart = np.array([any(name != calendars[member] for member in shocked) for name in calendars])
    weekly = run_sums(returns, _WEEK)
    betas[is_apart] = _betas(weekly[:, shocked], weekly[:, is_apart])
    moves = betas @ (sizes * units[shocked]) / np.where(units > 0, units, 1)
    moves[shocked], moves[-1] = sizes, 0
    # Without a beta, a symbol moves as its proxy does, or else as the largest shock.
    for symbol, proxy in market.portfolio.proxies.items():
        if np.isnan(moves[market.columns[symbol]]):
            moves[market.columns[symbol]] = moves[market.columns[proxy]]
    moves[np.isnan(moves)] = sizes[np.abs(sizes).argmax()]
    is_estimated = ~np.isin(np.arange(len(moves)), [*shocked, len(moves) - 1])
    return Moves(np.where(market.in_points, moves * units, np.log1p(np.maximum(moves, 1e-12 - 1))), is_estimated)


def _mean_of_others(returns: Floats, leading: Flags, members: Ints) -> Floats:
    """Sessions by `members`: the mean return of the leading members but that one, or NaN."""
    known, own = np.nan_to_num(returns[:, leading]), returns[:, members]
    counts = (~np.isnan(returns[:, leading])).sum(axis=1, keepdims=True) - ~np.isnan(own) * leading[members]
    totals = known.sum(axis=1, keepdims=True) - np.nan_to_num(own) * leading[members]
    return np.divide(totals, counts, out=np.full(totals.shape, np.nan), where=counts > 0)


def daily_moves(exposures: Exposures, origin: int, span: slice, *, with_noise: bool = False) -> Moves:
    """Each session's moves as they were. A doubtful one counts only if it is a loss for the positions at `origin`.

    Before a member's first price and after its last, it moves by its beta to its proxy, or to the other positions.
    """
    market, held = exposures.market, exposures.list_after[origin]
    units = exposures.units(np.array([held]), np.array([origin]))
    sizes = exposures.amounts.net[held] * units.size[0]
    doubtful = market.doubtful_steps[span]
    moves = market.steps[span] - np.where(
        doubtful * exposures.to_members(sizes, sizes * units.carry[0]) > 0, doubtful, 0
    )
    is_priced, sessions = market.is_priced[: origin + 1], np.arange(span.start, span.stop)[:, None]
    is_missing = (sessions <= is_priced.argmax(axis=0)) | (sessions > origin - is_priced[::-1].argmax(axis=0))
    is_missing = (is_missing | ~is_priced.any(axis=0)) & exposures.members_held[held]
    members = np.flatnonzero(is_missing.any(axis=0))
    leading, names = exposures.leading_members[held] & ~market.in_points, list(market.columns)
    past, recent = market.returns[span], market.returns[_recent(origin)]
    others_then, others_lately = (_mean_of_others(part, leading, members) for part in (past, recent))
    for n, member in enumerate(members):
        references = [(others_then[:, n], others_lately[:, n])]
        if (proxy := market.portfolio.proxies.get(names[member])) and not market.in_points[market.columns[proxy]]:
            references.append((past[:, market.columns[proxy]], recent[:, market.columns[proxy]]))
        for then, lately in references:
            [[beta]] = _betas(lately[:, None], recent[:, [member]])
            beta = _unit_move(market, origin)[member] if np.isnan(beta) else beta
            filled, rest = beta * then, recent[:, member] - beta * np.nan_to_num(lately)
            if with_noise and not np.isnan(rest).all():
                filled += np.sqrt(np.nanmean(rest**2)) * noise(names[member], market.sessions["day"][span])
            np.copyto(moves[:, member], filled, where=is_missing[:, member] & ~np.isnan(filled))
    return Moves(moves, is_missing)


def stress_moves(exposures: Exposures, stress: Stress, origin: int) -> Moves | None:
    """None if the span is not over by `origin`, or if nothing held has a price at its start, even by proxy."""
    market = exposures.market
    if not (stress.start and stress.end):
        return _shocked(market, stress.shocks, origin)
    first, last = market.session_of(stress.start), market.session_of(stress.end)
    first -= stress.start == stress.end
    names = list(market.columns)
    symbols = [names[member] for member in np.flatnonzero(exposures.leading_members[exposures.list_after[origin]])]
    known = [market.columns[name] for one in symbols for name in (one, market.portfolio.proxies.get(one, one))]
    is_over = day_number(stress.end) < market.sessions["day"][origin + 1]
    if first < 0 or not is_over or (known and not market.has_started[first, known].any()):
        return None
    moves, is_estimated = daily_moves(exposures, origin, slice(first + 1, last + 1))
    return Moves(moves.sum(axis=0), is_estimated.any(axis=0))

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
    is_doubtful: Flags


def _recent(origin: int) -> slice:
    return slice(max(origin + 1 - BETA_DAYS, 0), origin + 1)


def _betas(causes: Floats, effects: Floats) -> Floats:
    """Effects by causes, from the days on which they are known. NaN where those are too few."""
    is_known = ~np.isnan(effects) & ~np.isnan(causes).any(axis=1, keepdims=True)
    x, y = np.nan_to_num(causes), np.where(is_known, effects, 0)
    moments = (is_known.T @ (x[:, :, None] * x[:, None]).reshape(len(x), -1)).reshape(-1, x.shape[1], x.shape[1])
    betas = (np.linalg.pinv(moments, rcond=1e-10, hermitian=True) @ (y.T @ x)[..., None])[..., 0]
    return np.where(is_known.sum(axis=0)[:, None] >= FEWEST_BETA_DAYS, betas, np.nan)


def _paired_betas(causes: Floats, effects: Floats) -> Floats:
    """Of each column of `effects` to the same column of `causes`, likewise."""
    is_known = ~np.isnan(causes + effects)
    x, y = np.where(is_known, causes, 0), np.where(is_known, effects, 0)
    squares = (x * x).sum(axis=0)
    return np.where(is_known.sum(axis=0) >= FEWEST_BETA_DAYS, (x * y).sum(axis=0) / np.maximum(squares, 1e-300), np.nan)


def _unit_move(market: Market, origin: int) -> Floats:
    """What a return of 1 is in each member's own terms."""
    return np.where(market.in_points, np.abs(market.worth[origin]), 1)


def _shocked(market: Market, shocks: dict[str, float], origin: int) -> Moves:
    shocked, units = [market.columns[symbol] for symbol in shocks], _unit_move(market, origin)
    returns, sizes = market.returns[_recent(origin)], np.array(list(shocks.values()))
    betas = _betas(returns[:, shocked], returns)
    calendars = [*market.portfolio.members.values(), None]
    is_apart = np.array([any(name != calendars[member] for member in shocked) for name in calendars])
    if is_apart[:-1].any():
        betas[is_apart] = _betas(run_sums(returns[:, shocked], _WEEK), run_sums(returns[:, is_apart], _WEEK))
    moves = betas @ (sizes * units[shocked]) / np.where(units > 0, units, 1)
    moves[shocked], moves[-1] = sizes, 0
    # Without a beta, a symbol moves as its proxy does, or else as the largest shock.
    for symbol, proxy in market.portfolio.proxies.items():
        if np.isnan(moves[market.columns[symbol]]):
            moves[market.columns[symbol]] = moves[market.columns[proxy]]
    moves[np.isnan(moves)] = sizes[np.abs(sizes).argmax()]
    is_estimated = ~np.isin(np.arange(len(moves)), [*shocked, len(moves) - 1])
    moves = np.where(market.in_points, moves * units, np.log1p(np.maximum(moves, 1e-12 - 1)))
    return Moves(moves, is_estimated, np.zeros_like(is_estimated))


def _mean_of_others(returns: Floats, leading: Flags, members: Ints) -> Floats:
    """Sessions by `members`: the mean return of the leading members but that one, or NaN."""
    known, own = np.nan_to_num(returns[:, leading]), returns[:, members]
    counts = (~np.isnan(returns[:, leading])).sum(axis=1, keepdims=True) - ~np.isnan(own) * leading[members]
    totals = known.sum(axis=1, keepdims=True) - np.nan_to_num(own) * leading[members]
    return np.divide(totals, counts, out=np.full(totals.shape, np.nan), where=counts > 0)


def _by_beta(exposures: Exposures, origin: int, span: slice, members: Ints, with_noise: bool) -> Floats:
    """Sessions by `members`: their beta times their proxy's move, or else the other positions'. NaN without either."""
    market, names = exposures.market, list(exposures.market.columns)
    past, recent = market.returns[span], market.returns[_recent(origin)]
    leading = exposures.leading_members[exposures.list_after[origin]] & ~market.in_points
    own, moves = recent[:, members], np.full((len(past), len(members)), np.nan)
    references = [[_mean_of_others(part, leading, members) for part in (past, recent)]]
    proxies = np.array([market.columns.get(market.portfolio.proxies.get(names[one], ""), -1) for one in members])
    if (has_proxy := (proxies >= 0) & ~market.in_points[proxies]).any():
        references.append([np.where(has_proxy, part[:, proxies], np.nan) for part in (past, recent)])
    for then, lately in references:
        betas = _paired_betas(lately, own)
        betas = np.where(np.isnan(betas), _unit_move(market, origin)[members], betas)
        filled = betas * then
        if with_noise:
            rest = own - betas * np.nan_to_num(lately)
            sizes = np.sqrt(np.nansum(rest**2, axis=0) / np.maximum((~np.isnan(rest)).sum(axis=0), 1))
            filled += sizes * np.column_stack([noise(names[one], market.sessions["day"][span]) for one in members])
        np.copyto(moves, filled, where=~np.isnan(filled))
    return moves


def daily_moves(exposures: Exposures, origin: int, span: slice, *, with_noise: bool = False) -> Moves:
    """Each session's moves as they were. A doubtful one counts only if it is a loss for the positions at `origin`.

    Before a member's first price and after its last, it moves by its beta to its proxy, or to the other positions.
    """
    market, held = exposures.market, exposures.list_after[origin]
    moves, doubtful = market.steps[span].copy(), market.doubtful_steps[span]
    if doubtful.any():
        units = exposures.units(np.array([held]), np.array([origin]))
        sizes = exposures.amounts.net[held] * units.size[0]
        moves -= np.where(doubtful * exposures.to_members(sizes, sizes * units.carry[0]) > 0, doubtful, 0)
    sessions = np.arange(span.start, span.stop)[:, None]
    is_missing = (sessions <= market.first_priced) | (sessions > market.last_priced[origin])
    is_missing &= exposures.members_held[held]
    if len(members := np.flatnonzero(is_missing.any(axis=0))):
        filled = _by_beta(exposures, origin, span, members, with_noise)
        moves[:, members] = np.where(is_missing[:, members] & ~np.isnan(filled), filled, moves[:, members])
    return Moves(moves, is_missing, doubtful != 0)


def stress_moves(exposures: Exposures, stress: Stress, origin: int) -> Moves | None:
    """None if the span has no session or is not over by `origin`, or if nothing held has a price or proxy by then."""
    market = exposures.market
    if not (stress.start and stress.end):
        return _shocked(market, stress.shocks, origin)
    first, last = market.session_of(stress.start), market.session_of(stress.end)
    first -= day_number(stress.start) == day_number(stress.end) == market.sessions["day"][first]
    if not 0 <= first < last or day_number(stress.end) >= market.sessions["day"][origin + 1]:
        return None
    names = list(market.columns)
    symbols = [names[member] for member in np.flatnonzero(exposures.leading_members[exposures.list_after[origin]])]
    known = [market.columns[name] for one in symbols for name in (one, market.portfolio.proxies.get(one, one))]
    if known and not market.has_started[first, known].any():
        return None
    moves, is_estimated, is_doubtful = daily_moves(exposures, origin, slice(first + 1, last + 1))
    return Moves(moves.sum(axis=0), np.asarray(is_estimated.any(axis=0)), np.asarray(is_doubtful.any(axis=0)))

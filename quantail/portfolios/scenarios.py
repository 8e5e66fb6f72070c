"""The scenarios: each member's past returns over their forecast scale, ready to be scaled to any later close."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quantail import sql
from quantail.portfolios.exposures import Exposures
from quantail.portfolios.market import Flags, Market, as_date
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.portfolios import shocks as rules
from quantail.udfs.portfolios.filtering import MOST_SCENARIOS
from quantail.udfs.portfolios.tails import match_tails

MEMBER_INPUTS = ("bars", "daily", "forecasts", "early_forecasts", "short_forecasts", "last_forecasts")
# The tails are matched to the members' forecasts anew in each period of so many calendar days.
PERIOD_DAYS = 28
# What a proxy's volatility is multiplied by, as the prior for a symbol without a history.
_PROXY_MARGIN = 1.5
_FORECASTS = "(from forecasts union all by name from early_forecasts)"


def member_risk(market: Market, rows: str, levels: list[float], first: int) -> Floats:
    """The forecasts in `rows` that stand from session `first` on: the members' days by (VaR, ES) by levels, or NaN."""
    days, standing = market.days, market.row[first]
    since = as_date(days["day"][standing[standing > 0]].min(initial=market.sessions["day"][first]))
    query = sql.query("portfolios/member_forecasts", forecasts=rows)
    risks, keys = (
        np.full((len(days["day"]), 2, len(levels)), np.nan),
        (days["member"].astype(np.int64) << 32) + days["day"],
    )
    for batch in market.con.sql(query, params={"levels": levels, "since": since}).to_arrow_reader(500_000):
        key, level, var, es = (column.to_numpy(zero_copy_only=False) for column in batch.columns)
        places = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
        known = keys[places] == key
        risks[places[known], :, level[known]] = np.column_stack((var, es))[known]
    return risks


def _scales(risks: Floats, levels: list[float]) -> Floats:
    """The sum of the VaRs over that of a unit shock's. A VaR near the median says nothing of volatility."""
    unit = ~np.isnan(risks[:, 0]) @ rules.unit_risk(tail_probabilities(levels))[0]
    return np.divide(np.nansum(risks[:, 0], axis=1), unit, out=np.full(len(risks), np.nan), where=unit > 0.5)


@dataclass(frozen=True)
class Scenarios:
    """Arrays are members by sessions. `scales` is for the session after. `shocks` is filled where `is_filled`."""

    exposures: Exposures
    levels: list[float]
    shocks: Floats
    scales: Floats
    is_filled: Flags
    # Each member's first session with a return, its proxy's included.
    first_returns: Ints
    # By the last session before a period: each member's forecast then, in the form that `match_tails` takes.
    tails: dict[int, Floats]

    def window(self, origin: int, fewest: int) -> slice:
        """The sessions up to `origin`, since the first return of anything then held, but at least `fewest`."""
        held = self.exposures.leading_members[self.exposures.list_after[origin]]
        first = min(self.first_returns[held].min(initial=origin), origin + 1 - fewest)
        return slice(max(first, origin + 1 - MOST_SCENARIOS, 0), origin + 1)

    def matched(self, members: Ints, window: slice) -> Floats:
        """Sessions by these members: their shocks, with the tails of the period in which the window ends."""
        before = int(before_period(self.exposures.market, window.stop - 1))
        first = min(max(before + 1 - MOST_SCENARIOS, 0), window.start)
        shocks, is_filled = self.shocks[members, first : window.stop], self.is_filled[members, first : window.stop]
        own, alphas = np.where(is_filled, np.nan, shocks), tail_probabilities(self.levels)
        np.copyto(shocks, match_tails(own, before + 1 - first, alphas, self.tails[before][members]), where=~is_filled)
        return np.ascontiguousarray(shocks[:, window.start - first :].T)

    def unit_gains(self, window: slice, carry: Floats) -> Floats:
        """Instruments by scenarios, for a size of 1 at the window's last close."""
        moves = self.matched(np.arange(len(self.shocks)), window) * self.scales[:, window.stop - 1]
        np.clip(moves, -rules.LARGEST_MOVE, rules.LARGEST_MOVE, out=moves, where=~self.exposures.market.in_points)
        return np.ascontiguousarray(self.exposures.gains(moves, carry).T)

    def higher_reading(self, origin: int) -> Self | None:
        """With doubtful moves taken as real, and each member's published scale. None where that changes nothing."""
        market, usual = self.exposures.market, self.scales[:, origin]
        published = member_risk(market, "last_forecasts", self.levels, origin)[market.row[origin]]
        raised, (sessions, members) = np.fmax(_scales(published, self.levels), usual), np.nonzero(market.doubtful_steps)
        if not len(members) and np.allclose(raised, usual, rtol=1e-9, atol=0):
            return None
        higher = replace(self, shocks=self.shocks.copy(), scales=self.scales.copy())
        divisors = self.scales[members, np.maximum(sessions - 1, 0)]
        higher.shocks[members, sessions] = rules.standardised(market.steps[sessions, members], divisors)
        higher.scales[:, origin] = raised
        return higher


def before_period(market: Market, sessions: Ints | int) -> Ints:
    """The last session before the period of each, or the very first."""
    days = market.sessions["day"]
    return np.maximum(np.searchsorted(days, days[sessions] // PERIOD_DAYS * PERIOD_DAYS) - 1, 0)


def _read_forecasts(market: Market, levels: list[float], first_origin: int) -> tuple[Floats, dict[int, Floats]]:
    """Members by sessions: the forecast scale, or NaN. And `Scenarios.tails`."""
    starts = np.unique(before_period(market, np.arange(first_origin, len(market.row))))
    risks = member_risk(market, _FORECASTS, levels, max(starts[0] - MOST_SCENARIOS, 0))
    scales, rows = _scales(risks, levels), market.row[starts]
    risks = risks[rows]
    sides = np.stack((risks, member_risk(market, "short_forecasts", levels, starts[0])[rows]), axis=2)
    tails = dict(zip(starts.tolist(), sides / scales[rows][..., None, None, None], strict=True))
    # The forecast before a gap is restated for the whole gap.
    scales[:-1] /= np.sqrt(market.days["sessions"][1:])
    return scales[market.row.T], tails


def read_scenarios(exposures: Exposures, levels: list[float], first_origin: int) -> Scenarios:
    """Right for origins from `first_origin` on. The connection has the `MEMBER_INPUTS`."""
    market, days = exposures.market, exposures.market.sessions["day"]
    (forecast, tails), returns = _read_forecasts(market, levels, first_origin), np.ascontiguousarray(market.returns.T)
    shocks, scales = np.zeros((2, *returns.shape))
    names, proxies = list(market.columns), market.portfolio.proxies
    proxy_of = {column: market.columns[proxies[name]] for column, name in enumerate(names) if name in proxies}

    def standardise(member: int, prior: Floats | float) -> None:
        prior = prior * (np.abs(market.worth[:, member]) if market.in_points[member] else np.ones(len(days)))
        divisors, own = rules.own_scales(returns[member], prior)
        scales[member] = np.where(np.isnan(forecast[member]), own, forecast[member])
        divisors[1:] = np.where(np.isnan(forecast[member, :-1]), divisors[1:], forecast[member, :-1])
        shocks[member] = rules.standardised(returns[member], divisors)

    for member in range(len(names)):
        standardise(member, rules.NEW_LISTING_SCALE)
    priors = {
        member: _PROXY_MARGIN * scales[proxy] for member, proxy in proxy_of.items() if not market.in_points[proxy]
    }
    for member, prior in priors.items():
        standardise(member, prior)
    is_filled, own_shocks = np.isnan(shocks), {proxy: shocks[proxy].copy() for proxy in proxy_of.values()}
    first_returns = np.where(is_filled.all(axis=1), len(days), is_filled.argmin(axis=1))
    for member, name in enumerate(names):
        gaps = np.flatnonzero(is_filled[member])
        of_proxy = own_shocks[proxy_of[member]][gaps] if member in proxy_of else np.full(len(gaps), np.nan)
        shocks[member, gaps] = rules.stand_ins(name, days[gaps], of_proxy)
    first_returns[list(proxy_of)] = np.minimum(first_returns[list(proxy_of)], first_returns[list(proxy_of.values())])
    return Scenarios(exposures, levels, shocks, scales, is_filled, first_returns, tails)

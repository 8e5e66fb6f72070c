"""The scenarios: each member's past returns over their forecast scale, ready to be scaled to any later close."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quantail import sql
from quantail.portfolios.exposures import Exposures
from quantail.portfolios.market import Columns, Flags, Market, as_date
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.portfolios import shocks as rules
from quantail.udfs.portfolios.filtering import MOST_SCENARIOS

# What a proxy's volatility is multiplied by, as the prior for a symbol without a history.
_PROXY_MARGIN = 1.5
# Enough calendar days for the last price before a long halt.
_LOOK_BACK_DAYS = 400
MEMBER_INPUTS = ("bars", "daily", "forecasts", "early_forecasts", "last_forecasts")


def member_risk(market: Market, rows: str, levels: list[float], since: int) -> tuple[Ints, Columns]:
    """The members' forecasts in `rows` from day `since` on, and for each the row of its origin in `market.days`."""
    query, days = sql.query("portfolios/member_forecasts", forecasts=rows), market.days
    found = market.con.sql(query, params={"levels": levels, "since": as_date(since)}).fetchnumpy()
    keys, wanted = ((one["member"].astype(np.int64) << 32) + one["day"] for one in (days, found))
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    is_known = keys[places] == wanted
    return places[is_known], {name: np.asarray(column)[is_known] for name, column in found.items()}


def _forecast_scales(market: Market, rows: str, levels: list[float], since: int) -> Floats:
    """For each of the members' days: its VaRs over those of a unit shock, or NaN."""
    places, found = member_risk(market, rows, levels, since)
    units = rules.unit_risk(tail_probabilities(levels))[0][found["level_index"]]
    var, unit = (np.bincount(places, part, len(market.days["day"])) for part in (found["var"], units))
    # A VaR near the median says nothing of volatility.
    return np.divide(var, unit, out=np.full(len(var), np.nan), where=unit > 0.5)


@dataclass(frozen=True)
class Scenarios:
    """Each array is sessions by members. `scales` is for the session after, and `shocks` is filled where `is_filled`.

    `first_returns` has each member's first session with a return.
    """

    exposures: Exposures
    levels: list[float]
    shocks: Floats
    scales: Floats
    is_filled: Flags
    first_returns: Ints
    # Where the members' doubtful moves are taken as real: the sessions, the members and their shocks.
    doubtful: tuple[Ints, Ints, Floats]

    def window(self, origin: int, fewest: int) -> slice:
        """The sessions up to `origin`, since the first return of anything then held, but at least `fewest`."""
        held = self.exposures.leading_members[self.exposures.list_after[origin]]
        first = min(self.first_returns[held].min(initial=origin), origin + 1 - fewest)
        return slice(max(first, origin + 1 - MOST_SCENARIOS, 0), origin + 1)

    def unit_gains(self, origin: int, window: slice, carry: Floats) -> Floats:
        """Instruments by scenarios, for a size of 1."""
        moves = self.shocks[window] * self.scales[origin]
        np.clip(moves, -rules.LARGEST_MOVE, rules.LARGEST_MOVE, out=moves, where=~self.exposures.market.in_points)
        return np.ascontiguousarray(self.exposures.gains(moves, carry).T)

    def higher_reading(self, origin: int) -> Self | None:
        """With doubtful moves taken as real, and each member's published scale. None where that changes nothing."""
        market, (sessions, members, shocks) = self.exposures.market, self.doubtful
        published = _forecast_scales(market, "last_forecasts", self.levels, market.days["day"][1:].min())
        raised = np.fmax(published[market.row[origin]], self.scales[origin])
        if not len(shocks) and np.allclose(raised, self.scales[origin], rtol=1e-6, atol=0):
            return None
        higher = replace(self, shocks=self.shocks.copy(), scales=self.scales.copy())
        higher.shocks[sessions, members], higher.scales[origin] = shocks, raised
        return higher


def read_scenarios(exposures: Exposures, levels: list[float], first_origin: int) -> Scenarios:
    """Right for origins from `first_origin` on. The connection has the members' forecasts and early_forecasts."""
    market, days = exposures.market, exposures.market.sessions["day"]
    since = days[max(first_origin - MOST_SCENARIOS - 1, 0)] - _LOOK_BACK_DAYS
    by_day = _forecast_scales(market, "(from forecasts union all by name from early_forecasts)", levels, since)
    # The forecast before a gap is restated for the whole gap.
    by_day[:-1] /= np.sqrt(market.days["sessions"][1:])
    forecast, returns = by_day[market.row.T], np.ascontiguousarray(market.returns.T)
    shocks, scales = np.zeros((2, *returns.shape))
    names, proxies = list(market.columns), market.portfolio.proxies
    proxy_of = {column: market.columns[proxies[name]] for column, name in enumerate(names) if name in proxies}

    def standardise(member: int, proxy: int | None) -> None:
        prior = np.full(len(days), rules.NEW_LISTING_SCALE)
        if proxy is not None and not market.in_points[proxy]:
            prior = _PROXY_MARGIN * scales[proxy]
        prior = prior * (np.abs(market.worth[:, member]) if market.in_points[member] else 1)
        divisors, own = rules.own_scales(returns[member], prior)
        scales[member] = np.where(np.isnan(forecast[member]), own, forecast[member])
        divisors[1:] = np.where(np.isnan(forecast[member, :-1]), divisors[1:], forecast[member, :-1])
        shocks[member] = rules.standardised(returns[member], divisors)

    for member in range(len(names)):
        standardise(member, None)
    for member, proxy in proxy_of.items():
        standardise(member, proxy)
    is_filled, own_shocks = np.isnan(shocks), {proxy: shocks[proxy].copy() for proxy in proxy_of.values()}
    first_returns = np.where(is_filled.all(axis=1), len(days), is_filled.argmin(axis=1))
    for member, name in enumerate(names):
        gaps = np.flatnonzero(is_filled[member])
        of_proxy = own_shocks[proxy_of[member]][gaps] if member in proxy_of else np.full(len(gaps), np.nan)
        shocks[member, gaps] = rules.stand_ins(name, days[gaps], of_proxy)
    first_returns[list(proxy_of)] = np.minimum(first_returns[list(proxy_of)], first_returns[list(proxy_of.values())])

    sessions, members = np.nonzero(market.doubtful_steps)
    doubtful = rules.standardised(market.steps[sessions, members], scales[members, np.maximum(sessions - 1, 0)])
    arrays = (np.ascontiguousarray(array.T) for array in (shocks, scales, is_filled))
    return Scenarios(exposures, levels, *arrays, first_returns, (sessions, members, doubtful))  # type: ignore[call-arg]

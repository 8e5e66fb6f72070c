"""Takes the positions held from each close through the scenarios known by then."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quantail.portfolios.composition import Amounts
from quantail.portfolios.longer import Longer
from quantail.portfolios.scenarios import Scenarios, before_period
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.horizons import TEN_DAYS
from quantail.udfs.portfolios.filtering import correlation_factors, scenario_risk
from quantail.udfs.portfolios.kernels import add_revalued

# Whose risk is found at each origin: the list held from it; the list before, at its prices; and its own list at the
# next close's prices. Parts of the portfolio follow.
HELD, BEFORE_TRADES, AT_NEXT_PRICES, FIRST_PART = range(4)


class Rolled(NamedTuple):
    """`one_day` is origins by (VaR, ES) by holders by tail probabilities. `ten_days` has no holders. Both are money."""

    one_day: Floats
    ten_days: Floats
    proxied_share: Floats


class Roller:
    """`longer` is None if ten days are not wanted. `parts` are further holders."""

    def __init__(
        self, scenarios: Scenarios, longer: Longer | None, parts: Sequence[Amounts], alphas: Floats, fewest: int
    ) -> None:
        self.scenarios, self.exposures, self.longer = scenarios, scenarios.exposures, longer
        self.parts, self.alphas, self.fewest = parts, alphas, fewest
        self.fill_counts = np.cumsum(self.exposures.any_member(scenarios.is_filled.T), axis=0, dtype=np.int32)

    def roll(self, places: Ints) -> Rolled:
        """`places` are among the valued sessions."""
        periods = before_period(self.exposures.market, self.exposures.valued[places])
        blocks = map(self._period, np.split(places, np.flatnonzero(np.diff(periods)) + 1))
        return Rolled(*map(np.concatenate, zip(*blocks, strict=True)))

    def _sizes(self, places: Ints) -> tuple[Floats, Floats, Floats]:
        """Origins by (net, unsigned) by holders by instruments; and each origin's carry and gross exposures."""
        exposures, valued = self.exposures, self.exposures.valued
        origins, following = valued[places], valued[np.minimum(places + 1, len(valued) - 1)]
        lists, before = exposures.list_after[origins], exposures.list_after[valued[np.maximum(places - 1, 0)]]
        units, whole = exposures.units(lists, origins), exposures.amounts
        holders = [
            (whole, lists, units),
            (whole, before, exposures.units(before, origins)),
            (whole, lists, exposures.units(lists, following)),
            *((part, lists, units) for part in self.parts),
        ]
        net = np.stack([amounts.net[held] * unit.size for amounts, held, unit in holders], axis=1)
        unsigned = np.stack([amounts.unsigned[held] * np.abs(unit.size) for amounts, held, unit in holders], axis=1)
        gross = whole.gross[lists] * np.abs(units.exposure) * exposures.is_exposed
        return np.stack((net, unsigned), axis=1), units.carry, gross

    def _period(self, places: Ints) -> Rolled:
        scenarios, exposures = self.scenarios, self.exposures
        origins, (sizes, carry, gross) = exposures.valued[places], self._sizes(places)
        windows = [scenarios.window(origin, self.fewest) for origin in origins]
        span, is_held = slice(min(window.start for window in windows), origins[-1] + 1), sizes[:, 1].any(axis=(0, 1))
        # The kernel takes instruments of one currency and one kind of move, side by side in memory.
        kinds = np.where(is_held, 2 * exposures.currency + exposures.in_points, -1)
        groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds[is_held])]
        shocks = [scenarios.matched(exposures.own[group], span) for group in groups]
        rate_shocks = scenarios.matched(exposures.rate_columns, span)

        one_day, proxied = np.empty((len(origins), 2, sizes.shape[2], len(self.alphas))), np.zeros(len(origins))
        ten_days = np.full((len(origins), 2, len(scenarios.levels)), np.nan)
        for n, (origin, window) in enumerate(zip(origins, windows, strict=True)):
            days, scales = (
                slice(window.start - span.start, window.stop - span.start),
                scenarios.scales[:, origin].copy(),
            )
            rates = np.expm1(exposures.fx_exponents @ (rate_shocks[days] * scales[exposures.rate_columns]).T)
            sums = np.zeros((2, sizes.shape[2], window.stop - window.start))
            for group, columns in zip(groups, shocks, strict=True):
                own = scales[exposures.own[group]], carry[n, group], rates[exposures.currency[group[0]]]
                add_revalued(
                    columns[days], *own, bool(exposures.in_points[group[0]]), sizes[n].take(group, axis=-1), sums
                )
            factors = correlation_factors(*sums)
            one_day[n] = scenario_risk(sums[0], sums[1], self.alphas, factors)
            proxied[n] = gross[n] @ self.filled_shares(window) / (gross[n].sum() or 1)
            if self.longer:
                ten_days[n] = self.longer.risk(TEN_DAYS, window, sizes[n, 0, HELD], carry[n], scales, factors[HELD])
        return Rolled(one_day, ten_days, proxied)

    def filled_shares(self, window: slice) -> Floats:
        """For each instrument."""
        before = self.fill_counts[window.start - 1] if window.start else 0
        return np.asarray((self.fill_counts[window.stop - 1] - before) / (window.stop - window.start))

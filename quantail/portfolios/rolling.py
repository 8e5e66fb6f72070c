"""Takes the positions held from each close through the scenarios known by then."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quantail.portfolios.composition import Amounts
from quantail.portfolios.longer import MemberHorizons, revalue
from quantail.portfolios.scenarios import Scenarios
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.horizons import TEN_DAYS
from quantail.udfs.portfolios.filtering import correlation_factors, scenario_risk
from quantail.udfs.portfolios.kernels import add_revalued
from quantail.udfs.portfolios.runs import run_sums

# Whose risk is found at each origin: the list held from it; the list before, at its prices; and its own list at the
# next close's prices. Parts of the portfolio follow.
HELD, BEFORE_TRADES, AT_NEXT_PRICES, FIRST_PART = range(4)
_BLOCK = 128


class Rolled(NamedTuple):
    """`one_day` is origins by (VaR, ES) by holders by tail probabilities. `ten_days` has no holders. Both are money."""

    one_day: Floats
    ten_days: Floats
    proxied_share: Floats


class Roller:
    """`horizons` is None if ten days are not wanted. `parts` are further holders."""

    def __init__(
        self,
        scenarios: Scenarios,
        horizons: MemberHorizons | None,
        parts: Sequence[Amounts],
        alphas: Floats,
        fewest: int,
    ) -> None:
        self.scenarios, self.exposures, self.horizons = scenarios, scenarios.exposures, horizons
        self.parts, self.alphas, self.fewest = parts, alphas, fewest
        self.fill_counts = np.cumsum(self.exposures.any_member(scenarios.is_filled), axis=0, dtype=np.int32)

    def roll(self, places: Ints) -> Rolled:
        """`places` are among the valued sessions."""
        blocks = [self._block(places[start : start + _BLOCK]) for start in range(0, len(places), _BLOCK)]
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

    def _block(self, places: Ints) -> Rolled:
        scenarios, exposures = self.scenarios, self.exposures
        origins, (sizes, carry, gross) = exposures.valued[places], self._sizes(places)
        windows = [scenarios.window(origin, self.fewest) for origin in origins]
        first = min(window.start for window in windows)
        shocks, is_held = scenarios.shocks[first : origins[-1] + 1], sizes[:, 1].any(axis=(0, 1))
        # The kernel takes instruments of one currency and one kind of move, side by side in memory.
        kinds = np.where(is_held, 2 * exposures.currency + exposures.in_points, -1)
        groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds[is_held])]
        gathered = [shocks.take(exposures.own[group], axis=1) for group in groups]
        members = np.flatnonzero(exposures.members_held[exposures.list_after[origins]].any(axis=0))
        if self.horizons:
            runs = run_sums(shocks.take(members, axis=1), TEN_DAYS)
            squares = np.cumsum(runs * runs, axis=0)
        rate_shocks = shocks[:, exposures.rate_columns]

        one_day, proxied = np.empty((len(origins), 2, sizes.shape[2], len(self.alphas))), np.zeros(len(origins))
        ten_days = np.full((len(origins), 2, len(scenarios.levels)), np.nan)
        for n, (origin, window) in enumerate(zip(origins, windows, strict=True)):
            start, stop, scales = window.start - first, window.stop - first, scenarios.scales[origin]
            rates = np.expm1(exposures.fx_exponents @ (rate_shocks[start:stop] * scales[exposures.rate_columns]).T)
            sums = np.zeros((2, sizes.shape[2], stop - start))
            for group, columns in zip(groups, gathered, strict=True):
                own = scales[exposures.own[group]], carry[n, group], rates[exposures.currency[group[0]]]
                in_points = bool(exposures.in_points[group[0]])
                add_revalued(columns[start:stop], *own, in_points, sizes[n].take(group, axis=-1), sums)
            factors = correlation_factors(*sums)
            one_day[n] = scenario_risk(sums[0], sums[1], self.alphas, factors)
            proxied[n] = gross[n] @ self.filled_shares(window) / (gross[n].sum() or 1)
            if self.horizons:
                whole = start + TEN_DAYS - 1
                spreads = np.sqrt((squares[stop - 1] - squares[whole - 1]) / (stop - whole))
                risks, held = self.horizons.at(origin, TEN_DAYS, scales), (members, runs[whole:stop], spreads)
                ten_days[n] = revalue(scenarios, sizes[n, 0, HELD], carry[n], held, factors[HELD], risks, TEN_DAYS)
        return Rolled(one_day, ten_days, proxied)

    def filled_shares(self, window: slice) -> Floats:
        """For each instrument."""
        before = self.fill_counts[window.start - 1] if window.start else 0
        return np.asarray((self.fill_counts[window.stop - 1] - before) / (window.stop - window.start))

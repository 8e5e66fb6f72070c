"""A portfolio's risk beyond a day: its members' own term structures, joined by runs of scenarios."""

import numpy as np

from quantail import sql
from quantail.portfolios.scenarios import Scenarios, member_risk
from quantail.udfs.arrays import Floats
from quantail.udfs.horizons import TEN_DAYS
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.portfolios.runs import LONGEST_RUN, loss_direction, run_sums, scale_correction
from quantail.udfs.portfolios.shocks import LARGEST_MOVE, unit_risk


class Longer:
    """Right for origins from `first_origin` on. Only ten days are known for origins before the last."""

    def __init__(self, scenarios: Scenarios, first_origin: int) -> None:
        self.scenarios, self.exposures, self.market = scenarios, scenarios.exposures, scenarios.exposures.market
        self.ten_days = member_risk(self.market, "horizon_forecasts", scenarios.levels, first_origin)
        self.unit = unit_risk(tail_probabilities(scenarios.levels))[:, :, None]
        self.runs: dict[int, tuple[Floats, Floats, Floats]] = {}
        # Members by sessions: the scale that was forecast for each, and the move that its shock stands for.
        self.day_scales = np.hstack((scenarios.scales[:, :1], scenarios.scales[:, :-1]))
        self.day_moves = self.day_scales * scenarios.shocks

    def _member_risks(self, origin: int, horizon: int, scales: Floats) -> Floats:
        """(VaR, ES) by levels by members. Where a member has none, the root of time carries its scale on."""
        if horizon == TEN_DAYS:
            own = self.ten_days[self.market.row[origin]]
        else:
            own = np.full((len(scales), *self.ten_days.shape[1:]), np.nan)
            params = {"horizon": horizon, "levels": self.scenarios.levels}
            terms = self.market.con.sql(sql.query("portfolios/member_terms"), params=params).fetchnumpy()
            own[terms["member"], :, terms["level_index"]] = np.column_stack((terms["var"], terms["es"]))
        usual, own = self.scenarios.scales[:, origin], own.transpose(1, 2, 0)
        raised = np.divide(scales, usual, out=np.ones(len(scales)), where=usual > 0)
        return np.where(np.isnan(own), self.unit * scales * horizon**0.5, own * raised)

    def _runs(self, length: int) -> tuple[Floats, Floats, Floats]:
        """Members by sessions: the run that ends on each, the sum of their squares so far, and the run's scale."""
        if length not in self.runs:
            sums = run_sums(self.scenarios.shocks.T, length).T
            scales = np.sqrt(run_sums(self.day_scales.T**2, length).T)
            self.runs[length] = sums, np.cumsum(sums * sums, axis=1), scales
        return self.runs[length]

    def risk(
        self, horizon: int, window: slice, sizes: Floats, carry: Floats, scales: Floats, factors: Floats
    ) -> Floats:
        """VaR and ES in money by level, from the window's last close. `scales` may be a higher reading."""
        exposures, length, origin = self.exposures, min(horizon, LONGEST_RUN), window.stop - 1
        risks, (sums, squares, run_scales) = self._member_risks(origin, horizon, scales), self._runs(length)
        money = exposures.to_members(sizes, sizes * carry)
        weights = money * risks[0].mean(axis=0)
        # Picking a few members out is quicker than multiplying the rest by zero.
        members = np.flatnonzero(weights) if 4 * np.count_nonzero(weights) < len(weights) else slice(None)
        first, direction = window.start + length - 1, np.zeros(len(weights))
        runs = sums[members, first : window.stop]
        spreads = np.sqrt((squares[members, origin] - squares[members, first - 1]) / runs.shape[1])
        direction[members] = loss_direction(runs.T, spreads, weights[members], factors[: runs.shape[1]], horizon)
        days = self.day_scales[members, window], self.day_moves[members, window]
        direction *= scale_correction(money[members], *days, run_scales[members, first : window.stop], runs)
        moves = np.where(self.market.in_points, direction * risks, np.minimum(direction * risks, 2 * LARGEST_MOVE))
        return np.maximum.accumulate(np.maximum(-exposures.gains(moves, carry) @ sizes, 0))

"""A portfolio's risk beyond a day: its members' own term structures, joined by runs of scenarios."""

import numpy as np

from quantail.portfolios.scenarios import Scenarios, member_risk
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.horizons import TEN_DAYS
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.portfolios.runs import loss_direction
from quantail.udfs.portfolios.shocks import LARGEST_MOVE, unit_risk


class MemberHorizons:
    """Gives each member's VaR and ES by level. Where it has none, the root of time carries its scale on."""

    def __init__(self, scenarios: Scenarios, first_origin: int) -> None:
        self.scenarios, self.market = scenarios, scenarios.exposures.market
        self.unit = unit_risk(tail_probabilities(scenarios.levels))[:, :, None]
        rows = self.market.row[first_origin]
        self.since = self.market.days["day"][rows[rows > 0]].min(initial=self.market.sessions["day"][first_origin])
        places, found = member_risk(self.market, "horizon_forecasts", scenarios.levels, self.since)
        self.ten_days = np.full((len(self.market.days["day"]), 2, len(scenarios.levels)), np.nan, np.float32)
        for figure, name in enumerate(("var", "es")):
            self.ten_days[places, figure, found["level_index"]] = found[name]

    def at(self, origin: int, horizon: int, scales: Floats) -> Floats:
        """Only ten days are known for past origins. `scales` may be a higher reading, which raises the figures too."""
        usual = self.scenarios.scales[origin]
        if horizon == TEN_DAYS:
            own = self.ten_days[self.market.row[origin]].transpose(1, 2, 0)
        else:
            rows = f"(from term_structure where horizon = {horizon})"
            _, found = member_risk(self.market, rows, self.scenarios.levels, self.since)
            own = np.full((2, len(self.scenarios.levels), len(scales)), np.nan)
            own[:, found["level_index"], found["member"]] = found["var"], found["es"]
        raised = np.divide(scales, usual, out=np.ones(len(scales)), where=usual > 0)
        return np.where(np.isnan(own), self.unit * scales * horizon**0.5, own * raised)


def revalue(
    scenarios: Scenarios,
    sizes: Floats,
    carry: Floats,
    runs: tuple[Ints, Floats, Floats],
    factors: Floats,
    risks: Floats,
    horizon: int,
) -> Floats:
    """VaR and ES in money, by level. `runs` has some members, their runs, and the runs' root mean squares."""
    exposures, (members, sums, spreads) = scenarios.exposures, runs
    weights = exposures.to_members(sizes, sizes * carry) * risks[0].mean(axis=0)
    direction = np.zeros(len(weights))
    direction[members] = loss_direction(sums, spreads, weights[members], factors[: len(sums)], horizon)
    moves = direction * risks
    moves = np.where(exposures.market.in_points, moves, np.clip(moves, -2 * LARGEST_MOVE, LARGEST_MOVE))
    return np.maximum.accumulate(np.maximum(-exposures.gains(moves, carry) @ sizes, 0))

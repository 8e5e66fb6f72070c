"""A portfolio's forecasts at each close with what followed, and why they changed."""

from typing import Any

import numpy as np
import pyarrow as pa

from quantail.portfolios.exposures import Exposures
from quantail.portfolios.market import as_dates
from quantail.portfolios.rolling import AT_NEXT_PRICES, BEFORE_TRADES, HELD, Rolled
from quantail.portfolios.valuing import LARGEST_LOSS, MOST_IN_DOUBT, gross_exposure
from quantail.settings.portfolios import SCENARIOS
from quantail.udfs.arrays import Floats, Ints
from quantail.udfs.horizons import TEN_DAYS


def log_loss(money: Any, gross: Any) -> Any:
    """On the gross exposure, and capped, as a short can lose more than that."""
    return 0 - np.log1p(-np.minimum(money / np.where(gross > 0, gross, 1), LARGEST_LOSS))


class History:
    """`places` are among the valued sessions, and `rolled` has NaN for those that come too early for a forecast."""

    def __init__(self, exposures: Exposures, places: Ints, rolled: Rolled, levels: list[float]) -> None:
        self.exposures, self.rolled, self.levels, valued = exposures, rolled, levels, exposures.valued
        self.origins, self.next_sessions = valued[places], np.append(valued, valued[-1] + 1)[places + 1]
        self.gross = gross_exposure(exposures, self.origins)[:, None]
        self.one_day = rolled.one_day[..., : len(levels)]
        self.next_day = self._outcomes(self.one_day[:, :, HELD], self.next_sessions, 1)

    def _table(self, columns: dict[str, Any], is_wanted: Any = True) -> pa.Table:
        """One row for each origin and level."""
        shape = len(self.origins), len(self.levels)
        columns |= {"origin": self.exposures.market.sessions["day"][self.origins, None], "level": self.levels}
        rows = np.broadcast_to(is_wanted, shape)
        flat = {name: np.broadcast_to(column, shape)[rows] for name, column in columns.items()}
        return pa.table({name: as_dates(one) if name in ("origin", "date") else one for name, one in flat.items()})

    def _outcomes(self, money: Floats, ends: Ints, horizon: int) -> dict[str, Any]:
        """A move across k sessions is judged against the root of k times the VaR."""
        exposures, (pnl, doubtful) = self.exposures, np.full((2, len(ends), 1), np.nan)
        is_over = np.isin(ends, exposures.valued)
        by_instrument, doubtful[is_over, 0] = exposures.pnl(self.origins[is_over], ends[is_over])
        pnl[is_over, 0] = by_instrument.sum(axis=1)
        scored = np.where(doubtful > MOST_IN_DOUBT * self.gross, np.nan, pnl)
        # Below this, a perfect hedge's rounding would breach its VaR of 0.
        scored[np.abs(scored) < 1e-12 * self.gross] = 0
        root = np.sqrt((ends - self.origins) / horizon)[:, None]
        (var_money, es_money), ret = money.transpose(1, 0, 2), -log_loss(-scored, self.gross)
        var, es = (log_loss(figure, self.gross) * root for figure in (var_money, es_money))
        is_capped = np.fmax(es_money * root, -scored) > LARGEST_LOSS * self.gross
        in_money = {"var_points": var_money * root, "es_points": es_money * root, "change": scored}
        is_breach = np.where(is_capped, scored < -var_money * root, ret < -var)
        return {name: np.where(is_capped, figure, np.nan) for name, figure in in_money.items()} | {
            "date": exposures.market.sessions["day"][ends, None],
            "horizon": horizon,
            "var": var,
            "es": es,
            "ret": ret,
            "pnl": pnl,
            "is_breach": np.where(np.isnan(scored + var), np.nan, is_breach),
        }

    def forecasts(self) -> list[pa.Table]:
        ten_days = self._outcomes(self.rolled.ten_days, self.origins + TEN_DAYS, TEN_DAYS)
        about = {"model": SCENARIOS, "span": "close_to_close", "status": "ok"}
        return [self._table(made | about, ~np.isnan(made["var"])) for made in (self.next_day, ten_days)]

    def in_money(self) -> pa.Table:
        exposures, lists = self.exposures, self.exposures.list_after[self.origins]
        net = (exposures.amounts.net[lists] * exposures.units(lists, self.origins).exposure) @ exposures.is_exposed
        figures = {"var_money": self.one_day[:, 0, HELD], "es_money": self.one_day[:, 1, HELD]}
        held = {"gross": self.gross, "net": net[:, None], "proxied_share": self.rolled.proxied_share[:, None]}
        return self._table(figures | held | {name: self.next_day[name] for name in ("date", "pnl", "is_breach")})

    def changes(self) -> pa.Table:
        now = self.one_day[:, 0]
        before = np.concatenate((np.full_like(now[:1], np.nan), now[:-1]))
        parts = {
            "previous_var_money": before[:, HELD],
            "var_money": now[:, HELD],
            "from_prices": before[:, AT_NEXT_PRICES] - before[:, HELD],
            "from_volatility": now[:, BEFORE_TRADES] - before[:, AT_NEXT_PRICES],
            "from_trades": now[:, HELD] - now[:, BEFORE_TRADES],
        }
        return self._table(parts, ~np.isnan(before[:, HELD]))

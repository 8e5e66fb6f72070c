"""The positions held from a portfolio's last close: their scenarios, their parts in its risk, and stress tests."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from quantail.portfolios.composition import NO_TAG
from quantail.portfolios.exposures import Exposures
from quantail.portfolios.market import as_dates
from quantail.portfolios.scenarios import Scenarios
from quantail.portfolios.stressing import stress_moves
from quantail.settings.portfolios import Stress
from quantail.udfs.arrays import Floats
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.portfolios.filtering import correlation_factors, risk_shares, running_scale, scenario_risk
from quantail.udfs.portfolios.sums import sums_by


class Held:
    """Each array has an entry for each position held from the close of `origin`."""

    def __init__(self, exposures: Exposures, origin: int) -> None:
        portfolio, held = exposures.portfolio, exposures.list_after[origin]
        self.exposures, self.origin, rows = exposures, origin, portfolio.list_index == held
        self.holdings = [portfolio.holdings[index] for index in portfolio.holding_index[rows]]
        self.instrument = portfolio.instrument_of[portfolio.holding_index[rows]]
        self.own = exposures.own[self.instrument]
        units = exposures.units(np.array([held]), np.array([origin]))
        self.carry, self.unit_size = units.carry[0], units.size[0, self.instrument]
        self.size = portfolio.net[rows] * self.unit_size
        self.exposure = portfolio.net[rows] * units.exposure[0, self.instrument]
        self.gross = portfolio.gross[rows] * np.abs(units.exposure[0] * exposures.is_exposed)[self.instrument]
        prices = exposures.market.worth[origin] / exposures.market.days["shares"][exposures.market.row[origin]]
        per_share = (
            np.where(exposures.market.in_points, 1, prices)[self.own]
            * exposures.rates[origin][exposures.currency[self.instrument]]
        )
        self.quantity = self.size / per_share / [holding.contract_size for holding in self.holdings]
        self.symbols = [holding.instrument.symbol for holding in self.holdings]

    @property
    def instrument_sizes(self) -> Floats:
        return sums_by(self.instrument, self.size, len(self.exposures.own))

    @cached_property
    def tags(self) -> dict[str, list[str]]:
        names = dict.fromkeys(name for holding in self.holdings for name in holding.tags)
        return {name: [holding.tags.get(name, NO_TAG) for holding in self.holdings] for name in sorted(names)}

    @cached_property
    def names(self) -> list[str]:
        """A symbol that is held more than once is followed by what tells its positions apart."""
        counts, names = Counter(self.symbols), []
        for symbol, holding in zip(self.symbols, self.holdings, strict=True):
            details = [*holding.tags.values(), *["future"] * (holding.instrument.kind == "future")]
            names.append(f"{symbol} ({', '.join(details)})" if counts[symbol] > 1 and details else symbol)
        seen: set[str] = set()
        for place, name in enumerate(names):
            while name in seen:
                name += "'"
            seen.add(name)
            names[place] = name
        return names

    def labels(self) -> dict[str, Any]:
        return {"position": pa.array(self.names, pa.string()), "symbol": pa.array(self.symbols, pa.string())}

    def stress(self, name: str, stress: Stress) -> pa.Table | None:
        if not (found := stress_moves(self.exposures, stress, self.origin)):
            return None
        figures = {
            "scenario": pa.repeat(name, len(self.size)),
            "pnl": self.size * self.exposures.gains(found.moves, self.carry)[self.instrument] + 0.0,
            "is_estimated": self.exposures.any_member(found.is_estimated)[self.instrument],
            "is_doubtful": self.exposures.any_member(found.is_doubtful)[self.instrument],
        }
        return pa.table(self.labels() | figures)

    def position_tags(self) -> list[pa.Table]:
        return [
            pa.table(self.labels() | {"tag": pa.repeat(tag, len(values)), "value": values})
            for tag, values in self.tags.items()
        ]


class Revalued:
    """`pnl` and `pnl_scale` are positions by scenarios, and `risk` is (VaR, ES) by levels."""

    def __init__(self, held: Held, scenarios: Scenarios, fewest: int) -> None:
        self.held, self.scenarios, self.window = held, scenarios, scenarios.window(held.origin, fewest)
        self.alphas = tail_probabilities(scenarios.levels)
        self.gains = scenarios.unit_gains(self.window, held.carry)[held.instrument]
        self.pnl = held.size[:, None] * self.gains + 0.0
        self.pnl_scale = running_scale(self.pnl)
        self.factors = correlation_factors(self.pnl.sum(axis=0), self.pnl_scale.sum(axis=0))
        self.risk = self.risk_of(slice(None))
        self.is_own = ~held.exposures.any_member(scenarios.is_filled[:, self.window].T).T[held.instrument]

    def risk_of(self, positions: Any) -> Floats:
        return scenario_risk(self.pnl[positions].sum(axis=0), self.pnl_scale[positions].sum(axis=0), self.alphas)

    @cached_property
    def shares(self) -> Floats:
        return risk_shares(self.pnl, self.factors, self.is_own)

    @cached_property
    def alone(self) -> Floats:
        """Each position's own VaR, at the highest level."""
        return scenario_risk(self.pnl, self.pnl_scale, self.alphas[-1:], np.ones(1))[0, :, 0]

    @property
    def filled_shares(self) -> Floats:
        return np.asarray(1 - self.is_own.mean(axis=1))

    def scenario_pnl(self) -> pa.Table:
        positions, count = self.pnl.shape
        index = np.repeat(np.arange(positions, dtype=np.int32), count)
        labels = {name: pa.DictionaryArray.from_arrays(index, values) for name, values in self.held.labels().items()}
        dates = as_dates(np.tile(self.held.exposures.market.sessions["day"][self.window], positions))
        return pa.table(labels | {"scenario_date": dates, "pnl": self.pnl.ravel(), "pnl_scale": self.pnl_scale.ravel()})

    def group_risk(self) -> list[pa.Table]:
        held, rows = self.held, []
        net = held.exposure * held.exposures.is_exposed[held.instrument]
        for tag, values in held.tags.items():
            distinct, groups = np.unique(values, return_inverse=True)
            for group, value in enumerate(distinct.tolist()):
                own = np.flatnonzero(groups == group)
                about = {"tag": tag, "value": value, "gross": held.gross[own].sum(), "net": net[own].sum()}
                parts = self.shares[own].sum() * self.risk[1]
                for level, (var, es), part in zip(self.scenarios.levels, self.risk_of(own).T, parts, strict=True):
                    figures = {"var_money": var, "es_money": es, "es_contribution": part, "diversification": es - part}
                    rows.append(about | {"level": level} | figures)
        return [pa.Table.from_pylist(rows)] if rows else []


def positions(held: Held, revalued: Revalued | None) -> pa.Table:
    """Without `revalued`, the history is too short for any risk."""
    columns = held.labels() | {
        "kind": [holding.instrument.kind for holding in held.holdings],
        "currency": [holding.priced_in for holding in held.holdings],
        "multiplier": [holding.multiplier for holding in held.holdings],
        "quantity": held.quantity,
        "exposure": held.exposure,
        "gross_exposure": held.gross,
        "sensitivity": held.size,
    }
    if revalued:
        proxies, filled, (var, es) = held.exposures.portfolio.proxies, revalued.filled_shares, revalued.risk[:, -1]
        pairs = zip(held.symbols, filled, strict=True)
        columns |= {
            "proxy": [proxies.get(symbol, "noise") if share else None for symbol, share in pairs],
            "filled_share": filled,
            "level": np.full(len(filled), revalued.scenarios.levels[-1]),
            "var_money": revalued.alone,
            "es_contribution": es * revalued.shares,
            "marginal_var": var * revalued.shares / np.where(held.exposure != 0, held.exposure, np.nan),
        }
    return pa.table(columns)


def position_shares(held: Held, revalued: Revalued | None) -> pa.Table:
    """By symbol. An empty portfolio has one row of nothing."""
    portfolio, unknown = held.exposures.portfolio, np.full(len(held.size), np.nan)
    symbols = sorted(set(held.symbols)) or portfolio.positions[:1]
    index = np.searchsorted(symbols, held.symbols)

    def total(values: Floats) -> Floats:
        return sums_by(index, values, len(symbols))

    scale = float(revalued.risk.any()) if revalued else np.nan
    figures = {
        "position": symbols,
        "currency": [portfolio.currency] * len(symbols),
        "exposure": total(held.exposure),
        "gross_exposure": total(held.gross),
        "es_share": total(revalued.shares if revalued else unknown),
        "book_scale": np.full(len(symbols), scale),
        "filled_share": total(revalued.filled_shares if revalued else unknown)
        / np.maximum(total(1 + 0 * held.size), 1),
    }
    return pa.table(figures)

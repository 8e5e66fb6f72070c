"""Everything that the model `scenarios` says of one portfolio, as tables by relation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from quantail.portfolios import doubts, today
from quantail.portfolios.exposures import Exposures
from quantail.portfolios.history import History, log_loss
from quantail.portfolios.limits import Limits
from quantail.portfolios.longer import Longer
from quantail.portfolios.market import as_date
from quantail.portfolios.rolling import HELD, Rolled, Roller
from quantail.portfolios.scenarios import Scenarios, read_scenarios
from quantail.portfolios.stressing import daily_moves
from quantail.portfolios.today import Held, Revalued
from quantail.settings import Settings
from quantail.settings.portfolios import SCENARIOS
from quantail.udfs.arrays import Floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import STRESS_LEVEL, TEN_DAYS
from quantail.udfs.horizons.stress import worst_year
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.portfolios.runs import run_sums

Tables = Iterator[tuple[str, list[pa.Table]]]


def _days_known(exposures: Exposures) -> Floats:
    """For each valued session: the sessions since the first price of anything held so far."""
    market, valued = exposures.market, exposures.valued
    starts = np.where(market.has_started.any(axis=0), market.has_started.argmax(axis=0), len(market.row))
    for symbol, proxy in market.portfolio.proxies.items():
        starts[market.columns[symbol]] = min(starts[market.columns[symbol]], starts[market.columns[proxy]])
    firsts = np.where(exposures.leading_members, starts, len(market.row)).min(axis=1)
    return np.asarray(valued + 1 - np.minimum.accumulate(firsts)[exposures.list_after[valued]])


class Forecast:
    """Rolls the model from valued session number `first` on."""

    def __init__(self, exposures: Exposures, settings: Settings, first: int) -> None:
        self.exposures, self.settings, self.levels = exposures, settings, list(settings.levels)
        self.own, valued = settings.portfolios[exposures.portfolio.name], exposures.valued
        self.places, self.held = np.arange(first, len(valued)), Held(exposures, valued[-1])
        self.limits, self.notes = Limits(exposures, self.own, self.levels), list[doubts.Note]()
        self.scenarios = read_scenarios(exposures, self.levels, valued[first])
        self.longer = Longer(self.scenarios, valued[first]) if settings.horizons.enabled else None
        self.fewest, known = settings.min_history - 1, _days_known(exposures)[self.places]
        self.revalued: Revalued | None = None

        parts, alphas, count = self.limits.amounts(), tail_probabilities(self.limits.levels), len(self.places)
        shapes = (count, 2, 3 + len(parts), len(alphas)), (count, 2, len(self.levels)), count
        self.rolled = Rolled(*(np.full(shape, np.nan) for shape in shapes))
        if (is_due := known >= settings.min_history).any():
            self._fill(is_due, Roller(self.scenarios, self.longer, parts, alphas, self.fewest))
            self.revalued = Revalued(self.held, self.scenarios, self.fewest)
            readings = [Revalued(Held(one.exposures, valued[-1]), one, self.fewest) for one in self._other_readings()]
            raised = max(readings, key=lambda reading: reading.risk.sum(), default=None)
            if raised and (raised.risk > (1 + doubts.MATERIAL) * np.abs(self.revalued.risk)).any():
                self.notes.append(doubts.doubtful_move(self.revalued, raised))
                self.revalued, is_last = raised, self.places == self.places[-1]
                self._fill(is_last, Roller(raised.scenarios, self.longer, parts, alphas, self.fewest))

    def _other_readings(self) -> Iterator[Scenarios]:
        """Doubtful moves taken as real; and taken as splits, which an older list of quantities does not show."""
        if higher := self.scenarios.higher_reading(self.held.origin):
            yield higher
        if split := self.exposures.with_hidden_splits(self.held.origin):
            yield replace(self.scenarios, exposures=split)

    def _fill(self, is_wanted: Any, roller: Roller) -> None:
        for figures, found in zip(self.rolled, roller.roll(self.places[is_wanted]), strict=True):
            figures[is_wanted] = found

    def history(self) -> Tables:
        history = History(self.exposures, self.places, self.rolled, self.levels)
        yield "scenario_forecasts", history.forecasts()
        yield "portfolio_history", [history.in_money()]
        yield "risk_changes", [history.changes()]
        yield "limit_usage", self.limits.usage(history.origins, self.rolled.one_day)

    def latest(self) -> Tables:
        held, revalued = self.held, self.revalued
        stressed = {name: held.stress(name, stress) for name, stress in self.own.stress_tests.items()}
        wanted = {*self.own.stress, *(limit.scenario for limit in self.own.limits.values())}
        lacking = [
            f"no prices for the stress test {name}" for name in stressed if name in wanted and stressed[name] is None
        ]
        notes = [*self.notes, *doubts.later_lists(held), *doubts.notes(held, revalued, self.settings.min_history)]
        notes += [("warning", note) for note in (*self.limits.notes(), *lacking)]
        yield "positions", [today.positions(held, revalued)]
        yield "position_tags", held.position_tags()
        yield "position_shares", [today.position_shares(held, revalued)]
        yield "stress_results", [table for table in stressed.values() if table is not None]
        yield (
            "portfolio_notes",
            [pa.Table.from_pylist([{"kind": kind, "note": note} for kind, note in dict.fromkeys(notes)])],
        )
        if self.longer and self.own.model == SCENARIOS:
            yield "scenario_stressed_risk", [pa.Table.from_pylist([self._stressed_risk()])]
        if revalued:
            terms = pa.Table.from_pylist(list(self._terms(revalued)))
            yield "scenario_pnl", [revalued.scenario_pnl()]
            yield "group_risk", revalued.group_risk()
            yield "new_book_forecasts", [terms]
            yield "scenario_term_structure", [terms] if self.longer else []

    def _terms(self, revalued: Revalued) -> Iterator[dict[str, Any]]:
        gross, one_day = self.held.gross.sum(), self.rolled.one_day[-1, :, HELD, : len(self.levels)]
        money = {1: one_day}
        if self.longer:
            held = (
                revalued.window,
                revalued.held.instrument_sizes,
                self.held.carry,
                revalued.scenarios.scales[:, self.held.origin],
            )
            horizons = (horizon for horizon in self.settings.horizons.sessions if horizon > 1)
            money |= {horizon: self.longer.risk(horizon, *held, revalued.factors) for horizon in horizons}
        about = {"model": SCENARIOS, "is_default": self.own.model == SCENARIOS, "status": "ok"}
        for horizon, figures in money.items():
            for level, (var_money, es_money), first in zip(self.levels, figures.T, one_day[0], strict=True):
                var, es, daily = (float(log_loss(figure, gross)) for figure in (var_money, es_money, first))
                ratio = var / daily / horizon**0.5 if daily > 0 else None
                logs = {"level": level, "horizon": horizon, "var": var, "es": es, "sqrt_ratio": ratio}
                yield about | logs | {"var_money": var_money, "es_money": es_money}

    def _stressed_risk(self) -> dict[str, Any]:
        row: dict[str, Any] = {"model": SCENARIOS, "level": STRESS_LEVEL, "horizon": TEN_DAYS, "status": "too few days"}
        gross, origin, exposures = self.held.gross.sum(), self.held.origin, self.exposures
        if self.revalued:
            # Where the settings lack this level, their ES at the others gives it.
            alphas = tail_probabilities([*self.levels, STRESS_LEVEL])
            money = _at_level(self.rolled.ten_days[-1, 1], -np.log(alphas[:-1]), -np.log(alphas[-1]))
            row |= {"status": "ok", "es": float(log_loss(money, gross)), "es_money": money}
        first = self.scenarios.first_returns[exposures.leading_members[exposures.list_after[origin]]].min(
            initial=origin
        )
        moves = daily_moves(exposures, origin, slice(first, origin + 1), with_noise=True).moves
        pnl = exposures.gains(run_sums(moves, TEN_DAYS)[TEN_DAYS - 1 :], self.held.carry) @ self.held.instrument_sizes
        days = exposures.market.sessions["day"][max(first - 1, 0) : origin + 1]
        outcomes = np.append(pnl / (gross or 1), np.full(len(days) - len(pnl), np.nan))
        try:
            worst = worst_year(days.astype(float), outcomes)
        except UnfittableError as reason:
            return row | {"stressed_status": str(reason)}
        return row | {
            "stressed_es": float(log_loss(worst.es * (gross or 1), gross)),
            "stressed_es_money": worst.es * (gross or 1),
            "stressed_from": as_date(days[worst.first]),
            "stressed_until": as_date(days[worst.last]),
            "stressed_n": worst.n,
            "stressed_status": "ok",
        }


def _at_level(figures: Floats, depths: Floats, depth: float) -> float:
    """ES is close to linear in the log of the tail probability; for a Laplace distribution, exactly."""
    return float(np.interp(depth, depths, figures / (depths + 1 - np.log(2))) * (depth + 1 - np.log(2)))

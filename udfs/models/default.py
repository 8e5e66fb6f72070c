"""What a symbol's default model gives besides `forecasts`: its early figures, and the one to publish."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Labels
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models import Model
from quantail.udfs.models.days import Days
from quantail.udfs.models.early import FIRST_DAY, early_risk, proxy_variances
from quantail.udfs.models.forecasting import figure_columns, history_of, ordinary, run_model
from quantail.udfs.models.parts import Part, parts_of
from quantail.udfs.models.rolling import Plan, Run, no_run
from quantail.udfs.tables import Rows

# A doubt stops counting once it moves no VaR by this much.
_AGREEMENT = 1.05
_RECENT_DAYS = 20


class Default(NamedTuple):
    days: Days
    model: Model
    plan: Plan
    # As for `run_model`.
    given: Mapping[str, Floats]
    proxy: Days | None = None

    def early_run(self) -> Run:
        """From the plan's first day to the last before `min_history`."""
        days, plan, proxy = self.days, self.plan, self.proxy
        stop = min(plan.min_history - 1 - days.earlier.days, len(days))
        origins = np.arange(max(plan.first_day, FIRST_DAY - 1), stop)
        if not len(origins):
            return no_run(2, len(plan.levels))
        history = history_of(days, Part(0, 0, stop), len(plan.levels), self.given)
        history, multiples = ordinary(days.part(0, stop), history)
        of_proxy = None if proxy is None else proxy_variances(proxy.history(1), proxy.dates, days.dates[:stop])
        risk = early_risk(history, tail_probabilities(plan.levels), of_proxy)[origins] * multiples[origins, None, None]
        risk = np.stack((risk, risk), axis=1)
        returns = days.returns[:stop]
        is_flat = np.cumsum(returns == 0) > np.cumsum(np.isnan(returns))
        codes = np.isnan(risk[:, :, 0]) * (1 + is_flat[origins, None, None])
        status = Labels(codes, ["ok", "too few usable days in the window", "flat prices"])
        return Run(origins, risk, status, origins[:0], {}, origins[:0] > 0)

    def _higher_reading(self, risk: Floats) -> tuple[Floats, str]:
        """The last figures with every doubtful move taken for real, if that raises them, and the last such doubt."""
        days = self.days
        if days.lacks("doubtful_ret"):
            return risk, ""
        doubts = np.flatnonzero(np.isnan(days.returns) & ~np.isnan(days.returns_with_doubts))
        if not len(doubts) or doubts[-1] < len(days) - self.plan.window_days:
            return risk, ""
        given, plan = {**self.given, "ret": days.returns_with_doubts}, self.plan
        other = self._replace(given=given, plan=replace(plan, first_day=len(days) - 1, stored={}))
        is_early = days.count < plan.min_history
        higher = (other.early_run() if is_early else run_model(days, self.model, other.plan, given)).risk[-1]
        if not (higher[:, 0] > _AGREEMENT * np.abs(risk[:, 0])).any():
            return risk, ""
        day = date(1970, 1, 1) + timedelta(int(days.dates[doubts[-1]]))
        return np.fmax(risk, higher), f"the move of {day} is counted, but in doubt: {days.text('doubt', doubts[-1])}"

    def add_last(self, rows: Rows, early: Run, made: Run) -> None:
        """The rows of `last_forecasts`. The two runs reach back at least one origin before the last."""
        days, last = self.days, made if len(made.origins) else early
        columns = {"origin": days.dates[-1], "last_close": days["close"][-1], "days": days.count}
        if len(last.origins):
            risk, doubt = self._higher_reading(last.risk[-1])
            leaning = f"its proxy {self.proxy.symbol}" if self.proxy else "priors"
            doubts = (
                doubt,
                f"only {len(days)} days of history, so it leans on {leaning}" * (last is early),
                "its prices are mostly a week or more apart, not daily" * days.are_far_apart,
            )
            part = parts_of(days, self.plan)[-1]
            var = np.concatenate((early.var[-2:], made.var[-2:]))
            columns |= figure_columns(days, var=risk[0, 0], es=risk[0, 1]) | {
                "date": days.next_sessions[-1],
                "status": Labels(last.status.codes[-1, 0], last.status.names),
                "provisional": "; ".join(filter(None, doubts)),
                "converged": last is early or made.converged[-1] or np.isnan(risk).all(),
                "faulty_ranges": 0 if days.in_points else days.part(part.start, part.stop).faulty_ranges(_RECENT_DAYS),
            }
            if days.in_points:
                columns |= {"short_var_points": risk[1, 0], "short_es_points": risk[1, 1]}
            else:
                previous = var[-2] if len(var) > 1 else np.nan
                columns |= {"short_var": risk[1, 0], "short_es": risk[1, 1], "previous_var": previous}
        rows.add((len(self.plan.levels),), symbol=days.symbol, model=self.model.name, level=self.plan.levels, **columns)

    def add_announcement_sizes(self, rows: Rows) -> None:
        for start, first, stop in parts_of(self.days, self.plan) if self.days.due else ():
            days = self.days.part(start, stop)
            if (announced := days.announced) is None or not announced.kinds:
                continue
            origins = np.flatnonzero(announced.next_by_group.any(axis=1))
            origins = origins[origins + start >= max(self.plan.first_day, first)]
            groups = announced.next_by_group[origins].argmax(axis=1)
            rows.add(
                origins.shape,
                symbol=days.symbol,
                origin=days.dates[origins],
                date=days.next_sessions[origins],
                kind=Labels(groups, announced.kinds),
                is_own=announced.are_own[groups],
                multiple=announced.next_multiples[origins] if self.model.uses_announcements else 1.0,
            )

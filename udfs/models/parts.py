"""Cuts a long history into parts, so that no forecast depends on more than a bounded number of days.

Every `RESTART_EVERY` origins the models start afresh, from the window and `WARM_UP_DAYS` before it. A night then
needs only the last part's days, and repeats exactly what a full build does with them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Labels, with_shared_names
from quantail.udfs.models.days import Days
from quantail.udfs.models.rolling import Plan, Run

RESTART_EVERY, WARM_UP_DAYS = 640, 300


class Part(NamedTuple):
    """The rows `start` to `stop` of a symbol's days serve the origins from `first` on. Only the first has 0 there."""

    start: int
    first: int
    stop: int

    def plan(self, whole: Plan) -> Plan:
        """The same refits and windows, counted from `start`."""
        if not self.first:
            return whole
        return replace(
            whole,
            min_history=self.first - self.start + 1,
            first_day=max(whole.first_day - self.start, 0),
            stored={origin - self.start: fit for origin, fit in whole.stored.items()},
        )


def parts_of(days: Days, plan: Plan) -> list[Part]:
    """Those with an origin from the plan's first day on. Every restart falls on a refit."""
    every, reach = -(-RESTART_EVERY // plan.refit_every) * plan.refit_every, plan.window_days + WARM_UP_DAYS
    skipped = days.earlier.days
    firsts = [day - skipped for day in range(plan.min_history - 1 + every, days.count, every) if day >= reach]
    parts = [
        Part(first + 1 - reach if at else 0, first, stop)
        for at, (first, stop) in enumerate(zip([0, *firsts], [*firsts, len(days)], strict=True))
    ]
    return [part for part in parts if part.stop > plan.first_day]


def joined(parts: list[Part], runs: list[Run]) -> Run:
    if len(runs) == 1:
        return runs[0]._replace(origins=runs[0].origins + parts[0].start, fitted_on=runs[0].fitted_on + parts[0].start)
    names = dict.fromkeys(name for run in runs for name in run.parameters)
    codes, statuses = with_shared_names([run.status for run in runs])
    return Run(
        np.concatenate([run.origins + part.start for part, run in zip(parts, runs, strict=True)]),
        np.concatenate([run.risk for run in runs]),
        Labels(np.concatenate(codes), statuses),
        np.concatenate([run.fitted_on + part.start for part, run in zip(parts, runs, strict=True)]),
        {
            name: np.concatenate(
                [run.parameters[name] if name in run.parameters else run.fitted_on * np.nan for run in runs]
            )
            for name in names
        },
        np.concatenate([run.converged for run in runs]),
    )

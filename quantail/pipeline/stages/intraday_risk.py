"""The stage that forecasts from each five-minute mark, for the symbols and portfolios with `intraday` on."""

from datetime import date

from quantail.pipeline.by_symbol import run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage
from quantail.pipeline.stages.intraday_steps import is_on, wanted_and_turned_off
from quantail.store import announcements
from quantail.store.results import Cutoffs

_DAILY = ("daily", "forecasts", "early_forecasts", "scenario_forecasts", "announcement_sizes")
_MOST_IN_ONE_TASK = 200


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    wanted, turned_off = wanted_and_turned_off(refresh, cutoffs)
    if not wanted:
        return turned_off
    from quantail.pipeline.intraday_rows import compute

    # Planning the query costs more than running it on a few days, so a small incremental refresh is one task.
    is_incremental = date.min not in wanted.values()
    return turned_off | dict(run_by_symbol(compute, refresh, wanted, _MOST_IN_ONE_TASK if is_incremental else 1))


STAGE = Stage(
    name="intraday_risk",
    label="risk during the day",
    inputs=dict.fromkeys(("intraday_steps", "intraday_states", *_DAILY), WHOLE_HISTORY),
    outputs=("intraday_risk",),
    latest_outputs=("intraday_states", "intraday_last_marks"),
    settings=lambda subject: (is_on(subject), subject.settings.levels),
    dated_settings=lambda subject: announcements.dated(subject.announcements) if is_on(subject) else {},
    run=_run,
)

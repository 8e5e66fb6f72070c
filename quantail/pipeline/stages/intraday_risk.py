"""The stage that forecasts from each five-minute mark, for the symbols and portfolios with `intraday` on."""

from dataclasses import replace
from datetime import date

from quantail.pipeline.by_symbol import run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage, Subject
from quantail.pipeline.stages.intraday_steps import is_on, wanted_and_turned_off
from quantail.store import announcements
from quantail.store.results import Cutoffs

_DAILY = ("daily", "forecasts", "early_forecasts", "scenario_forecasts", "announcement_sizes")
_MOST_IN_ONE_TASK = 200


def _with_members_announcements(refresh: Refresh, subject: Subject) -> Subject:
    """A time without a zone is on a member's own clock. A change in them arrives through the members' forecasts."""
    due = (
        one
        for member in map(refresh.subjects.__getitem__, subject.state.members)
        for one in member.announcements
        if one.zone or member.state.calendar == subject.state.calendar
    )
    return replace(subject, announcements=list(dict.fromkeys(due))) if subject.portfolio else subject


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    wanted, turned_off = wanted_and_turned_off(refresh, cutoffs)
    if not wanted:
        return turned_off
    from quantail.pipeline.intraday_rows import compute

    subjects = {name: _with_members_announcements(refresh, refresh.subjects[name]) for name in wanted}
    refresh = replace(refresh, subjects={**refresh.subjects, **subjects})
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

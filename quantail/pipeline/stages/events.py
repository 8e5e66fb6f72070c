"""The stage that forecasts the next event, for the symbols that ask for it."""

from datetime import date

from quantail.pipeline.stage import SAME_DAY, TICKS, Refresh, Stage, Subject
from quantail.pipeline.stages import clean
from quantail.pipeline.tasks import days_of, symbols_of
from quantail.store import results
from quantail.store.results import Cutoffs
from quantail.udfs.events.options import Events


def events_of(subject: Subject) -> Events | None:
    """The symbol's event settings, with the model named."""
    own = subject.own.events
    return own and own.model_copy(update={"model": own.model or subject.state.default_event_model})


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    pending, runner, settings = refresh.pending, refresh.runner, refresh.settings
    wanted = {symbol: cutoff for symbol, cutoff in cutoffs.items() if settings.symbols[symbol].events}
    # Turning events off changes the fingerprint, and so gives the earliest cutoff. Other symbols have no rows.
    turned_off = {symbol: cutoff for symbol, cutoff in cutoffs.items() if cutoff == date.min}
    if not wanted:
        return turned_off if results.touching(pending.stored.get("event_days", []), turned_off) else {}
    from quantail.pipeline.event_past import StoredEvents
    from quantail.pipeline.event_task import EventTask

    plan = clean.plan(refresh, wanted)
    tasks = []
    # Each day depends on the one before, so a symbol is one task.
    for symbol in symbols_of(plan.days):
        ticks = plan.task(runner, days_of(plan.days, symbol).sort_by("date"))
        stored = StoredEvents.of(runner.root, pending.stored, symbol, wanted[symbol])
        own = events_of(refresh.subjects[symbol])
        assert own is not None
        tasks.append(EventTask(runner.root, runner.task_memory_bytes, ticks, stored, own, settings.levels))
    for outcome in runner.run(STAGE.label, tasks):
        pending.add(outcome.files)
    return turned_off | wanted


STAGE = Stage(
    name="events",
    label="forecasting the next event",
    inputs={TICKS: SAME_DAY},
    # Its ticks are cleaned a second time, by the same rules but looking back only.
    follows=("clean",),
    outputs=(
        "events",
        "event_risk",
        "event_days",
        "event_fits",
        "refits_by_count",
        "event_diagnostics",
        "event_seasons",
    ),
    settings=lambda subject: (events_of(subject), subject.own.events and subject.settings.levels),
    groups=("symbols",),
    run=_run,
)

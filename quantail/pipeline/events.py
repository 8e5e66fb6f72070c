"""The stage that forecasts the next event, for the symbols that ask for it."""

from datetime import date

from quantail.pipeline import cleaning
from quantail.pipeline.by_symbol import Refresh
from quantail.pipeline.tasks import days_of, symbols_of
from quantail.store import results
from quantail.store.results import Cutoffs

RELATIONS = ("events", "event_risk", "event_days", "event_fits", "event_diagnostics", "event_seasons")


def run(refresh: Refresh, cutoffs: Cutoffs) -> None:
    draft, runner, settings = refresh.draft, refresh.runner, refresh.settings
    wanted = {symbol: cutoff for symbol, cutoff in cutoffs.items() if settings.symbols[symbol].events}
    # Turning events off changes the recipe, and so gives the earliest cutoff. Other symbols have no rows.
    turned_off = {symbol: cutoff for symbol, cutoff in cutoffs.items() if cutoff == date.min}
    if wanted or results.touching(draft.stored.get("event_days", []), turned_off):
        draft.supersede(RELATIONS, turned_off | wanted)
    if not wanted:
        return
    from quantail.pipeline.event_past import StoredEvents
    from quantail.pipeline.event_task import EventTask

    plan = cleaning.plan(refresh.con, runner, refresh.manifest, settings, wanted)
    tasks = []
    # A symbol's days follow from one another, so it is one task.
    for symbol in symbols_of(plan.days):
        ticks = plan.task(runner, days_of(plan.days, symbol).sort_by("date"))
        stored = StoredEvents.of(runner.root, draft.stored, symbol, wanted[symbol])
        own = settings.symbols[symbol].events
        assert own is not None
        tasks.append(EventTask(runner.root, runner.task_memory_bytes, ticks, stored, own, settings.levels))
    for outcome in runner.run("forecasting the next event", tasks):
        draft.add(outcome.files)

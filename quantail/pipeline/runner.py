"""Runs the stages for the symbols and portfolios that need them, and records the outcome in the manifest."""

import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.core.errors import CalendarError
from quantail.core.files import unique_name
from quantail.loaders.calendars import canonical_name
from quantail.pipeline import issuing, stages
from quantail.pipeline.fingerprints import Fingerprints, is_removed
from quantail.pipeline.stage import TICKS, Group, Refresh, Subject
from quantail.pipeline.tasks import Runner
from quantail.settings import Settings
from quantail.store.calendar_days import calendars_fingerprint, update_calendars
from quantail.store.manifest import Manifest
from quantail.store.pending import PendingResults
from quantail.store.results import Cutoffs


@dataclass
class Work:
    """What a refresh did. `changes` has, for each relation, the rows that a publication must replace."""

    changes: dict[str, dict[str, date]] = field(default_factory=dict)
    symbols: set[str] = field(default_factory=set)
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] = round(self.seconds.get(stage, 0) + time.perf_counter() - start, 3)


def _data_cutoffs(con: DuckDBPyConnection, manifest: Manifest, symbols: Collection[str]) -> Cutoffs:
    states = ((symbol, manifest.symbols[symbol]) for symbol in symbols)
    stale = [
        (symbol, state.calendar, state.stale_from_us) for symbol, state in states if state.stale_from_us is not None
    ]
    register_rows(con, "stale_symbols", {"symbol": "string", "calendar": "string", "from_us": "int64"}, stale)
    return dict(con.sql(sql.query("store/cleaning_cutoffs")).fetchall())


def _mark_holders_stale(manifest: Manifest, changed: Cutoffs) -> None:
    """The mark outlasts this refresh, for a portfolio that fails in it."""
    for state in manifest.symbols.values():
        if days := [changed[member] for member in state.members if member in changed]:
            state.mark_stale((min(days) - date(1970, 1, 1)) // timedelta(microseconds=1))


def _fail_with_members(refresh: Refresh) -> None:
    failed = refresh.runner.failed
    for name, subject in refresh.subjects.items():
        if members := [member for member in subject.state.members if member in failed]:
            failed.setdefault(name, f"it holds {', '.join(members)}, which failed")


def _forget_removed(refresh: Refresh) -> list[str]:
    states, pending = refresh.manifest.symbols, refresh.pending
    gone = [symbol for symbol, state in states.items() if is_removed(symbol, state, refresh.settings)]
    pending.supersede((name for name in pending.stored if name != issuing.RELATION), dict.fromkeys(gone, date.min))
    for symbol in gone:
        _mark_holders_stale(refresh.manifest, {symbol: date.min})
        states[symbol].members, states[symbol].fingerprints = [], {}
        if not states[symbol].kinds:
            del states[symbol]
    return gone


def _name_calendars(refresh: Refresh, symbols: Collection[str]) -> None:
    manifest, settings = refresh.manifest, refresh.settings
    # Looking a name up imports every exchange's calendar.
    are_as_before = manifest.calendars_fingerprint == calendars_fingerprint(settings)
    for symbol in symbols:
        state, name = manifest.symbols[symbol], settings.symbols[symbol].calendar
        try:
            if not (are_as_before and name == state.calendar and state.error is None):
                state.calendar = canonical_name(name, settings.calendars)
        except CalendarError as error:
            refresh.runner.failed[symbol] = str(error)


def _run_group(refresh: Refresh, group: Group, wanted: Mapping[str, Fingerprints], work: Work) -> None:
    """A stage redoes what those upstream of it redid, and whatever its own settings changed."""
    subjects = {name: subject for name, subject in refresh.subjects.items() if subject.group == group}
    if not subjects:
        return
    stale, redone = _data_cutoffs(refresh.con, refresh.manifest, subjects), dict[str, Cutoffs]()
    for stage in stages.in_order(group):
        sources = [redone[other.name] for other in stages.upstream(stage, group)]
        sources += [stale] if TICKS in stage.inputs or stage.member_inputs else []
        cutoffs = {}
        for name in subjects.keys() - refresh.runner.failed.keys():
            own_change = wanted[name].first_change(stage.name, subjects[name].state)
            if changes := [day for day in (own_change, *(source.get(name) for source in sources)) if day]:
                cutoffs[name] = min(changes)
        work.symbols.update(cutoffs)
        with work.timing(stage.name):
            running = replace(refresh, stage=stage)
            redone[stage.name] = stage.run(running, dict(sorted(cutoffs.items()))) if cutoffs else {}
            running.supersede(redone[stage.name])
        if any(other.member_inputs.keys() & stage.all_outputs for other in stages.declared()):
            _mark_holders_stale(refresh.manifest, redone[stage.name])
        redone |= stage.narrow(refresh, redone)


def _record(refresh: Refresh, wanted: Mapping[str, Fingerprints], done: Collection[str]) -> None:
    for name in done:
        subject, state = refresh.subjects[name], refresh.subjects[name].state
        state.fingerprints, state.dated_fingerprints, state.stale_from_us = wanted[name].whole, wanted[name].dated, None
        state.model, state.models = refresh.published_model(name), refresh.models_of(name)
        if state.kinds:
            state.source = subject.price_source


def run_stages(
    con: DuckDBPyConnection, runner: Runner, manifest: Manifest, settings: Settings, subjects: Mapping[str, Subject]
) -> Work:
    """Symbols go through all their stages first, since portfolios are made from their results."""
    work, pending = Work(), PendingResults(manifest.results)
    refresh = Refresh(stages.in_order("symbols")[0], con, runner, pending, manifest, settings, subjects, {})
    wanted = {name: Fingerprints.of(subject) for name, subject in subjects.items()}
    gone = _forget_removed(refresh)
    with work.timing("calendars"):
        _name_calendars(refresh, [name for name, subject in subjects.items() if subject.group == "symbols"])
        update_calendars(con, runner.root, manifest, settings)
    _run_group(refresh, "symbols", wanted, work)
    _fail_with_members(refresh)
    _run_group(refresh, "portfolios", wanted, work)
    with work.timing("store"):
        issuing.issue(con, runner.root, pending)
        manifest.results = pending.finish(con, runner.root, runner.failed, [*gone, *manifest.symbols])
    manifest.results_id = unique_name()
    work.symbols -= runner.failed.keys()
    _record(refresh, wanted, work.symbols)
    work.changes = pending.cutoffs | {issuing.RELATION: issuing.changed_from(pending)}
    return work

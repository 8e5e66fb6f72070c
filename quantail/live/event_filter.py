"""The next event's VaR and Time-at-Risk, from ticks as they arrive."""

from os import PathLike

import duckdb

from quantail.core.errors import OptionError
from quantail.live.feed import TickFeed
from quantail.live.session import LiveSession, NextEvent, Source
from quantail.loaders.calendars import Day
from quantail.pipeline.event_past import StoredEvents, StoredPast
from quantail.pipeline.stage import Subject
from quantail.pipeline.stages.events import events_of
from quantail.udfs.events.rolling import RollingModel


class EventFilter(TickFeed[NextEvent]):
    """Feed it a symbol's raw ticks in time order. Each call gives what a refresh would give on the ticks so far.

    It starts from the warehouse's ticks before the first that it is fed, refits as the settings say, and writes
    nothing. A call returns None until the session has an event.
    """

    def __init__(self, warehouse: str | PathLike[str], symbol: str, event: str = "trade", level: float = 0.99) -> None:
        self._event = event
        self._last_session: LiveSession | None = None
        super().__init__(warehouse, symbol, level)

    def _check(self, subject: Subject) -> None:
        events = events_of(subject)
        if events is None:
            raise OptionError(f"{subject.name} has no events: load it with --events, and refresh")
        if self._event not in events.kinds:
            raise OptionError(f"{subject.name} has {' and '.join(events.kinds)} events, not {self._event!r}")
        self._require_refreshed("events")
        if subject.state.source == "bars":
            raise OptionError(f"{subject.name} takes its prices from bars, and events need trades or quotes")
        rules = subject.settings.cleaning_of(subject.name).looking_back()
        self._source = Source(subject.state.source == "quotes", events.prices == "midquotes", rules)
        # The adaptive model keeps each level's figures above those of the level below.
        self._levels = (*(level for level in subject.settings.levels if level < self._level), self._level)
        self._events = events

    def _open(self, day: Day) -> LiveSession:
        if self._last_session:
            self._last_session.close()
        else:
            # The nightly refresh may have run since the filter was made.
            self._read_warehouse()
            stored = StoredEvents.of(self._root, self._manifest.results, self._symbol, day.date)
            past = StoredPast(duckdb.connect(config={"threads": "1"}), stored, self._event)
            self._rolling = RollingModel(self._event, self._events, self._levels, past, day.date)
        self._last_session = LiveSession(day, self._rolling, self._source)
        return self._last_session

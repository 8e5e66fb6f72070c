"""Reads the intraday model as it stands at a session's open, and what is known of that session."""

from datetime import date
from pathlib import Path

import duckdb

from quantail.core import relations
from quantail.core.engine import register_rows
from quantail.core.errors import WarehouseError
from quantail.loaders.announcements import for_symbols
from quantail.pipeline.intraday_sessions import Day, StoredSessions
from quantail.pipeline.stage import Subject
from quantail.pipeline.stages.intraday_risk import STAGE
from quantail.store import results
from quantail.store.actions import parse_actions, register_actions
from quantail.store.announcements import parse_announcements, register_announcements
from quantail.store.manifest import Manifest
from quantail.store.pending import PendingResults
from quantail.udfs.intraday.model import IntradayModel


def at_open(root: Path, manifest: Manifest, subject: Subject, session: date) -> tuple[Day, IntradayModel]:
    symbol, state, stored = subject.name, subject.state, PendingResults(manifest.results)
    assert manifest.calendars is not None
    with duckdb.connect(config={"threads": "1"}) as con:
        types = dict.fromkeys(("symbol", "calendar", "default_model"), "string") | {"cutoff": "date32"}
        register_rows(con, "task_symbols", types, [(symbol, state.calendar, state.model, session)])
        register_actions(con, parse_actions(root, manifest.actions))
        register_announcements(con, for_symbols(parse_announcements(manifest.announcements), [symbol]))
        con.sql(f"create view calendar_days as from {results.scan(root, [manifest.calendars])}")
        for name in STAGE.inputs:
            rows = stored.rows(name, {symbol: date.min}).select(con, root)
            if name == "intraday_steps":
                # The session itself gets a row without steps.
                today = f"{relations.get(name).empty} union all by name select symbol, cutoff as date from task_symbols"
                rows = f"from ({rows}) where date < '{session}' union all by name ({today})"
            con.sql(f"create view {name} as {rows}")
        sessions = StoredSessions.read(con, subject.settings)
        model = sessions.models.get(symbol) or IntradayModel()
        for day, steps in sessions:
            if day.date == session:
                return day, model
            earlier = day.session(steps)
            model.learn(earlier, model.run(earlier))
    raise WarehouseError(f"{symbol} is months behind {session}: load the sessions since, and refresh")

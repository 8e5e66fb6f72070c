"""Finds the symbols of which a refresh has only added to an open session, so that their daily figures still hold."""

from collections.abc import Mapping
from datetime import date

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.stage import Refresh
from quantail.store.pending import PendingResults
from quantail.store.results import Cutoffs

_DAY_US = 86_400_000_000
_TYPES = {"symbol": "string", "session": "date32", "since": "date32", "utc_day": "int64"}


def _still_open(refresh: Refresh, redone: Mapping[str, Cutoffs]) -> set[str]:
    con, root, pending = refresh.con, refresh.runner.root, refresh.pending
    continued = [
        (name, session, redone["daily"][name], refresh.manifest.symbols[name].last_us // _DAY_US)
        for name, session in redone.get("clean", {}).items()
        if session > date.min
        and session == redone["measure"].get(name)
        and name in redone["daily"]
        and refresh.subjects[name].own.intraday
    ]
    if not continued:
        return set()
    register_rows(con, "continued", _TYPES, continued)
    since = {name: first for name, _, first, _ in continued}
    stored = PendingResults(pending.stored)
    selects = {"stored_daily": stored.rows("daily", since).select(con, root)}
    selects["intraday_last_marks"] = stored.rows("intraday_last_marks", since).select(con, root)
    selects |= {
        name: PendingResults(pending.new).rows(name, since).select(con, root) for name in ("daily", "data_quality")
    }
    return {name for (name,) in con.sql(sql.query("intraday/still_open", **selects)).fetchall()}


def without_open_sessions(refresh: Refresh, redone: Mapping[str, Cutoffs]) -> dict[str, Cutoffs]:
    """`redone` has the cutoffs of the stages up to `daily`. Returns those that the later stages must follow."""
    spared = _still_open(refresh, redone)
    return {
        stage: {name: cutoff for name, cutoff in redone[stage].items() if name not in spared}
        for stage in ("measure", "daily")
    }

"""The stage that turns each symbol's sessions into daily returns, and judges whether to trust them."""

from functools import partial

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.pipeline.by_symbol import Computed, materialize, run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Stage
from quantail.settings import Settings
from quantail.udfs.cleaning import rules


def compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    materialize(con, "session_stats")
    con.sql(sql.query("daily/looks_like_split"))
    priced = sql.query("daily/priced_sessions", session_stats="from session_stats")
    con.sql(f"create table daily as {sql.query('daily/daily', priced_sessions=priced)}")
    con.sql(f"create table redone as {sql.query('daily/cutoffs')}")
    recent = "select rows.* from ({}) as rows join redone using (symbol) where date >= cutoff order by symbol, date"
    quality = sql.query("daily/data_quality", rules=", ".join(rules.RULES))
    selects = {"daily": recent.format("from daily"), "data_quality": recent.format(quality)}
    return Computed(selects, dict(con.sql("from redone").fetchall()))


STAGE = Stage(
    name="daily",
    label="daily returns",
    inputs=dict.fromkeys(("session_stats", "day_measures"), WHOLE_HISTORY),
    outputs=("daily", "data_quality"),
    dated_settings=lambda subject: {
        action.date: f"{action.split!r} {action.dividend!r}"
        for action in subject.actions
        if action.symbol == subject.name
    },
    run=partial(run_by_symbol, compute),
)

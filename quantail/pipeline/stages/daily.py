"""The stage that turns each symbol's sessions into daily returns, and judges whether to trust them."""

from datetime import date, timedelta

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.by_symbol import Computed, run_by_symbol
from quantail.pipeline.intraday_pieces import without_open_sessions
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage
from quantail.settings import Settings
from quantail.store.calendar_days import utc_date
from quantail.store.results import Cutoffs
from quantail.udfs.cleaning import rules

_STEPS = ("linked_sessions", "overlaps_of_loads", "vendor_moves", "moves", "evidence", "judged_sessions")
_MACROS = ("looks_like_split", "looks_like_unit_change", "is_contradicted", "rounding_error")
_USUAL_LOOK_BACK, _MOST_DAYS_IN_ONE_TASK = timedelta(60), 60_000
_RULE_TYPES = {"symbol": "string", "prices": "string", "by_differences": "bool", "history_start": "date32"}
_SINCE = "select rows.* from {} as rows join redone using (symbol) where date >= {}"

# What `daily_select` reads besides session_stats, day_measures, task_symbols, calendar_days and actions.
DEFAULT_INPUTS = {
    "symbol_rules": (
        "select symbol, null::varchar as prices, false as by_differences, null::date as history_start from task_symbols"
    )
}


def daily_select() -> str:
    """One select that gives the rows of `daily`."""
    stated = sql.query("daily/steps/stated_sessions")
    steps = {"priced_sessions": sql.query("daily/priced_sessions", session_stats=stated)}
    steps |= {name: sql.query(f"daily/steps/{name}") for name in _STEPS}
    return sql.query("daily/daily", steps=",\n".join(f"{name} as (\n{select})" for name, select in steps.items()))


def _rules(settings: Settings, symbol: str) -> tuple[object, ...]:
    """A portfolio has no table among the symbols'."""
    own = settings.symbols.get(symbol)
    return (own.prices, own.returns == "differences", own.history_start) if own else (None, False, None)


def _read_inputs(con: DuckDBPyConnection) -> None:
    """Only the sessions that the redone ones are judged by. A date in the query lets it skip older files."""
    [(first_cutoff,)] = con.sql("select min(cutoff) from task_symbols").fetchall()
    for since in sorted({max(first_cutoff, date.min + _USUAL_LOOK_BACK) - _USUAL_LOOK_BACK, date.min}, reverse=True):
        con.sql(f"create or replace table redone as {sql.query('daily/cutoffs', since=since)}")
        [(first_read,)] = con.sql("select min(first_read) from redone").fetchall()
        if first_read > date.min:
            break
    for name, kind in (("session_stats", "table"), ("day_measures", "view")):
        rows = f"(from memory.main.{name} where date >= '{first_read}')"
        con.sql(f"create temp {kind} {name} as {_SINCE.format(rows, 'first_read')}")


def compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    register_rows(con, "symbol_rules", _RULE_TYPES, ((name, *_rules(settings, name)) for name in settings.symbols))
    for name in _MACROS:
        con.sql(sql.macro(name))
    _read_inputs(con)
    con.sql(f"create table daily as {daily_select()}")
    quality = sql.query("daily/data_quality", rules=", ".join(rules.RULES))
    selects = {
        name: f"{_SINCE.format(rows, 'cutoff')} order by symbol, date"
        for name, rows in (("daily", "daily"), ("data_quality", f"({quality})"))
    }
    return Computed(selects, dict(con.sql("select symbol, cutoff from redone").fetchall()))


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    """Planning the query costs more than running it on a few days, so a small incremental refresh is one task."""
    last_days = {name: utc_date(refresh.manifest.symbols[name].last_us) for name in cutoffs}
    days = sum(abs(last_days[name] - cutoff).days + _USUAL_LOOK_BACK.days for name, cutoff in cutoffs.items())
    return run_by_symbol(compute, refresh, cutoffs, len(cutoffs) if days <= _MOST_DAYS_IN_ONE_TASK else 1)


STAGE = Stage(
    name="daily",
    label="daily returns",
    inputs=dict.fromkeys(("session_stats", "day_measures"), WHOLE_HISTORY),
    outputs=("daily", "data_quality"),
    settings=lambda subject: _rules(subject.settings, subject.name),
    dated_settings=lambda subject: {
        action.date: f"{action.split!r} {action.dividend!r}"
        for action in subject.actions
        if action.symbol == subject.name
    },
    run=_run,
    narrow=without_open_sessions,
)

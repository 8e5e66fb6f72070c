"""The stage that turns each symbol's sessions into daily returns, and judges whether to trust them."""

from functools import partial

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.by_symbol import Computed, run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Stage
from quantail.settings import Settings
from quantail.udfs.cleaning import rules

_STEPS = ("linked_sessions", "overlaps_of_loads", "vendor_moves", "moves", "evidence", "judged_sessions")
_MACROS = ("looks_like_split", "looks_like_unit_change", "is_contradicted", "rounding_error")
_RULE_TYPES = {"symbol": "string", "prices": "string", "by_differences": "bool", "history_start": "date32"}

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


def compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    register_rows(con, "symbol_rules", _RULE_TYPES, ((name, *_rules(settings, name)) for name in settings.symbols))
    for name in _MACROS:
        con.sql(sql.macro(name))
    con.sql(f"create table redone as {sql.query('daily/cutoffs')}")
    since = "select rows.* from {} as rows join redone using (symbol) where date >= {}"
    con.sql(f"create temp table session_stats as {since.format('memory.main.session_stats', 'first_read')}")
    con.sql(f"create table daily as {daily_select()}")
    quality = sql.query("daily/data_quality", rules=", ".join(rules.RULES))
    selects = {
        name: f"{since.format(rows, 'cutoff')} order by symbol, date"
        for name, rows in (("daily", "daily"), ("data_quality", f"({quality})"))
    }
    return Computed(selects, dict(con.sql("select symbol, cutoff from redone").fetchall()))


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
    run=partial(run_by_symbol, compute),
)

"""The stage that bootstraps the model confidence sets, each symbol's once in so many days."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from zlib import crc32

from duckdb import DuckDBPyConnection

from quantail import relations, sql
from quantail.confidence_sets import confidence_sets
from quantail.pipeline.by_symbol import Refresh, run_by_symbol
from quantail.pipeline.sessions import utc_date
from quantail.settings import Settings
from quantail.store.results import Cutoffs

RELATION = "confidence_sets"
RELATIONS = (RELATION,)
# Parsing all the macros would take longer than a night's share of the work.
MACROS = ("tail_probability", "pinball_loss", "fz0_loss")
MOST_IN_ONE_TASK = 24


class _FewTasks(Refresh):
    """A night's few symbols make one task, since each task reads through the same files."""

    def groups(self, symbols: Sequence[str]) -> list[list[str]]:
        return [list(symbols)] if len(symbols) <= MOST_IN_ONE_TASK else super().groups(symbols)


def renewal_date(symbol: str, last_day: date, every: int) -> date:
    """The symbols take turns, so that each night does an even share."""
    return last_day - timedelta((last_day.toordinal() + crc32(symbol.encode())) % every)


def _inputs() -> list[str]:
    return [part.name for part in relations.published_results() if (part.published_in or part.name) == "forecasts"]


def _compute(con: DuckDBPyConnection, settings: Settings) -> Mapping[str, str]:
    for name in MACROS:
        con.sql(sql.query(f"macros/{name}"))
    forecasts = " union all by name ".join(f"from {name}" for name in _inputs())
    contenders = sql.query("staging/contenders", forecasts=forecasts)
    con.register("sets", confidence_sets(con, contenders, settings.backtests.resamples))
    return {RELATION: sql.query("marts/confidence_sets")}


def run(refresh: Refresh, cutoffs: Cutoffs) -> None:
    if not cutoffs:
        return
    rows = refresh.draft.rows(RELATION, dict.fromkeys(cutoffs, date.min)).select(refresh.con, refresh.runner.root)
    stored = dict(refresh.con.sql(f"select distinct symbol, date from ({rows})").fetchall())
    every, due = refresh.settings.backtests.confidence_set_days, {}
    for symbol, cutoff in cutoffs.items():
        as_of = renewal_date(symbol, utc_date(refresh.manifest.symbols[symbol].last_us), every)
        # A forecast that was made from the cutoff on has its outcome after it.
        if stored.get(symbol) != as_of or cutoff < as_of:
            due[symbol] = as_of
    if due:
        run_by_symbol(_FewTasks(**vars(refresh)), "comparing models", _compute, _inputs(), due)
        refresh.draft.supersede(RELATIONS, dict.fromkeys(due, date.min))

"""The stage that renews each symbol's model confidence sets, every `confidence_set_days`."""

from datetime import date, timedelta
from zlib import crc32

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.pipeline.by_symbol import Computed, run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage
from quantail.settings import Settings
from quantail.store.calendar_days import utc_date
from quantail.store.results import Cutoffs
from quantail.udfs.backtests.rival_sets import confidence_sets

RELATION = "confidence_sets"
FORECASTS = [part.name for part in relations.published_results() if (part.published_in or part.name) == "forecasts"]
# Parsing all the macros would take longer than a night's share of the work.
MACROS = ("tail_probability", "pinball_loss", "fz0_loss", "typed_forecasts", "shared_days")
# A small incremental refresh runs as one task, since each task reads through the same files.
MOST_IN_ONE_TASK = 24


def renewal_date(symbol: str, last_day: date, every: int) -> date:
    """The symbols take turns, so that each night does an even share."""
    return last_day - timedelta((last_day.toordinal() + crc32(symbol.encode())) % every)


def _compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    for name in MACROS:
        con.sql(sql.macro(name))
    forecasts = " union all by name ".join(f"from {name}" for name in FORECASTS)
    contenders = sql.query("backtests/contenders", forecasts=forecasts)
    # The warehouse forecasts from every session, so every `horizon`-th forecast is clear of the one before.
    losses = con.sql(sql.query("backtests/rival_losses", forecasts=contenders, k="horizon")).to_arrow_table()
    con.register("sets", confidence_sets(losses, settings.backtests.resamples))
    return Computed({RELATION: sql.query("backtests/confidence_sets")})


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    rows = refresh.rows(RELATION, cutoffs).select(refresh.con, refresh.runner.root)
    stored = dict(refresh.con.sql(f"select distinct symbol, date from ({rows})").fetchall())
    every, due = refresh.settings.backtests.confidence_set_days, {}
    for symbol, cutoff in cutoffs.items():
        as_of = renewal_date(symbol, utc_date(refresh.manifest.symbols[symbol].last_us), every)
        # A forecast that was made from the cutoff on has its outcome after it.
        if stored.get(symbol) != as_of or cutoff < as_of:
            due[symbol] = as_of
    return run_by_symbol(_compute, refresh, due, MOST_IN_ONE_TASK) if due else {}


STAGE = Stage(
    name="backtests",
    label="comparing models",
    inputs=dict.fromkeys((*FORECASTS, RELATION), WHOLE_HISTORY),
    latest_outputs=(RELATION,),
    settings=lambda subject: (subject.settings.backtests,),
    run=_run,
)

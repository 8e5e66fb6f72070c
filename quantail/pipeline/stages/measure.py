"""The stage that goes from bars to returns in intrinsic time, and each day's realized risk."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.engine import register_rows
from quantail.pipeline import tick_clock, variants_task
from quantail.pipeline.day_paths import create_day_paths
from quantail.pipeline.stage import SAME_DAY, WHOLE_HISTORY, Refresh, Stage, Subject
from quantail.pipeline.tasks import Outcome, Task, create_days, cut, days_of, first_dates, symbols_of
from quantail.store import results
from quantail.store.pending import Rows
from quantail.store.results import Cutoffs
from quantail.udfs import catalog
from quantail.udfs.catalog.dqf import GH_FIT_PATH
from quantail.udfs.declaration import Udf
from quantail.udfs.registration import register_udfs

_WRITTEN_BY_TASKS = ("intraday_returns", "realized_risk", "gh_fits", "day_measures")
_FUNCTIONS = ("realized_t", "scaled_quantile", "realized_measures", "realized_kernel")
_CLOCKS = (
    Udf("tripower_intensity", "clocks", {"path": "DOUBLE[]"}, {"intensity": "DOUBLE[]"}, "The clock's speed by slot."),
    Udf(
        "returns_on_clock",
        "clocks",
        {"path": "DOUBLE[]", "intensity": "DOUBLE[]", "steps": "BIGINT"},
        {"returns": "DOUBLE[]"},
        "The path's return over each step of a clock.",
    ),
)
# A daily bar has nothing to measure, unless it counts trades for the tick clock.
_NEEDS_A_TASK = "slots > 1 or counts_ticks"
FEWEST_BARS, MOST_BARS = 30_000, 1_200_000


def days_to_measure(session_stats: str) -> str:
    priced = sql.query("daily/priced_sessions", session_stats=session_stats)
    return sql.query("measure/days_to_measure", priced_sessions=priced)


def sample_clocks(con: DuckDBPyConnection, bars: str) -> None:
    """Creates `day_paths` and `intraday_returns`, from `days` and `earlier_ticks`."""
    register_udfs(con, _CLOCKS)
    create_day_paths(con, bars)
    con.sql(f"create table intraday_returns as {sql.query('measure/intraday_returns')}")


def measure_days(con: DuckDBPyConnection, fits: dict[str, object] | None) -> None:
    """Creates `day_measures`; and `realized_risk` and `gh_fits`, which are empty without the levels and hurst."""
    register_udfs(con, [GH_FIT_PATH, *(udf for udf in catalog.PUBLIC if udf.name in _FUNCTIONS)])
    risk = sql.query("measure/realized_risk", day_samples=sql.query("measure/day_samples"))
    con.sql(f"create table realized_risk as {risk if fits else relations.get('realized_risk').empty}", params=fits)
    gh_fits = sql.query("measure/gh_fits", fitted_days=sql.query("measure/fitted_days"))
    con.sql(f"create table gh_fits as {gh_fits if fits else relations.get('gh_fits').empty}")
    con.sql(f"create table day_measures as {sql.query('measure/day_measures')}")


@dataclass(frozen=True)
class MeasuringTask(Task):
    days: pa.Table
    bars: Rows
    earlier_ticks: pa.Table
    levels: tuple[float, ...]
    hurst: float

    @property
    def symbols(self) -> list[str]:
        return symbols_of(self.days)

    def only(self, symbol: str) -> Self:
        return replace(self, days=days_of(self.days, symbol), bars=self.bars.only(symbol))

    def work(self, con: DuckDBPyConnection) -> Outcome:
        create_days(con, self.days)
        con.register("earlier_ticks", self.earlier_ticks)
        sample_clocks(con, self.bars.select(con, self.root))
        measure_days(con, fits={"levels": list(self.levels), "hurst": self.hurst})
        return Outcome({name: results.write(con, self.root, name, f"from {name}") for name in _WRITTEN_BY_TASKS})


def _plan(con: DuckDBPyConnection, session_stats: str, since: date) -> None:
    """Creates `days_to_measure`. Only symbols with intraday data have their whole history read."""
    symbols = sql.query("measure/intraday_symbols", session_stats=session_stats)
    con.sql(f"create or replace temp table intraday_symbols as {symbols}")
    finished = sql.query("measure/finished_sessions", session_stats=session_stats, since=since)
    selects = [sql.query("measure/days_to_measure", priced_sessions=finished)]
    if con.sql("from intraday_symbols limit 1").fetchall():
        selects.append(days_to_measure(f"from ({session_stats}) semi join intraday_symbols using (symbol)"))
    con.sql(f"create or replace temp table days_to_measure as ({') union all ('.join(selects)})")


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    """Returns the cutoffs that were used, which may be a session earlier than those asked for."""
    con, runner, pending, settings = refresh.con, refresh.runner, refresh.pending, refresh.settings
    stats = refresh.rows("session_stats", cutoffs)
    if not stats.stored and not stats.new:
        return cutoffs
    # A price that may be zero or less has no log returns.
    signed = {name for name, own in settings.symbols.items() if own.returns == "differences"}
    wanted = [(symbol, cutoff, settings.steps_of(symbol)) for symbol, cutoff in cutoffs.items() if symbol not in signed]
    register_rows(con, "symbols_to_measure", {"symbol": "string", "cutoff": "date32", "fixed_steps": "int32"}, wanted)
    _plan(con, stats.select(con, runner.root), min(cutoffs.values()))
    starts = dict(con.sql("select symbol, min(date) from days_to_measure group by symbol").fetchall())
    cutoffs = {symbol: min(cutoff, starts.get(symbol, cutoff)) for symbol, cutoff in cutoffs.items()}
    refresh.supersede(cutoffs)
    unfitted = f"select *, null::{GH_FIT_PATH.return_type} as fit from days_to_measure where not ({_NEEDS_A_TASK})"
    no_fits = sql.query("measure/gh_fits", fitted_days=unfitted)
    pending.add({"gh_fits": results.write_by_age(con, runner.root, "gh_fits", no_fits)})
    days = con.sql(f"from days_to_measure where {_NEEDS_A_TASK} order by symbol, date").to_arrow_table()
    con.sql("drop table days_to_measure")

    # A day costs about as much as 40 bars, whatever it holds.
    bars = days["slots"].to_numpy() + 40
    parts = cut(days, bars / runner.share(bars.sum(), FEWEST_BARS, MOST_BARS, turns=1))
    tasks = [
        MeasuringTask(
            runner.root,
            runner.task_memory_bytes,
            part,
            refresh.rows("bars", first_dates(part), max(part["date"].to_pylist())),
            earlier_ticks,
            settings.levels,
            settings.hurst,
        )
        for part, earlier_ticks in zip(parts, tick_clock.earlier_ticks(con, runner.root, pending, parts), strict=True)
    ]
    for outcome in runner.run(STAGE.label, tasks):
        pending.add(outcome.files)
    variants_task.measure(refresh, parts)
    return cutoffs


def _settings(subject: Subject) -> tuple[object, ...]:
    settings = subject.settings
    return settings.levels, settings.steps_of(subject.name), settings.hurst, settings.realized


STAGE = Stage(
    name="measure",
    label="measuring realized risk",
    inputs={"bars": SAME_DAY, "session_stats": WHOLE_HISTORY} | variants_task.INPUTS,
    outputs=(*_WRITTEN_BY_TASKS, tick_clock.RELATION, variants_task.RELATION),
    settings=_settings,
    run=_run,
)

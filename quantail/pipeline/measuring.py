"""The second stage: from bars to returns in intrinsic time, and each day's realized risk."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.engine import register_rows
from quantail.pipeline import realized_variants, tick_clock
from quantail.pipeline.draft import Draft, Rows
from quantail.pipeline.tasks import Outcome, Runner, Task, create_days, cut, days_of, first_dates, symbols_of
from quantail.registration import register_udfs
from quantail.settings import Settings
from quantail.store import results
from quantail.store.results import Cutoffs
from quantail.udfs import catalog
from quantail.udfs.catalog.dqf import GH_FIT_PATH

_WRITTEN_BY_TASKS = ("intraday_returns", "realized_risk", "gh_fits", "day_measures")
RELATIONS = (*_WRITTEN_BY_TASKS, tick_clock.RELATION, realized_variants.RELATION)
_FUNCTIONS = ("realized_t", "scaled_quantile", "realized_measures", "realized_kernel")
FEWEST_BARS, MOST_BARS = 30_000, 1_200_000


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
        register_udfs(con, [GH_FIT_PATH, *(udf for udf in catalog.PUBLIC if udf.name in _FUNCTIONS)])
        create_days(con, self.days)
        con.register("earlier_ticks", self.earlier_ticks)
        bars = self.bars.select(con, self.root)
        con.sql(f"create table day_paths as {sql.query('staging/day_paths', bars=bars)}")
        grids = sql.query("staging/clock_grids", intensities=sql.query("staging/intensities", bars=bars))
        con.sql(f"create table intraday_returns as {sql.query('marts/intraday_returns', clock_grids=grids)}")
        risk = sql.query("marts/realized_risk", day_samples=sql.query("staging/day_samples"))
        con.sql(f"create table realized_risk as {risk}", params={"levels": list(self.levels), "hurst": self.hurst})
        con.sql(f"create table gh_fits as {sql.query('marts/gh_fits')}")
        measures = sql.query("staging/day_measures", bar_returns=sql.query("staging/bar_returns"))
        con.sql(f"create table day_measures as {measures}")
        return Outcome({name: results.write(con, self.root, name, f"from {name}") for name in _WRITTEN_BY_TASKS})


def measure(con: DuckDBPyConnection, runner: Runner, draft: Draft, settings: Settings, cutoffs: Cutoffs) -> Cutoffs:
    """Returns the cutoffs that were used, which may be a session earlier than those asked for."""
    stats = draft.rows("session_stats", dict.fromkeys(cutoffs, date.min))
    if not stats.stored and not stats.new:
        draft.supersede(RELATIONS, cutoffs)
        return cutoffs
    wanted = [(symbol, cutoff, settings.steps_of(symbol)) for symbol, cutoff in cutoffs.items()]
    register_rows(con, "symbols_to_measure", {"symbol": "string", "cutoff": "date32", "fixed_steps": "int32"}, wanted)
    priced = sql.query("staging/priced_sessions", session_stats=stats.select(con, runner.root))
    days = con.sql(sql.query("plan/days_to_measure", priced_sessions=priced)).to_arrow_table()
    starts = first_dates(days)
    cutoffs = {symbol: min(cutoff, starts.get(symbol, cutoff)) for symbol, cutoff in cutoffs.items()}
    draft.supersede(RELATIONS, cutoffs)

    # A day costs about as much as 40 bars, whatever it holds.
    bars = days["slots"].to_numpy() + 40
    parts = cut(days, bars / runner.share(bars.sum(), FEWEST_BARS, MOST_BARS))
    tasks = [
        MeasuringTask(
            runner.root,
            runner.task_memory_bytes,
            part,
            draft.rows("bars", first_dates(part), max(part["date"].to_pylist())),
            earlier_ticks,
            settings.levels,
            settings.hurst,
        )
        for part, earlier_ticks in zip(parts, tick_clock.earlier_ticks(con, runner.root, draft, parts), strict=True)
    ]
    for outcome in runner.run("measuring realized risk", tasks):
        draft.add(outcome.files)
    realized_variants.measure(runner, draft, settings, parts)
    return cutoffs

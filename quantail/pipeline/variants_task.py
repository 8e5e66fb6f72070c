"""The optional methods of `realized_risk`. They run once every day is sampled, as some look at earlier ones."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Self

import pyarrow as pa
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.pipeline.day_paths import create_day_paths
from quantail.pipeline.stage import Refresh
from quantail.pipeline.tasks import Outcome, Task, create_days, days_of, first_dates, symbols_of
from quantail.settings import Settings
from quantail.store import results
from quantail.store.pending import Rows
from quantail.udfs.registration import register_udfs

RELATION = "variant_measures"
# Twelve whole months before a day's own.
INPUTS = dict.fromkeys(("intraday_returns", "day_measures"), timedelta(400))
_CALENDAR_ONLY = ("realized_normal", "unifractal_kde", "multifractal_t")


def _select(method: str, settings: Settings) -> str:
    options, hurst = settings.realized, f"{settings.hurst!r}::double"
    clocks = {"calendar", *(() if method in _CALENDAR_ONLY else options.clocks)}
    in_clocks = f"[{', '.join(map(sql.literal, sorted(clocks)))}]"

    def pooled(exponents: str) -> str:
        return sql.query("measure/pooled_samples", clocks=in_clocks, exponents=exponents)

    plain, drifting = "from day_samples", sql.query("measure/drift_samples", drift_days=options.drift_days)
    with_hurst = pooled(f"hurst_exponent(returns, steps, {sql.literal(options.hurst_estimator)}).hurst as hurst")
    moments = (f"structure_function(returns, steps, {q}, steps // 4).exponent as h{q}" for q in (2, 4))
    bars = sql.query("measure/bar_samples")
    process, route = map(sql.literal, (options.custom_process, options.custom_route))
    custom_samples, custom_drift = (drifting, "drift") if options.custom_drift else (plain, "0")
    # Each method's samples, and its function's arguments after the returns and the level.
    samples, *arguments = {
        "realized_t_drift": (drifting, "drift"),
        "realized_t_ma_drift": (drifting, "drift"),
        "realized_t_custom": (custom_samples, process, custom_drift, route),
        "scaled_quantile_pooled": (with_hurst, "hurst"),
        "scaled_harrell_davis": (plain, hurst),
        "shifted_quantile": (bars, hurst, "greatest(steps, 3)"),
        "unifractal_kde": (with_hurst, "hurst"),
        "multifractal_t": (pooled(", ".join(moments)), "h2", "h4"),
    }.get(method, (plain,))
    # The pool's exponent is worked out once for a month, not again for each of its days.
    call = f"{method.removesuffix('_pooled')}({', '.join(['returns', 'level', *arguments])})"
    return sql.query("measure/variant_risk", samples=samples, clocks=in_clocks, call=call, method=sql.literal(method))


@dataclass(frozen=True)
class VariantsTask(Task):
    days: pa.Table
    bars: Rows
    history: list[Rows]
    settings: Settings

    @property
    def symbols(self) -> list[str]:
        return symbols_of(self.days)

    def only(self, symbol: str) -> Self:
        history = [rows.only(symbol) for rows in self.history]
        return replace(self, days=days_of(self.days, symbol), bars=self.bars.only(symbol), history=history)

    def work(self, con: DuckDBPyConnection) -> Outcome:
        register_udfs(con)
        con.sql(sql.macro("ema_drift"))
        create_days(con, self.days)
        for rows in self.history:
            con.sql(f"create view {rows.relation} as {rows.select(con, self.root)}")
        if "shifted_quantile" in self.settings.realized.methods:
            create_day_paths(con, self.bars.select(con, self.root), with_ticks=False)
        con.sql(f"create table day_samples as {sql.query('measure/day_samples')}")
        risk = relations.get("realized_risk")
        con.sql(f"create table variant_risk as {risk.empty}")
        for method in self.settings.realized.methods:
            typed = f"({risk.empty}) union all by name ({_select(method, self.settings)})"
            insert = f"insert into variant_risk select {risk.projection} from ({typed})"
            con.sql(insert, params={"levels": list(self.settings.levels)})
        selects = {
            "realized_risk": "from variant_risk order by symbol, date, method, clock, level",
            RELATION: sql.query("measure/variant_measures"),
        }
        return Outcome({name: results.write(con, self.root, name, select) for name, select in selects.items()})


def measure(refresh: Refresh, parts: list[pa.Table]) -> None:
    """`parts` are the days that have just been measured, as their tasks had them."""
    runner, settings = refresh.runner, refresh.settings
    if not settings.realized.methods:
        return
    shared_settings, tasks = settings.model_copy(update={"symbols": {}}), []
    for part in parts:
        firsts, last = first_dates(part), max(part["date"].to_pylist())
        history = [refresh.rows(name, firsts, last) for name in INPUTS]
        bars = refresh.rows("bars", firsts, last)
        tasks.append(VariantsTask(runner.root, runner.task_memory_bytes, part, bars, history, shared_settings))
    for outcome in runner.run("measuring by the optional methods", tasks):
        refresh.pending.add(outcome.files)

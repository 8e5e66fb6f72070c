"""Made-up daily bars, what can happen to them, and ways to run them."""

from datetime import date, timedelta

import duckdb
import numpy as np
import polars as pl
from typer.testing import CliRunner

from quantail.cli import commands
from quantail.cli.app import app
from quantail.core.macros import create_macros
from quantail.loaders.calendars import calendar_days
from quantail.pipeline.stages.daily import daily_select

DAYS = [date(2024, 1, 1) + timedelta(offset) for offset in range(150)]
SESSIONS = [day.date for day in calendar_days("XNYS", {}, date(2023, 1, 1), date(2024, 6, 1)) if day.open][:300]
PRICES = ("open", "high", "low", "close")
_MEASURES = "rv bipower medrv rv_down rv_up quarticity rv_kernel jump_statistic jump_p_value measure"
_ACTIONS = {"symbol": pl.String, "date": pl.Date, "split": pl.Float64, "dividend": pl.Float64}


def walk(days=40, seed=0, dates=DAYS):
    """Daily bars of a calm stock."""
    overnight, session, up, down, activity = np.random.default_rng(seed).uniform(-1, 1, (5, days))
    close = 100 * np.exp(np.cumsum(0.004 * overnight + 0.01 * session))
    start = close * np.exp(-0.01 * session)
    high, low = np.maximum(start, close) * (1.005 + 0.003 * up), np.minimum(start, close) * (0.995 + 0.003 * down)
    volume = 1e6 * (1 + 0.3 * activity)
    return pl.DataFrame(
        {"date": dates[:days], "open": start, "high": high, "low": low, "close": close, "volume": volume}
    )


def changed(bars, where, **factors):
    return bars.with_columns(
        pl.when(where).then(pl.col(name) * factor).otherwise(name).alias(name)
        for name, factor in factors.items()
        if name in bars.columns
    )


def moved(bars, day, factor):
    """Prices change by `factor` overnight, on a day like any other: a split, or a crash that leaves no trace."""
    return changed(bars, pl.col("date") >= day, volume=1 / factor, **dict.fromkeys(PRICES, factor))


def crashed(bars, day, factor, sign="volume"):
    signs = {"volume": {"volume": 8}, "range": {"low": 0.9}}
    return changed(moved(bars, day, factor), pl.col("date") == day, **signs[sign])


def on_day(day, value):
    return pl.when(pl.col("date") == day).then(value)


def cli(*arguments):
    commands.add_all()
    return CliRunner().invoke(app, list(map(str, arguments)))


def many(**bars):
    return pl.concat([rows.with_columns(symbol=pl.lit(name)) for name, rows in bars.items()], how="diagonal")


class Engine:
    """Runs the SQL of `daily` without a warehouse."""

    def __init__(self):
        self.con = duckdb.connect(config={"threads": 1})
        create_macros(self.con)
        self.con.register("days", pl.DataFrame({"date": DAYS}))
        self.con.sql(
            "create view calendar_days as select 'all' as calendar, date, date + 1 next_session, 0 open_us from days"
        )
        measures = ", ".join(f"null::double as {name}" for name in _MEASURES.split())
        self.con.sql(f"create view day_measures as select '' as symbol, null::date as date, {measures}")

    def daily(self, bars_by_symbol, actions=(), rules=None):
        """`rules` gives a symbol `adjusted`, `unadjusted` or `differences`."""
        usual = {"open": pl.col("close"), "volume": None, "load_id": 1, "is_real_move": False, "wrong_level": False}
        usual |= {"source": pl.lit("bars"), "n_ticks": 1, "counts_ticks": False, "slots": 1, "slot_minutes": 390}
        stats = pl.concat(
            [
                bars.with_columns(
                    symbol=pl.lit(symbol),
                    has_open="open" in bars.columns,
                    early_stop_minutes=0,
                    **{name: value for name, value in usual.items() if name not in bars.columns},
                )
                for symbol, bars in bars_by_symbol.items()
            ],
            how="diagonal_relaxed",
        )
        readings = [(rules or {}).get(symbol, "") for symbol in bars_by_symbol]
        self.con.register("session_stats", stats.cast({"volume": pl.Float64}).to_arrow())
        self.con.register("actions", pl.DataFrame(list(actions), _ACTIONS, orient="row").to_arrow())
        self.con.register("readings", pl.DataFrame({"symbol": list(bars_by_symbol), "reading": readings}).to_arrow())
        self.con.sql("create or replace view task_symbols as select symbol, 'all' as calendar from readings")
        self.con.sql(
            "create or replace view symbol_rules as "
            "select symbol, if(reading like '%adjusted', reading, null) as prices, "
            "reading = 'differences' as by_differences, null::date as history_start from readings"
        )
        return self.con.sql(daily_select()).pl().sort("symbol", "date")

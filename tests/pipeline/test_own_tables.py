"""The table macros and the lazy frames, beside a warehouse that was given the same rows."""

from datetime import date, datetime, timedelta

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from quantail import frames
from quantail.core.errors import QuantailError
from quantail.pipeline.own_tables import cleaning
from tests.support import NEW_YORK, Warehouse, examples, minute_bars

SPLIT_DAY = date(2024, 6, 3)
HOURS = {"open": "10:00", "close": "15:00", "break_start": "12:00", "break_end": "12:30"}
KEYS = {
    "rejected_ticks": ["symbol", "ts", "price"],
    "bars": ["symbol", "ts"],
    "intraday_returns": ["symbol", "date", "clock"],
    "daily": ["symbol", "date"],
    "forecasts": ["symbol", "origin", "level"],
    "backtests": ["symbol", "level", "test"],
}


def trades(symbol, days, seed):
    return pl.from_arrow(quantail.simulate(symbol, days, 150, bad_prints=0.003, repeats=0.2, seed=seed).ticks)


def quotes_of_three_venues():
    rng, ticks = np.random.default_rng(1), trades("QUOTES", 4, 2)
    half = rng.choice([0.01, 0.02, -0.01, 3.0], len(ticks), p=[0.6, 0.37, 0.02, 0.01])
    sides = {"bid": pl.col("price") - half, "ask": pl.col("price") + half}
    return ticks.select("symbol", "ts", **sides, venue=pl.Series(rng.choice(["N", "P", "T"], len(ticks))))


def daily_bars_with_a_split():
    days = minute_bars(280, minutes=390).select(pl.lit("DAILY").alias("symbol"), "close", date=pl.col("ts").dt.date())
    close = pl.col("close") / pl.when(pl.col("date") >= SPLIT_DAY).then(4).otherwise(1)
    return days.with_columns(close=close, open=close * 0.999, high=close * 1.01, low=close * 0.99)


def local(frame):
    return frame.with_columns(pl.col("ts").dt.convert_time_zone(NEW_YORK).dt.replace_time_zone(None))


# Each input, and the arguments with which it is cleaned.
INPUTS = {
    "trades": (pl.concat([trades("A", 270, 0), trades("O'B", 6, 1)[:-40]]), {}),
    "quotes": (local(quotes_of_three_venues()), {"tz": NEW_YORK}),
    "minutes": (minute_bars(5, minutes=5).with_columns(symbol=pl.lit("FIVE")), {"stamp": "end"}),
    "days": (daily_bars_with_a_split(), {}),
    "own_rules": (trades("OWN", 4, 3), HOURS | {"merge": False, "outlier": False}),
}
ACTIONS = pl.DataFrame({"symbol": ["DAILY"], "date": [SPLIT_DAY], "split": [4.0]})


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    wh = Warehouse(tmp_path_factory.mktemp("own_tables") / "wh")
    wh.configure('models = ["blend"]')
    hours = "\n".join(f'{name} = "{time}"' for name, time in HOURS.items())
    wh.configure(f'[horizons]\nenabled = false\n[calendars.short]\nbase = "XNYS"\n{hours}')
    wh.configure('[symbols.OWN]\ncalendar = "short"\n[symbols.OWN.cleaning]\nmerge = false\noutlier = false')
    for name, (rows, _) in INPUTS.items():
        wh.load(rows, symbol=None, calendar="short" if name == "own_rules" else "XNYS")
    ACTIONS.write_csv(wh.root.parent / "actions.csv")
    quantail.load_actions(wh.root, wh.root.parent / "actions.csv")
    wh.refresh()
    selects = {name: f"from {name}" for name in KEYS} | {
        "rejected_ticks": "select symbol, ts, date, rule from rejected_ticks",
        "bars": "select * replace ('XNYS' as calendar) from bars",
        "forecasts": "from forecasts where model = 'blend' and horizon = 1",
        "backtests": "from backtests where model = 'blend' and horizon = 1",
    }
    with quantail.connect(wh.root) as con:
        return {name: con.sql(select).pl() for name, select in selects.items()}


def assert_equal(found, expected):
    for name, rows in expected.items():
        key = [column for column in KEYS[name] if column in rows] + ["rule"] * ("rule" in rows)
        ours, theirs = (
            frame.select(rows.columns).with_columns(pl.col(pl.Datetime("us", "*")).dt.epoch()).sort(key)
            for frame in (found[name], rows)
        )
        assert len(theirs) > 10
        assert_frame_equal(ours, theirs, rel_tol=1e-9, abs_tol=1e-12)


def rejected(judged, options):
    ts = pl.col("ts").dt.replace_time_zone(options["tz"]) if "tz" in options else pl.col("ts")
    return judged.drop_nulls("rule").select("symbol", ts.dt.convert_time_zone("UTC"), "date", "rule")


@pytest.mark.parametrize("threads", [1, 2])
def test_the_macros_equal_the_warehouse(expected, threads):
    con, bars, ticks = quantail.register(duckdb.connect(config={"threads": threads})), [], []
    for name, (rows, options) in INPUTS.items():
        con.register(name, rows)
        call = f"('{name}', calendar := 'XNYS'" + "".join(f", {key} := '{value}'" for key, value in options.items())
        bars.append(f"from session_bars{call})")
        if "ts" in rows:
            ticks.append(rejected(con.sql(f"from clean_ticks{call})").pl(), options))
    con.register("splits", ACTIONS)
    con.sql(f"create table bars as {' union all '.join(bars)}")
    con.sql("create table intraday_returns as from clock_returns('bars')")
    con.sql("create table daily as from daily_returns('bars', actions := 'splits')")
    con.sql("create table forecasts as from forecast('daily', model := 'blend')")
    con.sql("create table backtests as from backtest('forecasts')")
    found = {name: con.table(name).pl() for name in KEYS if name != "rejected_ticks"}
    assert_equal(found | {"rejected_ticks": pl.concat(ticks)}, expected)


def test_the_lazy_frames_equal_the_warehouse(expected):
    inputs = [(rows.lazy(), options) for rows, options in INPUTS.values()]
    bars = pl.concat(rows.pipe(frames.session_bars, "XNYS", **options) for rows, options in inputs).collect().lazy()
    daily = bars.pipe(frames.daily_returns, actions=ACTIONS)
    forecasts = daily.pipe(frames.forecast, "blend")
    found = {
        "rejected_ticks": pl.concat(
            rejected(rows.pipe(frames.clean_ticks, "XNYS", **options), options)
            for rows, options in inputs
            if "ts" in rows.collect_schema()
        ),
        "bars": bars,
        "intraday_returns": bars.pipe(frames.clock_returns),
        "daily": daily,
        "forecasts": forecasts,
        "backtests": forecasts.pipe(frames.backtest),
    }
    assert_equal({name: rows.collect() for name, rows in found.items()}, expected)


@pytest.fixture(scope="module")
def own(con):
    con.register("few_rows", pl.concat([trades("A", 3, 0), trades("B", 3, 1)]))
    con.sql("create temp table few as from few_rows")
    con.sql("create temp table few_bars as from session_bars('few', calendar := 'XNYS')")
    return con


def test_a_view_a_cte_and_a_file_serve_as_a_table_does(own, tmp_path):
    own.sql('create temp view "My view" as select symbol as "Symbol", ts as "TS", price, size from few order by price')
    own.table("few").write_parquet(str(tmp_path / "it's.parquet"))
    for name in ('"My view"', "given", f"{tmp_path}/it''s.parquet"):
        # `given` is also the name of a CTE inside the macro.
        found = own.sql(f"with given as (from few) from session_bars('{name}', calendar := 'XNYS') order by all")
        assert found.fetchall() == own.sql("from few_bars order by all").fetchall()


def test_a_filter_on_symbol_computes_that_symbol_only(own, monkeypatch):
    seen, check = set(), cleaning.check_symbols
    monkeypatch.setattr(cleaning, "check_symbols", lambda symbols: (seen.update(symbols.to_pylist()), check(symbols)))
    chain = "with bars as (from session_bars('few', calendar := 'XNYS')) from daily_returns('bars')"
    assert len(own.sql(f"{chain} where symbol = 'B'").fetchall()) == 3
    assert len(own.sql("from clean_ticks('few', calendar := 'XNYS') where symbol in ('B', 'C')").fetchall()) == 450
    lazy = own.table("few").pl().lazy().pipe(frames.session_bars, "XNYS").pipe(frames.daily_returns)
    assert len(lazy.filter(symbol="B").collect()) == 3
    assert seen == {"B"}


def test_seq_orders_ties_whatever_the_order_of_the_rows(own):
    stamp = datetime(2024, 3, 8, 10)
    rows = {"symbol": "A", "ts": [stamp - timedelta(minutes=1), stamp, stamp], "price": [9.0, 11.0, 10.0]}
    own.register("ties", pl.DataFrame(rows | {"seq": [1, 3, 2]}))
    bars = f"session_bars('ties', calendar := 'XNYS', tz := '{NEW_YORK}', merge := false)"
    assert own.sql(f"select arg_max(price, ts) from {bars}").fetchall() == [(11,)]


@pytest.mark.parametrize(
    ("rows", "call", "message"),
    [
        ("from few", "session_bars('x')", "name the market's calendar"),
        ("from few", "session_bars('x', calendar := 'NYSX')", "did you mean XNYS"),
        ("from few", "clean_ticks('x', calendar := 'XNYS', open := 'noon')", "open := 'noon'"),
        ("from few", "clean_ticks('x', calendar := 'XNYS', break_end := '12:00')", "go together"),
        ("from few", "session_bars('x', calendar := 'XNYS', outlier_deviations := 1)", "outlier_deviations := 1"),
        ("select * exclude (price) from few", "clean_ticks('x', calendar := 'XNYS')", "no column is named price"),
        ("select * replace (ts::timestamp as ts) from few", "session_bars('x', calendar := 'XNYS')", "as in tz := "),
        ("select * replace (ts::varchar as ts) from few", "session_bars('x', calendar := 'XNYS')", "a timestamp"),
        ("from few", "daily_returns('x')", "session_bars gives"),
        ("from few_bars", "daily_returns('x', calendar := 'XTKS', steps := 2)", "steps is a whole number"),
        ("from few_bars union all from few_bars", "clock_returns('x')", "a bar is repeated"),
        ("from few_bars", "clock_returns('x', clock := 'lunar')", "clock is one of"),
        ("from few_bars", "forecast('x')", "no column is named ret"),
    ],
)
def test_a_mistake_gets_an_error_that_says_what_to_do(own, rows, call, message):
    with pytest.raises(duckdb.InvalidInputException, match=message):
        own.sql(f"with x as ({rows}) from {call}").fetchall()


def test_a_lazy_step_refuses_a_mistake_before_it_is_collected():
    ticks = trades("A", 1, 0).lazy()
    with pytest.raises(QuantailError, match="no column is named price"):
        frames.session_bars(ticks.drop("price"), "XNYS")
    with pytest.raises(QuantailError, match="did you mean 'outlier'"):
        frames.clean_ticks(ticks, "XNYS", outliers=False)
    with pytest.raises(QuantailError, match="did you mean XNYS"):
        frames.session_bars(ticks, "NYSX")


def test_cursors_get_the_macros_and_a_file_gets_none(own, tmp_path):
    named = "select count(*) from duckdb_functions() where function_name = 'session_bars'"
    assert own.cursor().sql(named).fetchall() == [(1,)]
    with quantail.register(duckdb.connect(tmp_path / "own.duckdb")) as con:
        con.register("frame", trades("A", 1, 0)).sql("create table ticks as from frame")
        assert len(quantail.register(con.cursor()).sql("from session_bars('ticks', calendar := 'XNYS')").pl()) == 390
    with duckdb.connect(tmp_path / "own.duckdb") as con:
        assert con.sql("from duckdb_functions() where not internal").fetchall() == []


def test_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    first, *others = examples("own-tables.md", "python")
    exec(first, names)
    for statements in examples("own-tables.md", "sql"):
        for statement in filter(str.strip, statements.split(";")):
            assert names["con"].sql(statement).fetchall()
    exec("\n".join(others), names)
    assert set(names["verdicts"]["symbol"]) == {"SIM"}

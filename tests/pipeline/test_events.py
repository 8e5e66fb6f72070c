import json
import shutil
import subprocess
import sys
from datetime import date, datetime, time

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

import quantail
from benchmarks.comparing import differences
from quantail.cli import commands
from quantail.cli.app import app
from quantail.core import relations
from quantail.core.errors import OptionError, WarehouseError, ZoneError
from quantail.live.event_filter import EventFilter
from quantail.loaders.calendars import calendar_days
from quantail.pipeline import cleaning_task, event_task
from quantail.pipeline.stage import Subject
from quantail.pipeline.stages.events import events_of
from quantail.settings import settings_file
from quantail.settings.cleaning import Cleaning
from quantail.store.manifest import SymbolState
from quantail.udfs.cleaning.rules import RULES
from tests.store.test_readers import read_barely
from tests.support import NEW_YORK, OLD_DUCKDB, SHARED, Warehouse, minute_bars, needs_shared, on
from tests.test_docs import examples

EVENT_RELATIONS = [r for r in relations.declared().values() if "event" in r.name and r.storage != "internal"]
STORED = [relation.name for relation in EVENT_RELATIONS if relation.storage != "view"]
HALF_DAY, HALTED, THIN, LAST = date(2024, 11, 29), date(2024, 12, 3), date(2024, 12, 4), date(2024, 12, 6)
UNLOADED = date(2024, 12, 5)
SMALL = "min_events = 200\nwindow = 1500\nresiduals = 600\nseason_days = 3\n"
FIGURES = ("var", "es", "tar", "expected_ret", "expected_duration", "var_per_second", "instantaneous_var")
SWITCHES = ("negative_size", "correction", "condition", "crossed", "wide_spread", "outlier", "outside_quotes")
LOOK_AHEAD = ("stale_open", "stale_close", "stale_run", "spline_outlier", "short_day")
OVERRULED = dict.fromkeys(LOOK_AHEAD, True) | dict.fromkeys(("merge", "out_of_hours", "look_back_only"), False)
CLEANING = {
    "strict": {"venue": "N", "outlier_deviations": 5, "bad_conditions": "FZ"},
    "lax": dict.fromkeys(SWITCHES, False) | OVERRULED | {"closing_seconds": 60},
}


def market(days, per_day, calendar="XNYS", seed=0):
    """Trades and quotes with repeated stamps, bad prints and conditions, some outside the hours."""
    rng = np.random.default_rng(seed)
    sessions = [day for day in calendar_days(calendar, {}, date(2024, 11, 25), date(2025, 1, 1)) if day.open][:days]
    us = np.concatenate([rng.integers(day.open - 3e8, day.close + 3e8, per_day) // 10**6 * 10**6 for day in sessions])
    us = np.sort(np.append(us, rng.choice(us, len(us) // 5)))
    n, ts = len(us), pl.Series(us).cast(pl.Datetime("us", "UTC"))
    mid = np.round(100 + np.cumsum(0.02 * rng.standard_t(5, n)), 2)
    price = (mid + rng.choice([-0.01, 0.01, 0.3], n, p=[0.49, 0.49, 0.02])) * rng.choice([1, 1.3], n, p=[0.99, 0.01])
    condition = rng.choice(["@", "Z"], n, p=[0.97, 0.03])
    trades = pl.DataFrame({"ts": ts, "price": price, "size": rng.integers(1, 90, n) * 10.0, "condition": condition})
    half = rng.choice([0.01, 0.02, -0.01, 3], n, p=[0.7, 0.26, 0.02, 0.02])
    return trades, pl.DataFrame({"ts": ts, "bid": mid - half, "ask": mid + half}).filter(rng.random(n) < 0.7)


def local(day, hour, minute=0):
    return pl.lit(datetime.combine(day, time(hour, minute))).dt.replace_time_zone(NEW_YORK).dt.convert_time_zone("UTC")


@pytest.fixture(scope="module")
def ticks():
    trades = market(9, 900)[0].filter(~on(UNLOADED))
    trades = trades.filter(~pl.col("ts").is_between(local(HALTED, 11), local(HALTED, 13)))
    return trades.filter(~on(THIN) | (pl.int_range(pl.len()).over(on(THIN)) % 105 == 50))


def build(root, frame):
    warehouse = Warehouse(root)
    warehouse.configure(f'[symbols.IBM]\ncalendar = "XNYS"\n[symbols.IBM.events]\n{SMALL}refit_events = 700\n')
    warehouse.run(frame, "IBM")
    return warehouse


def named(**frames):
    return pl.concat([frame.with_columns(symbol=pl.lit(name)) for name, frame in frames.items()], how="diagonal")


def add_symbol(warehouse, name, events="", calendar="XNYS", kinds=("trade",)):
    rules = "".join(f"{key} = {json.dumps(value)}\n" for key, value in CLEANING.get(name, {}).items())
    warehouse.configure(
        f'[symbols.{name}]\ncalendar = "{calendar}"\n[symbols.{name}.cleaning]\n{rules}'
        f"[symbols.{name}.events]\n{SMALL}kinds = {list(kinds)}\n{events}"
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory, ticks):
    return build(tmp_path_factory.mktemp("events") / "wh", ticks)


@pytest.fixture(scope="module")
def until_midday(tmp_path_factory, ticks):
    return build(tmp_path_factory.mktemp("events") / "wh", ticks.filter(pl.col("ts") < local(HALTED, 10, 30)))


def test_events_are_what_they_are_defined_to_be(whole):
    assert whole.rows(
        """select event, bool_and(duration > 0), bool_and(abs(ret) >= threshold), bool_and(volume >= threshold),
            count(*) filter (ret is null) = count(distinct date), max(seq) = count(*),
            avg((abs(ret) > 0.05)::integer) < 0.005
        from events group by event order by event"""
    ) == [
        ("price", True, True, True, True, True, True),
        ("trade", True, None, None, True, True, True),
        ("volume", True, False, True, True, True, True),
    ]
    [(first, second)] = whole.rows(
        """select list(usual_step order by date)[1], list(threshold order by date)[:2]
        from event_days where event = 'price'"""
    )
    assert second == [None, 1.5 * first]
    assert whole.value(
        """select bool_and(risk.ret is not distinct from next.ret and risk.duration is not distinct from next.duration)
        from event_risk as risk
        join events as next on (risk.symbol, risk.event, risk.seq + 1) = (next.symbol, next.event, next.seq)"""
    )


def test_refits_by_count_come_between_the_sessions_own(whole):
    firsts = whole.column("select min(seq) from events where event = 'trade' group by date order by date")
    last = whole.value("select max(seq) from events")
    refits = whole.column("select distinct seq from refits_by_count where event = 'trade' order by seq")
    assert refits == [seq for seq in range(701, last + 1, 700) if seq > firsts[1] and seq not in firsts]


def test_a_halt_a_half_day_and_a_day_of_ten_trades_have_results(whole):
    days = dict(
        whole.rows(
            """select date, (count(var), max(duration), max(tar), hour(max(ts))) from event_risk
            where event = 'trade' and level = 0.99 and status = 'ok' group by date"""
        )
    )
    assert days[HALF_DAY][3] == 17
    assert 8 <= days[THIN][0] <= 10
    assert days[HALTED][1] > 7200
    assert days[HALTED][2] < 400
    # The thin day's long waits wear off early in the next session.
    after_thin = whole.column(f"select tar from event_risk where event = 'trade' and date = '{LAST}' order by seq")
    assert max(after_thin[3 * 50 :]) < 400
    assert whole.rows("select distinct status, var is null, es >= var, tar > 0 from event_risk order by all") == [
        ("ok", False, True, True),
        ("too little history", True, None, None),
    ]


@pytest.mark.parametrize("relation", EVENT_RELATIONS, ids=lambda relation: relation.name)
def test_keys_are_unique_and_nothing_is_nan(whole, relation):
    one_series = "where event = 'trade' and level = 0.99" * (relation.name == "event_backtest_windows")
    rows = whole.frame(f"from {relation.name} {one_series}")
    assert len(rows) == rows.n_unique(relation.key) > 0
    assert all(column.is_finite().all() for column in rows.select(pl.col(pl.Float64)))


def test_changing_later_ticks_changes_no_earlier_row(wh):
    trades, quotes = market(3, 700)
    later = pl.col("ts") >= local(date(2024, 11, 27), 12)

    def wilder(frame, **factors):
        return frame.with_columns(pl.col(name) * pl.when(later).then(by).otherwise(1) for name, by in factors.items())

    for name in ("one", "other"):
        add_symbol(wh, name, kinds=("trade", "price", "volume"))
    wh.load(named(one=trades, other=wilder(trades, price=1.02, size=50)), None)
    wh.run(named(one=quotes, other=wilder(quotes, bid=0.9, ask=1.1)), None)
    both = wh.frame("from event_risk join events using (symbol, event, seq, ts) order by all")
    rows = both.partition_by("symbol", include_key=False)
    one, other = (frame.filter(~later) for frame in rows)
    # The last event before the change has an outcome after it.
    is_last = pl.col("seq") == pl.col("seq").max().over("event")
    assert_frame_equal(one.filter(~is_last), other.filter(~is_last), check_exact=True)
    assert_frame_equal(one.select(FIGURES), other.select(FIGURES), check_exact=True)
    assert one["var"].count() > 2000
    assert not rows[0].equals(rows[1])


def test_a_refresh_in_parts_equals_a_full_one_and_a_waiting_filter_sees_it(whole, until_midday, ticks, wh, monkeypatch):
    shutil.copytree(until_midday.root, wh.root)
    live = EventFilter(wh.root, "IBM")
    monkeypatch.setattr(cleaning_task, "BATCH_TICKS", 1500)
    monkeypatch.setattr(event_task, "EVENTS_AT_ONCE", 333)
    monkeypatch.setattr(event_task, "FILE_ROWS", 4000)
    assert wh.run(ticks.filter(pl.col("ts") >= local(HALTED, 10, 30)), "IBM").symbol_days == 3
    assert differences(wh.root, whole.root, relations.declared().keys() - STORED) == {}
    assert_live_equals_batch(live, whole, [ticks.filter(pl.col("ts") >= local(LAST, 14))])


@pytest.fixture(scope="module")
def revised(tmp_path_factory, ticks):
    """A warehouse that has moved, then had a day loaded again, a day unloaded, and events turned off."""
    first = Warehouse(tmp_path_factory.mktemp("events") / "first")
    add_symbol(first, "fixed", 'parameters = "fixed"\ntraining_days = 2')
    for name in ("seldom", "unloaded"):
        add_symbol(first, name, "refit_every = 3")
    first.configure('[symbols.off]\ncalendar = "XNYS"\nevents = { kinds = ["trade"], min_events = 200 }')
    first.load(market(9, 900)[0].filter(on(UNLOADED)), "unloaded")
    first.run(named(fixed=ticks, seldom=ticks, unloaded=ticks, off=ticks.head(2500)), None)
    moved = Warehouse(first.root.rename(first.root.with_name("moved")))
    views = "latest_event_risk", "event_backtests"
    before = {name: moved.frame(f"from {name} where symbol = 'off'") for name in views} | stored_rows(moved)

    path = moved.root / "quantail.toml"
    path.write_text(path.read_text().replace('events = { kinds = ["trade"], min_events = 200 }', ""))
    quantail.unload(moved.root, 1)
    moved.run(named(fixed=ticks, seldom=ticks).filter(on(THIN)), None)
    return before, stored_rows(moved)


def stored_rows(warehouse):
    with quantail.connect(warehouse.root) as con:
        return {name: con.sql(f"from {name} order by all").pl() for name in STORED}


@pytest.mark.parametrize(("symbol", "fitted"), [("seldom", [26, 2, 6]), ("fixed", [27])])
def test_an_older_fit_is_taken_up_again(revised, symbol, fitted):
    before, after = revised
    for name in STORED:
        assert_frame_equal(after[name].filter(symbol=symbol), before[name].filter(symbol=symbol), check_exact=True)
    assert after["event_fits"].filter(symbol=symbol)["date"].unique().sort().dt.day().to_list() == fitted


def test_an_unloaded_day_leaves_no_trace_in_later_ones(revised):
    before, after = revised
    assert UNLOADED in before["event_days"].filter(symbol="unloaded")["date"]
    for rows in after.values():
        one, other = (rows.filter(symbol=symbol).drop("symbol") for symbol in ("unloaded", "seldom"))
        assert_frame_equal(one, other, check_exact=True)


def test_views_follow_a_moved_folder_and_turning_events_off_removes_the_rows(revised):
    before, after = revised
    assert (before["latest_event_risk"]["var"].count(), len(before["event_backtests"])) == (3, 3 * 2 * 8)
    assert [("off" in before[name]["symbol"], "off" in after[name]["symbol"]) for name in STORED] == [(True, False)] * 5


def assert_live_equals_batch(live, batch, frames, event="trade", symbol="IBM"):
    rows = pl.concat(frames, how="diagonal").sort("ts", maintain_order=True).iter_rows(named=True)
    last_by_seq = {}
    for row in rows:
        if row.get("bid") is None:
            codes = {name: row.get(name) for name in ("venue", "condition", "correction")}
            risk = live.trade(row["ts"], row["price"], row["size"], **codes)
        else:
            risk = live.quote(row["ts"], row["bid"], row["ask"], venue=row.get("venue"))
        if risk:
            last_by_seq[risk.seq] = vars(risk)
            # A stamp's later ticks can undo an event.
            last_by_seq.pop(risk.seq + 1, None)
    found = pl.DataFrame(list(last_by_seq.values()), schema_overrides=dict.fromkeys(FIGURES, pl.Float64))
    expected = batch.frame(
        f"""select seq, epoch_ns(ts) as ts_ns, status, {", ".join(FIGURES)} from event_risk
        where symbol = '{symbol}' and event = '{event}' and level = 0.99 and seq >= {min(last_by_seq)} order by seq"""
    )
    assert expected["var"].count() > 100
    assert_frame_equal(found, expected, rel_tol=1e-9, abs_tol=1e-15)


@pytest.mark.parametrize("event", ["trade", "price", "volume"])
def test_the_live_filter_equals_the_batch_from_the_middle_of_a_session(whole, until_midday, ticks, event):
    live = EventFilter(until_midday.root, "IBM", event)
    assert_live_equals_batch(live, whole, [ticks.filter(pl.col("ts") >= local(HALTED, 10, 30))], event)


@pytest.fixture(scope="module")
def messy_ticks():
    """Two days with a lunch break, ticks on and beside each bell, and something for every rule to reject."""
    trades, quotes = market(2, 700, "XHKG")
    rng, day = np.random.default_rng(1), calendar_days("XHKG", {}, date(2024, 11, 26), date(2024, 11, 27))[0]
    bells = np.add.outer([day.open, day.break_start, day.break_end, day.close], [-1, 0, 1]).ravel()
    bells = pl.DataFrame({"ts": pl.Series(bells).cast(pl.Datetime("us", "UTC"))})

    def spoilt(frame, clean, **rare):
        for name, value in rare.items():
            chosen = pl.Series(rng.random(len(frame)) < 0.03)
            frame = frame.with_columns(pl.when(chosen).then(value).otherwise(name).alias(name))
        on_bells = bells.join_asof(frame.filter(clean, venue="N"), on="ts", strategy="nearest")
        return pl.concat([frame, on_bells]).sort("ts", maintain_order=True)

    venue, flaws = pl.lit("P"), {"size": -5, "correction": 8, "condition": pl.lit("F"), "price": 0}
    trades, quotes = trades.with_columns(venue=pl.lit("N"), correction=0), quotes.with_columns(venue=pl.lit("N"))
    is_clean = (pl.col("size") > 0) & (pl.col("price") > 0) & (pl.col("condition") == "@") & (pl.col("correction") == 0)
    # A word is no set of TAQ's letters, though R is one of them.
    trades = spoilt(spoilt(trades, is_clean, venue=venue, **flaws), is_clean, condition=pl.lit("Regular"))
    quotes = spoilt(quotes, (pl.col("ask") - pl.col("bid")).is_between(0, 1), venue=venue, bid=0)
    return trades, quotes


@pytest.fixture(scope="module")
def messy(tmp_path_factory, messy_ticks):
    trades, quotes = messy_ticks
    warehouse = Warehouse(tmp_path_factory.mktemp("events") / "wh")
    for name in ("mid", "quotes", "strict", "lax", "lean"):
        add_symbol(warehouse, name, 'prices = "midquotes"' * (name in ("mid", "lax")), "XHKG")
    warehouse.load(named(mid=trades, strict=trades, lax=trades), None, "XHKG")
    warehouse.load(named(mid=quotes, strict=quotes, lax=quotes, quotes=quotes), None, "XHKG")
    warehouse.run(with_masks(trades, "{:x}".format), "lean", "XHKG")
    return warehouse


def with_masks(trades, written):
    masks = {"@": 1, "Regular": 1, "F": 1 << 5, "Z": 1 << 14}
    return trades.with_columns(pl.col("condition").replace_strict({code: written(m) for code, m in masks.items()}))


@pytest.mark.parametrize("symbol", ["mid", "quotes", "strict", "lax", "lean"])
def test_the_live_filter_cleans_as_the_batch_does(messy, messy_ticks, symbol):
    trades, quotes = messy_ticks
    frames = {"quotes": [quotes], "lean": [with_masks(trades, int)]}.get(symbol, messy_ticks)
    # The first hour comes from the warehouse.
    frames = [frame.filter(pl.col("ts") >= local(date(2024, 11, 25), 21, 30)) for frame in frames]
    assert_live_equals_batch(EventFilter(messy.root, symbol), messy, frames, symbol=symbol)


def test_that_comparison_covers_every_rule_and_setting(messy):
    """A new rule or setting must be tried above."""
    assert {key for rules in CLEANING.values() for key in rules} == set(Cleaning.model_fields)
    of_whole_loads_or_days = {"replaced", "duplicate", "coarser_bar", "bad_day", "no_session"}
    rejected = messy.rows("select distinct symbol, rule from rejected_ticks where date = '2024-11-26'")
    assert {rule for name, rule in rejected if name == "strict"} == set(RULES) - {*LOOK_AHEAD, *of_whole_loads_or_days}
    assert ("lean", "condition") in rejected


@pytest.mark.parametrize("symbol", ["mid", "quotes"])
def test_quotes_and_a_lunch_break(messy, messy_ticks, symbol):
    """Trades at the mid of their quotes; or quotes alone, which need no setting."""
    events = messy.frame(f"select ts, price, duration from events where symbol = '{symbol}'")
    assert events["duration"].null_count() == 4
    alone = messy_ticks[1].filter(pl.col("ts").is_unique()).join(events, on="ts")
    # At other times, the second venue has the best bid or offer.
    assert ((alone["price"] - (alone["bid"] + alone["ask"]) / 2).abs() < 1e-9).mean() > 0.85


def test_the_live_filter_says_what_is_wrong(whole, ticks, wh):
    with pytest.raises(OptionError, match="no symbol MSFT"):
        EventFilter(whole.root, "MSFT")
    live = EventFilter(whole.root, "IBM")
    with pytest.raises(ZoneError):
        live.trade(datetime(2024, 12, 9, 15), 100)
    with pytest.raises(OptionError, match="nanoseconds"):
        live.trade(1_733_756_400, 100)
    assert live.trade(1_733_756_400 * 10**9, 100).status == "ok"
    with pytest.raises(OptionError, match="time order"):
        live.trade(1_733_756_399 * 10**9, 100)
    shutil.copytree(whole.root, wh.root)
    wh.load(ticks.tail(5), "IBM")
    with pytest.raises(WarehouseError, match="quantail refresh"):
        EventFilter(wh.root, "IBM")


def test_windows_count_the_breaches_in_them(whole):
    rows = whole.frame("from event_risk where event = 'trade' and level = 0.95 and var + ret is not null order by seq")
    windows = whole.frame("from event_backtest_windows where event = 'trade' and level = 0.95 and test = 'kupiec'")
    assert set(windows["scheme"]) == {"first_events", "event_blocks", "after_open", "rolling_hour"}
    assert windows.filter(scheme="rolling_hour", measure="var").filter(pl.col("since").dt.date() == LAST).height == 23
    ts = rows["ts"].dt.epoch().to_numpy()
    breaches = {"var": (rows["ret"] < -rows["var"]).to_numpy(), "tar": (rows["duration"] > rows["tar"]).to_numpy()}
    for window in windows.with_columns(pl.col("since").dt.epoch()).iter_rows(named=True):
        inside = np.flatnonzero(ts >= window["since"])
        by_count = "event" in window["scheme"]
        inside = inside[: window["size"]] if by_count else inside[ts[inside] < window["since"] + window["size"] * 6e7]
        assert (window["n"], window["breaches"]) == (len(inside), breaches[window["measure"]][inside].sum())
    [joint] = whole.rows(
        """select joint_breaches, breach_correlation, var_tar_correlation
        from event_joint_breaches where event = 'trade' and level = 0.95"""
    )
    correlations = np.corrcoef(*breaches.values())[0, 1], np.corrcoef(rows["var"], rows["tar"])[0, 1]
    assert joint == pytest.approx(((breaches["var"] & breaches["tar"]).sum(), *correlations))


@pytest.mark.skipif(not OLD_DUCKDB.is_dir(), reason="DuckDB 1.4 is not installed")
def test_an_old_duckdb_reads_the_views(until_midday):
    names = [relation.name for relation in EVENT_RELATIONS]
    _, rows, _ = read_barely(until_midday.root / "warehouse.duckdb", names, old=True, attached=True)
    assert min(rows.values()) > 0


def test_run_prints_the_next_event_or_why_there_is_none(tmp_path, wh, ticks):
    commands.add_all()
    wh.load(minute_bars(2), "BARS", events=True)
    first = ticks.head(3000).drop("size")
    named(IBM=first, FLAT=first.with_columns(price=100.0)).write_parquet(tmp_path / "trades.parquet")
    arguments = ["run", str(wh.root), str(tmp_path / "trades.parquet"), "--calendar", "XNYS", "--events"]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    [(var, tar)] = wh.rows(
        "select var, tar from event_risk where symbol = 'IBM' and event = 'trade' order by -seq, -level limit 1"
    )
    assert f"{-np.expm1(-var):.4%}" in printed
    assert "%, pass" in printed
    assert f"{tar:.1f} s" in printed
    assert "No forecast for volume events: no sizes." in printed
    assert wh.rows(
        "select distinct symbol, status from latest_event_risk where event = 'trade' and var is null order by all"
    ) == [("BARS", "needs trades or quotes, not bars"), ("FLAT", "flat prices")]


def test_a_warehouse_without_events_loads_none_of_their_code(wh):
    wh.load(minute_bars(2))
    script = "import sys, quantail; assert quantail.refresh(sys.argv[1]).symbols == 1"
    script += "; print(sorted(name for name in sys.modules if 'udfs.events' in name or '.event_' in name))"
    settings_only = ["quantail.udfs.events", "quantail.udfs.events.options"]
    assert subprocess.check_output([sys.executable, "-c", script, wh.root], text=True) == f"{settings_only}\n"


@needs_shared
def test_rolling_parameters_hold_their_level_on_real_trades_where_fixed_ones_do_not(wh):
    wh.configure("levels = [0.99]")
    for name in ("fixed", "rolling"):
        wh.configure(f'[symbols.{name}]\ncalendar = "XNYS"\nevents = {{ kinds = ["trade"], parameters = "{name}" }}')
        wh.load(SHARED / "data" / "ticks" / "ibm_1999_trades.parquet", name, tz=NEW_YORK)
    wh.refresh()
    fixed, rolling = wh.rows(
        "select var_breaches / n, tar_breaches / n from event_joint_breaches where level = 0.99 order by symbol"
    )
    assert fixed == pytest.approx((0.004, 0.015), abs=0.001)
    assert rolling == pytest.approx((0.01, 0.01), abs=0.002)
    assert wh.rows("select symbol, verdict from event_verdicts where measure = 'var' order by symbol") == [
        ("fixed", "reject"),
        ("rolling", "pass"),
    ]


def test_a_symbol_that_an_earlier_release_stored_keeps_the_papers_model(tmp_path):
    def model(state, table):
        settings = settings_file.parse(tmp_path, f'symbols.X = {{ calendar = "XNYS", events = {{ {table} }} }}')
        return events_of(Subject("X", state, settings)).model

    stored, new = SymbolState.model_validate({"recipes": {}}), SymbolState(default_event_model="adaptive")
    assert [model(stored, ""), model(stored, 'model = "adaptive"')] == ["paper", "adaptive"]
    assert [model(new, ""), model(new, 'model = "paper"')] == ["adaptive", "paper"]


def test_the_manuals_examples(whole, monkeypatch, capsys):
    with quantail.connect(whole.root) as con:
        assert all(len(con.sql(query).pl()) for query in examples("events.md", "sql"))
    [text] = examples("events.md", "toml")
    shown = settings_file.parse(whole.root, text).symbols["IBM"].events
    as_if_unset = {"model": "adaptive", "training_days": 1, "refit_events": 25_000}
    assert shown.model_dump(exclude_defaults=True) == {"price_move": 0.0005, "volume": 10_000} | as_if_unset
    monkeypatch.chdir(whole.root.parent)
    exec("\n".join(examples("events.md", "python")), {})
    assert capsys.readouterr().out.startswith("ok 0.00")

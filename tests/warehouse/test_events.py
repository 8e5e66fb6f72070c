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
from quantail import relations, settings_file
from quantail.cli import commands
from quantail.cli.app import app
from quantail.errors import OptionError, WarehouseError, ZoneError
from quantail.live import EventFilter
from quantail.loaders.calendars import calendar_days
from quantail.pipeline import cleaning_task, event_task
from tests.support import NEW_YORK, OLD_DUCKDB, SHARED, Warehouse, minute_bars, needs_shared, on
from tests.test_docs import examples
from tests.warehouse.test_readers import read_barely

EVENT_RELATIONS = [r for r in relations.declared().values() if "event" in r.name and r.storage != "internal"]
OTHERS = [name for name in relations.declared() if "event" not in name or name == "event_backtest_windows"]
HALF_DAY, HALTED, THIN, LAST = date(2024, 11, 29), date(2024, 12, 3), date(2024, 12, 4), date(2024, 12, 6)
SMALL = "min_events = 200\nwindow = 1500\nresiduals = 600\nseason_days = 3\n"
FIGURES = ("var", "es", "tar", "expected_ret", "expected_duration", "var_per_second", "instantaneous_var")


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
    trades, _ = market(9, 900)
    trades = trades.filter(~pl.col("ts").is_between(local(HALTED, 11), local(HALTED, 13)))
    return trades.filter(~on(THIN) | (pl.int_range(pl.len()).over(on(THIN)) % 105 == 50))


def build(root, *frames, settings=SMALL, calendar="XNYS"):
    warehouse = Warehouse(root)
    warehouse.configure(f'[symbols.IBM]\ncalendar = "{calendar}"\n[symbols.IBM.events]\n{settings}')
    for frame in frames:
        warehouse.load(frame, "IBM", calendar)
    warehouse.refresh()
    return warehouse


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
    assert max(days[HALTED][2], days[LAST][2]) < 400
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


def test_changing_later_ticks_changes_no_earlier_row(tmp_path):
    trades, quotes = market(3, 700)
    since = local(date(2024, 11, 27), 12)
    later = pl.col("ts") >= since

    def wilder(frame, **factors):
        return frame.with_columns(pl.col(name) * pl.when(later).then(by).otherwise(1) for name, by in factors.items())

    changed = wilder(trades, price=1.02, size=50), wilder(quotes, bid=0.9, ask=1.1)
    rows = [
        build(tmp_path / name, *frames).frame("from event_risk join events using (symbol, event, seq, ts) order by all")
        for name, frames in (("one", (trades, quotes)), ("other", changed))
    ]
    one, other = (frame.filter(~later) for frame in rows)
    # The last event before the change has an outcome after it.
    is_last = pl.col("seq") == pl.col("seq").max().over("event")
    assert_frame_equal(one.filter(~is_last), other.filter(~is_last), check_exact=True)
    assert_frame_equal(one.select(FIGURES), other.select(FIGURES), check_exact=True)
    assert one["var"].count() > 2000
    assert not rows[0].equals(rows[1])


def test_a_refresh_in_parts_equals_a_full_one(whole, until_midday, ticks, wh, monkeypatch):
    shutil.copytree(until_midday.root, wh.root)
    monkeypatch.setattr(cleaning_task, "BATCH_TICKS", 1500)
    monkeypatch.setattr(event_task, "EVENTS_AT_ONCE", 333)
    monkeypatch.setattr(event_task, "FILE_ROWS", 4000)
    assert wh.run(ticks.filter(pl.col("ts") >= local(HALTED, 10, 30)), "IBM").symbol_days == 4
    assert differences(wh.root, whole.root, OTHERS) == {}


@pytest.mark.parametrize(
    ("settings", "fitted"), [("refit_every = 3", [26, 2, 5]), ('parameters = "fixed"\ntraining_days = 2', [27])]
)
def test_an_older_fit_is_taken_up_again(tmp_path, ticks, settings, fitted):
    settings = f'{SMALL}kinds = ["trade"]\n{settings}'
    full = build(tmp_path / "full", ticks, settings=settings)
    query = "from event_risk order by all", "from event_fits order by all"
    before = [full.frame(text) for text in query]
    full.run(ticks.filter(on(THIN)), "IBM")
    for text, frame in zip(query, before, strict=True):
        assert_frame_equal(full.frame(text), frame, check_exact=True)
    assert full.column("select distinct on (date) day(date) from event_fits order by date") == fitted


def assert_live_equals_batch(live, batch, frames, event):
    rows = pl.concat(frames, how="diagonal").sort("ts", maintain_order=True).iter_rows(named=True)
    last_by_seq = {}
    for row in rows:
        if row.get("bid") is None:
            risk = live.trade(row["ts"], row["price"], row["size"], condition=row["condition"])
        else:
            risk = live.quote(row["ts"], row["bid"], row["ask"])
        if risk:
            last_by_seq[risk.seq] = vars(risk)
            # A stamp's later ticks can undo an event.
            last_by_seq.pop(risk.seq + 1, None)
    found = pl.DataFrame(list(last_by_seq.values()), schema_overrides=dict.fromkeys(FIGURES, pl.Float64))
    expected = batch.frame(
        f"""select seq, epoch_ns(ts) as ts_ns, status, {", ".join(FIGURES)} from event_risk
        where event = '{event}' and level = 0.99 and seq >= {min(last_by_seq)} order by seq"""
    )
    assert expected["var"].count() > 100
    assert_frame_equal(found, expected, rel_tol=1e-9, abs_tol=1e-15)


@pytest.mark.parametrize("event", ["trade", "price", "volume"])
def test_the_live_filter_equals_the_batch_from_the_middle_of_a_session(whole, until_midday, ticks, event):
    live = EventFilter(until_midday.root, "IBM", event)
    assert_live_equals_batch(live, whole, [ticks.filter(pl.col("ts") >= local(HALTED, 10, 30))], event)


@pytest.mark.parametrize("prices", ["midquotes", "trades"])
def test_quotes_and_a_lunch_break(tmp_path, prices):
    """Trades at the mid of their quotes; or quotes alone, which need no setting."""
    frames = market(2, 700, "XHKG")[prices == "trades" :]
    settings = f'{SMALL}kinds = ["trade"]\nprices = "{prices}"'
    warehouse = build(tmp_path / "wh", *frames, settings=settings, calendar="XHKG")
    assert warehouse.value("select count(*) from events where duration is null") == 4
    alone = frames[-1].filter(pl.col("ts").is_unique()).join(warehouse.frame("select ts, price from events"), on="ts")
    at_mid = ((alone["price"] - (alone["bid"] + alone["ask"]) / 2).abs() < 1e-9).mean()
    assert at_mid > 0.9
    second_day = [frame.filter(pl.col("ts").dt.day() == 26) for frame in frames]
    assert_live_equals_batch(EventFilter(warehouse.root, "IBM"), warehouse, second_day, "trade")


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


def test_views_follow_a_moved_folder_and_turning_events_off_removes_the_rows(tmp_path, ticks):
    first = build(tmp_path / "first", ticks.head(2500), settings='kinds = ["trade"]\nmin_events = 200')
    moved = Warehouse(first.root.rename(tmp_path / "moved"))
    assert moved.rows("select count(var) from latest_event_risk") == [(3,)]
    assert moved.value("select count(*) from event_backtests") == 3 * 2 * 8
    (moved.root / "quantail.toml").write_text('[symbols.IBM]\ncalendar = "XNYS"\n')
    moved.refresh()
    tables = [relation.name for relation in EVENT_RELATIONS if relation.storage != "view"]
    assert [moved.value(f"select count(*) from {name}") for name in tables] == [0] * 5


def test_run_prints_the_next_event_or_why_there_is_none(tmp_path, ticks):
    commands.add_all()
    ticks.head(4000).drop("size").write_parquet(tmp_path / "IBM.parquet")
    arguments = ["run", str(tmp_path / "wh"), str(tmp_path / "IBM.parquet"), "--calendar", "XNYS", "--events"]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    warehouse = Warehouse(tmp_path / "wh")
    [(var, tar)] = warehouse.rows("select var, tar from event_risk where event = 'trade' order by -seq, -level limit 1")
    assert f"{var:.4%}" in printed
    assert f"{tar:.1f} s" in printed
    assert "No forecast for volume events: no sizes." in printed


def test_bars_and_flat_prices_get_a_status(wh, ticks):
    wh.load(minute_bars(2), "BARS", events=True)
    wh.run(ticks.head(4000).with_columns(price=100.0), "FLAT", events=True)
    assert wh.rows("select distinct symbol, status, var from latest_event_risk where event = 'trade' order by all") == [
        ("BARS", "needs trades or quotes, not bars", None),
        ("FLAT", "flat prices", None),
    ]


def test_a_warehouse_without_events_loads_none_of_their_code(wh):
    wh.load(minute_bars(2))
    script = "import sys, quantail; assert quantail.refresh(sys.argv[1]).symbols == 1"
    script += "; print([name for name in sys.modules if 'udfs.events' in name or '.event_' in name])"
    assert subprocess.check_output([sys.executable, "-c", script, wh.root], text=True) == "[]\n"


@needs_shared
def test_rolling_parameters_hold_their_level_on_real_trades_where_fixed_ones_do_not(wh):
    for name in ("fixed", "rolling"):
        wh.configure(f'[symbols.{name}]\ncalendar = "XNYS"\nevents = {{ kinds = ["trade"], parameters = "{name}" }}')
        wh.load(SHARED / "data" / "ticks" / "ibm_1999_trades.parquet", name, tz=NEW_YORK)
    wh.refresh()
    fixed, rolling = wh.rows(
        "select var_breaches / n, tar_breaches / n from event_joint_breaches where level = 0.99 order by symbol"
    )
    assert fixed == pytest.approx((0.004, 0.015), abs=0.001)
    assert rolling == pytest.approx((0.01, 0.01), abs=0.002)


def test_the_manuals_examples(whole, monkeypatch, capsys):
    with quantail.connect(whole.root) as con:
        assert all(len(con.sql(query).pl()) for query in examples("events.md", "sql"))
    [text] = examples("events.md", "toml")
    shown = settings_file.parse(whole.root, text).symbols["IBM"].events
    assert shown.model_dump(exclude_defaults=True) == {"price_move": 0.0005, "volume": 10_000, "training_days": 1}
    monkeypatch.chdir(whole.root.parent)
    exec("\n".join(examples("events.md", "python")), {})
    assert capsys.readouterr().out.startswith("ok 0.00")

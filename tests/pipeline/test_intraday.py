import shutil
from datetime import date, time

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
from quantail.core.errors import OptionError
from quantail.live import IntradayFilter
from quantail.store.manifest import read_manifest
from tests.pipeline.test_events import local, market, named
from tests.store.test_readers import read_barely
from tests.support import NEW_YORK, OLD_DUCKDB, Warehouse, examples, minute_bars, on, scaled

HALF_DAY, SPLIT, NEWS, BEFORE, LAST = (date(2024, *day) for day in ((11, 29), (12, 3), (12, 10), (12, 11), (12, 12)))
PUBLISHED = [r for r in relations.declared().values() if r.name.startswith(("intraday_", "latest_intraday"))]
PUBLISHED = [r for r in PUBLISHED if r.storage != "internal" and r.name != "intraday_returns"]
TS, KNOWN = pl.col("ts"), ["ts", "ahead", "level", "ret_so_far", "var", "es", "status"]
# These tell which load a row came from.
OF_LOADS = ("loads", "ticks", "rejected_ticks")
SETTINGS = 'models = ["blend"]\nmin_history = 100\nlevels = [0.95, 0.99]\nhorizons.enabled = false'


@pytest.fixture(scope="module")
def bars():
    """X falls 8% on the last morning, with a bad print later. Y differs from noon on. S has a split, then cents."""
    x = minute_bars(135, date(2024, 6, 3)).filter(local(LAST, 17) > TS)
    x = scaled(scaled(x, local(LAST, 10, 32) < TS, 0.92), local(LAST, 11, 30) == TS, 0.9)
    y = scaled(x, local(LAST, 12) < TS, 0.45)
    coarse = x.filter(TS.dt.minute() % 30 == 0)
    s = scaled(scaled(x, local(SPLIT, 9) < TS, 0.5), local(BEFORE, 9) < TS, 100)
    return named(X=x, Y=y, S=s, NEWS=x), named(COARSE=coarse)


@pytest.fixture(scope="module")
def hong_kong():
    return market(14, 900, "XHKG")


def build(root, bars, hong_kong, until):
    warehouse = Warehouse(root)
    warehouse.configure(SETTINGS)
    warehouse.configure(f'[symbols.S]\ncalendar = "XNYS"\nunit_changes = {{ {BEFORE} = 0.01 }}')
    for frame in bars:
        warehouse.load(frame.filter(until >= TS), None, intraday=True)
    for frame in hong_kong:
        warehouse.load(frame, "HK", "XHKG", intraday=True)
    (root.parent / "split.csv").write_text(f"symbol,date,split\nS,{SPLIT},2\n")
    (root.parent / "news.csv").write_text(f"symbol,date,time,kind\nNEWS,{NEWS},14:00,rates\n")
    quantail.load_actions(root, root.parent / "split.csv")
    quantail.load_announcements(root, root.parent / "news.csv")
    (root.parent / "book.csv").write_text("symbol,quantity\nX,300\nNEWS,-100\n")
    quantail.add_portfolio(root, "BOOK", root.parent / "book.csv", intraday=True)
    warehouse.refresh()
    return warehouse


@pytest.fixture(scope="module")
def whole(tmp_path_factory, bars, hong_kong):
    return build(tmp_path_factory.mktemp("intraday") / "wh", bars, hong_kong, local(LAST, 16))


@pytest.fixture(scope="module")
def morning(tmp_path_factory, bars, hong_kong):
    return build(tmp_path_factory.mktemp("intraday") / "wh", bars, hong_kong, local(LAST, 11))


def rows_of(warehouse, symbol, where="true"):
    return warehouse.frame(
        f"from intraday_risk where symbol = '{symbol}' and {where} order by ts, minutes_ahead, ahead, level"
    )


@pytest.mark.parametrize("relation", PUBLISHED, ids=lambda relation: relation.name)
def test_keys_are_unique_and_nothing_is_nan(morning, relation):
    rows = morning.frame(f"from {relation.name}" + " where symbol = 'X'" * ("backtests" in relation.name))
    assert len(rows) == rows.n_unique(relation.key) > 0
    assert all(column.is_finite().all() for column in rows.select(pl.col(pl.Float64)))


def test_returns_are_those_of_the_prices(whole):
    [(rows, so_far, ahead)] = whole.rows(
        f"""select count(*), max(abs(ret_so_far - ln(now.price / previous_close))),
            max(abs(risk.ret - ln(later.price / now.price)))
        from intraday_risk as risk
        join bars as now using (symbol, ts, date)
        join bars as later on later.symbol = risk.symbol and later.ts = risk.ts + to_minutes(minutes_ahead)
        join daily on daily.symbol = risk.symbol and daily.date = risk.date
        where risk.symbol = 'X' and risk.date between '{HALF_DAY}' and '{BEFORE}'"""
    )
    assert (rows, so_far, ahead) == (2 * 3 * (41 + 8 * 77), pytest.approx(0, abs=1e-12), pytest.approx(0, abs=1e-12))


def test_a_half_day_a_lunch_break_and_too_little_history(whole):
    half = rows_of(whole, "X", f"date = '{HALF_DAY}'")
    assert half["ts"].dt.convert_time_zone(NEW_YORK).max().time() == time(12, 55)
    assert half.filter(ahead="close")["minutes_ahead"].max() == 205
    hong_kong = rows_of(whole, "HK", "ahead = '60m' and level = 0.99").with_columns(
        TS.dt.convert_time_zone("Asia/Hong_Kong")
    )
    assert hong_kong.filter(TS.dt.time().is_between(time(12), time(13)))["minute"].unique().to_list() == [150]
    by_status = hong_kong.group_by("status").agg(pl.col("date").n_unique(), pl.col("var").is_null().all())
    assert sorted(by_status.rows()) == [("ok", 4, False), ("too little history", 10, True)]


def test_a_split_and_a_change_of_unit_change_nothing(whole):
    assert_frame_equal(*(rows_of(whole, symbol).drop("symbol") for symbol in "XS"), rel_tol=1e-6, abs_tol=1e-10)


def test_an_announcement_raises_the_spans_that_hold_it(whole):
    plain, news = (rows_of(whole, symbol, f"date = '{NEWS}' and level = 0.99") for symbol in ("X", "NEWS"))
    ratios = plain.select("minute", "ahead", ratio=news["var"] / plain["var"]).rows_by_key(["minute", "ahead"])
    assert ratios[265, "5m"][0][0] == pytest.approx(1, abs=0.05)
    assert ratios[270, "5m"][0][0] == pytest.approx(4, rel=0.05)
    assert ratios[240, "60m"][0][0] > 1.5
    before, due = rows_of(whole, "BOOK", f"date = '{NEWS}' and level = 0.99 and ahead = '5m'")["var"][52:54]
    assert due / before == pytest.approx(4, rel=0.2)


def test_changing_later_ticks_changes_no_earlier_row(whole):
    one, other = (rows_of(whole, symbol).drop("symbol") for symbol in "XY")
    is_earlier, has_ended = local(LAST, 12) >= TS, TS + pl.duration(minutes="minutes_ahead") <= local(LAST, 12)
    assert_frame_equal(one.filter(is_earlier).select(KNOWN), other.filter(is_earlier).select(KNOWN), check_exact=True)
    assert_frame_equal(one.filter(has_ended), other.filter(has_ended), check_exact=True)
    calm, crashed = (rows.filter(~is_earlier).row(0, named=True) for rows in (one, other))
    assert crashed["ret_so_far"] - calm["ret_so_far"] == pytest.approx(np.log(0.45))
    assert crashed["var"] > calm["var"]


def test_an_open_session_shows_the_move_and_the_var_that_it_has_used(morning, bars):
    closes = bars[0].filter(symbol="X")
    move = np.log(closes.filter(local(LAST, 11) == TS)["close"][0] / closes.filter(on(BEFORE))["close"][-1])
    day_var = morning.value("select var from latest_risk where symbol = 'X' and level = 0.99")
    latest = morning.frame("from latest_intraday_risk where symbol = 'X' and level = 0.99 order by minutes_ahead")
    last = rows_of(morning, "X", "level = 0.99").tail(3)
    assert_frame_equal(latest.select(KNOWN), last.select(KNOWN))
    assert last["ret"].null_count() == 3
    assert latest.select("ret_so_far", "var_used", "is_breached").row(0) == pytest.approx((move, -move / day_var, True))
    assert "incomplete" not in (latest["provisional"][0] or "")


def test_a_portfolio_has_its_risk_in_money(morning, whole):
    """It holds 200 net of X, on a gross of 400."""
    x, book = (
        morning.frame(f"from latest_intraday_risk where symbol = '{name}' and level = 0.99 order by minutes_ahead")
        for name in ("X", "BOOK")
    )
    price, move = x.select("last_price", "ret_so_far").row(0)
    assert book["ts"].equals(x["ts"])
    assert book.select("currency", "pnl").row(0) == ("USD", pytest.approx(200 * price * -np.expm1(-move)))
    assert book["var_money"].to_numpy() == pytest.approx(200 * price * x["var"].to_numpy(), rel=0.1)
    last = "where symbol = 'BOOK' and level = 0.99 and ahead = '5m'"
    day_var = morning.value("select max(var_money) from portfolio_risk where level = 0.99 and horizon = 1")
    assert book["day_var_money"][0] == pytest.approx(day_var)
    assert "incomplete" not in (book["provisional"][0] or "")
    assert whole.value(f"select day_var_money from latest_intraday_risk {last}") == pytest.approx(day_var)


def test_a_closed_session_ends_on_the_daily_return(whole):
    assert whole.rows(
        """select distinct latest.status, var, round(ret_so_far - daily.ret, 12)
        from latest_intraday_risk as latest join daily using (symbol, date) where symbol = 'X'"""
    ) == [("closed", None, 0)]


def test_a_day_in_pieces_equals_the_day_whole_and_run_prints_it(morning, whole, bars, wh, tmp_path):
    def latest(symbol, columns):
        where = f"symbol = '{symbol}' and ahead = 'close' and level = 0.99"
        return wh.rows(f"select {columns} from latest_intraday_risk where {where}")[0]

    shutil.copytree(morning.root, wh.root)
    commands.add_all()
    # The last bar is a bad print, and NEWS is late.
    is_first = (local(LAST, 11, 30) >= TS) & (pl.col("symbol") != "NEWS")
    rest = bars[0].filter(local(LAST, 11) < TS)
    rest.filter(is_first).write_parquet(tmp_path / "more.parquet")
    arguments = ["run", str(wh.root), str(tmp_path / "more.parquet"), "--stamp", "end"]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    var, doubt = latest("X", "var, provisional")
    assert f"X: the session of {LAST} is open. At 16:30 UTC" in printed
    assert f"{-np.expm1(-var):.2%}" in printed
    assert "already breached at 95%, 99%" in printed
    assert "-10.0% from the one before, is not confirmed" in doubt
    pnl, doubt = latest("BOOK", "pnl, provisional")
    assert f"BOOK: the session of {LAST} is open. At 16:30 UTC: P&L {pnl:+,.0f} USD" in printed
    assert all(words in doubt for words in ("is not confirmed", "NEWS: its last price is over 15 minutes older"))

    wh.run(rest.filter(~is_first, local(LAST, 15, 40) >= TS), None)
    assert latest("X", "status, minutes_ahead") == latest("BOOK", "status, minutes_ahead") == ("ok", 20)
    assert "stands in for the close" in wh.value("select max(provisional) from latest_risk where symbol = 'X'")

    wh.load(bars[1].filter(local(LAST, 11) < TS), None)
    wh.run(rest.filter(local(LAST, 15, 40) < TS), None)
    assert differences(wh.root, whole.root, ignore=OF_LOADS) == {}


def test_more_of_an_open_session_spares_the_daily_models_and_equals_a_rebuild(bars, wh, tmp_path):
    def files():
        stored = read_manifest(wh.root).results
        return [stored[name] for name in ("forecasts", "last_forecasts", "term_structure", "test_results")]

    x = bars[0].filter(symbol="X")
    wh.configure(SETTINGS.replace("false", "true"))
    wh.run(x.filter(local(LAST, 10) >= TS), None, intraday=True)
    before = files()
    wh.run(x.filter(TS.is_between(local(LAST, 10), local(LAST, 11), "right")), None)
    assert files() == before
    assert sum(file.rows for file in read_manifest(wh.root).results["intraday_states"]) == 2
    shutil.copytree(wh.root, tmp_path / "rebuilt")
    quantail.refresh(tmp_path / "rebuilt", full=True)
    assert differences(wh.root, tmp_path / "rebuilt") == {}


def test_a_portfolio_sees_prices_as_they_were_known(whole):
    """Looking back only, the fall of 10:33 counts a minute later, and the bad print of 11:30 never."""
    x, book = (rows_of(whole, name, f"date = '{LAST}' and ahead = '5m' and level = 0.99") for name in ("X", "BOOK"))
    assert np.expm1(book["ret_so_far"].to_numpy()) == pytest.approx(np.expm1(x["ret_so_far"].to_numpy()) / 2)
    assert book["ret"].abs().sort()[-2] < 0.01


def test_coarse_bars_have_no_rows_and_turning_it_off_removes_them(whole, wh):
    shutil.copytree(whole.root, wh.root)
    path = wh.root / "quantail.toml"
    path.write_text(path.read_text().replace("intraday = true", "intraday = false"))
    wh.refresh()
    query = "select symbol from intraday_risk union select symbol from latest_intraday_risk order by all"
    assert (whole.column(query), wh.column(query)) == (["BOOK", "HK", "NEWS", "S", "X", "Y"], [])
    with pytest.raises(OptionError, match="--intraday"):
        IntradayFilter(wh.root, "X")


def test_backtests_count_the_windows_that_do_not_overlap(whole):
    rows = rows_of(whole, "X", "level = 0.95 and var + ret is not null").with_columns(
        hit=-pl.col("ret") > pl.col("var")
    )
    minute, counts = pl.col("minute"), (pl.len(), pl.col("hit").sum())
    turn = (pl.col("date") - date(1800, 1, 1)).dt.total_days() * 7919
    mark, marks = minute // 5, minute.max().over("date") // 5
    starts = {"5m": True, "60m": mark % 12 == turn % 12, "close": mark == 1 + turn % marks}
    apart = pl.concat(rows.filter(starts_here, ahead=ahead) for ahead, starts_here in starts.items())
    ends = apart.select((minute + pl.col("minutes_ahead")).shift().over("ahead", "date") <= minute).to_series()
    assert ends.drop_nulls().all()
    where = "where symbol = 'X' and level = 0.95 and test = 'kupiec' order by all"
    assert whole.rows(f"select ahead, n, breaches from intraday_backtests {where}") == sorted(
        apart.group_by("ahead").agg(*counts).rows()
    )
    by_time = (
        rows.filter((pl.col("ahead") == "5m") | (minute % 30 == 5)).group_by("ahead", minute // 30 * 30).agg(*counts)
    )
    assert whole.rows(f"select ahead, half_hour, n, breaches from intraday_backtests_by_time {where}") == sorted(
        by_time.rows()
    )


def assert_live_equals_batch(found, batch):
    by_mark = {risk.ts_ns: risk for risk in found if risk}
    expected = batch.filter(TS.dt.epoch("ns").is_in(list(by_mark))).with_columns(TS.dt.epoch("ns"))
    assert len(expected) > 150
    for ts, ahead, var, es in expected.select("ts", "ahead", "var", "es").rows():
        assert (by_mark[ts].var[ahead], by_mark[ts].es[ahead]) == pytest.approx((var, es), rel=1e-9)


def test_the_live_filter_equals_the_batch_from_the_middle_of_a_session(morning, whole, bars):
    live, rest = IntradayFilter(morning.root, "S"), bars[0].filter(local(LAST, 11) < TS, symbol="S")
    found = [live.bar(*row) for row in rest.select("ts", "close").rows()]
    assert_live_equals_batch(found, rows_of(whole, "S", "level = 0.99"))
    latest = whole.rows("select ret_so_far, var_used from latest_intraday_risk where symbol = 'S' and level = 0.99")
    assert (found[-1].ret_so_far, found[-1].var_used) == pytest.approx(latest[0])


def test_the_live_filter_cleans_trades_and_quotes_as_the_batch_does(whole, hong_kong):
    ticks = (
        pl.concat(hong_kong, how="diagonal").filter(local(date(2024, 12, 10), 22) < TS).sort("ts", maintain_order=True)
    )
    live = IntradayFilter(whole.root, "HK", 0.95)
    found = [
        live.quote(ts, bid, ask) if price is None else live.trade(ts, price, size, condition=condition)
        for ts, price, size, condition, bid, ask in ticks.rows()
    ]
    assert_live_equals_batch(found, rows_of(whole, "HK", "level = 0.95"))


def test_the_manuals_examples(morning, monkeypatch, capsys):
    with quantail.connect(morning.root) as con:
        assert all(con.sql(query.replace("NIFTY", "X")).fetchall() for query in examples("intraday.md", "sql"))
    monkeypatch.chdir(morning.root.parent)
    exec("\n".join(examples("intraday.md", "python")).replace("NIFTY", "X"), {})
    assert capsys.readouterr().out.startswith("ok ")


@pytest.mark.skipif(not OLD_DUCKDB.is_dir(), reason="DuckDB 1.4 is not installed")
def test_an_old_duckdb_reads_the_views(morning):
    names = [relation.name for relation in PUBLISHED]
    assert min(read_barely(morning.root / "warehouse.duckdb", names, old=True, attached=True)[1].values()) > 0

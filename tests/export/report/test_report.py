import re
import shutil
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest

import quantail
from quantail.cli.risk_summary import print_risk
from quantail.core.errors import LevelError, OptionError
from quantail.export.report.page import write_report
from tests.export.report.pages import Page, day, lost
from tests.release.archive import unpack
from tests.support import SHARED, Warehouse, command, examples, minute_bars, needs_shared, on, scaled

HOSTILE = "<script>"
QUOTED = "\"'><img src=x>{{7*7}}"
CRASH = date(2025, 1, 22)


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """A crash with a bad print on the last day, a short history with events, a portfolio, and one that fails."""
    wh = Warehouse(tmp_path_factory.mktemp("eventful") / "wh")
    bars = minute_bars(265).filter(pl.col("ts").dt.date() <= CRASH)
    bars = scaled(bars, on(CRASH) & (pl.col("ts").dt.hour() >= 17), 0.9)
    noon = on(CRASH) & (pl.col("ts").dt.hour() == 19) & (pl.col("ts").dt.minute() == 7)
    wh.load(bars.with_columns(pl.when(noon).then(4321.0).otherwise("close").alias("close")), HOSTILE)
    wh.load(quantail.simulate(QUOTED, 4, 1500, start=date(2025, 1, 14)).ticks, symbol=None, events=True)
    for name in ("BOOK", "BROKEN"):
        (wh.root / f"{name}.csv").write_text(f"symbol,quantity\n{HOSTILE},1000\n")
        quantail.add_portfolio(wh.root, name, wh.root / f"{name}.csv")
    (wh.root / "BROKEN.csv").write_text("symbol,quantity\n<b>absent,1\n")
    assert list(quantail.refresh(wh.root).failed) == ["BROKEN"]
    return wh


@pytest.fixture(scope="module")
def page(eventful):
    return Page(write_report(eventful.root, eventful.root.parent / "report.html"))


def test_the_overview_has_the_warehouses_figures_and_what_needs_attention(eventful, page):
    [(var, es, previous)] = eventful.rows(
        f"select var, es, previous_var from latest_risk where symbol = '{HOSTILE}' and level = 0.99"
    )
    figures = f"{lost(var):.2%} {lost(es):.2%} {lost(var) / lost(previous) - 1:+,.0%}"
    assert f"{HOSTILE} 23 Jan 2025 {figures}" in page.text("symbols")
    [(ret, limit)] = eventful.rows(
        f"select ret, var from breaches where (symbol, model, level, horizon) = ('{HOSTILE}', 'blend', 0.99, 1) "
        f"and date = '{CRASH}'"
    )
    attention = page.text("attention")
    breach = f"{HOSTILE} lost {lost(-ret):.2%} against {lost(limit):.2%}"
    assert re.search(f"breached on the last session .*{breach}", attention)
    assert re.search(r"VaR rose by 25% or more BOOK \+\S+ in a day, mostly from volatility", attention)
    assert re.search("The last refresh failed.* BROKEN .*<b>absent", attention)
    assert f"No forecast {QUOTED} needs" in attention
    assert "Partly simulated data" in page.text()
    book = page.text(f"{page.anchor('BOOK')}-summary")
    assert "loss was above its VaR" in book and "has no date, so earlier days show" in book


def test_no_test_identifier_commit_path_or_exponent_is_shown(eventful, page):
    text = " ".join(page.text(level=level) for level in range(3))
    tests = [test for test in eventful.column("select distinct test from backtests") if test != "independence"]
    assert [word for word in (*tests, "commit", str(eventful.root.parent)) if word in text] == []
    assert "BROKEN.csv" in text and not re.search(r"\de[-+]\d", text)
    assert "Last close" not in page.section("BOOK")


@pytest.mark.parametrize("symbol", [HOSTILE, "BOOK"])
def test_a_breach_has_its_days_rejected_ticks_and_its_prices_or_positions(eventful, page, symbol):
    opened = page.find(f"{page.anchor(symbol)}-{CRASH}")
    assert "19:07:00 4,321 far from the rolling median" in opened.text()
    if symbol == "BOOK":
        pnl = eventful.value(f"select pnl from holdings where symbol = 'BOOK' and date = '{CRASH}'")
        assert f"{HOSTILE} {pnl:,.0f} In all {pnl:,.0f}" in opened.text()
    else:
        assert (len(opened.all("path", "price")), len(opened.all("circle", "rejected"))) == (1, 1)


def test_a_short_history_has_realized_risk_and_events(eventful, page):
    section = page.section(QUOTED)
    n, breaches = eventful.rows(
        "select count(ret), count(*) filter (ret < -var) from event_risk "
        "where event = 'trade' and level = 0.99 and date = '2025-01-17'"
    )[0]
    assert f"{n:,} forecasts, {breaches} saw a larger loss" in section
    assert "Realized risk on 17 Jan 2025" in section and "Within the day" in section


def test_every_breach_is_marked_and_verdicts_and_leagues_are_the_views(built, tmp_path):
    page = Page(write_report(built.root, tmp_path / "r.html", symbols="A", level=0.95))
    assert len(page.root.all("section", "symbol")) == 1
    section, series = page.section("A"), "symbol = 'A' and level = 0.95 and horizon = 1"
    [(breaches, summary)] = built.rows(
        f"select breaches, summary from backtest_verdicts where {series} and model = 'blend'"
    )
    assert len(page.root.all("g", "l0")[0].all("circle", "breach")) == breaches > 1
    assert re.search(rf"95%, 1 day \w+ {re.escape(summary)}", section)
    for rank, model, score in built.rows(f"select rank, model, fz0 from model_league where {series}"):
        assert re.search(f" {model}( in use)? {rank} {score:.3f} ", section)
    [(var, es)] = built.rows(
        "select var, es from term_structure where symbol = 'A' and level = 0.95 and horizon = 252 and is_default"
    )
    assert f" 252 {lost(var):.2%} {lost(es):.2%}" in section


def test_a_failure_is_flagged_at_its_level_and_named_at_the_others(copy, tmp_path):
    with duckdb.connect(copy.root / "warehouse.duckdb") as con:
        con.sql("""create temp table low as
            select * replace (var / 10 as var, es / 10 as es) from forecasts where symbol = 'B' and level = 0.95;
            delete from test_results where symbol = 'B' and level = 0.95;
            insert into test_results by name select 'forecasts' as source, * from backtest('low');
            update series_results set zone = 'red' where symbol = 'B' and level = 0.95 and horizon = 1""")
    page = Page(write_report(copy.root, tmp_path / "r.html"))
    at_95, at_99 = page.text("attention", level=0), page.text("attention")
    assert re.search(r"Red light, for far too many recent breaches B \d+ breach(es)? in 70 days", at_95)
    assert "fails its backtests B too many breaches" in at_95
    assert re.search("fails its backtests at another level or horizon (A .*)?B 95%, 1 day", at_99)
    assert "red at 95%, 1 day" in at_99 and re.search(r"One day at 99%; \d with a failure at another level", at_99)
    wrong = re.compile(r"number of breaches right\? No (?!sign)")
    assert wrong.search(page.section("B", level=0)) and not wrong.search(page.section("A", level=0))


@needs_shared
def test_a_real_light_leads_to_its_days_among_all_with_the_worst(wh, tmp_path):
    wh.run(SHARED / "data/bars/MSFT.parquet", "MSFT", stamp="start")
    page = Page(write_report(wh.root, tmp_path / "r.html", level=0.975))
    series = "(model, level, horizon) = ('blend', 0.975, 1)"
    [(since, recent)] = wh.rows(f"select first_date, breaches from traffic_light where {series}")
    days = wh.column(f"select date from breaches where {series} order by date desc")
    listed = page.follow(f"{recent} breaches in 250 days").all("tr")[1:]
    assert [row.children[0].text() for row in listed] == list(map(day, days))
    assert [row.has("recent") for row in listed] == [one >= since for one in days]
    assert sum(row.has("recent") for row in listed) == recent > 5
    assert "MSFT lost 14.75% on 16 Mar 2020" in page.follow("16 Mar 2020").text()
    assert page.dead_ends() == []


def test_a_short_that_loses_more_than_its_value_is_shown_uncapped(wh, tmp_path, capsys):
    days = minute_bars(300, minutes=390).select(date=pl.col("ts").dt.date(), close="close")
    squeeze = 1.13 ** (pl.int_range(pl.len()) - 275).clip(0)
    quantail.load(wh.root, days.with_columns(pl.col("close") * squeeze), symbol="X", calendar="XNYS")
    (wh.root / "short.csv").write_text("symbol,quantity\nX,-10000\n")
    quantail.add_portfolio(wh.root, "SHORT", wh.root / "short.csv")
    wh.refresh()
    series = "(symbol, model, level, horizon) = ('SHORT', 'scenarios', 0.99, 10)"
    [(last, loss)] = wh.rows(f"""select date, -change from forecasts
        semi join counted_breaches using (symbol, model, level, horizon, origin)
        where {series} and exp(ret) < 0.011 order by date limit 1""")
    assert f"{day(last)} {loss:,.0f} " in Page(write_report(wh.root, tmp_path / "r.html")).text("s1-2-10")
    print_risk(wh.root, ["SHORT"])
    share = wh.value("select es_money / gross_exposure from portfolio_risk where level = 0.99 and horizon = 1")
    assert re.search(rf"share of its gross exposure\n.* 99% +\S+ +{share:.2%}", capsys.readouterr().out, re.DOTALL)


def test_beyond_those_shown_the_command_names_the_symbols_to_look_at(eventful, monkeypatch, capsys):
    monkeypatch.setattr("quantail.cli.risk_summary.MOST_SHOWN", 1)
    print_risk(eventful.root, [HOSTILE, QUOTED])
    assert f"the other 1 symbol.\n  No forecast: {QUOTED}\n" in capsys.readouterr().out


def test_forecast_quantile_functions_are_drawn_where_they_exist(copy, tmp_path):
    with duckdb.connect(copy.root / "warehouse.duckdb") as con:
        con.sql("""insert into quantile_functions
            select symbol, 'dqf', date, date + 1, a, b, g, h, status from gh_fits where symbol = 'A';
            insert into quantile_forecasts
            select symbol, 'dqf', 0.01, origin, date, -3 * b, -2 * b, status from quantile_functions""")
    page = Page(write_report(copy.root, tmp_path / "r.html"))
    for caption in ("Forecast for", "worst 1% of minutes"):
        assert caption in page.section("A") and caption not in page.section("B")


def test_a_lone_copy_says_what_needs_the_folder(eventful, page, tmp_path):
    lone = shutil.copy(eventful.root / "warehouse.duckdb", tmp_path / "lone.duckdb")
    away = eventful.root.rename(eventful.root.with_name("away"))
    try:
        alone = Page(write_report(lone, tmp_path / "r.html"))
    finally:
        away.rename(eventful.root)
    assert "folder was not at hand" in alone.text() and "folder was not at hand" not in page.text()
    assert "prices need the warehouse" in alone.section(HOSTILE) and "Can the model be" in alone.section(HOSTILE)
    assert "figures need the warehouse" in alone.section(QUOTED)


def test_a_warehouse_that_is_not_refreshed_or_is_empty_has_a_report(wh, tmp_path):
    wh.load(minute_bars(1))
    assert "No forecast: not refreshed" in Page(write_report(wh.root, tmp_path / "r.html")).text()
    quantail.unload(wh.root, 1)
    wh.refresh()
    assert "no symbols yet" in Page(write_report(wh.root, tmp_path / "r.html")).text()


def test_a_warehouse_of_the_first_release_has_its_portfolio_in_money(tmp_path):
    old = Warehouse(unpack(tmp_path / "site"))
    page = Page(write_report(old.root, tmp_path / "r.html"))
    figures = old.rows("select distinct portfolio, var_money from portfolio_risk where level = 0.99 and horizon = 1")
    assert figures and page.dead_ends() == []
    for name, var in figures:
        assert f"{var:,.0f}" in page.text(f"{page.anchor(name)}-summary")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"output": "warehouse.duckdb"}, OptionError, "must end in .html"),
        ({"output": "absent/r.html"}, OptionError, "no folder absent"),
        ({"symbols": ["Z"]}, OptionError, "no symbol 'Z'"),
        ({"level": 0.9}, LevelError, "choose from 0.95, 0.975, 0.99"),
        ({"level": 99}, LevelError, "in percent"),
        ({"days": 0}, OptionError, "days must be"),
    ],
)
def test_a_wrong_option_is_named_and_nothing_is_written(built, tmp_path, monkeypatch, options, error, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error, match=message):
        write_report(built.root, **options)
    assert not list(tmp_path.iterdir())


def test_the_command_and_the_manuals_example_write_the_same_page(copy, monkeypatch):
    monkeypatch.chdir(copy.root.parent)
    Path("notes.txt").write_bytes("Calm.\r\n\r\nNo action: \N{EURO SIGN}0.".encode("utf-16"))
    flags = ["--level", "0.975", "--title", "Risk committee", "--commentary-file", "notes.txt", "--summary-only"]
    done = command("report", "wh", "-o", "mine.html", *flags)
    assert done.returncode == 0 and "Wrote mine.html" in done.stdout, done.stderr
    exec(*examples("report.md", "python"))
    assert Path("mine.html").read_bytes() == Path("report.html").read_bytes()

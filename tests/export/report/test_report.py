import html
import math
import re
import shutil
from datetime import date

import duckdb
import polars as pl
import pytest

import quantail
from quantail.core.errors import LevelError, OptionError
from quantail.export.report.page import write_report
from tests.export.report.browser import CHROMIUM, chromium
from tests.support import Warehouse, command, examples, minute_bars, on, scaled

HOSTILE = "<script>"
QUOTED = "\"'><img src=x>{{7*7}}"
CRASH = date(2025, 1, 22)


def words(markup):
    text = html.unescape(re.sub("<[^>]*>", " ", re.sub("<style>.*</style>", "", markup, flags=re.DOTALL)))
    return " ".join(text.replace("\N{MINUS SIGN}", "-").split())


def parts(path):
    """The markup of the overview, and of each symbol's section."""
    overview, *sections = path.read_text(encoding="utf-8").split('<section class="symbol"')
    return overview, {html.unescape(re.search("<h2><bdi>(.*?)</bdi>", part)[1]): part for part in sections}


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
    return write_report(eventful.root, eventful.root.parent / "report.html")


def test_the_overview_has_the_warehouses_figures_and_what_needs_attention(eventful, page):
    overview = words(parts(page)[0])
    [(var, es, previous)] = eventful.rows(
        f"select var, es, previous_var from latest_risk where symbol = '{HOSTILE}' and level = 0.99"
    )
    assert f"{HOSTILE} 23 Jan 2025 {var:.2%} {es:.2%} {var / previous - 1:+,.0%}" in overview
    ret, limit = eventful.rows(
        f"select ret, var from breaches where (symbol, model, level, horizon) = ('{HOSTILE}', 'blend', 0.99, 1) "
        f"and date = '{CRASH}'"
    )[0]
    assert re.search(f"breached on the last session .*{HOSTILE} lost {-ret:.2%} against {limit:.2%}", overview)
    assert re.search(r"VaR rose by 25% or more BOOK \+", overview)
    assert re.search("The last refresh failed.* BROKEN .*<b>absent", overview)
    assert f"No forecast {QUOTED} needs 246 more days" in overview
    assert "Partly simulated data" in overview


def test_a_portfolio_is_shown_in_money_with_its_contributions(eventful, page):
    [(exposure, var, es)] = eventful.rows(
        "select exposure, var_money, es_money from portfolio_risk "
        "where portfolio = 'BOOK' and level = 0.99 and horizon = 1"
    )
    overview, sections = parts(page)
    assert f"BOOK USD {exposure:,.0f} {var:,.0f} {es:,.0f}" in words(overview)
    assert f"{HOSTILE} {exposure:,.0f} {es:,.0f} 100%" in words(sections["BOOK"])


def test_a_breach_has_its_days_prices_and_rejected_ticks(page):
    section = parts(page)[1][HOSTILE]
    day = re.search(f'<tbody id="s\\d+-{CRASH}".*?</tbody>', section, re.DOTALL)[0]
    assert "19:07:00 4,321 far from the rolling median" in words(day)
    assert 'class="price"' in day and day.count('<circle class="rejected"') == 1


def test_a_short_history_has_realized_risk_and_events(eventful, page):
    section = words(parts(page)[1][QUOTED])
    n, breaches = eventful.rows(
        "select count(ret), count(*) filter (ret < -var) from event_risk "
        "where event = 'trade' and level = 0.99 and date = '2025-01-17'"
    )[0]
    assert f"{n:,} forecasts, {breaches} saw a larger loss" in section
    assert "Realized risk on 17 Jan 2025" in section and "Within the day" in section


def test_every_breach_is_marked_and_verdicts_and_leagues_are_the_views(built, tmp_path):
    section = parts(write_report(built.root, tmp_path / "r.html", symbols="A", level=0.95))[1]
    assert list(section) == ["A"]
    series = "symbol = 'A' and level = 0.95 and horizon = 1"
    [(breaches, summary)] = built.rows(
        f"select breaches, summary from backtest_verdicts where {series} and model = 'blend'"
    )
    assert section["A"].count('<circle class="breach"') == breaches > 1
    assert f"{summary} One-day forecasts at 95%" in words(section["A"])
    for rank, model, score in built.rows(f"select rank, model, fz0 from model_league where {series}"):
        assert re.search(f" {rank} {model}( in use)? {score:.3f} ", words(section["A"]))
    year = built.value(
        "select var from term_structure where symbol = 'A' and level = 0.95 and horizon = 252 and is_default"
    )
    assert re.search(f" 252 {year:.1%} \\S+ {1 - math.exp(-year):.1%}", words(section["A"]))


def test_a_model_with_far_too_low_a_var_is_flagged_and_others_are_not(copy, tmp_path):
    with duckdb.connect(copy.root / "warehouse.duckdb") as con:
        con.sql("update forecasts set var = var / 10, es = es / 10 where symbol = 'B'")
    overview, sections = parts(write_report(copy.root, tmp_path / "r.html", level=0.95))
    assert re.search(r"Red light, for far too many recent breaches B \d+ breaches in 70 days", words(overview))
    assert "fails its backtests B too many breaches" in words(overview)
    wrong = re.compile(r"number of breaches right\? No (?!sign)")
    assert wrong.search(words(sections["B"])) and not wrong.search(words(sections["A"]))


def test_forecast_quantile_functions_are_drawn_where_they_exist(copy, tmp_path):
    with duckdb.connect(copy.root / "warehouse.duckdb") as con:
        con.sql("""insert into quantile_functions
            select symbol, 'dqf', date, date + 1, a, b, g, h, status from gh_fits where symbol = 'A';
            insert into quantile_forecasts
            select symbol, 'dqf', 0.01, origin, date, -3 * b, -2 * b, status from quantile_functions""")
    sections = parts(write_report(copy.root, tmp_path / "r.html"))[1]
    for caption in ("Forecast for", "worst 1% of minutes"):
        assert caption in sections["A"] and caption not in sections["B"]


def test_a_lone_copy_says_what_needs_the_folder(eventful, page, tmp_path):
    lone = shutil.copy(eventful.root / "warehouse.duckdb", tmp_path / "lone.duckdb")
    away = eventful.root.rename(eventful.root.with_name("away"))
    try:
        overview, sections = parts(write_report(lone, tmp_path / "r.html"))
    finally:
        away.rename(eventful.root)
    assert "folder was not at hand" in overview and "folder was not at hand" not in parts(page)[0]
    assert "prices need the warehouse" in words(sections[HOSTILE]) and "Can the model be trusted?" in sections[HOSTILE]
    assert "figures need the warehouse" in words(sections[QUOTED])


def test_a_warehouse_that_is_not_refreshed_or_is_empty_has_a_report(wh, tmp_path):
    wh.load(minute_bars(1))
    assert "No forecast: not refreshed" in words(write_report(wh.root, tmp_path / "r.html").read_text(encoding="utf-8"))
    quantail.unload(wh.root, 1)
    wh.refresh()
    assert "no symbols yet" in write_report(wh.root, tmp_path / "r.html").read_text(encoding="utf-8")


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
    done = command("report", "wh", "-o", "mine.html", "--level", "0.975")
    assert done.returncode == 0 and "Wrote mine.html" in done.stdout, done.stderr
    exec(*examples("report.md", "python"))
    assert (copy.root.parent / "mine.html").read_bytes() == (copy.root.parent / "report.html").read_bytes()


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
def test_in_a_browser_names_stay_text_nothing_is_fetched_and_a_breach_opens(page):
    with chromium() as tab:
        tab.open(page)
        assert tab.value("document.querySelectorAll('script, img').length") == 0
        assert {HOSTILE, QUOTED} < set(tab.value("[...document.querySelectorAll('h2 bdi')].map(e => e.textContent)"))
        links = "[...document.querySelectorAll('a')].map(a => a.getAttribute('href'))"
        assert tab.value(f"{links}.filter(link => !document.querySelector(link))") == []

        dot = f"document.querySelector('svg a[href$=\"{CRASH}\"]')"
        height = f"document.querySelector({dot}.getAttribute('href') + ' .day').offsetHeight"
        assert tab.value(height) == 0
        tab.value(f"{dot}.dispatchEvent(new MouseEvent('click', {{bubbles: true}}))")
        assert tab.value(height) > 100

        tab.resize(360, 20_000)
        assert tab.value("document.documentElement.scrollWidth") == 360
        assert tab.pdf().count(b"/Type /Page\n") >= 5
        assert (tab.requests, tab.console) == ([page.as_uri()], [])

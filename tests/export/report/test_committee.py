"""The first page's figures beside the views', and a report on more than twenty symbols."""

import re
import shutil

import polars as pl
import pytest

import quantail
from quantail.export.report.page import write_report
from quantail.export.report.since_refresh import since_refresh
from tests.export.report.pages import DESKS, STOCKS, Page, day, lost
from tests.support import Warehouse

LEVELS = [0.95, 0.975, 0.99]
TITLE, COMMENTARY = "</title><b>Q1 & co", "One <script>x</script>.\n\nTwo {{ 7 * 7 }}."


@pytest.fixture(scope="module")
def page(fund):
    return Page(write_report(fund.root, fund.root.parent / "report.html", title=TITLE, commentary=COMMENTARY))


def money(*amounts, sign=""):
    return " ".join(f"{amount:{sign},.0f}" if round(amount) else "0" for amount in amounts)


def first_page(wh, path):
    page = Page(write_report(wh.root, path, symbols=["FUND"], summary_only=True))
    return page.text("s1-summary"), page.text("attention")


@pytest.mark.parametrize("level", LEVELS)
def test_the_first_page_has_the_views_figures_at_every_level(fund, page, level):
    text, at = page.text("s1-summary", LEVELS.index(level)), f"level = {level}"
    [(var, es, gross)] = fund.rows(
        f"select distinct var_money, es_money, gross_exposure from portfolio_risk where {at} and horizon = 1"
    )
    assert f"VaR at {100 * level:g}%, USD {money(var)} for 11 Mar 2024 ES at {100 * level:g}%, USD {money(es)}" in text
    assert f"11 Mar 2024 {money(var, es, gross)}" in text and gross > 2.5e9
    for date, when in (("2024-03-08", "8 Mar 2024 a day"), ("2024-03-04", "4 Mar 2024 a week")):
        [then] = fund.rows(f"select var_money, es_money, gross from portfolio_history where {at} and date = '{date}'")
        assert f"{when} before {money(*then)}" in text
    for since, span in (("2024-03-07", "day"), ("2024-03-01", "week")):
        [parts] = fund.rows(
            f"select sum(from_prices), sum(from_volatility), sum(from_trades) from risk_changes "
            f"where {at} and origin > '{since}'"
        )
        start = fund.value(f"select var_money from portfolio_history where {at} and origin = '{since}'")
        cells = (f"{money(part, sign='+')} {part / start:+z.1%}" for part in (*parts, var - start))
        cells = (cell.replace("+0.0%", "0.0%") for cell in cells)
        assert f"A {span} {' '.join(cells)}" in text
    desks = fund.rows(f"select value, net, var_money, es_contribution from group_risk where {at}")
    assert sorted(desk for desk, *_ in desks) == sorted(DESKS)
    for desk, *figures in desks:
        assert f"{desk} {money(*figures)} {figures[-1] / es:.0%}" in text
    for symbol, *figures in fund.rows(
        f"select symbol, exposure, es_contribution from portfolio_risk where {at} and horizon = 1 "
        "order by es_contribution desc limit 5"
    ):
        assert f"{symbol} {money(*figures)}" in text


def test_limits_stress_losses_and_announcements_are_the_views(fund, page):
    text = page.text("s1-summary")
    limits = fund.rows("select name, used, amount from limit_usage where origin = '2024-03-08'")
    for name, used, amount in limits:
        assert re.search(f"{re.escape(name)} [\\w %]+ {money(used, amount)} {used / amount:,.0%}", text)
    assert len(limits) == 4 and text.count("Exceeded") == 1 and "1 limit is exceeded: <u>tight" in text
    assert "A limit is exceeded FUND <u>tight" in page.text("attention") and page.text("attention").count("tight") == 1
    pnl = fund.value("select distinct pnl from portfolio_history where date = '2024-03-08'")
    assert f"That session it {'lost' if pnl < 0 else 'gained'} {money(abs(pnl))}." in text
    slump = fund.value("select sum(pnl) from stress_results where scenario = '<i>slump'")
    assert f"<i>slump * {money(slump)}" in text
    assert "S03 results 12 Mar 2024" in text and "17 Apr" not in text


def test_it_opens_with_money_and_users_text_stays_text(page):
    text = page.text()
    order = [
        TITLE,
        "One <script>x</script>. Two {{ 7 * 7 }}.",
        "VaR at 99%, USD",
        "What needs attention",
        "Contents The",
    ]
    assert [text.index(words) for words in order] == sorted(text.index(words) for words in order)
    assert [len(page.root.all(tag)) for tag in ("script", "img", "u")] == [1, 0, 0]


def test_the_overview_names_every_failure_and_light_at_other_levels_and_horizons(fund, page):
    others = fund.rows("""select symbol, level, horizon
        from backtest_verdicts semi join symbols using (symbol, model) join traffic_light
            using (symbol, model, span, level, horizon)
        where (verdict = 'reject' or zone != 'green') and (level, horizon) != (0.99, 1)""")
    linked = {link.attributes["href"] for link in page.find("attention").all("div", "l2")[0].all("a")}
    assert {horizon for *_, horizon in others} == {1, 10} and "One day at 99%" in page.text("attention")
    assert linked >= {f"#{page.anchor(name)}-{LEVELS.index(level)}-{horizon}" for name, level, horizon in others}


def test_names_lead_to_their_sections_and_every_dot_somewhere(page):
    assert page.dead_ends() == []
    named = [link for link in page.find("s1-summary").all("a") if link.text() in STOCKS]
    assert len(named) > 8 and all(link.attributes["href"] == f"#{page.anchor(link.text())}" for link in named)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("level", LEVELS)
def test_beyond_twenty_symbols_a_verdict_lists_its_recent_breaches_and_its_ten_worst(fund, page, level, horizon):
    for symbol in STOCKS[:3]:
        series = f"(symbol, model, level, horizon) = ('{symbol}', 'blend', {level}, {horizon})"
        [(since, recent)] = fund.rows(f"select first_date, breaches from traffic_light where {series}")
        breaches = fund.rows(
            f"select date, ret, var from scored_forecasts('forecasts', null, null) "
            f"where {series} and breach order by ret"
        )
        expected = sorted({*breaches[:10], *(row for row in breaches if row[0] >= since)}, reverse=True)
        listed = page.find(f"{page.anchor(symbol)}-{LEVELS.index(level)}-{horizon}").all("tr")[1:]
        assert [row.text().rpartition(" ")[0] for row in listed] == [
            f"{day(date)} {lost(-ret):.2%} {lost(var):.2%}" for date, ret, var in expected
        ]
        assert sum(row.has("recent") for row in listed) == recent
        assert (level, horizon) != (0.95, 1) or len(expected) < len(breaches)


def test_a_portfolio_lists_every_breach_with_its_loss_by_position(fund, page):
    breaches = fund.rows("select date, pnl, var_money from portfolio_history where level = 0.95 and is_breach")
    listed = page.text("s1-0-1")
    assert f"All {len(breaches)} on record" in listed
    assert all(f"{day(date)} {money(-pnl, var)}" in listed for date, pnl, var in breaches)
    date, pnl, _ = breaches[0]
    [(symbol, worst)] = fund.rows(f"select position, pnl from holdings where date = '{date}' order by pnl limit 1")
    opened = page.text(f"s1-{date}")
    assert f"{symbol} {money(worst)}" in opened and "9 others" in opened and f"In all {money(pnl)}" in opened


def test_the_summary_alone_has_the_same_first_page_and_no_sections(fund, page, tmp_path):
    summary = Page(write_report(fund.root, tmp_path / "r.html", summary_only=True))
    assert summary.root.all("section", "symbol") == [] and summary.dead_ends() == []
    assert summary.text("symbols") == page.text("symbols")
    assert summary.text("s1-summary").partition("P&L against")[0] == page.text("s1-summary").partition("P&L against")[0]


def test_whatever_else_awaits_a_refresh_is_noticed(fund, page, tmp_path):
    wh = Warehouse(shutil.copytree(fund.root, tmp_path / "wh"))
    wh.configure("# A comment changes nothing.")
    assert since_refresh(wh.root, []).changed == [] and "Changed since" not in page.text()
    quantail.load_announcements(wh.root, pl.DataFrame({"symbol": ["S01"], "date": ["2024-03-11"]}))
    wh.configure("window = 300")
    with (wh.root / "actions.csv").open("a") as actions:
        actions.write("S01,2024-03-01,2,\n")
    text = Page(write_report(wh.root, tmp_path / "r.html", symbols=["S01"], summary_only=True)).text()
    assert "not yet in these figures: the data; the settings; the splits and dividends." in text


def test_an_edited_list_is_noticed_and_after_a_refresh_its_change_is_shown(fund, page, tmp_path):
    wh, path = Warehouse(shutil.copytree(fund.root, tmp_path / "wh")), tmp_path / "r.html"
    positions = pl.read_csv(wh.root / "positions.csv")
    before = wh.value("select distinct var_money from portfolio_risk where level = 0.99 and horizon = 1")

    def append(*lists):
        dated = (one.with_columns(date=pl.lit(f"2024-03-{8 + 3 * n:02}")) for n, one in enumerate(lists))
        pl.concat([positions, *dated]).write_csv(wh.root / "positions.csv")

    notice = "changed since the last refresh"
    assert notice not in page.text()
    append(positions.with_columns(pl.col("quantity") * 2))
    assert all(notice in part for part in first_page(wh, path))

    wh.refresh()
    text, attention = first_page(wh, path)
    yesterday = wh.value("select var_money from portfolio_history where level = 0.99 and date = '2024-03-08'")
    change = 2 * before / yesterday - 1
    assert notice not in text and f"USD {money(2 * before)} for 11 Mar" in text and 0.85 < change < 1.15
    assert f"VaR rose by 25% or more FUND {change:+.0%} in a day, mostly from trades" in attention
    assert f" +{money(before)} " in text

    # Very different positions have one next-day VaR throughout. The list after them is not held yet.
    append(positions[:1].with_columns(pl.col("quantity") * -5), positions)
    wh.refresh()
    whole = Page(write_report(wh.root, path, symbols=["FUND"]))
    [(var, es)] = wh.rows("select var_money, es_money from portfolio_risk where level = 0.99 and horizon = 1")
    for place in (f"USD {money(var)} for", f"11 Mar 2024 {money(var, es)}", f"Sessions VaR ES 1 {money(var, es)}"):
        assert place in whole.text()
    assert "positions dated 11 Mar 2024 are not in these figures" in whole.text("s1-summary")

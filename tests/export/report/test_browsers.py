import re
import shutil
import subprocess

import pytest

from quantail.export.report.page import write_report
from tests.export.report.browser import CHROMIUM, chromium
from tests.export.report.firefox import FIREFOX, firefox
from tests.export.report.pages import STOCKS

needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
needs_firefox = pytest.mark.skipif(not FIREFOX, reason="Firefox is not on the PATH")

# The words that reach beyond the screen or beyond their cell, and the figures that are broken over two lines.
CLIPPED = """(() => {
    for (const section of document.querySelectorAll('.symbol')) section.style.contentVisibility = 'visible';
    const found = [], range = document.createRange(), walker = document.createTreeWalker(document.body, 4);
    while (walker.nextNode()) {
        const node = walker.currentNode, holder = node.parentElement;
        if (!holder.checkVisibility()) continue;
        const cell = (holder.closest('td, th, .tiles > div') ?? document.body).getBoundingClientRect();
        for (const word of node.data.matchAll(/\\S*\\d[\\d,.%]*/g)) {
            range.setStart(node, word.index);
            range.setEnd(node, word.index + word[0].length);
            const box = range.getBoundingClientRect();
            const isOutside = box.left < Math.max(cell.left, 0) - 1 || box.right > Math.min(cell.right, innerWidth) + 1;
            if (isOutside || /^\\W?[\\d,.%]+$/.test(word[0]) && range.getClientRects().length > 1) found.push(word[0]);
        }
    }
    return found;
})()"""


def shown(selector):
    return f"[...document.querySelectorAll('{selector}')].filter(e => e.checkVisibility())"


def texts(tab, selector):
    return tab.value(f"{shown(selector)}.map(e => e.textContent.trim())")


def click(tab, selector):
    tab.value(f"{shown(selector)}[0].dispatchEvent(new MouseEvent('click', {{bubbles: true}}))")


@pytest.fixture(scope="module")
def path(fund):
    return write_report(fund.root, fund.root.parent / "browsed.html", symbols=["FUND", *STOCKS[:5]], title="Committee")


@pytest.fixture(scope="module")
def chromium_tab():
    with chromium() as tab:
        yield tab


@pytest.fixture(params=[pytest.param("chromium", marks=needs_chromium), pytest.param("firefox", marks=needs_firefox)])
def tab(request):
    if request.param == "chromium":
        yield request.getfixturevalue("chromium_tab")
    else:
        with firefox() as tab:
            yield tab


def switch_the_level_and_open_a_breach(fund, tab):
    for place, level in ((0, 0.95), (2, 0.99)):
        var = fund.value(f"select distinct var_money from portfolio_risk where level = {level} and horizon = 1")
        click(tab, f"#level-{place}")
        assert texts(tab, ".portfolio .tiles > :first-child b") == [f"{var:,.0f}"]
    assert texts(tab, ".day h3") == []
    click(tab, ".portfolio svg a")
    [heading] = texts(tab, ".day h3")
    assert heading.startswith("FUND lost")
    click(tab, ".day .up")
    assert texts(tab, ".day h3") == []


def test_tables_sort_and_filter_the_level_switches_and_pages_have_headers(fund, path, tab, tmp_path):
    tab.resize(1300, 900)
    tab.open(path)
    names = "#symbols tbody td:first-child"
    risks = dict(fund.rows("select symbol, round(1 - exp(-var), 4) from latest_risk where level = 0.99"))
    rising = sorted(risks[symbol] for symbol in STOCKS[:5])
    assert rising != [risks[symbol] for symbol in STOCKS[:5]] != rising[::-1]
    for expected in (rising[::-1], rising):
        click(tab, "#symbols th:nth-child(3)")
        assert [risks[symbol] for symbol in texts(tab, names)] == expected
    typing = "e => { e.value = 's04'; e.dispatchEvent(new Event('input', {bubbles: true})) }"
    tab.value(f"{shown('#symbols input')}.map({typing})")
    assert texts(tab, names) == ["S04"]
    switch_the_level_and_open_a_breach(fund, tab)
    assert tab.value(CLIPPED) == []

    if shutil.which("pdftotext"):
        (tmp_path / "r.pdf").write_bytes(tab.pdf())
        printed = subprocess.check_output(["pdftotext", "-layout", tmp_path / "r.pdf", "-"], text=True)
        headers = [re.match(r"\s*(.*?) +Committee, 8 Mar 2024\n", page) for page in printed.split("\f")[:-1]]
        sections = [f"{number}. {name}" for number, name in enumerate(["FUND", *STOCKS[:5]], 1)]
        assert all(headers) and list(dict.fromkeys(header[1] for header in headers)) == ["Summary", *sections]
        assert all(words in printed.split("\f")[0] for words in ("VaR at 99%", "Limits", "P&L against VaR"))


@needs_chromium
@pytest.mark.parametrize("width", [320, 390, 700, 840])
def test_on_a_narrow_screen_no_figure_is_clipped_and_nothing_is_fetched(path, chromium_tab, width):
    tab = chromium_tab
    tab.resize(width, 800)
    tab.open(path)
    assert tab.value(CLIPPED) == [] and tab.value("document.documentElement.scrollWidth") == width
    assert "for 11 Mar 2024" in texts(tab, ".portfolio .tiles small")
    assert set(texts(tab, "#symbols tbody td:nth-child(2)")) == {"11 Mar 2024"}
    assert (tab.requests, tab.console) == ([path.as_uri()], [])


@needs_chromium
def test_without_scripts_the_level_switches_and_a_verdict_leads_to_its_days(fund, path, chromium_tab):
    tab = chromium_tab
    tab.resize(1300, 900)
    bare = path.with_name("bare.html")
    bare.write_text(
        re.sub("<script.*</script>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL), encoding="utf-8"
    )
    tab.open(bare)
    assert texts(tab, "[type=search]") == []
    switch_the_level_and_open_a_breach(fund, tab)
    click(tab, "#level-0")
    click(tab, ".portfolio .tiles a")
    assert tab.value("document.querySelector('#s1-0-1').parentElement.open")

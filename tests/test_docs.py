"""The manual's examples run, and its links lead somewhere. A feature's page is run by that feature's tests."""

import re
import shlex

import pytest

import quantail
from quantail.loaders.calendars import calendar_days
from quantail.settings import settings_file
from tests.support import PROJECT, command, examples

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    page = (PROJECT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            done = command(*shlex.split(code)[1:])
            assert done.returncode == 0, done.stderr
            printed += done.stdout
    assert all(words in printed for words in ("ACME: risk for", "Verdict", "252", "Risk in USD"))
    report = (tmp_path / "risk.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("FUND", "By desk", "Limits", "ACME falls", "No trades this week."))
    assert "since the last refresh" not in report


def test_the_python_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples("usage.md", "python")), {})
    assert "0.975" in capsys.readouterr().out


@pytest.mark.parametrize("query", examples("recipes.md", "sql"), ids=lambda query: query[:30])
def test_the_sql_recipes(built, query):
    # Seventy days of forecasts need not have a breach at 99%.
    assert quantail.connect(built.root).sql(query.replace("level = 0.99", "level = 0.95")).fetchall()


@pytest.mark.parametrize("text", examples("cleaning.md", "toml"))
def test_the_settings(tmp_path, text):
    settings = settings_file.parse(tmp_path, text)
    assert settings.calendars or settings.cleaning_of("SPX").spline_outlier
    for name in settings.calendars:
        assert any(
            day.open for day in calendar_days(name, settings.calendars, *settings.calendars["XBOM"].closures * 2)
        ) == (name != "XBOM")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

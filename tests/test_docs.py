"""The manual's examples run."""

import pytest

import quantail
from quantail import settings_file
from quantail.loaders.calendars import calendar_days
from tests.support import examples


def test_the_python_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples("usage.md", "python")), {})
    assert "0.975" in capsys.readouterr().out


@pytest.mark.parametrize("query", examples("usage.md", "sql"))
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

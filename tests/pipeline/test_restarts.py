"""Histories long enough for the models to restart twice."""

from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import quantail
from quantail.loaders.calendars import calendar_days
from quantail.pipeline import symbol_days
from quantail.udfs.models import windows
from quantail.udfs.models.parts import RESTART_EVERY, WARM_UP_DAYS
from tests.pipeline.test_daily_forecasts import PRICES, RELATIONS, from_row
from tests.support import Warehouse, minute_bars
from tests.udfs.test_daily_bars import daily_bars

SESSIONS = [day.date for day in calendar_days("XNYS", {}, date(2016, 1, 4), date(2022, 1, 1)) if day.open]
DAYS, WINDOW = 1420, 100
RESTART = WINDOW - 1 + 2 * RESTART_EVERY
NEWS = list(range(33, DAYS + 60, 63))
SETTINGS = f"""
min_history = {WINDOW}
window = {WINDOW}
models = ["blend", "gjr_t", "historical", "har_realized_t"]
"""


@pytest.fixture(scope="module")
def bars():
    jumps = np.zeros(DAYS)
    jumps[NEWS[:-1]] = 4 * (-1.0) ** np.arange(len(NEWS) - 1)
    plain = from_row(daily_bars(SESSIONS[:DAYS]), 300, 0.85)
    cases = {
        "NEWS": daily_bars(SESSIONS[:DAYS], jumps=jumps),
        "PLAIN": plain,
        # Its worst year changes during the nights.
        "FALL": from_row(from_row(plain, RESTART + 2, 0.78), RESTART + 3, 0.78),
        "DOUBT": from_row(plain, DAYS - 3, 0.5),
    }
    return pl.concat(bars.select("date", *PRICES, symbol=pl.lit(name)) for name, bars in cases.items())


def built(root, bars):
    warehouse = Warehouse(root)
    warehouse.configure(SETTINGS.strip())
    quantail.load(root, bars, calendar="XNYS")
    quantail.load_announcements(root, pl.DataFrame({"symbol": "NEWS", "date": [SESSIONS[row] for row in NEWS]}))
    warehouse.refresh()
    return warehouse


def test_a_night_reads_from_the_last_restart_and_equals_a_full_build(bars, tmp_path, monkeypatch):
    read, make = [], symbol_days.Days

    def counting(*given):
        read.append(days := make(*given))
        return days

    ends = [SESSIONS[row] for row in (RESTART - 1, DAYS - 2, DAYS - 1)]
    nightly = built(tmp_path / "wh", bars.filter(pl.col("date") <= ends[0]))
    monkeypatch.setattr(symbol_days, "Days", counting)
    for before, end in pairwise(ends):
        read.clear()
        quantail.load(nightly.root, bars.filter(pl.col("date").is_between(before, end, "right")))
        nightly.refresh()
    since_restart = WINDOW + WARM_UP_DAYS + DAYS - 1 - RESTART
    assert [len(days) for days in read if days.symbol in ("NEWS", "PLAIN")] == [since_restart] * 4
    # Minute bars bring in another model, which needs all the days.
    minutes = minute_bars(1, SESSIONS[DAYS], price=bars.filter(symbol="PLAIN")["close"][-1])
    nightly.run(minutes, "PLAIN")
    assert nightly.value("select count(*) from forecasts where (model, level) = ('har_realized_t', 0.99)") > DAYS - 200
    resumed = [nightly.frame(f"from {name} order by all") for name in RELATIONS]
    nightly.refresh(full=True)
    for name, rows in zip(RELATIONS, resumed, strict=True):
        assert_frame_equal(rows, nightly.frame(f"from {name} order by all"), check_exact=True)
    worst = dict(nightly.rows("select symbol, stressed_until from stressed_risk"))
    assert worst["PLAIN"] < SESSIONS[700] < SESSIONS[RESTART] < worst["FALL"]


def test_only_a_refit_or_a_changed_window_is_fitted_again(bars, tmp_path, monkeypatch):
    fitted, fit_windows = [], windows.fit_windows

    def counting(series, spans, *rest):
        fitted.append(np.isnan(rest[-1][0]))
        return fit_windows(series, spans, *rest)

    def night(rows, **options):
        fitted.clear()
        quantail.load(nightly.root, rows, **options)
        nightly.refresh()
        return set(fitted)

    plain, refit = bars.filter(symbol="PLAIN"), WINDOW - 1 + 60
    nightly = built(tmp_path / "wh", plain[: refit - 1])
    monkeypatch.setattr(windows, "fit_windows", counting)
    # A night redoes the last sessions, so a fit is reused once its origin is no longer among them.
    nights = plain[refit - 1], plain[refit : refit + 3], plain[refit + 3]
    assert [night(rows) for rows in nights] == [{False}, {True}, {False}]
    corrected = from_row(plain, refit, 0.99)
    assert night(corrected[refit : refit + 4], replace=True) == {True}
    assert night(corrected[refit + 4]) == {False}
    resumed = [nightly.frame(f"from {name} order by all") for name in RELATIONS]
    nightly.refresh(full=True)
    for name, rows in zip(RELATIONS, resumed, strict=True):
        assert_frame_equal(rows, nightly.frame(f"from {name} order by all"), check_exact=True)


def test_a_forecast_depends_on_no_day_before_its_restart_and_on_none_after_its_origin(bars):
    days = bars.filter(symbol="PLAIN").with_columns(ret=pl.col("close").log().diff())
    row, start = pl.int_range(pl.len()), RESTART + 1 - WINDOW - WARM_UP_DAYS

    def var(changed):
        given = days.with_columns(ret=pl.col("ret") * pl.when(changed).then(3).otherwise(1))
        return quantail.forecast(given, "blend", 0.99, WINDOW, min_history=WINDOW)["var"].to_numpy()

    plain, at = var(row < 0), RESTART + 1 - WINDOW
    assert (var(row < start)[at:] == plain[at:]).all()
    assert (var(row <= start + 1)[at:] != plain[at:]).any()
    assert (var(row > RESTART)[: at + 1] == plain[: at + 1]).all()

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.support import minute_bars, on, scaled


def slow_grid(intensity, steps):
    """Section 3.1 of Gatta, Lillo and Mazzarisi: the last minute of each set, or else the next free one."""
    shares, last, grid = np.cumsum(intensity) / np.sum(intensity), len(intensity) - 1, [0]
    for step in range(1, steps + 1):
        inside = np.flatnonzero(shares * steps <= step + 1e-7)
        grid.append(min(max(inside.max(initial=0), grid[-1] + 1), last - (steps - step)))
    return grid


def slow_tripower(path):
    last, moves = len(path) - 1, np.abs(np.diff(path, prepend=np.nan)) ** (2 / 3)
    return [
        sum(moves[at - 2] * moves[at - 1] * moves[at] for at in range(max(i - 15, 0) + 3, min(i + 15, last) + 1))
        for i in range(last + 1)
    ]


def returns(wh, day, clock, symbol="A"):
    return wh.value(
        f"select returns from intraday_returns where (symbol, date, clock) = ('{symbol}', date '{day}', '{clock}')"
    )


@pytest.mark.parametrize("day", ["2021-01-04", "2021-11-26", "2022-03-01"])
def test_every_clock_agrees_with_the_papers_definition(built, day):
    bars = built.frame(f"from bars where symbol = 'A' and date = '{day}' order by ts")
    opening = built.value(f"select open from daily where symbol = 'A' and date = '{day}'")
    path = np.log([opening, *bars["price"]])
    ticks_so_far = built.column(
        f"""select sum(n_ticks) from (
            select n_ticks, row_number() over (partition by date order by ts) as minute
            from bars where symbol = 'A' and date <= '{day}'
        ) where minute <= {len(bars)} group by minute order by minute"""
    )
    intensities = {
        "calendar": [0] + [1] * len(bars),
        "tick": [0, *ticks_so_far],
        "volume": [0, *bars["volume"]],
        "tripower": slow_tripower(path),
    }
    for clock, intensity in intensities.items():
        expected = np.diff(path[slow_grid(np.array(intensity, float), len(bars) // 5)])
        assert returns(built, day, clock) == pytest.approx(expected, abs=1e-13), clock


def test_returns_sum_to_the_sessions(built):
    [(days, largest_error, lengths_agree)] = built.rows(
        """select count(*), max(abs(list_sum(returns) - session_ret)), bool_and(len(returns) = steps)
        from intraday_returns join daily using (symbol, date)"""
    )
    assert (days, lengths_agree) == (2 * 320 * 4, True)
    assert largest_error < 1e-13


@pytest.mark.parametrize("minute", [0, 200, 389])
def test_the_grid_rises_strictly_when_one_minute_holds_the_volume(wh, minute):
    bars = scaled(minute_bars(1), pl.int_range(390) == minute, 1e7, "volume")
    wh.run(bars)
    path = np.log([bars["close"][0], *bars["close"]])
    expected = np.diff(path[slow_grid(np.array([0, *bars["volume"]]), 78)])
    assert returns(wh, "2024-01-02", "volume", "X") == pytest.approx(expected, abs=1e-13)


def test_steps_are_a_setting(wh):
    wh.configure("steps = 39")
    wh.load(minute_bars(1), "FEW")
    wh.load(minute_bars(1), "MANY")
    path = wh.root / "quantail.toml"
    path.write_text(path.read_text().replace("[symbols.MANY]", "[symbols.MANY]\nsteps = 130"))
    wh.refresh()
    assert wh.rows("select distinct symbol, steps from realized_risk order by all") == [
        ("FEW", 39),
        ("MANY", 130),
    ]


def test_a_clock_that_cannot_be_fed_is_left_out_with_the_reason(wh):
    wh.run(minute_bars(2).drop("volume"))
    assert wh.rows("select clock, days, reason from clocks order by clock") == [
        ("calendar", 2, None),
        ("tick", 0, "the bars carry no count of trades"),
        ("tripower", 2, None),
        ("volume", 0, "the data has no volume"),
    ]
    assert wh.column("select distinct clock from realized_risk order by all") == ["calendar", "tripower"]


def test_fault_12_a_flat_day_has_a_reason_and_the_others_go_on(wh):
    wh.run(minute_bars(3).with_columns(close=pl.when(on(date(2024, 1, 3))).then(100.0).otherwise("close")))
    assert wh.rows(
        "select distinct date, clock, status, var, es from realized_risk where status != 'ok' order by all"
    ) == [
        (date(2024, 1, 3), "calendar", "flat prices", None, None),
        (date(2024, 1, 3), "tripower", "too little activity for this clock", None, None),
        (date(2024, 1, 3), "volume", "flat prices", None, None),
    ]

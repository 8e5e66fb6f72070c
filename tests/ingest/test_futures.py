"""Continuous futures series: no return spans two contracts."""

from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quantail
from quantail.core.errors import OptionError
from quantail.ingest.rolls import ContractDay, schedule
from tests.support import SHARED, Warehouse, needs_shared

DAYS = [day for day in pl.date_range(date(2024, 3, 4), date(2024, 3, 28), eager=True) if day.weekday() < 5]
SERIES = "select * exclude (load_id) from ticks where symbol = 'ES' order by ts"


def curve(seed=0):
    """Three contracts, 10% apart. Volume moves to the second on the 8th day, and for one day back."""
    rng = np.random.default_rng(seed)
    volumes = {"H24": [9] * 7 + [1, 9] + [1] * 10, "M24": [5] * 19, "U24": [1] * 19}
    return pl.concat(
        pl.DataFrame({"root": "ES", "contract": code, "date": DAYS, "volume": volume}).with_columns(
            settle=100 * 1.1**n * np.exp(np.cumsum(rng.normal(0, 0.01, len(DAYS))))
        )
        for n, (code, volume) in enumerate(volumes.items())
    )


def returns_of(frame, contract):
    own = frame.filter(contract=contract)
    return dict(zip(own["date"], own["settle"].log().diff(), strict=True))


def test_it_rolls_by_volume_however_the_days_are_loaded(wh, tmp_path):
    frame = curve()
    [report] = wh.load(frame.filter(pl.col("date") <= DAYS[7]), None)
    assert report.symbols == ["ES"]
    wh.refresh()
    wh.load(frame.filter(pl.col("date") >= DAYS[12]), None)
    wh.run(frame.filter(pl.col("date").is_between(DAYS[6], DAYS[12])), None)
    assert wh.rows("select symbol, date, from_contract, to_contract, reason from rolls") == [
        ("ES", DAYS[8], "ES H24", "ES M24", "volume")
    ]
    expected = [returns_of(frame, "H24" if day < DAYS[8] else "M24")[day] for day in DAYS]
    assert wh.column("select ret from daily order by date") == pytest.approx(expected)
    assert wh.value("select close from daily order by date desc limit 1") == frame.filter(contract="M24")["settle"][-1]
    whole = Warehouse(tmp_path / "whole")
    whole.load(frame, None)
    assert wh.rows(SERIES) == whole.rows(SERIES)

    wh.configure('[symbols."ES U24"]\ncalendar = "XNYS"')
    wh.refresh()
    held = wh.column("select ret from daily where symbol = 'ES U24' order by date")
    assert held == pytest.approx(list(returns_of(frame, "U24").values()))
    with pytest.raises(OptionError, match="built from the contracts of ES"):
        quantail.unload(wh.root, 2)
    for load_id in (4, 3, 1):
        quantail.unload(wh.root, load_id)
    wh.refresh()
    assert wh.rows("from daily") == wh.rows("from loads") == wh.rows("from rolls") == []


def test_a_lake_of_contracts_rolls_days_before_the_last_trade(wh, tmp_path):
    ends = {"H24": date(2024, 3, 15), "M24": date(2024, 6, 21), "U24": date(2024, 9, 20)}
    frame = curve().with_columns(last_trade=pl.col("contract").replace_strict(ends))
    (tmp_path / "lake/n=1").mkdir(parents=True)
    frame.filter(pl.col("date") <= DAYS[3], contract="H24").write_parquet(tmp_path / "lake/n=1/0.parquet")
    wh.load(tmp_path / "lake", None, instruments=pl.DataFrame({"symbol": ["ES"], "roll": [3]}))
    frame.filter(pl.col("date") > DAYS[3]).write_parquet(tmp_path / "lake/n=1/1.parquet")
    wh.refresh()
    assert wh.rows("select date, to_contract, reason from rolls") == [(date(2024, 3, 13), "ES M24", "last trade")]


@given(st.lists(st.tuples(st.integers(0, 18), st.integers(0, 2)), max_size=25), st.sampled_from([None, 2]))
def test_each_return_has_one_contract_and_later_days_change_no_earlier_choice(missing, rule):
    rows = [
        ContractDay(day, code, True, None, price, volume, 0, 0, None)
        for _, code, day, volume, price in curve().sort("date").rows()
        if (DAYS.index(day), "HMU".index(code[0])) not in missing
    ]
    closes = {(row.date, row.contract): row.close for row in rows}
    legs, rolls = schedule("ES", rows, rule, by_differences=False)
    assert schedule("ES", [row for row in rows if row.date <= DAYS[9]], rule, False)[0] == [
        leg for leg in legs if leg.date <= DAYS[9]
    ]
    changes = [(before, leg) for before, leg in pairwise(legs) if before.contract != leg.contract]
    assert [roll.date for roll in rolls] == [leg.date for _, leg in changes]
    assert all(leg.previous_close == closes.get((before.date, leg.contract)) for before, leg in changes)


@needs_shared
def test_a_vendors_roll_within_a_session_is_no_move(wh):
    wh.run(SHARED / "cases/vendors/databento-continuous.csv", None, "CMES")
    assert wh.value("select max(price) / min(price) from bars") < 1.01
    assert wh.value("select arg_max(price, ts) from bars") == 2.751
    assert wh.rows("select date, reason from rolls") == [(date(2024, 9, 27), "vendor")]


@needs_shared
def test_crude_oil(wh):
    crude = pl.read_parquet(SHARED / "data/daily/crude_futures.parquet").filter(pl.col("date").dt.year() == 2020)
    wh.run(crude, None)
    own = crude.sort("date").with_columns(own=pl.col("settle").log().diff().over("contract"))
    series = wh.frame("select date, ret, close as settle from daily where symbol = 'CL' and ret is not null")
    matched = series.join(own, on=["date", "settle"]).filter((pl.col("ret") - pl.col("own")).abs() < 1e-12)
    assert matched["date"].n_unique() == len(series) == 252
    assert wh.value("select count(*) from rolls") == 12


def test_a_series_goes_on_when_later_days_have_other_columns(wh):
    def contract(first, last):
        days = pl.date_range(first, last, eager=True)
        return pl.DataFrame({"root": "ES", "contract": "H24", "date": days, "settle": 100.0 + np.arange(len(days))})

    wh.run(contract(date(2022, 12, 1), date(2023, 1, 31)), None, "24/7")
    wh.run(contract(date(2023, 2, 1), date(2023, 2, 3)).with_columns(volume=7), None, "24/7")
    assert wh.rows("select count(close), count(volume) from daily") == [(65, 3)]

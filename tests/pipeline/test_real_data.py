from datetime import date

import pytest

from benchmarks.accuracy import LOSSES, MARKETS, OTHER_MARKETS, PASSES, REJECTED
from tests.support import NEW_YORK, SHARED, Warehouse, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("real"))
    for symbol, (calendar, stamp) in (MARKETS | OTHER_MARKETS).items():
        warehouse.load(DATA / "bars" / f"{symbol}.parquet", symbol, calendar, stamp=stamp)
    warehouse.load(DATA / "ticks" / "spy_2013_trades.parquet", "SPY", tz=NEW_YORK)
    warehouse.refresh()
    return warehouse


def test_every_symbol_has_its_latest_risk(real):
    assert dict(real.rows("select symbol, status from latest_risk")) == dict.fromkeys([*MARKETS, "SPX500"], "ok") | {
        "SSEC": "needs 242 more days",
        "SPY": "needs 245 more days",
    }
    assert real.rows("select symbol, topic from warnings where topic != 'truncated' order by all") == [
        ("MSFT", "closed_days"),
        ("MSFT", "gaps"),  # The file has nothing in hours on 2022-12-09 and 12-13.
        ("NIFTY", "closed_days"),
        ("SSEC", "gaps"),  # The file lacks 2024-03-05 and 03-06.
    ]
    assert real.value("select bool_and(converged) from model_fits")


def test_blend_is_calibrated_and_beats_gjr(real):
    five = str(list(MARKETS))
    ratios = [ratio for _, _, ratio, _ in real.rows(LOSSES.replace("$symbols", five))]
    assert len(ratios) == 5
    assert sum(ratios) / 5 <= 0.98
    assert dict(real.rows(PASSES.replace("$symbols", five)))["blend"] >= 12


def test_fault_21_and_23_in_nifty(real):
    assert (date(2018, 5, 2), date(2018, 5, 31)) in real.rows(
        "select first_date, last_date from gaps where symbol = 'NIFTY'"
    )
    assert real.rows("select ret from daily where symbol = 'NIFTY' and date = '2018-06-01'") == [(None,)]
    closed_days = real.column("select date from data_quality where symbol = 'NIFTY' and no_session > 300")
    assert {date(2015, 2, 28), date(2020, 2, 1)} <= set(closed_days)


def test_real_moves_stay(real):
    crashes = (
        "(symbol = 'NIFTY' and date between '2020-03-01' and '2020-03-31' or symbol = 'EURUSD' and date = '2016-06-24')"
    )
    assert real.rows(f"select sum(outlier), count(suspicion) from data_quality where {crashes}") == [(0, 0)]
    lowest = dict(real.rows(f"select symbol, min(ret) from daily where {crashes} group by symbol"))
    assert lowest == pytest.approx({"NIFTY": -0.135, "EURUSD": -0.024}, abs=0.005)
    assert real.rows(REJECTED)[0][1] < 0.005


def test_bad_prints_go_and_the_bitcoin_crash_stays(wh):
    wh.load(DATA / "dirty" / "EURUSD_2001.parquet", "EUR", "fx", stamp="start")
    wh.run(DATA / "dirty" / "BTCUSD_2013.parquet", "BTC", "24/7", stamp="start")
    assert wh.rows("select price, rule from rejected_ticks where symbol = 'EUR' order by ts") == [
        (1965.0001, "outlier"),
        (-0.0001, "non_positive"),
    ]
    assert (
        wh.value("select min(price) from bars where symbol = 'BTC' and date between '2013-04-10' and '2013-04-11'") > 25
    )
    assert (
        wh.value("select sum(ret) from daily where symbol = 'BTC' and date between '2013-04-10' and '2013-04-11'")
        < -0.8
    )


@pytest.mark.parametrize("kinds", [["trades"], ["quotes"], ["trades", "quotes"]], ids="+".join)
def test_cleaning_keeps_what_r_keeps(wh, kinds):
    wh.run([DATA / "ticks" / f"taq_{kind}_raw.parquet" for kind in kinds], None, venue="N")
    for kind in kinds:
        ours = set(
            wh.column(f"select ts from ticks anti join rejected_ticks using (load_id, seq) where kind = '{kind}'")
        )
        theirs = set(wh.column(f"select DT from '{DATA}/ticks/taq_{kind}_clean.parquet'"))
        assert len(ours ^ theirs) <= 0.005 * len(theirs)
    assert wh.value("select sum(kept) from data_quality") == pytest.approx(
        7168 * ("trades" in kinds) + 46564 * ("quotes" in kinds), rel=0.005
    )


def test_spys_identical_trades_survive_an_overlapping_download(real, wh):
    ticks = real.frame(f"from '{DATA}/ticks/spy_2013_trades.parquet' where ts < '2013-10-08'")
    assert ticks.is_duplicated().mean() > 0.18
    wh.load(ticks[:200_000], "SPY")
    wh.run(ticks[100_000:], "SPY")
    query = "from bars where symbol = 'SPY' and date = '2013-10-07' order by ts"
    assert wh.rows(query) == real.rows(query)

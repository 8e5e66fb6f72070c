"""From files to published figures: what is provisional, what the user is told, and how a review settles it."""

import shutil
from datetime import datetime, time

import polars as pl
import pytest

import quantail
from benchmarks.comparing import differences
from quantail.core.errors import OptionError, OverlapError
from tests.daily.sessions import PRICES, SESSIONS, changed, cli, crashed, many, moved, walk
from tests.support import Warehouse, minute_bars, on, scaled

LAST, RECENT, EARLIER = SESSIONS[-1], SESSIONS[-3], SESSIONS[-10]
BARS, day = walk(300, dates=SESSIONS), pl.col("date")
MINUTES = minute_bars(12, SESSIONS[-12], minutes=5)
HALVED_MINUTES = scaled(MINUTES, pl.col("ts").dt.date() >= RECENT, 0.5)

SYMBOLS = {
    "CALM": BARS,
    "CRASH": crashed(BARS, RECENT, 0.5),
    "HALTED": crashed(BARS, RECENT, 0.5).filter(day != SESSIONS[-4]),
    "UNPROVEN": moved(BARS, RECENT, 0.5),
    "TWICE": moved(moved(BARS, EARLIER, 0.5), RECENT, 1 / 3),
    "NEGATIVE": changed(BARS, day == RECENT, close=-0.5),
    "ZERO_LAST": changed(BARS, day == LAST, close=0),
    "OLD_ZERO": changed(BARS, day == SESSIONS[50], close=0),
    "STUCK": BARS.with_columns(
        pl.when(day < EARLIER).then(name).otherwise(BARS["close"][-11]).alias(name) for name in PRICES
    ),
    "REUSED": moved(BARS, SESSIONS[270], 0.2).filter(~day.is_between(SESSIONS[200], SESSIONS[269])),
    "POUNDS": moved(BARS, RECENT, 0.01),
    "PENCE_PAID": BARS,
}


@pytest.fixture(scope="module")
def doubted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doubted")
    wh = Warehouse(folder / "wh")
    wh.configure('models = ["blend"]\nlevels = [0.99]\n[horizons]\nenabled = false')
    quantail.load(wh.root, many(**SYMBOLS), calendar="XNYS")
    quantail.load(wh.root, many(REBASED=BARS[:-1], WEEKLY=BARS[:-4]), calendar="XNYS")
    for row in (-4, -3, -2):
        quantail.load(wh.root, many(WEEKLY=BARS[row].select("date", "close")))
    stamps = [*map(str, SESSIONS[:-1]), f"{datetime.combine(LAST, time(15, 50))}-04:00"]
    many(LIVE=changed(BARS, day == LAST, close=1.001).with_columns(date=pl.Series(stamps))).write_csv(
        folder / "live.csv"
    )
    quantail.load(wh.root, folder / "live.csv", calendar="XNYS")
    wh.load(many(MINUTE_SPLIT=HALVED_MINUTES, MINUTE_CRASH=scaled(HALVED_MINUTES, on(RECENT), 9, "volume")), None)
    quantail.load_actions(wh.root, pl.DataFrame({"date": [RECENT], "dividend": [120.0]}), symbol="PENCE_PAID")
    wh.refresh()
    return wh


@pytest.fixture(scope="module")
def reviewed(doubted, tmp_path_factory):
    wh = Warehouse(shutil.copytree(doubted.root, tmp_path_factory.mktemp("reviewed") / "wh"))
    for answer in (
        ("POUNDS", RECENT, "--split", "100:1"),
        ("POUNDS", RECENT, "--unit", "100"),
        ("REUSED", SESSIONS[270], "--new-history"),
        ("TWICE", EARLIER, RECENT, "--real"),
        ("NEGATIVE", f"{EARLIER}..", "--bad"),
        ("UNPROVEN", "--all", "--real"),
        ("MINUTE_SPLIT", RECENT, "--split", "2"),
        # Neither overturns the verdict just given.
        ("MINUTE_SPLIT", "--all", "--bad"),
        ("TWICE", "--all", "--bad"),
    ):
        assert cli("review", wh.root, *answer).exit_code == 0, answer
    quantail.load_actions(wh.root, pl.DataFrame({"date": [RECENT], "dividend": [1.2]}), symbol="PENCE_PAID")
    rebased = moved(BARS, SESSIONS[0], 0.8)
    quantail.load(wh.root, many(REBASED=rebased[-4:], WEEKLY=rebased[-4:].select("date", "close"), CALM=BARS[-4:]))
    quantail.load(wh.root, many(LIVE=BARS[-2:]))
    wh.refresh()
    return wh


def latest(wh, column):
    return dict(wh.rows(f"select symbol, {column} from latest_risk"))


def returns(wh, symbol):
    return wh.column(f"select ret from daily where symbol = '{symbol}' order by date offset 1")


def test_only_a_figure_in_doubt_is_provisional_and_it_says_why(doubted):
    expected = {
        "UNPROVEN": str(RECENT),
        "TWICE": "split",
        "NEGATIVE": f"{-0.5 * BARS['close'][-3]:g} on {RECENT}",
        "ZERO_LAST": f"a price of 0 on {LAST}",
        "STUCK": f"not changed since {SESSIONS[-11]}",
        "REUSED": "another company",
        "POUNDS": "unit",
        "PENCE_PAID": "does not fit",
        "LIVE": "incomplete",
        "REBASED": "behind",
        "WEEKLY": "behind",
    }
    reasons = {symbol: reason for symbol, reason in latest(doubted, "provisional").items() if reason}
    assert reasons.keys() == expected.keys()
    assert [symbol for symbol, words in expected.items() if words not in reasons[symbol]] == []


def test_each_question_has_one_warning(doubted):
    assert dict(doubted.rows("select symbol, list(topic order by topic) from warnings group by symbol")) == {
        "CRASH": ["large_move"],
        "MINUTE_CRASH": ["large_move"],
        "HALTED": ["gaps", "large_move"],
        **{symbol: ["suspect"] for symbol in ("UNPROVEN", "TWICE", "MINUTE_SPLIT")},
        **{symbol: ["non_positive"] for symbol in ("NEGATIVE", "ZERO_LAST", "OLD_ZERO")},
        "REUSED": ["long_gap"],
        "POUNDS": ["unit"],
        "PENCE_PAID": ["actions"],
        "LIVE": ["incomplete"],
        "WEEKLY": ["range"],
    }


def test_faults_25_26_and_28_a_loss_raises_risk_whether_halted_or_in_doubt(doubted):
    var = latest(doubted, "var")
    assert 1.5 * var["CALM"] < var["CRASH"] < 0.5
    assert var["HALTED"] == pytest.approx(var["CRASH"], rel=0.3)
    assert var["UNPROVEN"] == pytest.approx(var["CRASH"], rel=0.3)
    assert var["PENCE_PAID"] == pytest.approx(var["CALM"])
    counts = "select symbol, count(*) filter (ret < -0.6), count(*) filter (ret < -0.6 and -ret > var) from forecasts"
    counted = {symbol: rest for symbol, *rest in doubted.rows(f"{counts} where model = 'blend' group by symbol")}
    assert [counted[symbol] for symbol in ("CRASH", "HALTED", "UNPROVEN")] == [[1, 1], [1, 1], [0, 0]]
    assert doubted.value("select days_left_out from backtest_verdicts where (symbol, model) = ('TWICE', 'blend')") == 2


def test_minute_bars_tell_a_crash_from_a_split_too(doubted):
    query = f"select symbol, status from daily where symbol like 'MINUTE%' and date = '{RECENT}'"
    assert dict(doubted.rows(query)) == {"MINUTE_CRASH": "ok", "MINUTE_SPLIT": "suspect"}


def test_faults_54_55_and_57_the_true_returns_come_back(reviewed):
    for symbol in ("REBASED", "WEEKLY", "LIVE", "POUNDS"):
        assert returns(reviewed, symbol) == pytest.approx(returns(reviewed, "CALM"), abs=1e-12), symbol
    closes = latest(reviewed, "last_close")
    assert (closes["POUNDS"], closes["REBASED"]) == pytest.approx((closes["CALM"], 0.8 * closes["CALM"]))


def test_reviews_settle_their_doubts(reviewed):
    reasons = {symbol: reason for symbol, reason in latest(reviewed, "provisional").items() if reason}
    assert reasons.keys() == {"ZERO_LAST", "STUCK", "REUSED"}
    assert "another company" not in reasons["REUSED"]
    assert reviewed.value("select min(date) from daily where symbol = 'REUSED'") == SESSIONS[270]
    assert reviewed.value("select count(doubt) from daily") == 0
    assert reviewed.column("select symbol from corporate_actions order by 1") == ["MINUTE_SPLIT", "PENCE_PAID"]


def test_a_refresh_after_reviews_equals_a_full_rebuild(reviewed, wh):
    shutil.copytree(reviewed.root, wh.root)
    wh.refresh(full=True)
    assert differences(reviewed.root, wh.root) == {}


@pytest.mark.parametrize(
    "night",
    [
        changed(BARS[-3:], day == LAST, close=0.8),
        changed(moved(BARS[-3:], RECENT, 0.8), day == LAST, close=1.01),
        moved(BARS[-3:], RECENT, 0.01),
        moved(BARS[-9:-5], SESSIONS[0], 0.8),
        moved(BARS[-1:], LAST, 0.8).select("date", "close"),
    ],
    ids=["one close", "no constant factor", "another unit", "not the newest days", "a lone close"],
)
def test_what_is_no_rebasing_still_needs_replace(doubted, night):
    with pytest.raises(OverlapError, match="--replace"):
        quantail.load(doubted.root, night, symbol="CALM")


def test_review_lists_its_questions_and_refuses_what_is_unclear(doubted):
    listed = cli("review", doubted.root, "TWICE").stdout.splitlines()
    assert [line.split()[1] for line in listed[1:]] == [str(EARLIER), str(RECENT)]
    before = doubted.contents()
    for arguments in (("TWICE", "all", "split", 2), (None, RECENT, "real"), ("TWICE", RECENT, "unit")):
        with pytest.raises(OptionError):
            quantail.review(doubted.root, *arguments)
    assert cli("review", doubted.root, "POUNDS", "--all", "--real").stdout == "No such day is in question.\n"
    assert doubted.contents() == before


def test_a_verdict_on_a_day_without_rows_gets_a_warning(doubted, wh, caplog):
    shutil.copytree(doubted.root, wh.root)
    quantail.review(wh.root, "HALTED", SESSIONS[-4:-2], "real")
    assert f"HALTED has no rows on {SESSIONS[-4]}, so" in caplog.text


def test_strict_exits_with_5_only_on_a_doubt(doubted, wh, tmp_path):
    assert cli("refresh", doubted.root).exit_code == 0
    done = cli("refresh", doubted.root, "--strict")
    assert done.exit_code == 5
    assert "strict: STUCK: provisional: " in done.stderr

    BARS.write_csv(tmp_path / "calm.csv")
    run = ("run", wh.root, tmp_path / "calm.csv", "--calendar", "XNYS", "--strict")
    assert cli(*run).exit_code == 0
    changed(BARS, day == LAST, close=-1).write_csv(tmp_path / "calm.csv")
    done = cli(*run, "--replace")
    assert done.exit_code == 5
    assert "Verdict: provisional (" in done.stdout
    assert "usable" not in done.stdout

"""Each kind of move, action and seam between loads, against the return that truly happened."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.daily.sessions import DAYS, PRICES, Engine, changed, crashed, moved, on_day, walk

BARS, DAY, date = walk(), DAYS[30], pl.col("date")
BEFORE, CLOSE = BARS["close"][29], BARS["close"][30]
USUAL = math.log(CLOSE / BEFORE)
WHOLE_MOVE = pl.coalesce("ret", "gap_ret", "doubtful_ret")


class Case(NamedTuple):
    """On DAY, `column` holds the usual return plus the logarithm of `factor`."""

    bars: pl.DataFrame
    column: str = "ret"
    factor: float = 1
    says: str | None = None
    actions: tuple = ()
    rule: str = ""


def closes(bars):
    return bars.select("date", "close")


def halted(bars, days=1):
    return bars.filter(~date.is_between(DAYS[30 - days], DAYS[29]))


def gap_factor(days):
    return BEFORE / BARS["close"][29 - days]


def with_adj_close(bars, earlier_factor=1.0):
    return changed(bars.with_columns(adj_close="close"), date < DAY, adj_close=earlier_factor)


def second_load(bars, old=None, overlap=()):
    """From DAY on the rows are load 2's. On the days in `overlap`, the load that lost had the rows of `old`."""
    bars = bars.with_columns(load_id=1 + (date >= DAY).cast(pl.Int64))
    if old is None:
        return bars
    present = {
        name: pl.col(name) if name in old.columns else pl.lit(None, pl.Float64) for name in ("open", "adj_close")
    }
    version = pl.struct(load_id=2 - (date >= DAY).cast(pl.Int64), close="close", **present)
    others = old.filter(date.is_in([DAYS[n] for n in overlap])).select("date", other_loads=pl.concat_list(version))
    return bars.join(others, on="date", how="left")


MAY_SPLIT, UNRECORDED = "counted, but may be a split", "unrecorded split"
MAY_REBASE = "counted, but may be a rebasing"
HALVED, PAID = moved(BARS, DAY, 0.5), moved(BARS, DAY, 0.9)
DIVIDEND = 0.1 * CLOSE
STALE = closes(BARS).with_columns(close=pl.when(date >= DAY).then(BEFORE).otherwise("close"))
ROLLED = moved(BARS, DAY, 1.5).with_columns(contract=pl.when(date >= DAY).then(pl.lit("B")).otherwise(pl.lit("A")))

CASES = {
    "25 a fall across a halt": Case(halted(crashed(BARS, DAY, 0.7)), "gap_ret", 0.7 * gap_factor(1)),
    "25 a week is missing": Case(halted(closes(BARS), 5), "gap_ret", gap_factor(5)),
    "25 a halt, then half the price": Case(halted(crashed(BARS, DAY, 0.5)), "gap_ret", 0.5 * gap_factor(1), MAY_SPLIT),
    "25 a split in a gap": Case(halted(HALVED, 3), "doubtful_ret", 0.5 * gap_factor(3), UNRECORDED),
    "25 a recorded split in a gap": Case(halted(HALVED, 3), "gap_ret", gap_factor(3), actions=((DAYS[28], 2, 0),)),
    "26 turnover proves a crash": Case(crashed(BARS, DAY, 0.5), "ret", 0.5, MAY_SPLIT),
    "26 range proves a crash": Case(crashed(BARS, DAY, 2 / 3, "range"), "ret", 2 / 3, MAY_SPLIT),
    "26 range proves a rise": Case(crashed(BARS, DAY, 2, "range"), "ret", 2, MAY_SPLIT),
    "26 turnover proves no rise": Case(crashed(BARS, DAY, 2), "doubtful_ret", 2, UNRECORDED),
    "26 nothing proves a tenfold rise": Case(crashed(BARS, DAY, 10, "range"), "doubtful_ret", 10, UNRECORDED),
    "26 a high from before the split": Case(changed(HALVED, date == DAY, high=2), "doubtful_ret", 0.5, UNRECORDED),
    "26 closes alone": Case(closes(crashed(BARS, DAY, 0.5)), "doubtful_ret", 0.5, UNRECORDED),
    "26 adjusted closes alone": Case(closes(HALVED), "ret", 0.5, rule="adjusted"),
    "26 between adjusted downloads": Case(second_load(HALVED), "doubtful_ret", 0.5, UNRECORDED, rule="adjusted"),
    "26 reviewed": Case(HALVED.with_columns(is_real_move=date == DAY), "ret", 0.5),
    **{
        f"26 a split of {ratio}": Case(moved(BARS, DAY, 1 / ratio), "doubtful_ret", 1 / ratio, UNRECORDED)
        for ratio in (1.5, 2, 2.5, 3, 7, 20, 0.5, 0.125)
    },
    "28 a true dividend": Case(PAID, actions=((DAY, 1, DIVIDEND),)),
    "28 a dividend in pence": Case(BARS, says="dividend held back", actions=((DAY, 1, 40),)),
    "28 a split that is already removed": Case(BARS, says="split held back", actions=((DAY, 1.25, 0),)),
    "28 an inverted ratio": Case(HALVED, "doubtful_ret", 0.5, "the recorded split does not fit", ((DAY, 0.5, 0),)),
    "28 a wrong ratio": Case(
        moved(BARS, DAY, 0.25), "doubtful_ret", 0.5, "the recorded split does not fit", ((DAY, 2, 0),)
    ),
    "28 a small dividend on a day of good news": Case(
        moved(BARS, DAY, 1.2), factor=1.2 + 1 / CLOSE, actions=((DAY, 1, 1),)
    ),
    "28 a review overrules the prices": Case(
        BARS.with_columns(is_real_move=date == DAY), factor=1.25, actions=((DAY, 1.25, 0),)
    ),
    "30 actions on adjusted prices": Case(BARS, actions=((DAY, 4, 3),), rule="adjusted"),
    "30 the file's own, on adjusted prices": Case(BARS.with_columns(dividend=on_day(DAY, 3.0)), rule="adjusted"),
    "30 the file's own split": Case(HALVED.with_columns(split=on_day(DAY, 2.0))),
    "30 in the file and recorded too": Case(
        PAID.with_columns(dividend=on_day(DAY, DIVIDEND)), actions=((DAY, 1, DIVIDEND),)
    ),
    "30 an empty record cancels the file's": Case(BARS.with_columns(dividend=on_day(DAY, 1.0)), actions=((DAY, 1, 0),)),
    "30 a split that the vendor missed": Case(HALVED, actions=((DAY, 2, 0),), rule="adjusted"),
    "31 an adjusted close": Case(with_adj_close(PAID, 0.9), rule="adjusted"),
    "31 a spin-off": Case(with_adj_close(HALVED, 0.5)),
    "31 with the same split beside it": Case(with_adj_close(HALVED, 0.5).with_columns(split=on_day(DAY, 2.0))),
    "31 with the same dividend recorded": Case(with_adj_close(PAID, 0.9), actions=((DAY, 1, DIVIDEND),)),
    "31 one download in two loads": Case(second_load(with_adj_close(moved(BARS, DAY, 10), 10)), rule="adjusted"),
    "54 a later download has a lower factor": Case(second_load(with_adj_close(BARS, 4)), rule="adjusted"),
    "54 a night's row with its dividend": Case(
        second_load(with_adj_close(PAID)).with_columns(dividend=on_day(DAY, DIVIDEND)), rule="adjusted"
    ),
    "54 the overlap shows the dividend": Case(
        second_load(with_adj_close(PAID), with_adj_close(PAID, 0.9), (29,)), rule="adjusted"
    ),
    "54 rebased closes": Case(second_load(closes(moved(BARS, DAY, 0.8)), closes(BARS), (30, 31)), says="rebased"),
    "54 one rebased bar with its open": Case(second_load(HALVED, BARS, (30,)), says="rebased"),
    "54 as traded is never rebased": Case(second_load(PAID, BARS, (30, 31)), factor=0.9, rule="unadjusted"),
    "54 one corrected close": Case(second_load(closes(PAID), closes(BARS), (30,)), factor=0.9, says=MAY_REBASE),
    "54 stale closes are corrected": Case(second_load(closes(PAID), STALE, (30, 31)), factor=0.9, says=MAY_REBASE),
    "54 a wrong level is corrected": Case(second_load(BARS, moved(BARS, DAY, 10), (30, 31))),
    **{
        f"57 a factor of {factor}": Case(
            crashed(BARS, DAY, factor), "doubtful_ret", factor, "change of unit", rule=rule
        )
        for factor, rule in ((0.01, ""), (100, "adjusted"), (0.001, ""))
    },
    "a roll": Case(ROLLED.with_columns(contract_previous_close=on_day(DAY, 1.5 * BEFORE)), says="roll"),
    "a roll without the earlier close": Case(ROLLED, factor=BEFORE / BARS["open"][30], says="roll"),
}


@pytest.fixture(scope="module")
def engine():
    return Engine()


@pytest.fixture(scope="module")
def days(engine):
    actions = [(name, *action) for name, case in CASES.items() for action in case.actions]
    bars = {name: case.bars for name, case in CASES.items()}
    return engine.daily(bars, actions, {name: case.rule for name, case in CASES.items()})


@pytest.mark.parametrize("name", CASES)
def test_fault(name, days):
    case, [row] = CASES[name], days.filter(symbol=name, date=DAY).to_dicts()
    found = {column: row[column] for column in ("ret", "gap_ret", "doubtful_ret") if row[column] is not None}
    assert found == {case.column: pytest.approx(USUAL + math.log(case.factor), abs=1e-12)}
    assert (row["doubt"] or row["note"]) == case.says
    assert row["close"] == case.bars.filter(date=DAY)["close"].item()


def test_no_other_day_is_touched_and_every_move_follows_from_its_columns(days):
    others = days.filter(date != DAY, date > DAYS[0]).join(
        BARS.select("date", true=pl.col("close").log().diff()), "date"
    )
    assert (others["ret"] - others["true"]).abs().fill_null(1).max() < 1e-12
    implied = (pl.col("split") * (pl.col("close") + pl.col("dividend")) / pl.col("previous_close")).log()
    assert days.filter(date > DAYS[0]).select((implied - WHOLE_MOVE).abs().fill_null(1).max()).item() < 1e-12
    assert days.filter(symbol="31 with the same split beside it")["split"].product() == 2
    assert days.filter(symbol="25 a week is missing")["gap_sessions"].drop_nulls().to_list() == [6]


def test_a_high_or_low_is_trustworthy_or_null(engine):
    wrong = {"spike": {"high": 1.6}, "inside": {"high": 0.9}, "zero": {"low": 0}, "panic": {"low": 0.6, "volume": 5}}
    bars = {name: changed(BARS, date == DAY, **factors) for name, factors in wrong.items()}
    bars["filled"] = BARS.with_columns(**dict.fromkeys(PRICES[:3], "close"))
    days = engine.daily(bars)
    assert days.filter(date=DAY).drop_nulls(["high", "low"])["symbol"].to_list() == ["panic"]
    assert days.filter(symbol="spike")["high"].null_count() == 1


def test_differences_pass_through_zero_and_gaps(engine):
    prices = pl.DataFrame({"date": [*DAYS[:4], DAYS[6]], "close": [18.0, 9.0, -37.5, 0.0, 10.0]})
    days = engine.daily({"WTI": prices}, rules={"WTI": "differences"})
    assert days["change"].to_list() == [None, -9, -46.5, 37.5, 10]
    assert days["status"].to_list() == ["first session", "ok", "ok", "ok", "after a gap"]
    assert days.select(pl.coalesce(WHOLE_MOVE, "move", "session_ret").count()).item() == 0


def test_a_wrong_level_leaves_in_doubt_only_what_did_not_come_back(engine):
    marked = BARS.with_columns(wrong_level=date == DAY)
    undone = changed(marked, date == DAY, close=0.1)
    days = engine.daily({"undone": undone, "lasting": moved(undone, DAYS[31], 0.1)}).drop_nulls("doubt")
    following = math.log(BARS["close"][31] / CLOSE)
    assert days["doubtful_ret"].to_list() == pytest.approx([USUAL + math.log(0.1), following, None, USUAL + following])


_DAY = st.sampled_from(DAYS[8:79])


@settings(max_examples=15)
@given(
    seed=st.integers(0, 999),
    deleted=st.lists(_DAY, max_size=12),
    crashes=st.dictionaries(_DAY, st.floats(0.3, 0.95), max_size=3),
    splits=st.dictionaries(_DAY, st.tuples(st.sampled_from([1.5, 2, 3, 4, 10, 0.5, 0.1]), st.booleans()), max_size=3),
)
def test_returns_add_up_to_the_true_change_or_the_difference_is_named(engine, seed, deleted, crashes, splits):
    true = walk(80, seed)
    for day, factor in crashes.items():
        true = crashed(true, day, factor)
    traded = true
    for day, (ratio, _) in splits.items():
        traded = moved(traded, day, 1 / ratio)
    kept = ~date.is_in(deleted)
    bars = {"bars": traded.filter(kept), "closes": closes(traded.filter(kept))}
    recorded = [(name, day, ratio, 0) for name in bars for day, (ratio, is_known) in splits.items() if is_known]
    true_moves = np.diff(np.log(true.filter(kept)["close"]))
    for days in engine.daily(bars, recorded).partition_by("symbol"):
        rows = days[1:].with_columns(seen=pl.coalesce("ret", "gap_ret", 0), true=true_moves)
        unnamed = rows.filter(pl.col("doubt").is_null() & pl.col("note").is_null())
        # A hidden reverse split in the very move of a crash can cancel it, and then no price shows either.
        unnamed = unnamed.filter((pl.col("true") > -0.04) | (pl.col("seen") < pl.col("true") + 1e-9))
        assert unnamed["seen"].to_list() == pytest.approx(unnamed["true"].to_list(), abs=1e-9)
        assert rows.select(WHOLE_MOVE.null_count()).item() == 0

import os
import shutil
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pytest
import tomlkit
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import quantail
from benchmarks.comparing import differences
from quantail.core.errors import FileError, OptionError
from tests.support import Warehouse, minute_bars, scaled

DAYS, TICKS = 135, 120
TRADES = pl.from_arrow(quantail.simulate("T", DAYS, TICKS, bad_prints=0.003).ticks).drop("symbol")
BARS = minute_bars(DAYS, date(2021, 1, 4), minutes=2)
DATES = BARS["ts"].dt.date().unique().sort().to_list()
DATA = {"T": TRADES, "B": BARS, "L": BARS}


def days_of(symbol, first, count):
    return DATA[symbol].filter(pl.col("ts").dt.date().is_in(DATES[first : first + count]))


class Operator:
    """The things that happen to a warehouse between refreshes."""

    def __init__(self, folder):
        self.wh, self.lake = Warehouse(folder / "wh"), folder / "lake"
        self.wh.configure("min_history = 100\nwindow = 110\nrefit_every = 7\ngrace_hours = 0")
        self.write_lake(0, 112, 1)
        self.wh.load(self.lake, None, stamp="end")
        for symbol in ("T", "B"):
            self.wh.load(pl.concat([days_of(symbol, 0, 60), days_of(symbol, 62, 50)]), symbol)
        self.wh.refresh()

    def write_lake(self, first, count, factor):
        folder = self.lake / "symbol=L" / f"from={first}"
        folder.mkdir(parents=True, exist_ok=True)
        scaled(days_of("L", first, count), pl.lit(True), factor).write_parquet(folder / "0.parquet")

    def remove_from_lake(self, choice):
        if len(folders := sorted(self.lake.glob("*/*"))) > 1:
            shutil.rmtree(folders[choice % len(folders)])

    def load(self, symbol, first, count, share):
        rows = days_of(symbol, first, count)
        # An overlap that disagrees is refused, and a closed day has no usable rows.
        with suppress(FileError):
            self.wh.load(rows[: int(share * len(rows))], symbol)

    def correct(self, symbol, first, count, factor):
        with suppress(FileError):
            self.wh.load(
                scaled(days_of(symbol, first, count), pl.lit(True), factor, DATA[symbol].columns[1]),
                symbol,
                replace=True,
            )

    def unload(self, choice):
        if loads := self.wh.column("select load_id from loads where not is_lake order by load_id desc"):
            quantail.unload(self.wh.root, loads[choice % len(loads)])

    def set(self, keys, value):
        path = self.wh.root / "quantail.toml"
        table = document = tomlkit.parse(path.read_text())
        for key in keys[:-1]:
            table = table.setdefault(key, {})
        table[keys[-1]] = value
        path.write_text(tomlkit.dumps(document))

    def review(self, symbol, day, verdict):
        try:
            quantail.review(self.wh.root, symbol, DATES[day], verdict, 2.0 if verdict == "split" else None)
        except OptionError:
            # Only a day beyond the symbol's data may be refused.
            dates = self.wh.column(f"select distinct ts::date from ticks where symbol = '{symbol}'")
            assert not (dates and min(dates) <= DATES[day] <= max(dates))


def step(name, *arguments):
    return st.tuples(st.just(name), *(st.sampled_from(choices) for choices in arguments))


LATE_DAYS = [112, 113, 60, 61, 111, 116, 105]
SETTINGS = [
    (("levels",), [0.9, 0.99]),
    (("steps",), 39),
    (("hurst",), 0.45),
    (("refit_every",), 5),
    (("min_history",), 108),
    (("models",), ["gjr_skewt", "har_realized_t"]),
    (("cleaning", "outlier"), False),
    (("symbols", "T", "steps"), 26),
    (("symbols", "B", "calendar"), "XTSE"),
    (("calendars", "XNYS", "closures"), [DATES[109]]),
    (("calendars", "XNYS", "closures"), [DATES[112]]),
    (("calendars", "XNYS", "extra_sessions"), [date(2021, 6, 5)]),
    (("published_symbol_days",), 200),
]
STEPS = st.one_of(
    step("load", "TB", LATE_DAYS, [1, 2, 9], [1, 0.4]),
    step("correct", "TB", LATE_DAYS, [1, 3], [1.01, 0.5]),
    step("unload", [0, 0, 1, 2]),
    step("write_lake", [112, 115, 118], [3, 1], [1, 1.02]),
    step("remove_from_lake", [1, 2]),
    step("review", "TBL", LATE_DAYS, ["real", "bad", "split"]),
    st.sampled_from(SETTINGS).map(lambda change: ("set", *change)),
)


def assert_equals_a_rebuild(wh, views=False):
    rebuilt = Warehouse(wh.root.with_name("rebuilt"))
    shutil.rmtree(rebuilt.root, ignore_errors=True)
    shutil.copytree(wh.root, rebuilt.root, ignore=shutil.ignore_patterns("warehouse.duckdb"))
    for folder in (rebuilt.root / "results").iterdir():
        if folder.name != "issued_log":
            shutil.rmtree(folder)
    rebuilt.refresh(full=True, threads=1)
    assert differences(wh.root, rebuilt.root, views=views) == {}


# Each sequence takes seconds, so the first failure ends the run, unshrunk unless QUANTAIL_SHRINK is set.
@settings(
    max_examples=int(os.environ.get("QUANTAIL_SEQUENCES", "4")),
    phases=[Phase.generate, Phase.shrink] if os.environ.get("QUANTAIL_SHRINK") else [Phase.generate],
    report_multiple_bugs=False,
)
@given(st.lists(st.lists(STEPS, min_size=1, max_size=3), min_size=5, max_size=5))
def test_any_sequence_of_changes_equals_a_full_rebuild(nights):
    with TemporaryDirectory() as folder:
        operator, issued = Operator(Path(folder)), set()
        for number, night in enumerate(nights):
            for name, *arguments in night:
                getattr(operator, name)(*arguments)
            operator.wh.refresh()
            now_issued = set(operator.wh.rows("from issued_log"))
            assert now_issued >= issued
            issued = now_issued
            if number in (2, 4):
                assert_equals_a_rebuild(operator.wh, views=number == 4)


def test_days_one_by_one_equal_days_all_at_once(wh, tmp_path):
    at_once = Warehouse(tmp_path / "at_once")
    for warehouse in (wh, at_once):
        warehouse.configure("min_history = 100\nrefit_every = 7")
    wh.run(days_of("T", 0, 97))
    for day in range(97, 116):
        assert wh.run(days_of("T", day, 1)).symbol_days == 1
    at_once.run(days_of("T", 0, 116))
    assert differences(wh.root, at_once.root, ignore=("loads", "ticks", "rejected_ticks")) == {}
    assert len(quantail.store.manifest.read_manifest(wh.root).results["bars"]) < 10


def test_a_refresh_does_only_the_work_that_is_called_for(copy, markets):
    def files(relation):
        return {file.path for file in quantail.store.manifest.read_manifest(copy.root).results[relation]}

    bars, realized = files("bars"), files("realized_risk")
    copy.configure("refit_every = 10")
    assert (copy.refresh().symbols, files("bars"), files("realized_risk")) == (2, bars, realized)
    copy.configure("levels = [0.9]")
    assert (copy.refresh().symbol_days, files("bars")) == (0, bars)
    assert copy.column("select distinct level from realized_risk") == [0.9]
    report = copy.run(
        scaled(pl.from_arrow(markets["A"].ticks)[-900:-600], pl.lit(True), 1.001, "price"), "A", replace=True
    )
    assert (report.symbols, report.symbol_days) == (1, 3)


def test_a_night_rewrites_no_old_file(wh):
    def old_files():
        stored = quantail.store.manifest.read_manifest(wh.root).results
        return {file.path for files in stored.values() for file in files if file.rows > 4_000}

    bars = minute_bars(900, minutes=30)
    wh.run(bars[:-13])
    before = old_files()
    wh.run(bars[-13:])
    assert any("/forecasts/" in path for path in before)
    assert before <= old_files()


def test_a_last_session_that_stops_early_is_no_close(wh, markets):
    ticks = pl.from_arrow(markets["A"].ticks)[: 260 * 300]
    wh.run(ticks[:-150], "A")
    [(last_day, *figures)] = wh.rows("select date, close, ret, rv, status from daily order by date desc limit 1")
    assert figures == [None, None, None, "incomplete"]
    assert wh.rows("select distinct date, contains(warning, 'incomplete') from latest_risk") == [(last_day, True)]
    assert wh.column(f"select distinct status from realized_risk where date = '{last_day}'") == ["incomplete"]
    wh.run(ticks[-300:], "A")
    assert wh.rows("select distinct origin, last_close from latest_risk") == [(last_day, ticks["price"][-1])]


class TestIssuedForecasts:
    ISSUED = "select * exclude (ret) from issued_forecasts order by all"

    @pytest.fixture
    def nightly(self, wh):
        wh.configure("min_history = 100")
        wh.run(days_of("B", 0, 110))
        for day in (110, 111):
            wh.run(days_of("B", day, 1))
        return wh

    def test_backfilled_history_was_never_issued(self, nightly):
        assert nightly.column("select distinct origin from issued_forecasts order by all") == DATES[109:112]
        assert nightly.rows("select distinct n from backtest('issued_forecasts') where horizon = 1") == [(2,)]
        unchanged = "from issued_forecasts semi join forecasts using (model, level, horizon, origin, var, es)"
        assert nightly.value(f"select count(*) {unchanged} where horizon = 1") == 36

    def test_a_correction_restates_forecasts_but_not_what_was_issued(self, nightly):
        issued = nightly.rows(self.ISSUED)
        nightly.run(scaled(days_of("B", 108, 1), pl.int_range(195) > 99, 1.02), replace=True)
        assert nightly.rows(self.ISSUED) == issued
        unchanged = "from issued_forecasts semi join forecasts using (model, level, origin, var)"
        assert nightly.rows(f"{unchanged} where model = 'blend'") == []

    def test_they_survive_a_rebuild_and_the_loss_of_the_database(self, nightly):
        issued = nightly.rows(self.ISSUED)
        nightly.refresh(full=True)
        assert nightly.rows(self.ISSUED) == issued
        (nightly.root / "warehouse.duckdb").unlink()
        assert nightly.refresh().symbols == 0
        assert nightly.rows(self.ISSUED) == issued

    def test_an_unload_does_not_issue_the_history_that_it_uncovers(self, wh):
        wh.configure("min_history = 100")
        wh.load(days_of("B", 0, 105))
        wh.run(days_of("B", 105, 5))
        quantail.unload(wh.root, 2)
        wh.refresh()
        assert wh.column("select distinct origin from issued_forecasts") == [DATES[109]]

    def test_a_damaged_log_comes_back_from_the_published_copy(self, nightly):
        issued = nightly.rows(self.ISSUED)
        os.truncate(next(nightly.root.glob("results/issued_log/*")), 100)
        nightly.refresh(full=True)
        (nightly.root / "warehouse.duckdb").unlink()
        nightly.refresh()
        assert nightly.rows(self.ISSUED) == issued


def test_the_first_intraday_bars_bring_in_the_models_that_need_them(wh):
    wh.configure('min_history = 100\nmodels = ["gjr_t", "har_realized_t"]')
    closes = days_of("B", 0, 110).group_by(date=pl.col("ts").dt.date()).agg(pl.col("close").last())
    wh.run(closes, stamp=None)
    wh.run(days_of("B", 110, 3))
    assert_equals_a_rebuild(wh)

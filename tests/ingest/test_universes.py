"""Folders of one file for each symbol, lists of instruments, and rows that are not what they seem."""

import shutil
import tomllib
from datetime import date

import numpy as np
import polars as pl
import pytest

import quantail
from quantail.cli.load_summary import print_loads
from quantail.core.errors import FileError, OptionError, RowError
from quantail.loaders.file_names import symbols_from_names
from quantail.loaders.sources import Source
from tests.support import Warehouse, minute_bars

DAYS = pl.date_range(date(2024, 3, 4), date(2024, 3, 28), eager=True)
DAYS = DAYS.filter(DAYS.dt.weekday() < 6)
TICKERS = ["005930", "A", "BRK.B", "C", "NA", "O'R", "T", "V", "X"]
TICKS = "select * exclude (load_id) from ticks order by symbol, ts"


def closes(seed, days=DAYS):
    prices = 50 * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.01, len(days))))
    return pl.DataFrame({"Date": days, "Close": prices, "Adj Close": 0.9 * prices, "Volume": 100})


def settings(wh):
    return tomllib.loads((wh.root / "quantail.toml").read_text())["symbols"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "universe").mkdir()
    for seed, ticker in enumerate(TICKERS):
        closes(seed).write_csv(tmp_path / "universe" / f"{ticker}.csv")
    return tmp_path / "universe"


def test_a_folder_is_one_commit_and_equals_its_files_read_singly(wh, folder, tmp_path, monkeypatch, capsys):
    # One file ends on a live price, and one has a thousands separator.
    with (folder / "X.csv").open("a") as file:
        file.write("2024-04-01 10:31:07-04:00,50,45,7\n")
    (folder / "V.csv").write_text((folder / "V.csv").read_text().replace(",100\n", ',"1,000"\n'))
    reports = wh.load(folder, None)
    assert [(report.load_id, report.symbols) for report in reports] == [(n, [t]) for n, t in enumerate(TICKERS, 1)]
    assert (quantail.status(wh.root, check=True)["problems"], quantail.status(wh.root)["commit"]) == ([], 2)
    print_loads(reports)
    summary = capsys.readouterr().out.splitlines()
    assert len(summary) <= 4 and summary[1].endswith("2024-03-04 to 2024-04-01")

    shutil.make_archive(tmp_path / "all", "zip", folder)
    assert not any(report.is_new for report in wh.load(tmp_path / "all.zip", None))
    monkeypatch.setattr("quantail.loaders.batches.FEWEST_FILES", 99)
    singly = Warehouse(tmp_path / "singly")
    singly.load(folder, None)
    assert wh.rows(TICKS) == singly.rows(TICKS)
    assert settings(wh) == settings(singly)
    assert not any(report.is_new for report in wh.load(folder, None))

    quantail.unload(wh.root, 2)
    shutil.rmtree(wh.root / "loads")
    wh.refresh()
    assert wh.column("select distinct symbol from daily order by all") == [t for t in TICKERS if t != "A"]
    expected = closes(3)["Adj Close"].log().diff().to_list()
    assert wh.column("select ret from daily where symbol = 'C' order by date") == pytest.approx(expected)


def test_an_odd_file_among_many_is_named_and_nothing_is_loaded(wh, folder):
    (folder / "C.csv").write_text((folder / "C.csv").read_text() + "2024-04-01,abc,1,1\n")
    with pytest.raises(RowError, match=r"C\.csv: line 21: Close is not a number"):
        wh.load(folder, None)
    closes(0, pl.date_range(date(2023, 1, 6), date(2024, 1, 1), "1w", eager=True)).write_csv(folder / "C.csv")
    with pytest.raises(FileError, match=r"C\.csv: its bars are 7 days apart"):
        wh.load(folder, None)
    assert not wh.root.exists()
    notes = [note for report in wh.load(folder, None, bar="1d") for note in report.notes if "a week or more" in note]
    assert [note.split()[3] for note in notes] == ["C"]


def test_files_of_a_folder_keep_their_own_bar_lengths(wh, tmp_path):
    for name, minutes in zip("ABCDE", (1, 1, 1, 1, 5), strict=True):
        minute_bars(1, minutes=minutes).write_parquet(tmp_path / f"{name}.parquet")
    wh.load(str(tmp_path / "*.parquet"), None, stamp="end")
    assert wh.column("select any_value(bar_seconds) from ticks group by symbol order by symbol") == [60] * 4 + [300]


@pytest.mark.parametrize(
    ("paths", "symbols"),
    [
        ("u/AAPL.csv.gz u/BRK.B.json u/2002.csv", ["AAPL", "BRK.B", "2002"]),
        ("u/AAPL_2023.csv u/AAPL_2024-01.csv u/20240102_MSFT.csv", ["AAPL", "AAPL", "MSFT"]),
        ("u/2023.csv u/2024.csv", [None, None]),
        ("u/part-0001.parquet u/part-0002.parquet", [None, None]),
        ("u/AAPL/prices.csv u/MSFT/prices.csv", ["AAPL", "MSFT"]),
        ("u/AAPL/2023.csv u/AAPL/2024.csv u/MSFT/2024.csv", ["AAPL", "AAPL", "MSFT"]),
        ("u/2023/AAPL.csv u/2024/AAPL.csv", ["AAPL", "AAPL"]),
    ],
)
def test_names_give_symbols_but_periods_do_not(paths, symbols):
    sources = [Source(path, "", None, (path,)) for path in paths.split()]
    assert symbols_from_names(sources, lambda _: False) == symbols


def test_pieces_of_one_series_are_not_symbols(wh, tmp_path):
    closes(0)[:10].write_csv(tmp_path / "first.csv")
    closes(0)[10:].write_csv(tmp_path / "second.csv")
    with pytest.raises(OptionError, match="give --symbol"):
        wh.load(str(tmp_path / "*.csv"), None)


def test_a_list_of_instruments_loads_a_mixed_universe(wh, tmp_path):
    (tmp_path / "u").mkdir()
    rows = "".join(f"{name},2024-03-18 10:00:0{i},5.{i}\n" for name in ("IBM", "VOD") for i in range(3))
    (tmp_path / "u/trades.csv").write_text("symbol,time,price\n" + rows)
    (tmp_path / "u/7203.csv").write_text("time,price\n2024-03-18 10:00:00,3500\n")
    listed = (
        "Ticker;Calendar;Time zone;Currency;Multiplier;Proxy;Sector;Tags\n"
        "IBM;XNYS;America/New_York;USD;;SPY;Tech;\nVOD;XLON;Europe/London;GBp;;;Telecoms;desk=EU\n"
        "7203;XTKS;Asia/Tokyo;JPY;100;;;\n"
    )
    (tmp_path / "u/instruments.csv").write_text(listed.replace("XLON", "LONDON STOCKS"))
    with pytest.raises(RowError, match=r"instruments\.csv: line 3: .*LONDON STOCKS"):
        wh.load(tmp_path / "u", None, None)
    (tmp_path / "u/instruments.csv").write_text(listed)
    wh.load(tmp_path / "u", None, None)
    (tmp_path / "night.csv").write_text("symbol,time,price\n" + rows.replace("-18", "-19"))
    wh.load(tmp_path / "night.csv", None, None)
    assert wh.rows("select distinct symbol, hour(ts) from ticks order by all") == [
        ("7203", 1),
        ("IBM", 14),
        ("VOD", 10),
    ]
    own = settings(wh)
    assert [own[name]["calendar"] for name in ("7203", "IBM", "VOD")] == ["XTKS", "XNYS", "XLON"]
    assert (own["7203"]["multiplier"], own["IBM"]["proxy"], own["VOD"]["currency"]) == (100, "SPY", "GBp")
    assert own["VOD"]["tags"] == {"sector": "Telecoms", "desk": "EU"}
    quantail.load(wh.root, instruments=pl.DataFrame({"symbol": ["IBM"], "desk": ["US"]}))
    assert settings(wh)["IBM"]["tags"] == {"sector": "Tech", "desk": "US"}


def test_a_stored_symbol_keeps_its_reading_unless_a_flag_changes_it(wh):
    wh.load(closes(0).drop("Adj Close")[:5])
    wh.load(closes(0)[5:10])
    assert "prices" not in settings(wh)["X"]
    wh.load(closes(0)[10:], unadjusted=True)
    assert settings(wh)["X"]["prices"] == "unadjusted"


def test_a_row_far_in_the_future_is_refused(wh, tmp_path):
    (tmp_path / "typo.csv").write_text("date,close\n2024-04-01,50\n2099-05-22,114\n")
    with pytest.raises(RowError, match="line 3: a row of X is dated 2099-05-22, in the future"):
        wh.load(tmp_path / "typo.csv", bar="1d")
    (tmp_path / "lake/symbol=X").mkdir(parents=True)
    closes(0).write_parquet(tmp_path / "lake/symbol=X/0.parquet")
    wh.load(tmp_path / "lake")
    lone = closes(0, [date(2099, 5, 22)])
    with pytest.raises(RowError, match=r"over a year after the one before it \(2024-03-28\)"):
        wh.load(lone)
    lone.write_parquet(tmp_path / "lake/symbol=X/1.parquet")
    [cause] = quantail.refresh(wh.root).failed.values()
    assert "1.parquet is not taken in: a row of X is dated 2099" in cause


@pytest.mark.parametrize(
    ("name", "options"), [("return", {}), ("log_ret", {"columns": {"price": "log_ret"}}), ("close", {})]
)
def test_returns_are_not_taken_for_prices(wh, name, options):
    returns = closes(0).select("Date", (100 * pl.col("Close").pct_change()).alias(name))
    with pytest.raises(FileError, match=r"returns.*quantail\.forecast"):
        wh.load(returns, **options)


def test_an_empty_file_among_many_is_passed_over_only_on_request(wh, folder, caplog):
    (folder / "C.csv").write_text("Date,Close,Adj Close,Volume\n")
    with pytest.raises(FileError, match=r"C\.csv: it has no rows of data; --skip-bad-rows passes over"):
        wh.load(folder, None)
    assert len(wh.load(folder, None, skip_bad_rows=True)) == len(TICKERS) - 1
    assert "1 empty file" in caplog.text


def test_symbols_that_differ_only_in_their_spelling_get_a_note(wh):
    [report] = wh.load(pl.concat(closes(0).with_columns(symbol=pl.lit(name)) for name in ("ABC", "abc", "D")), None)
    assert report.notes == ["'ABC' and 'abc' are spelled nearly alike, but count as two symbols"]

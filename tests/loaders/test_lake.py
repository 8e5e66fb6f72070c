import os
import subprocess
import sys
from pathlib import Path

import pytest

from quantail.core.errors import FileError, RowError
from quantail.loaders.lake import describe, list_files, select
from quantail.loaders.options import ReadOptions

OLD_DUCKDB = Path(sys.prefix) / "duckdb-1.4"
TRADES = "select timestamptz '2024-03-18 14:30:00Z' + to_seconds(i) as ts, 10.5 + i as price from range(2) t(i)"


def described(reader, **options):
    root = reader.folder / "lake"
    files = list_files(root)
    return root, files, describe(reader.con, root, files, ReadOptions(**options), lambda _: None, "X")


def everything(reader, **options):
    root, files, lake = described(reader, **options)
    return reader.fetch(select(lake.template, root, dict(enumerate(files))))


def test_any_subset_keeps_its_numbers_and_symbols(reader):
    for symbol in ("A", "BRK%2FB", "O%27Neil"):
        reader.parquet(TRADES, f"lake/year=2024/symbol={symbol}/part.parquet")
    reader.write("", "lake/_SUCCESS")
    root, files, lake = described(reader)
    sql = select(lake.template, root, {9: files[2], 4: files[1].relative_to(root)})
    ticks = reader.fetch(sql)
    assert ticks["seq"] == [4 << 36, (4 << 36) + 1, 9 << 36, (9 << 36) + 1]
    assert ticks["symbol"] == ["BRK/B", "BRK/B", "O'Neil", "O'Neil"]
    assert reader.fetch(f"select * from ({sql}) where symbol = 'BRK/B'")["seq"] == ticks["seq"][:2]
    assert reader.con.sql(select(lake.template, root, {})).fetchall() == []
    assert str(root) not in lake.template
    assert everything(reader, symbol="A")["symbol"] == ["A", "A"]


@pytest.mark.parametrize("partition", ["date=2024-03-{}", "dt=2024-03-{}", "year=2024/month=3/day={}"])
def test_the_date_may_come_from_the_path(reader, partition):
    for day in ("08", "11"):
        reader.parquet("select time '09:30' as time, 5 as price", f"lake/{partition.format(day)}/a.parquet")
    assert everything(reader, tz="America/New_York").times == ["2024-03-08 14:30:00", "2024-03-11 13:30:00"]


def test_later_files_use_the_same_template(reader):
    reader.parquet("select timestamp '2024-01-08 09:30' as ts, 5 as price, 1 as size", "lake/a.parquet")
    root, _, lake = described(reader, tz="America/New_York")
    rows = "select ts::timestamp as ts, 5.25 as price from (values ('2031-07-08 09:30'), (null)) t(ts)"
    ticks = reader.fetch(select(lake.template, root, {1: reader.parquet(rows, "lake/b.parquet")}))
    assert (ticks.times[0], ticks["ts"][1]) == ("2031-07-08 13:30:00", None)
    assert (ticks["price"][0], ticks["size"][0]) == (5.25, None)


def test_a_malformed_row_is_named_by_file_and_row(reader):
    reader.parquet(TRADES, "lake/a.parquet")
    reader.parquet(f"{TRADES} union all select null, 1", "lake/b.parquet")
    with pytest.raises(RowError, match=r"b\.parquet, row 3: the time is missing"):
        described(reader)
    assert len(everything(reader, skip_bad_rows=True)["seq"]) == 4


def test_zoned_and_naive_files_are_not_mixed(reader):
    reader.parquet(TRADES, "lake/a.parquet")
    reader.parquet("select timestamp '2024-01-08 09:30' as ts, 5 as price", "lake/b.parquet")
    with pytest.raises(FileError, match=r"zoned stamps in .*a\.parquet but stamps with no zone"):
        described(reader)


def test_a_folder_without_parquet_is_refused(reader):
    reader.write("time,price\n", "lake/a.csv")
    with pytest.raises(FileError, match="no Parquet"):
        described(reader)


@pytest.mark.skipif(not OLD_DUCKDB.is_dir(), reason="DuckDB 1.4 is not installed beside this Python")
@pytest.mark.parametrize(
    "rows",
    [
        TRADES,
        "select 1710772200000 + 60000 * i as time, 5.5 as close from range(3) t(i)",
        "select '18 Mar 2024 10:00:0' || i as time, '1,234.5' as price from range(3) t(i)",
        "select timestamp '2024-11-03 01:50' as ts, i as bid, 1 - i as ask from range(2) t(i)",
    ],
)
def test_duckdb_1_4_gives_the_same_rows(reader, rows):
    reader.parquet(rows, "lake/symbol=A/a.parquet")
    root, files, lake = described(reader, tz="America/New_York")
    ticks = select(lake.template, root, {3: files[0]})
    sql = f"select * replace (epoch_us(ts) as ts) from ({ticks}) order by seq"
    script = "import duckdb, sys; print(duckdb.__version__[:3], duckdb.sql(sys.stdin.read()).fetchall())"
    environment = os.environ | {"PYTHONPATH": str(OLD_DUCKDB), "TZ": "Asia/Tokyo"}
    printed = subprocess.check_output([sys.executable, "-c", script], input=sql, text=True, env=environment)
    assert printed.strip() == f"1.4 {reader.con.sql(sql).fetchall()}"

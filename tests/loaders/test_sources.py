import bz2
import gzip
import hashlib
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile
from datetime import UTC, date, datetime, time

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter

from quantail.core.errors import FileError, OptionError, RowError
from quantail.loaders import bounds
from quantail.loaders.sources import expand

CLEAN = b"time,price\n2024-03-18T14:30:00Z,10.5\n2024-03-18T14:30:01Z,11\n"
COLUMNS = {"time": [datetime(2024, 3, 18, 14, 30, s, tzinfo=UTC) for s in (0, 1)], "price": [10.5, 11.0]}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer, member = io.BytesIO(), tarfile.TarInfo("a.csv")
    member.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": lambda content: zipped({"in/a.csv": content, "__MACOSX/._a.csv": b"\0", "README.txt": b"Hello"}),
    "tgz": tarred,
}


@pytest.mark.parametrize("packer", PACKERS)
def test_an_archive_is_its_content(reader, packer):
    packed = PACKERS[packer](CLEAN)
    (source,) = expand([reader.write(packed)], reader.scratch)
    assert source.hash == hashlib.sha256(CLEAN).hexdigest()
    assert reader(packed).content == reader(CLEAN).content
    with pytest.raises(FileError, match=r"cut\.csv: "):
        reader(reader.write(packed[: len(packed) * 2 // 3], "cut.csv"))


def test_a_member_cannot_leave_the_scratch_folder(reader):
    sources = expand([reader.write(zipped({"../../a.csv": CLEAN, "/b.csv": CLEAN}))], reader.scratch)
    assert [source.path.resolve().is_relative_to(reader.scratch) for source in sources] == [True, True]


@pytest.mark.parametrize("packer", ["gz", "zip"])
def test_unpacked_size_is_limited(reader, monkeypatch, packer):
    monkeypatch.setattr(bounds, "ALWAYS_UNPACKED_BYTES", 2**20)
    with pytest.raises(FileError, match="unpacks to more than"):
        reader(PACKERS[packer](b"0" * 2**23))


def test_nesting_is_limited(reader):
    content = CLEAN
    for _ in range(bounds.ARCHIVE_DEPTH + 1):
        content = gzip.compress(content)
    with pytest.raises(FileError, match="nested"):
        reader(content)


def test_folders_and_globs(reader):
    for name in (
        "b.csv",
        "deep/a.csv",
        "[b].csv",
        ".hidden/c.csv",
        "_SUCCESS",
        "README.md",
        "b.csv.CHECKSUM",
    ):
        reader.write(CLEAN, f"in/{name}")
    folder = reader.folder / "in"

    def names(given):
        return [source.name.removeprefix(f"{folder}/") for source in expand([given], reader.scratch)]

    assert names(folder) == ["[b].csv", "b.csv", "deep/a.csv"]
    assert names(f"{folder}/**/a.*") == ["deep/a.csv"]
    assert names(f"{folder}/[b].csv") == ["[b].csv"]
    for missing in ("absent.csv", "*.parquet", "line\nbreak"):
        with pytest.raises(FileError, match=r"^[^\n]*: no (such file|file matches)"):
            names(f"{folder}/{missing}")


def test_parquet_is_read_where_it_lies_whatever_its_name(reader):
    select = "select timestamptz '2024-03-18 14:30:00Z' as ts, 1.5 as price"
    path = reader.parquet(select, options=", kv_metadata {'quantail.simulated': 'yes'}")
    assert not reader(reader.parquet(select)).reading.simulated
    (reader.folder / "symbol=BRK%2FB").mkdir()
    ticks = reader(path.rename(reader.folder / "symbol=BRK%2FB" / "it's [1]*.bin"))
    assert (ticks["symbol"], ticks.reading.simulated) == (["BRK/B"], True)
    assert not list(reader.scratch.iterdir())


def test_seq_is_not_taken_from_a_column(reader):
    path = reader.parquet("select 1710772205 as time, 1.5 as price, 7 as file_row_number from range(3)")
    assert reader(path)["seq"] == [1, 2, 3]


def test_parquet_needs_no_frame_library(reader):
    path = reader.parquet("select timestamp '2024-03-18 14:30:00' as ts, 1.5 as close")
    script = (
        "import sys, duckdb, pathlib; from quantail.loaders import options, reading, sources;"
        "path = pathlib.Path(sys.argv[1]); (source,) = sources.expand([path], path.parent);"
        "reading.read(duckdb.connect(), source, options.ReadOptions(tz='NY'), path.parent, {}.get, 'X');"
        "print({'pandas', 'polars', 'numba', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == "set()"


@pytest.mark.parametrize(
    "make",
    [
        pl.DataFrame,
        pl.LazyFrame,
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns).set_index("time").rename_axis(None).tz_convert("Asia/Tokyo"),
        lambda columns: pd.DataFrame(columns).set_index("time")["price"],
        pa.table,
        pa.record_batch,
    ],
)
def test_frames(reader, make):
    assert reader(make(COLUMNS)).content == reader(CLEAN).content
    changed = COLUMNS | {"price": [10.5, 12.0]}
    first, again, other = (s.hash for s in expand([make(COLUMNS), make(COLUMNS), make(changed)], reader.scratch))
    assert first == again != other


def test_what_is_not_a_frame_is_refused(reader):
    with pytest.raises(FileError, match="neither a path"):
        reader(42)


def test_workbook(reader):
    path = reader.folder / "book.xlsx"
    with xlsxwriter.Workbook(path) as book:
        day, clock = (book.add_format({"num_format": style}) for style in ("dd/mm/yyyy", "hh:mm:ss"))
        book.add_worksheet("Notes").write_row("A1", ["Source", "A broker"])
        sheet = book.add_worksheet("Prices")
        sheet.write("B2", "Trades")
        sheet.write_row("B4", ["Date", "Time", "Price"])
        for second, price in enumerate([10.5, 11, "halt"]):
            sheet.write_datetime(4 + second, 1, date(2024, 3, 18), day)
            sheet.write_datetime(4 + second, 2, time(14, 30, second), clock)
            sheet.write(4 + second, 3, price)
    with pytest.raises(OptionError, match="Notes, Prices: choose one with --sheet"):
        reader(path)
    with pytest.raises(RowError, match="7: Price is not a number: 'halt'"):
        reader(path, sheet="prices", tz="UTC")
    assert reader(path, sheet="2", tz="UTC", skip_bad_rows=True).content == reader(CLEAN).content

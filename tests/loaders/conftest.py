import itertools
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pytest

from quantail.loaders.options import ReadOptions
from quantail.loaders.reading import Reading, read
from quantail.loaders.schema import TICK_COLUMNS
from quantail.loaders.sources import expand


@dataclass
class Ticks:
    """Rows of `TICK_COLUMNS` in order of `seq`, by column."""

    columns: dict[str, tuple]
    reading: Reading | None = None

    def __getitem__(self, name):
        return list(self.columns[name])

    @property
    def times(self):
        return [str(np.datetime64(ns, "ns")).replace("T", " ").rstrip("0").rstrip(".") for ns in self["ts_ns"]]

    @property
    def content(self):
        return {name: values for name, values in self.columns.items() if name != "seq"}


class Reader:
    def __init__(self, con, folder):
        self.con, self.folder = con, folder
        self.scratch = folder / "scratch"
        self.scratch.mkdir()
        self.counter = itertools.count()

    def write(self, content, name=None):
        path = self.folder / (name or f"data{next(self.counter)}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def parquet(self, select, name=None, options=""):
        path = self.write(b"", name or f"data{next(self.counter)}.parquet")
        self.con.sql(f"copy ({select}) to '{path}' (format parquet {options})")
        return path

    def fetch(self, sql, limit="all"):
        described = self.con.sql(f"describe {sql}").fetchall()
        types = [(name, kind.replace("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ")) for name, kind, *_ in described]
        assert types == list(TICK_COLUMNS.items())
        rows = self.con.sql(f"select * replace (epoch_us(ts) as ts) from ({sql}) order by seq limit {limit}")
        ticks = Ticks(dict(zip(TICK_COLUMNS, zip(*rows.fetchall(), strict=True), strict=True)))
        assert ticks["ts"] == [None if ns is None else ns // 1000 for ns in ticks["ts_ns"]]
        return ticks

    def __call__(self, given, *, memory=None, default="X", limit="all", **options):
        """Read a path or a frame, or text or bytes saved as a file."""
        (source,) = expand([self.write(given) if isinstance(given, str | bytes) else given], self.scratch)
        remembered = ReadOptions(**memory) if memory else None
        reading = read(self.con, source, ReadOptions(**options), self.scratch, lambda _: remembered, default)
        return Ticks(self.fetch(reading.sql, limit).columns, reading)


@pytest.fixture(scope="session")
def reader_connection():
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as con:
        con.sql("set TimeZone = 'UTC'")
        yield con


@pytest.fixture
def reader(reader_connection, tmp_path: Path):
    return Reader(reader_connection, tmp_path)

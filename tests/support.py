"""Small markets and warehouses for the tests."""

import hashlib
import os
import re
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import quantail
from quantail.loaders.calendars import calendar_days

PROJECT = Path(__file__).parents[1]
SHARED = PROJECT.parent / "shared"
OLD_DUCKDB = Path(sys.prefix) / "duckdb-1.4"
NEW_YORK = "America/New_York"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the data and references in ../shared are absent")


def examples(page, language):
    blocks = re.findall(rf"```{language}\n(.*?)```", (PROJECT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    return blocks


def trades(*rows, columns=("ts", "price")):
    """Rows that start with a local time, as text."""
    frame = pl.DataFrame(rows, schema=list(columns), orient="row", strict=False)
    return frame.with_columns(pl.col("ts").map_elements(datetime.fromisoformat, pl.Datetime("us")))


def minute_bars(days, first=date(2024, 1, 2), calendar="XNYS", seed=0, price=100.0, minutes=1):
    """A random walk with a bar stamped at the end of every interval of so many sessions."""
    sessions = [day for day in calendar_days(calendar, {}, first, date(first.year + 4, 1, 1)) if day.open][:days]
    step = minutes * 60_000_000
    ends = [np.arange(day.open + step, day.close + 1, step) for day in sessions]
    ends = [
        e[(e <= (d.break_start or d.close)) | (e > (d.break_end or 0))] for e, d in zip(ends, sessions, strict=True)
    ]
    # A generator for each purpose, so that more days continue the same walk.
    by_day, rng, by_bar = np.random.default_rng(seed).spawn(3)
    sizes = np.repeat(np.exp(0.3 * by_day.standard_normal(days)), [len(day) for day in ends])
    return pl.DataFrame(
        {
            "ts": pl.Series(np.concatenate(ends)).cast(pl.Datetime("us", "UTC")),
            "close": price * np.exp(np.cumsum(4e-4 * np.sqrt(minutes) * sizes * rng.standard_t(6, len(sizes)))),
            "volume": by_bar.integers(1, 500, len(sizes)).astype(float),
        }
    )


def on(day):
    """Selects a New York session's rows."""
    return pl.col("ts").dt.convert_time_zone(NEW_YORK).dt.date() == day


def scaled(frame, where, factor, column="close"):
    return frame.with_columns(pl.when(where).then(pl.col(column) * factor).otherwise(column).alias(column))


class Warehouse:
    def __init__(self, root):
        self.root = root

    def load(self, data, symbol="X", calendar="XNYS", **options):
        if isinstance(data, pl.DataFrame):
            if "close" in data.columns:
                options.setdefault("stamp", "end")
            if "ts" in data.columns and getattr(data["ts"].dtype, "time_zone", "") is None:
                options.setdefault("tz", NEW_YORK)
        return quantail.load(self.root, data, symbol=symbol, calendar=calendar, **options)

    def refresh(self, **options):
        report = quantail.refresh(self.root, **options)
        assert report.failed == {}
        return report

    def run(self, data, symbol="X", calendar="XNYS", **options):
        self.load(data, symbol, calendar, **options)
        return self.refresh()

    def configure(self, text):
        """Adds tables at the end of the settings, or keys at their start, in place of any of the same name."""
        path = self.root / "quantail.toml"
        self.root.mkdir(exist_ok=True)
        lines = path.read_text().splitlines() if path.exists() else []
        if text.startswith("["):
            lines.append(text)
        else:
            keys = tuple(line.split("=")[0] + "=" for line in text.splitlines())
            lines = [text, *(line for line in lines if not line.startswith(keys))]
        path.write_text("\n".join(lines) + "\n")

    def rows(self, query):
        with quantail.connect(self.root) as con:
            return con.sql(query).fetchall()

    def column(self, query):
        return [value for (value,) in self.rows(query)]

    def value(self, query):
        [value] = self.column(query)
        return value

    def frame(self, query):
        with quantail.connect(self.root) as con:
            return con.sql(query).pl()

    def contents(self):
        return {
            str(path.relative_to(self.root)): path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest()
            for path in self.root.rglob("*")
        }


def command(*arguments, cwd=None, preexec_fn=None, **environment):
    return subprocess.run(
        [sys.executable, "-m", "quantail", *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
        preexec_fn=preexec_fn,
        check=False,
    )

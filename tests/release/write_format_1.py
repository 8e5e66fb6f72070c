"""Writes format_1.tar.xz from simulated data. Only release 0.1.0 may run it: later code must read what that wrote.

The archive holds the warehouse `wh`, its `lake`, the files of the `next` day, and under `expected` what the
release showed before and after that day.
"""

import json
import os
import shutil
import tarfile
from datetime import date
from pathlib import Path

import polars as pl

import quantail

# A warehouse records its own folder and its lake's, so it is built under a name that belongs to no machine.
SITE = Path("/tmp/quantail-format-1")
PLACEHOLDER = "@SITE@"
# In whole seconds, which tar keeps: a lake file with another time would count as changed.
MODIFIED = 1_700_000_000
SETTINGS = """\
levels = [0.975, 0.99]
models = ["blend", "gjr_t", "historical", "har_realized_t", "har_scaled_quantile"]
min_history = 100
steps = 26
grace_hours = 0

[symbols.EVENTS]
calendar = "XNYS"

[symbols.EVENTS.events]
min_events = 200
"""
DAY = pl.col("ts").dt.date()


def trades(symbol, days, per_day, **options):
    ticks = pl.DataFrame(quantail.simulate(symbol, days, per_day, **options).ticks)
    return ticks, ticks.select(DAY.unique().sort()).to_series().to_list()


def halved_from(ticks, day):
    return ticks.with_columns(price=pl.when(day <= DAY).then(pl.col("price") / 2).otherwise("price"))


def write(frame, name):
    path = SITE / name
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.write_csv(path) if path.suffix == ".csv" else frame.write_parquet(path)
    os.utime(path, (MODIFIED, MODIFIED))
    return path


def refresh(wh):
    assert not quantail.refresh(wh, threads=1).failed


def build(wh):
    wh.mkdir(parents=True)
    (wh / "quantail.toml").write_text(SETTINGS)
    ticks, days = trades("TICKS", 116, 80, bad_prints=0.003, seed=1)
    ticks = halved_from(ticks, days[60])
    lake, _ = trades("LAKE", 116, 80, seed=2)
    events, _ = trades("EVENTS", 6, 150, start=days[-6], seed=3)
    reviewed, _ = trades("REVIEWED", 12, 80, start=days[-12], bad_prints=0, seed=4)
    reviewed = halved_from(reviewed, days[-9])
    price = pl.col("price")
    bars = (
        trades("DAILY", 116, 20, bad_prints=0, seed=5)[0]
        .group_by("symbol", date=DAY, maintain_order=True)
        .agg(open=price.first(), high=price.max(), low=price.min(), close=price.last(), volume=pl.col("size").sum())
    )
    ticks = pl.concat([ticks, events, reviewed])

    def write_days(name, since, until, folder="incoming"):
        return (
            write(ticks.filter(DAY.is_between(since, until)), f"{folder}/trades-{name}.parquet"),
            write(bars.filter(pl.col("date").is_between(since, until)), f"{folder}/daily-{name}.csv"),
            write(
                lake.filter(DAY.is_between(since, until)).drop("symbol"),
                f"{'next/' * (folder == 'next')}lake/symbol=LAKE/{name}.parquet",
            ),
        )

    *files, _ = write_days("1", date.min, days[-3])
    for given in (*files, SITE / "lake"):
        quantail.load(wh, given, calendar="XNYS")
    quantail.load_actions(wh, pl.DataFrame({"symbol": ["TICKS"], "date": [days[60]], "split": [2.0]}))
    quantail.review(wh, "REVIEWED", days[-9], "real")
    quantail.review(wh, "REVIEWED", days[-6], "bad")
    positions = {"date": [days[0]] * 2 + [days[80]] * 2, "symbol": ["TICKS", "LAKE"] * 2}
    book = write(pl.DataFrame(positions | {"quantity": [500, -200, 1200, -250]}), "wh/book.csv")
    quantail.add_portfolio(wh, "BOOK", book)
    refresh(wh)

    # The late dividend restates a forecast that was issued, so the issued one can no longer be recomputed.
    quantail.load_actions(wh, pl.DataFrame({"symbol": ["TICKS"], "date": [days[90]], "dividend": [0.5]}))
    for file in write_days("2", days[-2], days[-2])[:2]:
        quantail.load(wh, file)
    refresh(wh)
    # A second writer deletes the superseded files.
    refresh(wh)
    write_days("3", days[-1], days[-1], "next")
    shutil.rmtree(SITE / "incoming")
    return days[-1]


def fingerprints(wh):
    """For each relation its rows, and the sum of each column of floats."""
    found = {}
    with quantail.connect(wh) as con:
        names = con.sql("select table_name from information_schema.tables where table_catalog = 'warehouse'")
        for (name,) in sorted(names.fetchall()):
            rows = con.sql(f"from {name}").pl()
            found[name] = {"rows": len(rows), "sums": {c.name: c.sum() for c in rows if c.dtype == pl.Float64}}
    return found


def record_next_day(wh, day):
    shutil.copytree(SITE / "next/lake", SITE / "lake", dirs_exist_ok=True)
    for file in ("trades-3.parquet", "daily-3.csv"):
        quantail.load(wh, SITE / "next" / file)
    refresh(wh)
    with quantail.connect(wh) as con:
        for name in ("bars", "daily", "realized_risk", "holdings", "events", "event_risk", "forecasts"):
            yield name, con.sql(f"from {name} where date >= $day", params={"day": day}).pl()


def anonymous(entry):
    entry.uid, entry.gid, entry.uname, entry.gname, entry.mtime = 0, 0, "", "", MODIFIED
    return entry


def main():
    SITE.mkdir()
    try:
        wh, packed = SITE / "wh", SITE / "packed"
        day = build(wh)
        for folder in ("wh", "lake", "next"):
            shutil.copytree(SITE / folder, packed / folder)
        for path in (packed / "wh/commits").glob("*.json"):
            path.write_text(path.read_text().replace(str(SITE), PLACEHOLDER))
        (packed / "expected").mkdir()
        (packed / "expected/before.json").write_text(json.dumps(fingerprints(wh)))
        for name, rows in record_next_day(wh, day):
            rows.write_parquet(packed / f"expected/{name}.parquet")
        with tarfile.open(Path(__file__).with_name("format_1.tar.xz"), "w:xz", preset=9) as archive:
            for path in sorted(packed.iterdir()):
                archive.add(path, path.name, filter=anonymous)
    finally:
        shutil.rmtree(SITE)


if __name__ == "__main__":
    main()

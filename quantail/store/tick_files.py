"""Writes a reading as the warehouse's tick files: one for each period of UTC, sorted by symbol and time."""

from collections.abc import Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import PARQUET_OPTIONS, fetch_dicts
from quantail.core.files import unique_name
from quantail.loaders.schema import TICK_COLUMNS
from quantail.store.manifest import TickFile

_ALWAYS_FILLED = ["seq", "symbol", "kind", "ts", "ts_ns"]
_OPTIONAL = [name for name in TICK_COLUMNS if name not in _ALWAYS_FILLED]
# Most readings have one value in each of these.
_LABELS = ("symbol", "kind", "stamp", "condition_scheme")
# Reading a row again costs about a twentieth of writing it.
_MOST_REREADS = 20


@dataclass(frozen=True)
class Survey:
    rows: int
    days: int
    first_us: int
    last_us: int
    content: str
    symbols: list[str]
    filled: list[str]
    constants: dict[str, str]


def survey(con: DuckDBPyConnection, ticks: str) -> Survey:
    """Also leaves the table `survey`, which `write_ticks` needs."""
    con.sql(f"create or replace temp table survey as {sql.query('ingest/survey', ticks=ticks, optional=_OPTIONAL)}")
    [totals] = fetch_dicts(con.sql(sql.query("ingest/survey_totals")))
    filled = [name for name in TICK_COLUMNS if totals.pop(f"filled_{name}", True)]
    rows = con.sql(f"select distinct {', '.join(_LABELS)} from ({ticks})").fetchall()
    labels = {name: {row[at] for row in rows} for at, name in enumerate(_LABELS)}
    constants = {name: min(values) for name, values in labels.items() if len(values) == 1 and name in filled}
    return Survey(**totals, symbols=sorted(labels["symbol"]), filled=filled, constants=constants)


def seal(root: Path, path: Path, filled: Sequence[str]) -> TickFile:
    """A file has only the columns that are `filled`. Its `version` tells readers which those are."""
    return TickFile.seal(root, path, version=f"ticks with {' '.join(filled)}")


def write_ticks(
    con: DuckDBPyConnection, pool: Executor, root: Path, load_id: int, ticks: str, found: Survey
) -> list[Future[TickFile]]:
    """Periods are of UTC, so that a corrected calendar moves no file. Longer ones suit sparser data."""
    rows_a_day = found.rows / found.days
    period = "day" if rows_a_day > 1_000_000 else "month" if rows_a_day > 30_000 else "year"
    periods = con.sql(sql.query("ingest/periods", period=period)).fetchall()
    varying = ", ".join(name for name in found.filled if name not in found.constants)
    # If every period is spread over the whole file, the rows are first brought together.
    is_spread = sum(last_seq - first_seq for _, first_seq, last_seq, *_ in periods) > _MOST_REREADS * found.rows
    gathered = f"gathered_{unique_name()}"
    if is_spread:
        by_period = sql.query("ingest/gather_periods", varying=varying, period=period, ticks=ticks)
        con.sql(f"create table {gathered} as {by_period}")

    # An enum is stored as text, and is written six times as fast.
    enums = {name: "{0}::enum({0}) as {1}".format(sql.literal(text), name) for name, text in found.constants.items()}
    columns = ", ".join(enums.get(name, name) for name in found.filled)
    order = "ts_ns, seq" if "symbol" in enums else "symbol, ts_ns, seq"

    def write(period_row: tuple[Any, ...]) -> TickFile:
        start, *bounds = period_row
        source = f"from {gathered} where start = '{start}'" if is_spread else ticks
        path = root / "ticks" / f"period={start}" / f"{unique_name()}.parquet"
        path.parent.mkdir(parents=True, exist_ok=True)
        limits = dict(zip(("first_seq", "last_seq", "first_us", "last_us"), bounds, strict=True))
        select = sql.query(
            "ingest/sorted_period",
            load_id=load_id,
            ticks=source,
            varying=varying,
            order=order,
            columns=columns,
            **limits,
        )
        with con.cursor() as cursor:
            cursor.sql(f"copy ({select}) to {sql.literal(path)} ({PARQUET_OPTIONS})")
        return seal(root, path, found.filled)

    def drop_gathered() -> None:
        wait(files)
        with con.cursor() as cursor:
            cursor.sql(f"drop table {gathered}")

    files: list[Future[TickFile]] = []
    for period_row in periods:
        files.append(pool.submit(write, period_row))
        # A small file keeps one core busy at most. Large ones are sorted one by one, to spare memory.
        if found.rows > 1_000_000 * len(periods):
            files[-1].result()
    if is_spread:
        pool.submit(drop_gathered)
    return files

"""Takes the sampler's days from a warehouse, and keeps its tables there. A refresh leaves these alone."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from time import sleep
from typing import Any

import polars as pl

from quantail import sql
from quantail.core import relations
from quantail.core.engine import open_engine
from quantail.core.errors import LockedError, OptionError, WarehouseError
from quantail.core.files import unique_name
from quantail.core.limits import Limits
from quantail.core.progress import Progress
from quantail.store import results
from quantail.store.connection import connect
from quantail.store.database import Changes
from quantail.store.writer import StrPath, open_writer

_ATTEMPTS, _PAUSE_SECONDS = 720, 5
_TYPES: dict[str, Any] = {
    "varchar": pl.String,
    "date": pl.Date,
    "double": pl.Float64,
    "integer": pl.Int32,
    "bigint": pl.Int64,
    "boolean": pl.Boolean,
}


def read_days(warehouse: StrPath, symbol: str | None) -> tuple[pl.DataFrame, date | None]:
    """Also the day at which a large warehouse's tables are cut off."""
    if Path(warehouse).is_file():
        raise WarehouseError(f"{warehouse} is a file, but the posterior is stored in a warehouse's folder")
    with connect(warehouse) as con:
        [(since,)] = con.sql("select history_since from warehouse_info").fetchall()
        return con.sql(sql.query("dqf/days_to_sample"), params={"symbol": symbol}).pl(), since


def as_declared(relation: str, rows: pl.DataFrame, shared: Mapping[str, object]) -> pl.DataFrame:
    """A declared column that the rows lack comes from `shared`, or is NULL."""
    columns = relations.get(relation).columns
    rows = rows.with_columns(pl.lit(shared.get(name)).alias(name) for name, _, _ in columns if name not in rows.columns)
    return rows.select(pl.col(name).cast(_TYPES[kind]) for name, kind, _ in columns).fill_nan(None)


def store(warehouse: StrPath, symbol: str, tables: Mapping[str, pl.DataFrame], progress: Progress) -> None:
    """The lock is taken only now, so that a long run holds up no nightly job; and waited for, so that none is lost."""
    for attempt in range(_ATTEMPTS - 1):
        try:
            return _store(warehouse, symbol, tables)
        except LockedError:
            if attempt == 0:
                progress.note("waiting for another writer to finish")
            sleep(_PAUSE_SECONDS)
    return _store(warehouse, symbol, tables)


def _store(warehouse: StrPath, symbol: str, tables: Mapping[str, pl.DataFrame]) -> None:
    with open_writer(warehouse, "store the posterior", Limits.parse()) as writer:
        root, manifest, everything = writer.root, writer.manifest, {symbol: date.min}
        if symbol not in manifest.symbols:
            raise OptionError(f"{symbol!r} was unloaded while it was being sampled")
        with open_engine(root, writer.limits.resources) as con:
            for name, rows in tables.items():
                con.register("sampled", rows.to_arrow())
                kept = results.without(con, root, name, manifest.results.get(name, []), everything)
                files = kept + results.write(con, root, name, "from sampled")
                manifest.results[name] = results.compacted(con, root, name, files)
        manifest.results_id = unique_name()
        writer.changes = Changes(writer.changes.since, dict.fromkeys(tables, everything))
        writer.commit()
        writer.publish()

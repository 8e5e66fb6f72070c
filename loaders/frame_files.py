"""Polars, pandas and Arrow frames, written to Parquet so that they are read as files are."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from quantail.core.errors import FileError
from quantail.loaders.object_stores import Location


def write_frame(frame: Any, target: Path) -> None:
    library = type(frame).__module__.split(".")[0]
    if library == "polars" and hasattr(frame, "lazy"):
        frame.lazy().sink_parquet(target)
    elif library == "pandas":
        _write_batches(_from_pandas(frame).to_reader(), target)
    elif hasattr(frame, "__arrow_c_stream__"):
        _write_batches(pa.RecordBatchReader.from_stream(frame), target)
    else:
        raise FileError("this is neither a path nor a Polars, pandas or Arrow frame")


def _from_pandas(frame: Any) -> Any:
    if frame.ndim == 1:
        frame = frame.to_frame()
    if frame.columns.nlevels == 2 and "Ticker" in frame.columns.names:  # As yfinance.download gives it.
        frame = frame.stack("Ticker", future_stack=True).dropna(how="all")
    index = frame.index
    only_counts_rows = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    repeats_columns = all(name in frame.columns for name in index.names)
    frame = frame.reset_index(drop=only_counts_rows or repeats_columns).rename(columns=str)
    return pa.Table.from_pandas(frame, preserve_index=False)


def _write_batches(batches: Any, target: Path) -> None:
    with pq.ParquetWriter(target, batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


def stored_zone(path: Location, column: str) -> str | None:
    """The zone that a frame's column was in, which Arrow keeps beside the UTC stamps in Parquet."""
    with path.open("rb") as file:
        schema = pq.read_schema(file)
    return getattr(schema.field(column).type, "tz", None) if column in schema.names else None

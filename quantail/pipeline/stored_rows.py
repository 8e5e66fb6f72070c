"""Reads a task's rows straight from their files: for whole columns, that takes a quarter of the time of a query."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from quantail.core import relations
from quantail.store.pending import Rows
from quantail.store.results import Cutoffs, touching

_EPOCH = date(1970, 1, 1)


def _days(cutoffs: Cutoffs, symbols: list[str], default: date) -> np.ndarray:
    return np.array([(cutoffs.get(symbol, default) - _EPOCH).days for symbol in symbols], np.int32)


def _filled(group: pq.RowGroupMetaData, columns: Sequence[str]) -> Iterator[str]:
    for chunk in map(group.column, range(group.num_columns)):
        if chunk.path_in_schema in columns and getattr(chunk.statistics, "null_count", 0) != group.num_rows:
            yield chunk.path_in_schema


@dataclass(frozen=True)
class StoredRows:
    """Each symbol's rows from its date in `since` on."""

    root: Path
    rows: Rows
    since: Cutoffs

    def between(self, since: Cutoffs, until: Cutoffs) -> Self:
        """Of the rows from before this refresh, these symbols' from one date to just before another."""
        return replace(self, rows=replace(self.rows, cutoffs=until, new=[]), since=since)

    def _parts(self, path: Path, columns: Sequence[str], until: Cutoffs) -> Iterator[pa.Table]:
        relation = relations.get(self.rows.relation)
        keys = ["symbol", relations.date_column(relation.name)]
        texts = [column.name for column in relation.columns if column.type == "varchar" and column.name in columns]
        with pa.OSFile(str(path)) as source:
            metadata = pq.read_metadata(source)
            texts = [name for name in ("symbol", *texts) if name in metadata.schema.names]
            file = pq.ParquetFile(source, metadata=metadata, read_dictionary=texts)
            for group in range(metadata.num_row_groups):
                part = file.read_row_group(group, keys, use_threads=False)
                symbols, days = (part[key].combine_chunks() for key in keys)
                names, codes = symbols.dictionary.to_pylist(), symbols.indices.to_numpy()
                days = days.view(pa.int32()).to_numpy()
                is_kept = days >= _days(self.since, names, date.max)[codes]
                is_kept &= days < _days(until, names, date.max)[codes]
                if is_kept.any():
                    wanted = list(_filled(metadata.row_group(group), columns))
                    others = file.read_row_group(group, wanted, use_threads=False)
                    yield pa.table([*part.columns, *others.columns], [*keys, *others.column_names]).filter(is_kept)

    def read(self, columns: Sequence[str]) -> pa.Table:
        """With the symbol and the date, in no order. A column that is all NULL, or not in the files, is left out."""
        stored, new = (touching(files, self.since) for files in (self.rows.stored, self.rows.new))
        sources = [*((file, self.rows.cutoffs) for file in stored), *((file, {}) for file in new)]
        parts = [part for file, until in sources for part in self._parts(self.root / file.path, columns, until)]
        return pa.concat_tables(parts, promote_options="permissive") if parts else pa.table({})

"""Result files: writing them, finding the ones that matter, and cutting superseded rows out."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import PARQUET_OPTIONS, register_rows
from quantail.core.files import unique_name
from quantail.core.relations import date_column
from quantail.store.manifest import ResultFile, StoredFile

if TYPE_CHECKING:
    import pyarrow as pa

# For each symbol, the first date that is being recomputed.
Cutoffs = Mapping[str, date]
Results = dict[str, list[ResultFile]]

# Raise this when a release changes what stored results hold: the next refresh then rebuilds them.
RESULTS_VERSION = "2"
_MOST_BYTES_IN_MEMORY = 8_000_000
_SMALL_FILE_ROWS = 100_000
_MOST_SMALL_FILES = 16


def scan(root: Path, files: Iterable[StoredFile]) -> str:
    by_version = defaultdict(list)
    for file in files:
        by_version[getattr(file, "version", "")].append(root / file.path)
    scans = [f"read_parquet({sql.file_list(paths)}, hive_partitioning = false)" for paths in by_version.values()]
    return scans[0] if len(scans) == 1 else f"(from {' union all by name from '.join(scans)})"


def scan_for_view(root: Path, files: Iterable[StoredFile]) -> str | None:
    """A view is bound to its first file, so a damaged one comes last: it then fails only queries that read it."""
    ordered = sorted(files, key=lambda file: not file.has_its_size(root))
    return scan(root, ordered) if ordered and ordered[0].has_its_size(root) else None


def _new_path(root: Path, relation: str) -> Path:
    folder = root / "results" / relation
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{unique_name()}.parquet"


def write(con: DuckDBPyConnection, root: Path, relation: str, select: str) -> list[ResultFile]:
    """The rows of `select` as one new file, or as none if there are none. They need not fit in memory."""
    path = _new_path(root, relation)
    con.sql(f"copy ({select}\n) to {sql.literal(path)} ({PARQUET_OPTIONS})")
    ranges = con.sql(sql.query("store/file_ranges", file=sql.file_list([path]), date=date_column(relation)))
    fields = dict(zip(ranges.columns, ranges.fetchall()[0], strict=True))
    if fields["rows"] == 0:
        path.unlink()
        return []
    return [ResultFile.seal(root, path, version=RESULTS_VERSION, **fields)]


def write_table(root: Path, relation: str, rows: "pa.Table") -> list[ResultFile]:
    """As `write`, for rows in memory. The recent rows of a long history get a file of their own."""
    from quantail.store import arrow_files

    column, files = date_column(relation), []
    for part in arrow_files.split_by_age(rows, column) if len(rows) else ():
        arrow_files.write(path := _new_path(root, relation), part)
        files.append(ResultFile.seal(root, path, version=RESULTS_VERSION, **arrow_files.ranges(part, column)))
    return files


def write_by_age(con: DuckDBPyConnection, root: Path, relation: str, select: str) -> list[ResultFile]:
    return write_table(root, relation, con.sql(select).to_arrow_table())


def _inside(file: ResultFile, symbols: list[str]) -> list[str]:
    return symbols[bisect_left(symbols, file.first_symbol) : bisect_right(symbols, file.last_symbol)]


def files_with_valid_rows(files: Iterable[ResultFile], cutoffs: Cutoffs, all_symbols: list[str]) -> list[ResultFile]:
    """A file that is wholly superseded is dropped unread."""
    symbols = sorted(all_symbols)
    return [
        file
        for file in files
        if any(file.first_date < cutoffs.get(symbol, date.max) for symbol in _inside(file, symbols))
    ]


def touching(files: Iterable[ResultFile], since: Cutoffs, until: date = date.max) -> list[ResultFile]:
    """The files that may hold a row of one of these symbols, from its date on."""
    symbols = sorted(since)

    def touches(file: ResultFile) -> bool:
        return file.first_date <= until and any(since[symbol] <= file.last_date for symbol in _inside(file, symbols))

    return [file for file in files if touches(file)]


def register_cutoffs(con: DuckDBPyConnection, name: str, cutoffs: Cutoffs) -> None:
    register_rows(con, name, {"symbol": "string", "cutoff": "date32"}, cutoffs.items())


def rows_before(root: Path, relation: str, files: Iterable[ResultFile], cutoffs: str) -> str:
    """`cutoffs` names a relation made by `register_cutoffs`."""
    return sql.query("store/rows_before_cutoff", rows=scan(root, files), date=date_column(relation), cutoffs=cutoffs)


def _rewritten(
    con: DuckDBPyConnection, root: Path, relation: str, files: Sequence[ResultFile], select: str
) -> list[ResultFile]:
    """Rows from the files of an earlier release alone still lack what it lacked."""
    writer = write_by_age if max(file.size for file in files) < _MOST_BYTES_IN_MEMORY else write
    written = writer(con, root, relation, f"from ({select}) order by symbol, {date_column(relation)}")
    version = max((file.version for file in files), key=int)
    return [file.model_copy(update={"version": version}) for file in written]


def without(
    con: DuckDBPyConnection, root: Path, relation: str, files: Sequence[ResultFile], cutoffs: Cutoffs
) -> list[ResultFile]:
    """`files` less each symbol's rows from its cutoff on. A file that loses no row stays as it is."""
    suspects = touching(files, cutoffs)
    if not suspects:
        return list(files)
    register_cutoffs(con, "cutoffs", cutoffs)
    numbered = " union all ".join(
        f"select {number} as file, symbol, {date_column(relation)} as day from {scan(root, [file])}"
        for number, file in enumerate(suspects)
    )
    losses = con.sql(
        f"select file, count(*) from ({numbered}) join cutoffs using (symbol) where day >= cutoff group by all"
    )
    lost = {suspects[number].path: rows for number, rows in losses.fetchall()}
    cut = [file for file in suspects if 0 < lost.get(file.path, 0) < file.rows]
    kept = [file for file in files if file.path not in lost]
    for group in [cut] if cut and sum(file.size for file in cut) < _MOST_BYTES_IN_MEMORY else [[file] for file in cut]:
        kept += _rewritten(con, root, relation, group, rows_before(root, relation, group, "cutoffs"))
    return kept


def compacted(con: DuckDBPyConnection, root: Path, relation: str, files: list[ResultFile]) -> list[ResultFile]:
    """Merges the small files that nightly refreshes leave, so that readers open few."""
    # Rows of intraday_returns are lists, so size is judged by bytes as well.
    small = [file for file in files if file.rows < _SMALL_FILE_ROWS and file.size < 1_000_000]
    if len(small) <= _MOST_SMALL_FILES:
        return files
    merged = _rewritten(con, root, relation, small, f"from {scan(root, small)}")
    paths = {file.path for file in small}
    return [file for file in files if file.path not in paths] + merged

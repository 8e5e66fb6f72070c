"""Result files: writing them, finding the ones that matter, and cutting superseded rows out."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import PARQUET_OPTIONS, register_rows
from quantail.core.files import unique_name
from quantail.core.relations import date_column
from quantail.store.manifest import ResultFile, StoredFile

# For each symbol, the first date that is being recomputed.
Cutoffs = Mapping[str, date]
Results = dict[str, list[ResultFile]]

# Raise this when a release changes what stored results hold: the next refresh then rebuilds them.
RESULTS_VERSION = "2"
_FEWEST_ROWS_TO_SPLIT, _MOST_BYTES_TO_SPLIT = 5_000, 2_000_000
_SMALL_FILE_ROWS = 100_000
_MOST_SMALL_FILES = 16
# A night redoes some weeks at most, so rows older than this are kept in files that it need not touch.
_RECENT = timedelta(45)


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


def write(con: DuckDBPyConnection, root: Path, relation: str, select: str) -> list[ResultFile]:
    """The rows of `select` as one new file, or as none if there are none."""
    path = root / "results" / relation / f"{unique_name()}.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    con.sql(f"copy ({select}\n) to {sql.literal(path)} ({PARQUET_OPTIONS})")
    ranges = con.sql(sql.query("store/file_ranges", file=sql.file_list([path]), date=date_column(relation)))
    fields = dict(zip(ranges.columns, ranges.fetchall()[0], strict=True))
    if fields["rows"] == 0:
        path.unlink()
        return []
    return [ResultFile.seal(root, path, version=RESULTS_VERSION, **fields)]


def write_by_age(con: DuckDBPyConnection, root: Path, relation: str, select: str) -> list[ResultFile]:
    """As `write`, with the recent rows of a long history in a file of their own."""
    column = date_column(relation)
    con.sql(f"create or replace temp table rows_to_write as {select}")
    [(rows, last)] = con.sql(f"select count(*), max({column}) from rows_to_write").fetchall()
    is_old = f"{column} < '{last - _RECENT}'" if rows > _FEWEST_ROWS_TO_SPLIT else None
    parts = [f"where {is_old}", f"where not {is_old}"] if is_old else [""] * bool(rows)
    files = [file for part in parts for file in write(con, root, relation, f"from rows_to_write {part}")]
    con.sql("drop table rows_to_write")
    return files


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


def without(
    con: DuckDBPyConnection, root: Path, relation: str, files: Sequence[ResultFile], cutoffs: Cutoffs
) -> list[ResultFile]:
    """`files` less each symbol's rows from its cutoff on. A file that loses no row stays as it is."""
    suspects = {file.path for file in touching(files, cutoffs)}
    if suspects:
        register_cutoffs(con, "cutoffs", cutoffs)
    kept = []
    for file in files:
        if file.path not in suspects:
            kept.append(file)
            continue
        rest = rows_before(root, relation, [file], "cutoffs")
        [(rows,)] = con.sql(f"select count(*) from ({rest})").fetchall()
        if rows == file.rows:
            kept.append(file)
        elif rows:
            # The rows of a large file might not fit in memory.
            writer = write_by_age if file.size < _MOST_BYTES_TO_SPLIT else write
            kept += writer(con, root, relation, f"from ({rest}) order by symbol, {date_column(relation)}")
    return kept


def compacted(con: DuckDBPyConnection, root: Path, relation: str, files: list[ResultFile]) -> list[ResultFile]:
    """Merges the small files that nightly refreshes leave, so that readers open few."""
    # Rows of intraday_returns are lists, so size is judged by bytes as well.
    small = [file for file in files if file.rows < _SMALL_FILE_ROWS and file.size < 1_000_000]
    if len(small) <= _MOST_SMALL_FILES:
        return files
    merged = write_by_age(con, root, relation, f"from {scan(root, small)} order by symbol, {date_column(relation)}")
    paths = {file.path for file in small}
    return [file for file in files if file.path not in paths] + merged

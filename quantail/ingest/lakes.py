"""Registered lakes: Parquet files that are read where they lie, and checked for changes at each refresh."""

import os
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import is_disk_full, open_engine
from quantail.core.errors import FileError, OptionError
from quantail.ingest import lake_files, load_checks, price_checks, series
from quantail.ingest.restoring import restore_coverage
from quantail.loaders.object_stores import Address, Location, is_address
from quantail.loaders.schema import ROW_BITS
from quantail.settings import settings_file
from quantail.store import coverage
from quantail.store.manifest import Lake, LakeFile, Load
from quantail.store.ticks import reach_lakes, scan_coverage
from quantail.store.writer import Writer

if TYPE_CHECKING:
    from quantail.loaders.lake import LakeReading


def lake_root(given: object, wanted: bool | None) -> Location | None:
    """The folder to register, if `given` is one. Without --lake, only a hive-partitioned Parquet folder is."""
    if is_address(given):
        address = Address.parse(str(given))
        if wanted is False:
            raise OptionError(f"{address} can only be registered where it lies: leave out --copy, or download it")
        return Path(address.path).resolve() if address.protocol == "file" else address
    if wanted is False:
        return None
    root = Path(given).resolve() if isinstance(given, str | os.PathLike) and os.fspath(given) else None
    if root is None or not root.is_dir():
        if wanted:
            raise OptionError(f"--lake takes folders of Parquet files, and {root or 'this input'} is not one")
        return None
    return (
        root
        if wanted or any("=" in str(path.parent.relative_to(root.parent)) for path in root.rglob("*.parquet"))
        else None
    )


def refuse_nesting(root: Location, warehouse: Path) -> None:
    if isinstance(root, Path) and warehouse.is_relative_to(root):
        raise OptionError(f"the warehouse lies inside the lake {root}: keep it in a folder outside")


def select_files(lake: Lake, files: dict[int, LakeFile]) -> str:
    from quantail.loaders.lake import select

    return select(lake.template, lake.location, {n: Path(file.path) for n, file in files.items()})


def _shapes(con: DuckDBPyConnection, paths: Iterable[Location], columns: list[str]) -> list[tuple[str, str]]:
    return con.sql(sql.query("ingest/file_shapes", files=sql.file_list(paths)), params={"columns": columns}).fetchall()


def new_lake(con: DuckDBPyConnection, root: Location, found: list[LakeFile], read: "LakeReading") -> Lake:
    roles = ("time", "symbol", *(("bid", "ask") if read.kind == "quotes" else ("price", "close")))
    columns = [read.columns[role].lower() for role in roles if role in read.columns]
    (first, shape), *others = _shapes(con, (root / file.path for file in found), columns)
    for other, other_shape in others:
        if other_shape != shape:
            raise FileError(f"{first} has {shape}, but {other} has {other_shape}: register their folders apart")
    files = dict(enumerate(lake_files.with_checksums(root, found)))
    return Lake(root=str(root), template=read.template, columns=columns, shape=shape, files=files, next_file=len(files))


def is_read_alike(stored: Load, new: Load) -> bool:
    """The first release wrote another template for the same reading, so there the options are compared."""
    assert stored.lake is not None and new.lake is not None
    if "contract_previous_close" in stored.lake.template:
        return stored.lake.template == new.lake.template
    return all(
        stored.options.get(key) == new.options[key] for key in new.options.keys() - {"calendar", "prices", "replace"}
    )


def digest(lake: Lake) -> str:
    """A hash of the files' names, sizes, times and checksums."""
    return sha256(
        str(sorted(file.model_dump_json(exclude={"revision"}) for file in lake.files.values())).encode()
    ).hexdigest()


def refuse_repeats(con: DuckDBPyConnection, coverage_rows: str, fresh: Iterable[int]) -> None:
    """Identical trades in a lake are taken for real, so a day that is there twice would count twice."""
    for symbol, day in con.sql(sql.query("ingest/repeated_file", coverage=coverage_rows, fresh=list(fresh))).fetchall():
        raise FileError(f"two files of the lake hold the same ticks of {symbol} on {day}: remove one")


def refuse_contradictions(con: DuckDBPyConnection, lake: Lake, coverage_rows: str, fresh: Iterable[int]) -> None:
    """Cleaning would merge two files' prices for one bar into their mean."""
    fresh = list(fresh)
    overlapping = con.sql(sql.query("ingest/overlapping_files", coverage=coverage_rows, fresh=fresh)).fetchall()
    if not overlapping:
        return
    ticks = select_files(lake, {number: lake.files[number] for (number,) in overlapping})
    first_bar = sql.query("ingest/contradicted_bar", ticks=ticks, fresh=fresh, row_bits=ROW_BITS)
    for symbol, stamp, *numbers in con.sql(first_bar).fetchall():
        paths = " and ".join(lake.files[number].path for number in numbers)
        raise FileError(f"{paths} disagree, first on the bar of {symbol} that ends at {stamp} UTC: remove one")


def _refuse_longer_bars(con: DuckDBPyConnection, lake: Lake, files: dict[int, LakeFile]) -> None:
    new_symbols = "select symbol from scanned where kind = 'bars' except select symbol from unchanged_coverage"
    if con.sql(f"{new_symbols} limit 1").fetchall():
        load_checks.refuse_mixed_bar_lengths(con, f"from ({select_files(lake, files)}) where symbol in ({new_symbols})")


def _cover(
    con: DuckDBPyConnection, writer: Writer, load: Load, files: dict[int, LakeFile], found: dict[int, LakeFile]
) -> dict[int, str]:
    """Adds `files`, of all those `found`, to `fresh_coverage`. Returns the cause for each that cannot be read."""
    assert load.lake is not None
    try:
        for _, shape in _shapes(con, (load.lake.location / file.path for file in files.values()), load.lake.columns):
            if shape != load.lake.shape:
                raise FileError(f"it has {shape}, where the lake has {load.lake.shape}")
        con.sql(f"create or replace table scanned as {coverage.of_lake_rows(load, select_files(load.lake, files))}")
        if con.sql("from scanned where symbol is null or utc_day is null limit 1").fetchall():
            raise FileError("a row has no symbol or no time")
        together = "from unchanged_coverage union all from fresh_coverage union all from scanned"
        refuse_repeats(con, together, files)
        if not load.simulated and (
            stray := price_checks.stray_future_day(con, together, f"list_contains({list(files)}, file)")
        ):
            raise FileError(stray[-1])
        if load.kind == "bars":
            refuse_contradictions(con, load.lake.model_copy(update={"files": found}), together, files)
            _refuse_longer_bars(con, load.lake, files)
        with_new_files = load.model_copy(update={"lake": load.lake.model_copy(update={"files": files})})
        load_checks.refuse_disagreement(con, writer, with_new_files, own_coverage="scanned")
    except (duckdb.Error, FileError, OSError) as error:
        if is_disk_full(error):
            raise
        if len(files) == 1:
            return dict.fromkeys(files, str(error).splitlines()[0])
        alone = (_cover(con, writer, load, {number: file}, found) for number, file in files.items())
        return {number: cause for causes in alone for number, cause in causes.items()}
    if load.has_contracts:
        series.note_contracts(con, writer.manifest, select_files(load.lake, files))
    con.sql("insert into fresh_coverage from scanned")
    return {}


def _symbols_in(con: DuckDBPyConnection, writer: Writer, load: Load, numbers: Iterable[int]) -> list[coverage.Span]:
    return coverage.spans(
        con, f"(from {scan_coverage(writer.root, [load])} where list_contains({list(numbers)}, file))"
    )


def _rescan(writer: Writer, load: Load, lake: Lake, verify: bool) -> dict[str, str]:
    root = lake.location
    failed: dict[str, str] = {}
    try:
        found = lake_files.current_files(lake, verify)
    except (FileError, OSError) as error:
        # An unreachable lake is probably an unmounted disk, so nothing is removed.
        with open_engine(writer.root, writer.limits.resources) as con:
            return {
                span.symbol: f"its lake (load {load.load_id}) cannot be read: {error}"
                for span in _symbols_in(con, writer, load, lake.files)
            }
    numbers = {file.path: number for number, file in lake.files.items()}
    unseen = [file.path for file in found if file.path not in numbers]
    numbers |= {path: lake.next_file + offset for offset, path in enumerate(unseen)}
    files = {numbers[file.path]: file for file in found}
    if files == lake.files:
        return {}

    with open_engine(writer.root, writer.limits.resources) as con:
        reach_lakes(con, writer.manifest.loads)
        stored = scan_coverage(writer.root, [load])
        con.sql(f"create table fresh_coverage as from {stored} limit 0")
        unchanged = [number for number, file in files.items() if lake.files.get(number) == file]
        con.sql(f"create view unchanged_coverage as from {stored} where list_contains({unchanged}, file)")
        fresh = {number: file for number, file in files.items() if lake.files.get(number) != file}
        unreadable = _cover(con, writer, load, fresh, files) if fresh else {}
        causes = {
            number: f"{root / files.pop(number).path} is not taken in: {cause}" for number, cause in unreadable.items()
        }
        for number, file in lake.files.items():
            # A file that is gone while another is unreadable may be halfway through a compaction.
            if number not in files and (unreadable or lake_files.is_unreachable(root / file.path)):
                files[number] = file
                causes.setdefault(number, f"{root / file.path} is missing, and is not yet taken for removed")
        for number, cause in causes.items():
            affected = [span.symbol for span in _symbols_in(con, writer, load, [number])]
            failed |= dict.fromkeys(
                affected or [str(root / fresh[number].path) if number in fresh else str(root)], cause
            )
        if files == lake.files:
            return failed
        outdated = [number for number, file in lake.files.items() if files.get(number) != file]
        changed = _symbols_in(con, writer, load, outdated) + coverage.spans(con, "fresh_coverage")
        lake.files, lake.next_file = dict(sorted(files.items())), lake.next_file + len(unseen)
        load.hash = digest(lake)
        current = f"from {stored} where not list_contains({outdated}, file) union all from fresh_coverage"
        coverage.set_coverage(con, writer.root, load, current)
        coverage.record_change(con, writer.root, writer.manifest, changed)
    if "calendar" in load.options:
        symbols = dict.fromkeys(writer.manifest.contracts.get(span.symbol, span.symbol) for span in changed)
        shared: dict[str, object] = {key: load.options[key] for key in ("calendar", "prices") if key in load.options}
        new = {symbol: shared for symbol in symbols if symbol not in writer.settings.symbols}
        writer.change_settings(settings_file.with_symbols(writer.settings_text, new))
    return failed


def rescan(writer: Writer, verify: bool = False) -> dict[str, str]:
    """Takes in the lakes' new, changed and removed files, and updates the futures series.

    Returns the cause for each symbol, or new file, that fails. With `verify`, every file's checksum is compared.
    """
    restore_coverage(writer, verify)
    failed: dict[str, str] = {}
    for load in writer.manifest.loads:
        if load.lake:
            failed |= _rescan(writer, load, load.lake, verify)
    series.update(writer, failed)
    return failed

"""SQL over loaded ticks, whether they were copied in or lie in a registered lake."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail.core import relations
from quantail.core.errors import FileError
from quantail.loaders.object_stores import Address
from quantail.store.manifest import Load
from quantail.store.results import scan


def file_key(load_id: int, file: int) -> int:
    return (load_id << 32) + file


def is_remote(load: Load) -> bool:
    return load.lake is not None and isinstance(load.lake.location, Address)


def reach_lakes(con: DuckDBPyConnection, loads: Iterable[Load]) -> DuckDBPyConnection:
    """Lets the connection read the lakes in object storage. Nothing is requested until a query needs it."""
    for load in loads:
        if load.lake and isinstance(root := load.lake.location, Address):
            # A missing driver is reported when the lake is listed.
            with suppress(FileError):
                root.register(con)
    return con


def add_remote_ticks(con: DuckDBPyConnection, root: Path, loads: Iterable[Load], local_ticks: str) -> None:
    """The stored view `ticks` has no credentials, so this one adds the lakes in object storage to it."""
    if remote := list(filter(is_remote, loads)):
        both = f"({local_ticks}) union all by name ({select_ticks(root, remote)})"
        reach_lakes(con, remote).sql(f"create or replace view ticks with (defer_binding) as {both}")


def readable_files(loads: Iterable[Load]) -> set[int]:
    """Leaves out lake files that have changed since they were read, as one such could break a whole view."""
    keys = set()
    for load in loads:
        numbers: Iterable[int] = range(len(load.ticks))
        if load.lake:
            root = load.lake.location
            numbers = [n for n, file in load.lake.files.items() if isinstance(root, Address) or file.is_as_read(root)]
        keys |= {file_key(load.load_id, n) for n in numbers}
    return keys


def select_ticks(root: Path, loads: Iterable[Load], keys: Collection[int] | None = None) -> str:
    """The `ticks` columns of these loads, or only of the files with these keys."""
    selects, copied = [], []
    for load in loads:
        copied += [file for n, file in enumerate(load.ticks) if keys is None or file_key(load.load_id, n) in keys]
        if load.lake:
            files = {
                n: Path(file.path)
                for n, file in load.lake.files.items()
                if keys is None or file_key(load.load_id, n) in keys
            }
            if files:
                from quantail.loaders import lake

                rows = lake.select(load.lake.template, load.lake.location, files)
                selects.append(f"select {load.load_id}::bigint as load_id, * from ({rows})")
    if copied:
        selects.append(f"select * from {scan(root, copied)}")
    if copied or not selects:
        selects.insert(0, relations.get("ticks").empty)
    return "\nunion all by name\n".join(selects)


def scan_coverage(root: Path, loads: Iterable[Load]) -> str:
    files = [load.coverage for load in loads if load.coverage]
    return scan(root, files) if files else f"({relations.get('coverage').empty})"

"""Stores the pure-SQL macros in a user's own DuckDB file, and takes them out again."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.errors import FileError, LockedError
from quantail.core.macros import create_macros, description

# Ends the comment of each of our macros. A user who replaces one drops its comment, which makes it theirs.
MARK = "Stored by `quantail install`."


@dataclass(frozen=True)
class InstallReport:
    """The macros now stored, and those of an earlier install that are gone."""

    installed: list[str]
    removed: list[str]


def _open(path: Path, may_create: bool) -> DuckDBPyConnection:
    if may_create and not path.exists():
        return duckdb.connect(path, config={"storage_compatibility_version": "v1.4.0"})
    # DuckDB would open a CSV or Parquet file too, as a view in memory.
    with path.open("rb") as file:
        if file.read(12)[8:] != b"DUCK":
            raise FileError(f"{path} is not a DuckDB database")
    if not path.stat().st_mode & 0o222:
        raise FileError(f"{path} is read-only. If it is a warehouse.duckdb, it has the macros already")
    return duckdb.connect(path)


def _stored(con: DuckDBPyConnection) -> list[tuple[str, str, bool]]:
    """Each stored macro's name, its kind as `drop` and `comment on` spell it, and whether it is ours."""
    return con.sql(sql.query("install/stored_macros"), params={"mark": MARK}).fetchall()


def _replace(con: DuckDBPyConnection, path: Path, names: list[str]) -> InstallReport:
    stored = _stored(con)
    if taken := [name for name, _, is_ours in stored if not is_ours and name.lower() in names]:
        listed = ", ".join(taken[:5]) + f" and {len(taken) - 5} more" * (len(taken) > 5)
        raise FileError(f"{path} has macros of its own under quantail's names, so nothing was changed: {listed}")
    ours = {name: kind for name, kind, is_ours in stored if is_ours}
    for name, kind in ours.items():
        con.sql(f"drop {kind} {sql.identifier(name)}")
    create_macros(con, only=names)
    for name, kind, _ in _stored(con):
        if name in names:
            con.sql(f"comment on {kind} {name} is {sql.literal(f'{description(sql.macro(name))} {MARK}')}")
    return InstallReport(names, sorted(ours.keys() - set(names)))


def install(database: str | PathLike[str], *, undo: bool = False) -> InstallReport:
    """Store the pure-SQL macros in a DuckDB file, where any client can call them without Python.

    The file is made if it is missing. A second call upgrades the macros, and `undo` removes them. It changes all or
    nothing, and never touches an object that it did not store.
    """
    path = Path(database).resolve()
    try:
        with _open(path, may_create=not undo) as con:
            con.sql("begin")
            report = _replace(con, path, [] if undo else sorted(sql.definitions("macros")))
            con.sql("commit")
    except OSError as error:
        raise FileError(f"cannot open {path}: {error.strerror}") from None
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        if "lock on file" in cause or isinstance(error, duckdb.ConnectionException):
            raise LockedError(f"{path} is open elsewhere: close it, and try again") from None
        raise FileError(f"cannot change {path}: {cause}") from None
    return report

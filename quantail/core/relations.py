"""The relations' keys, columns and comments, as each stage's `relations.toml` declares them."""

import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from quantail import sql

# A table or a view lives in warehouse.duckdb; `files` is a view over Parquet; `internal` is not published.
Storage = Literal["table", "view", "files", "internal"]


class Column(NamedTuple):
    name: str
    type: str
    comment: str


@dataclass(frozen=True)
class Relation:
    name: str
    about: str
    storage: Storage
    key: list[str]
    columns: list[Column]
    # Results are replaced from a cutoff in this column on. A table without one is not filled from result files.
    dated_by: str | None = None
    # Where two stages fill one table, the second's relation names the table, and each says which rows are its own.
    published_in: str | None = None
    own_rows: str = "true"
    # Which of the stored rows a view over files shows.
    shown_rows: str = "true"
    # Whether its old rows stay when the published file keeps only recent days.
    is_kept_whole: bool = False
    # Whether a view's rows are worked out once, as the file is published, since dashboards read them again and again.
    is_precomputed: bool = False

    @property
    def owner(self) -> str:
        """Whose a row is. Result files always call that `symbol`, and a position's symbol `held_symbol`."""
        return "portfolio" if self.key[:1] == ["portfolio"] else "symbol"

    @property
    def table(self) -> str:
        """Where its rows are published."""
        return self.published_in or self.name

    @property
    def store(self) -> "Relation":
        """The table behind a precomputed view."""
        about = f"The store behind `{self.name}`."
        return replace(self, name=f"stored_{self.name}", about=about, storage="table", is_precomputed=False)

    @property
    def projection(self) -> str:
        return ", ".join(f'"{name}"::{kind} as "{name}"' for name, kind, _ in self.columns)

    @property
    def empty(self) -> str:
        return "select {} where false".format(", ".join(f'null::{kind} as "{name}"' for name, kind, _ in self.columns))


def _column(line: str) -> Column:
    head, _, comment = line.partition(": ")
    name, kind = head.split(maxsplit=1)
    return Column(name, kind, comment)


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


@cache
def declared() -> dict[str, Relation]:
    shared = {column.name: column for column in map(_column, _read(sql.FOLDER / "shared_columns.toml")["columns"])}
    found = {
        name: Relation(name, **table | {"columns": [shared.get(line) or _column(line) for line in table["columns"]]})
        for path in sorted(sql.FOLDER.glob("*/*.toml"))
        for name, table in _read(path).items()
    }
    return found | {view.store.name: view.store for view in found.values() if view.is_precomputed}


def get(name: str) -> Relation:
    return declared()[name]


def stored_as(storage: Storage) -> list[Relation]:
    return [relation for relation in declared().values() if relation.storage == storage]


@cache
def views_over_files() -> list[Relation]:
    """The views that read Parquet files through other relations, each after those that it uses."""
    need_files, found = {relation.name for relation in stored_as("files")}, []
    for name in sql.in_creation_order("views"):
        if need_files & sql.names_used("views", name):
            need_files.add(name)
            found.append(get(name))
    return found


def published_results() -> list[Relation]:
    """The results whose rows are copied into a table of warehouse.duckdb."""
    return [
        relation
        for relation in declared().values()
        if relation.dated_by and (relation.storage == "table" or relation.published_in)
    ]


def date_column(name: str) -> str:
    return get(name).dated_by or "date"

"""The relations' keys, columns and comments, as `sql/relations.toml` declares them."""

import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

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

    @property
    def projection(self) -> str:
        return ", ".join(f'"{name}"::{kind} as "{name}"' for name, kind, _ in self.columns)

    @property
    def empty(self) -> str:
        return "select {} where false".format(", ".join(f'null::{kind} as "{name}"' for name, kind, _ in self.columns))


def _column(line: str) -> Column:
    head, _, comment = line.partition(": ")
    name, kind = head.split()
    return Column(name, kind, comment)


@cache
def declared() -> dict[str, Relation]:
    """In an order in which they can be created."""
    tables = tomllib.loads((sql.FOLDER / "relations.toml").read_text(encoding="utf-8"))
    shared = {column.name: column for column in map(_column, tables.pop("shared_columns"))}
    return {
        name: Relation(
            name,
            table["about"],
            table["storage"],
            table["key"],
            [shared.get(line) or _column(line) for line in table["columns"]],
        )
        for name, table in tables.items()
    }


def get(name: str) -> Relation:
    return declared()[name]


def stored_as(storage: Storage) -> list[Relation]:
    return [relation for relation in declared().values() if relation.storage == storage]

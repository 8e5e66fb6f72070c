"""Makes PostgreSQL's tables match the declarations. Nothing is ever dropped, so users' views and grants last."""

from dataclasses import dataclass, field

from quantail import sql
from quantail.core.relations import Relation
from quantail.export.postgres.transaction import Transaction

# As PostgreSQL's format_type spells them; the other types have the same name in both.
_TYPES = {
    "varchar": "text",
    "double": "double precision",
    "float": "real",
    "tinyint": "smallint",
    "timestamptz": "timestamp with time zone",
    "timestamp": "timestamp without time zone",
}
_NO_LONGER = "No longer published."


@dataclass
class Existing:
    """A table as PostgreSQL has it."""

    comment: str | None = None
    types: dict[str, str] = field(default_factory=dict)
    comments: dict[str, str | None] = field(default_factory=dict)


def postgres_type(kind: str) -> str:
    element = kind.removesuffix("[]")
    return _TYPES.get(element, element) + kind.removeprefix(element)


def existing_tables(pg: Transaction) -> dict[str, Existing]:
    tables: dict[str, Existing] = {}
    for name, about, column, kind, comment in pg.rows(sql.query("postgres/columns"), pg.schema):
        table = tables.setdefault(name, Existing(about))
        table.types[column], table.comments[column] = kind, comment
    return tables


def create_or_extend(pg: Transaction, relation: Relation, existing: Existing | None) -> None:
    table = pg.table(relation.name)
    wanted = {name: postgres_type(kind) for name, kind, _ in relation.columns}
    if existing is None:
        pg.run(f"create table {table} ({', '.join(f'{sql.identifier(name)} {kind}' for name, kind in wanted.items())})")
        existing = Existing(types=wanted)
    for name, _, comment in relation.columns:
        column, kind = sql.identifier(name), wanted[name]
        if name not in existing.types:
            pg.run(f"alter table {table} add column {column} {kind}")
        elif existing.types[name] != kind:
            pg.run(f"alter table {table} alter column {column} type {kind} using {column}::{kind}")
        if existing.comments.get(name) != comment:
            pg.run(f"comment on column {table}.{column} is {sql.literal(comment)}")
    if existing.comment != relation.about:
        pg.run(f"comment on table {table} is {sql.literal(relation.about)}")


def add_keys(pg: Transaction, relation: Relation, part_columns: list[str]) -> None:
    """After the first rows are in, which is several times quicker than before."""
    table = pg.table(relation.name)
    if relation.key:
        pg.run(f"alter table {table} add primary key ({', '.join(map(sql.identifier, relation.key))})")
    if part_columns != relation.key[: len(part_columns)]:
        pg.run(f"create index on {table} ({', '.join(map(sql.identifier, part_columns))})")


def mark_retired(pg: Transaction, name: str, existing: Existing) -> None:
    if existing.comment != _NO_LONGER:
        pg.run(f"comment on table {pg.table(name)} is {sql.literal(_NO_LONGER)}")

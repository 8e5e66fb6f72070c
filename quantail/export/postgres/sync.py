"""Makes a schema of PostgreSQL show what warehouse.duckdb shows, in one transaction."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations
from quantail.core.errors import OptionError, PublishError
from quantail.core.progress import Progress
from quantail.core.relations import Relation
from quantail.export.postgres import DEFAULT_SCHEMA, parts, tables
from quantail.export.postgres.address import Address, refuse_misplaced
from quantail.export.postgres.transaction import Transaction, check_schema_name, transaction
from quantail.store.connection import cause_of, connect_plain

LEDGER = "quantail_tables"


@dataclass(frozen=True)
class PublishReport:
    """`sent` has the rows sent to each table that changed, and `rows` the size of every table."""

    address: str
    schema: str
    sent: dict[str, int] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)


class _Entry(NamedTuple):
    """A table's line in the ledger. `source` identifies the state of the warehouse that it shows."""

    columns: str
    source: str
    rows: int


def _as_stored(con: DuckDBPyConnection, relation: Relation) -> Relation | None:
    """A file from an earlier release lacks the newest relations and columns until its next refresh."""
    try:
        names = con.sql(f"from {relation.name}").columns
    except duckdb.CatalogException:
        return None
    return replace(relation, columns=[column for column in relation.columns if column.name in names])


def _chosen(con: DuckDBPyConnection, large: set[str], progress: Progress) -> list[Relation]:
    chosen: list[Relation] = []
    unreadable = []
    for name, relation in sorted(relations.declared().items()):
        if relation.storage in ("table", "view") or name in large:
            try:
                chosen += filter(None, [_as_stored(con, relation)])
            except duckdb.IOException:
                if relation not in relations.views_over_files():
                    raise
                unreadable.append(name)
    if unreadable:
        progress.warn(f"left out, for want of the warehouse's Parquet files: {', '.join(unreadable)}")
    return chosen


def _read_ledger(pg: Transaction, existing: dict[str, tables.Existing]) -> dict[str, _Entry]:
    """Its lines for the tables that are still there."""
    if LEDGER not in existing:
        # Even with IF NOT EXISTS, this would need a privilege that the owner of a schema may lack.
        if not pg.rows("select 1 from pg_namespace where nspname::text = $1", pg.schema):
            pg.run(f"create schema {sql.identifier(pg.schema)}")
        for statement in sql.query("postgres/ledger").split(";"):
            pg.run(statement.format(schema=sql.identifier(pg.schema)))
    lines = pg.rows(f"select name, columns, source, rows from {pg.table(LEDGER)}")
    return {name: _Entry(*entry) for name, *entry in lines if name in existing}


def _publish_table(
    con: DuckDBPyConnection, pg: Transaction, relation: Relation, before: _Entry | None, source: str, full: bool
) -> parts.Sent:
    name, table = relation.name, pg.table(relation.name)
    columns = ", ".join(f"{column.name} {column.type}" for column in relation.columns)
    # A wrong count shows that somebody has deleted or added rows by hand.
    is_trusted = (
        before and not full and (before.columns, before.rows) == (columns, *pg.rows(f"select count(*) from {table}")[0])
    )
    if before and is_trusted and before.source == source:
        return parts.Sent(0, before.rows, changed=False)
    if not is_trusted:
        parts.forget(pg, name)
    sent = parts.send(con, pg, relation)
    if before is None:
        tables.add_keys(pg, relation, parts.Parting.of(relation).columns)
    if sent.rows * 10 > sent.total:
        pg.run(f"analyze {table}")
    pg.run(sql.query("postgres/record_table", schema=sql.identifier(pg.schema)), name, columns, source, sent.total)
    return sent._replace(changed=sent.changed or not is_trusted)


def _publish_tables(
    con: DuckDBPyConnection, pg: Transaction, include: set[str], full: bool, progress: Progress
) -> dict[str, parts.Sent]:
    existing = tables.existing_tables(pg)
    ledger = _read_ledger(pg, existing)
    # A large relation that was once included is kept up, so that no table falls behind the others.
    chosen = _chosen(con, include | ledger.keys(), progress)
    if foreign := sorted({relation.name for relation in chosen} & existing.keys() - ledger.keys()):
        raise PublishError(f"{pg.table(foreign[0])} exists, and quantail did not make it: choose another --schema")
    for name in ledger.keys() - {relation.name for relation in chosen}:
        tables.mark_retired(pg, name, existing[name])
    [(source,)] = con.sql("select md5(warehouse_info::varchar) from warehouse_info").fetchall()
    progress.start("publishing to PostgreSQL", len(chosen))
    sent = {}
    for relation in chosen:
        tables.create_or_extend(pg, relation, existing.get(relation.name))
        sent[relation.name] = _publish_table(con, pg, relation, ledger.get(relation.name), source, full)
        progress.advance()
    return sent


def publish(
    warehouse: str | PathLike[str],
    address: str | None = None,
    *,
    schema: str = DEFAULT_SCHEMA,
    include: str | Iterable[str] = (),
    full: bool = False,
    progress: Progress | None = None,
) -> PublishReport:
    """Send the results that changed to PostgreSQL, or with `full` all of them. Readers see all or nothing.

    `address` is a `postgresql://` URI, by default that in QUANTAIL_POSTGRES. `include` adds tick-sized relations.
    """
    included = {include} if isinstance(include, str) else set(include)
    refuse_misplaced(warehouse=warehouse, schema=schema, relation=included)
    target = Address.parse(address)
    check_schema_name(schema)
    large = [relation.name for relation in relations.stored_as("files")]
    if unknown := sorted(included - set(large)):
        raise OptionError(f"--include takes {', '.join(large)}, not {unknown[0]!r}; the other relations always go")
    with connect_plain(warehouse) as con, transaction(target, schema) as pg:
        con.sql("set enable_progress_bar = false; set python_enable_replacements = false")
        try:
            sent = _publish_tables(con, pg, included, full, progress or Progress())
        except duckdb.Error as error:
            raise PublishError(f"nothing was published: {cause_of(error)}") from None
    changed = {name: table.rows for name, table in sent.items() if table.changed}
    return PublishReport(target.without_secrets(), schema, changed, {name: table.total for name, table in sent.items()})

"""Sends the rows that differ. A table is compared in parts, usually a symbol's month, by a fingerprint of each.

Going by content, not by the warehouse's commits, also catches corrections, unloads and missed nights.
"""

import json
from dataclasses import dataclass
from typing import NamedTuple, Self

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.relations import Column, Relation
from quantail.export.postgres.tables import postgres_type
from quantail.export.postgres.transaction import Transaction

PARTS = "quantail_parts"
_BATCH_ROWS = 50_000


class Sent(NamedTuple):
    """The rows sent, the rows that the table now has, and whether anything changed."""

    rows: int
    total: int
    changed: bool


@dataclass(frozen=True)
class Parting:
    """Parts go by the first column of the key and by the month, where the relation has such columns."""

    group: Column | None
    time: Column | None

    @classmethod
    def of(cls, relation: Relation) -> Self:
        columns = {column.name: column for column in relation.columns}
        key = [columns[name] for name in relation.key]
        times = [column for column in key if column.type in ("date", "timestamptz")]
        if relation.storage == "files" and relation.key[0] == "symbol" and "date" in columns:
            # Events are keyed by their number, and are too many to send a whole symbol's again.
            times.append(columns["date"])
        is_grouped = len(key) > 1 and key[0].type in ("varchar", "bigint", "integer")
        return cls(key[0] if is_grouped else None, times[0] if times else None)

    @property
    def columns(self) -> list[str]:
        return [column.name for column in (self.group, self.time) if column]

    def in_duckdb(self) -> dict[str, str]:
        return {
            "part": f'here."{self.group.name}"::varchar' if self.group else "''",
            "month": f"""date_trunc('month', here."{self.time.name}")::date""" if self.time else "date '1970-01-01'",
        }

    def in_postgres(self) -> str:
        tests = ["true"]
        if self.group:
            tests.append(f'published."{self.group.name}" = stale.part::{postgres_type(self.group.type)}')
        if self.time:
            time = f'published."{self.time.name}"'
            # The range suits an index, and the equality a hash join.
            tests.append(f"{time} >= stale.month and {time} < (stale.month + interval '1 month')::date")
            tests.append(f"date_trunc('month', {time}::timestamp)::date = stale.month")
        return " and ".join(tests)


def forget(pg: Transaction, name: str) -> None:
    """By DELETE: a TRUNCATE would block readers, and show an empty table to those in a transaction."""
    pg.run(f"delete from {pg.table(name)}")
    pg.run(f"delete from {pg.table(PARTS)} where name = $1", name)


def _delete(pg: Transaction, name: str, parting: Parting, stale: list[tuple[str, str]]) -> None:
    listed = json.dumps([{"part": part, "month": month} for part, month in stale])
    in_ledger = f"(published.name, published.part, published.month) = ({sql.literal(name)}, stale.part, stale.month)"
    for table, in_part in ((name, parting.in_postgres()), (PARTS, in_ledger)):
        pg.run(sql.query("postgres/delete_parts", table=pg.table(table), in_part=in_part), listed)


def _cell(column: Column, in_key: bool) -> str:
    """PostgreSQL holds no zero byte in text, which a set-aside row may have, and no NULL in a key."""
    cell = f'"{column.name}"::{column.type}'
    if column.type == "varchar":
        cell = f"replace({cell}, chr(0), chr(65533))"
        cell = f"coalesce({cell}, '')" if in_key else cell
    return f'{cell} as "{column.name}"'


def send(con: DuckDBPyConnection, pg: Transaction, relation: Relation) -> Sent:
    name, parting = relation.name, Parting.of(relation)
    cells = (_cell(column, column.name in relation.key) for column in relation.columns)
    rows = f"(select {', '.join(cells)} from {name})"
    if relation.storage == "view":
        # Once, so that what is sent is what was compared.
        con.sql(f"create or replace temp table view_rows as from {rows}")
        rows = "view_rows"
    place = parting.in_duckdb()
    sent_parts = f"select part, month, fingerprint from {pg.table(PARTS)} where name = {sql.literal(name)}"
    con.register("sent_parts", pg.arrow(sent_parts))
    columns = ", ".join(f'here."{column.name}"' for column in relation.columns)
    compared = sql.query("postgres/changed_parts", rows=f"{rows} as here", columns=columns, **place)
    con.sql(f"create or replace temp table parts as {compared}")

    if stale := con.sql("select part, month::varchar from parts where differs and was_sent").fetchall():
        _delete(pg, name, parting, stale)
    [(fresh, total)] = con.sql("select sum(rows) filter (differs), sum(rows) from parts").fetchall()
    if fresh:
        wanted = f"parts.differs and parts.part = {place['part']} and parts.month = {place['month']}"
        select = f"select here.* from {rows} as here semi join parts on {wanted}"
        pg.append(name, con.sql(select).to_arrow_reader(_BATCH_ROWS))
        ledger = f"select {sql.literal(name)} as name, part, month, fingerprint from parts where differs and rows > 0"
        pg.append(PARTS, con.sql(ledger).to_arrow_table())
    return Sent(fresh or 0, total or 0, bool(fresh or stale))

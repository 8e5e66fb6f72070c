"""One transaction in one schema of PostgreSQL, through ADBC."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from quantail import sql
from quantail.core.errors import LockedError, OptionError, PublishError, QuantailError
from quantail.export.postgres.address import MALFORMED, Address

_LOCK_NOT_AVAILABLE = "55P03"
_LONGEST_NAME = 63


class Transaction:
    def __init__(self, cursor: Any, schema: str) -> None:
        self._cursor, self.schema = cursor, schema

    def table(self, name: str) -> str:
        return f"{sql.identifier(self.schema)}.{sql.identifier(name)}"

    def run(self, statement: str, *parameters: object) -> None:
        self._cursor.execute(statement, parameters or None)

    def arrow(self, query: str, *parameters: object) -> Any:
        self.run(query, *parameters)
        return self._cursor.fetch_arrow_table()

    def rows(self, query: str, *parameters: object) -> list[tuple[Any, ...]]:
        return list(zip(*(column.to_pylist() for column in self.arrow(query, *parameters).columns), strict=True))

    def append(self, name: str, batches: Any) -> None:
        """By binary COPY, with the columns matched by name."""
        self._cursor.adbc_ingest(name, batches, mode="append", db_schema_name=self.schema)


def check_schema_name(schema: str) -> None:
    if not 0 < len(schema.encode(errors="replace")) <= _LONGEST_NAME or not schema.isprintable():
        raise OptionError(f"--schema takes a name of 1 to {_LONGEST_NAME} printable bytes")


def _connection_error(error: Exception) -> QuantailError:
    """libpq quotes an address that it cannot parse, so only what it says of a server is passed on."""
    if said := re.search(r"(connection to server|could not translate host name|definition of service) .*", str(error)):
        return PublishError(f"cannot connect to PostgreSQL: {said[0]}")
    return OptionError(f"PostgreSQL's client refused the address or one of its options; {MALFORMED}")


def _statement_error(error: Any) -> QuantailError:
    said = re.search(r"(?:ERROR|FATAL): +(.*(?:\nDETAIL: .*)?)", str(error))
    cause = " ".join((said[1] if said else str(error).partition("\n")[0]).split())
    if getattr(error, "sqlstate", None) == _LOCK_NOT_AVAILABLE or "lock timeout" in cause:
        return LockedError("nothing was published: another publish, or another session, holds a lock in PostgreSQL")
    return PublishError(f"the publish failed: {cause}")


@contextmanager
def transaction(address: Address, schema: str) -> Iterator[Transaction]:
    """Commits if the block ends well. Publishes to one schema take turns."""
    try:
        from adbc_driver_postgresql import dbapi  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise PublishError("publishing needs the extra `postgres`: pip install adbc-driver-postgresql") from None

    try:
        connection = dbapi.connect(address.for_libpq())
    except dbapi.Error as error:
        raise _connection_error(error) from None
    try:
        with connection, connection.cursor() as cursor:
            pg = Transaction(cursor, schema)
            # Whatever the server's default, this publish must see what the one before it in the queue did.
            pg.run("set transaction isolation level read committed")
            pg.rows(sql.query("postgres/begin"))
            pg.rows("select pg_advisory_xact_lock(hashtext('quantail'), hashtext($1))::text", schema)
            yield pg
            connection.commit()
    except dbapi.Error as error:
        raise _statement_error(error) from None

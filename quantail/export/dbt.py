"""A dbt-duckdb plugin. Name it in a profile, as `plugins: [{module: quantail.export.dbt}]`."""

from dbt.adapters.duckdb.plugins import BasePlugin
from duckdb import DuckDBPyConnection

from quantail.pipeline.plugin import register


class Plugin(BasePlugin):
    """Gives every model and test quantail's functions and macros, and stores none of them in the database."""

    def configure_connection(self, conn: DuckDBPyConnection) -> None:
        """The functions belong to the database, so they are added once, before dbt's threads start."""
        register(conn)

    def configure_cursor(self, cursor: DuckDBPyConnection) -> None:
        """dbt runs each model on a cursor, which does not see its connection's temporary macros."""
        register(cursor)

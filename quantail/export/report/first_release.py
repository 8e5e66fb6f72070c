"""Lets the report read a file that the first release wrote, and that no refresh has brought up to date."""

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core import relations

_WITH_NEW_COLUMNS = ("latest_risk", "forecasts", "portfolio_risk", "stressed_risk")
_NEW = (
    "announcements", "counted_breaches", "portfolio_history", "positions", "position_tags", "group_risk",
    "risk_changes", "stress_results", "limit_usage",
)  # fmt: skip
# What the first release's own relations can give of these.
_DERIVED = ("counted_breaches", "portfolio_history", "positions")


def add_stand_ins(con: DuckDBPyConnection) -> None:
    """Each is a view in memory, with NULL or no rows for what the file lacks."""
    tables = "select table_name from duckdb_tables() union all select view_name from duckdb_views()"
    present = {name for (name,) in con.sql(tables).fetchall()}
    if present.issuperset(_NEW):
        return
    con.sql(sql.macro("about_test"))
    for name in (*_WITH_NEW_COLUMNS, *_NEW):
        rows = relations.get(name).empty
        if name in present:
            rows += f" union all by name from warehouse.{name}"
        elif name in _DERIVED:
            rows += f" union all by name ({sql.query(f'report/first_release/{name}')})"
        con.sql(f"create view memory.main.{name} as {rows}")

"""Puts declared functions into a DuckDB connection."""

from collections.abc import Iterable
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.udfs import catalog
from quantail.udfs.declaration import Udf


def register_udfs(con: DuckDBPyConnection, udfs: Iterable[Udf] = catalog.PUBLIC) -> None:
    arrow: Any = "arrow"
    # Without special NULL handling, a function could not return NULL for a day that it cannot fit.
    special: Any = "special"
    for udf in udfs:
        con.create_function(
            udf.name, udf, list(udf.parameters.values()), udf.return_type, type=arrow, null_handling=special
        )

"""Keeps each forecast as it was first published."""

from datetime import UTC, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.pipeline.draft import Draft
from quantail.store import results

RELATION = "issued_log"


def issue(con: DuckDBPyConnection, root: Path, draft: Draft) -> None:
    """The log has no cutoffs, so no refresh ever removes a row from it."""
    if not draft.new.get("forecasts"):
        return
    cutoffs = draft.cutoffs["forecasts"]
    select = sql.query(
        "marts/issued_log",
        forecasts=f"from {results.scan(root, draft.new['forecasts'])}",
        issued_before=draft.rows(RELATION, cutoffs).select(con, root),
        computed_before=Draft(draft.stored).rows("forecasts", cutoffs).select(con, root),
        issued_at=sql.literal(datetime.now(UTC).isoformat()),
    )
    draft.add({RELATION: results.write(con, root, RELATION, select)})

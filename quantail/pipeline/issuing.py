"""Keeps each forecast as it was first published."""

from datetime import UTC, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.pipeline.draft import Draft
from quantail.store import results

RELATION = "issued_log"
ISSUED = ("forecasts", "horizon_forecasts")


def issue(con: DuckDBPyConnection, root: Path, draft: Draft) -> None:
    """The log has no cutoffs, so no refresh ever removes a row from it."""
    if not draft.new.get("forecasts"):
        return
    cutoffs, stored = draft.cutoffs["forecasts"], Draft(draft.stored)
    # A symbol whose ten-day rows alone were redone has nothing new to issue.
    results.register_cutoffs(con, "forecast_symbols", cutoffs)
    new = [f"from {results.scan(root, files)}" for name in ISSUED if (files := draft.new.get(name))]
    before = [stored.rows(name, cutoffs).select(con, root) for name in ISSUED]
    select = sql.query(
        "marts/issued_log",
        forecasts=" union all by name ".join(new),
        issued_before=draft.rows(RELATION, cutoffs).select(con, root),
        computed_before=" union all by name ".join(before),
        issued_at=sql.literal(datetime.now(UTC).isoformat()),
    )
    draft.add({RELATION: results.write(con, root, RELATION, select)})

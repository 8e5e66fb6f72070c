"""Keeps each forecast as it was first published."""

from datetime import UTC, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.store import results
from quantail.store.pending import PendingResults

RELATION = "issued_log"
ISSUED = ("forecasts", "horizon_forecasts")


def issue(con: DuckDBPyConnection, root: Path, pending: PendingResults) -> None:
    """The log has no cutoffs, so no refresh ever removes a row from it."""
    if not pending.new.get("forecasts"):
        return
    cutoffs, stored = pending.cutoffs["forecasts"], PendingResults(pending.stored)
    # A symbol whose ten-day rows alone were redone has nothing new to issue.
    results.register_cutoffs(con, "forecast_symbols", cutoffs)
    new = [f"from {results.scan(root, files)}" for name in ISSUED if (files := pending.new.get(name))]
    before = [stored.rows(name, cutoffs).select(con, root) for name in ISSUED]
    select = sql.query(
        "store/issued_log",
        forecasts=" union all by name ".join(new),
        published=pending.rows("last_forecasts", cutoffs).select(con, root),
        issued_before=pending.rows(RELATION, cutoffs).select(con, root),
        computed_before=" union all by name ".join(before),
        issued_at=sql.literal(datetime.now(UTC).isoformat()),
    )
    pending.add({RELATION: results.write(con, root, RELATION, select)})

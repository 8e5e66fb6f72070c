"""Keeps each forecast as it was first published."""

from datetime import UTC, date, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.store import results
from quantail.store.pending import PendingResults

RELATION = "issued_log"
ISSUED = ("forecasts", "horizon_forecasts", "scenario_forecasts")


def changed_from(pending: PendingResults) -> dict[str, date]:
    """Each symbol's first origin whose one-day forecasts were redone."""
    own, revalued = (pending.cutoffs.get(name, {}) for name in ("forecasts", "scenario_forecasts"))
    return own | {name: min(cutoff, own.get(name, cutoff)) for name, cutoff in revalued.items()}


def issue(con: DuckDBPyConnection, root: Path, pending: PendingResults) -> None:
    """The log has no cutoffs, so no refresh ever removes a row from it."""
    if not (pending.new.get("forecasts") or pending.new.get("scenario_forecasts")):
        return
    cutoffs, stored = changed_from(pending), PendingResults(pending.stored)
    # A symbol whose ten-day rows alone were redone has nothing new to issue.
    results.register_cutoffs(con, "forecast_symbols", cutoffs)
    new = " union all by name ".join(
        f"from {results.scan(root, files)}" for name in ISSUED if (files := pending.new.get(name))
    )
    latest = f"select symbol, max(origin) as origin from ({new}) semi join forecast_symbols using (symbol) group by all"
    con.sql(f"create or replace temp table last_origins as {latest}")
    before = [stored.rows(name, cutoffs).select(con, root) for name in ISSUED]
    select = sql.query(
        "store/issued_log",
        forecasts=new,
        published=pending.rows("last_forecasts", cutoffs).select(con, root),
        issued_before=pending.rows(RELATION, cutoffs).select(con, root),
        computed_before=" union all by name ".join(before),
        issued_at=sql.literal(datetime.now(UTC).isoformat()),
    )
    pending.add({RELATION: results.write(con, root, RELATION, select)})

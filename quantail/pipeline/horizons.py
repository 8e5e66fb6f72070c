"""The stage that forecasts over many sessions."""

from datetime import date

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.engine import register_rows
from quantail.pipeline.by_symbol import Refresh, run_by_symbol
from quantail.pipeline.portfolios import forecast_new_books
from quantail.registration import register_udfs
from quantail.settings import Settings
from quantail.store.results import Cutoffs
from quantail.udfs.catalog import horizons as catalog
from quantail.udfs.horizons import STRESS_LEVEL, TEN_DAYS

HISTORY, LATEST = "horizon_forecasts", ("term_structure", "stressed_risk")


def compute(con: DuckDBPyConnection, settings: Settings) -> dict[str, str]:
    register_udfs(con, catalog.INTERNAL)
    [(earliest,)] = con.sql("select min(cutoff) from task_symbols").fetchall()
    con.sql(f"create table one_day as {sql.query('staging/one_day_anchors', earliest=earliest)}")
    plan = settings.model_dump(mode="json", include={"levels", "min_history", "window"})
    plan |= settings.horizons.model_dump(mode="json", exclude={"enabled"})
    con.sql(f"create table horizon_runs as {sql.query('staging/horizon_runs')}", params=plan)
    return {name: sql.query(f"marts/{name}", days=TEN_DAYS, level=STRESS_LEVEL) for name in (HISTORY, *LATEST)}


def _moved_back(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    rows = [(symbol, refresh.manifest.symbols[symbol].calendar, cutoff) for symbol, cutoff in cutoffs.items()]
    register_rows(refresh.con, "one_day_cutoffs", {"symbol": "string", "calendar": "string", "cutoff": "date32"}, rows)
    return dict(refresh.con.sql(sql.query("plan/horizon_cutoffs", days=TEN_DAYS)).fetchall())


def run(refresh: Refresh, cutoffs: Cutoffs) -> None:
    if not cutoffs:
        return
    cutoffs = _moved_back(refresh, cutoffs)
    if refresh.settings.horizons.enabled:
        run_by_symbol(refresh, "horizons", compute, ("daily", "data_quality", "forecasts"), cutoffs)
    refresh.draft.supersede([HISTORY], cutoffs)
    refresh.draft.supersede(LATEST, dict.fromkeys(cutoffs, date.min))
    forecast_new_books(refresh, cutoffs)

"""The stage that forecasts over many sessions."""

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.by_symbol import Computed, run_by_symbol
from quantail.pipeline.stage import SAME_DAY, WHOLE_HISTORY, Refresh, Stage
from quantail.settings import Settings
from quantail.store.results import Cutoffs
from quantail.udfs.catalog import horizons as catalog
from quantail.udfs.horizons import STRESS_LEVEL, TEN_DAYS
from quantail.udfs.registration import register_udfs


def compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    register_udfs(con, catalog.INTERNAL)
    [(earliest,)] = con.sql("select min(cutoff) from task_symbols").fetchall()
    con.sql(f"create table one_day as {sql.query('horizons/one_day_anchors', earliest=earliest)}")
    plan = settings.model_dump(mode="json", include={"levels", "min_history", "window"})
    plan |= settings.horizons.model_dump(mode="json", exclude={"enabled"})
    con.sql(f"create table horizon_runs as {sql.query('horizons/horizon_runs')}", params=plan)
    return Computed(
        {name: sql.query(f"horizons/{name}", days=TEN_DAYS, level=STRESS_LEVEL) for name in STAGE.all_outputs}
    )


def _moved_back(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    rows = [(symbol, refresh.manifest.symbols[symbol].calendar, cutoff) for symbol, cutoff in cutoffs.items()]
    register_rows(refresh.con, "one_day_cutoffs", {"symbol": "string", "calendar": "string", "cutoff": "date32"}, rows)
    return dict(refresh.con.sql(sql.query("horizons/horizon_cutoffs", days=TEN_DAYS)).fetchall())


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    cutoffs = _moved_back(refresh, cutoffs)
    return run_by_symbol(compute, refresh, cutoffs) if refresh.settings.horizons.enabled else cutoffs


STAGE = Stage(
    name="horizons",
    label="horizons",
    inputs={"daily": WHOLE_HISTORY, "data_quality": WHOLE_HISTORY, "forecasts": SAME_DAY},
    outputs=("horizon_forecasts",),
    latest_outputs=("term_structure", "stressed_risk"),
    settings=lambda subject: (subject.settings.horizons,),
    run=_run,
)

"""The stage that forecasts tomorrow's intraday quantile function, from the fits that `qr_dqf` has stored."""

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.pipeline.by_symbol import Computed, run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage
from quantail.settings import Settings
from quantail.store.results import Cutoffs
from quantail.udfs.dqf import PROBABILITIES


def compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    from quantail.udfs.dqf.arrow_entry import roll_histories
    from quantail.udfs.models.rolling import Plan

    con.sql(f"create table quantile_days as {sql.query('quantile_functions/quantile_days')}")
    given = {"kept": len(PROBABILITIES), "refit_every": settings.refit_every}
    histories = con.sql(sql.query("quantile_functions/quantile_histories"), params=given).to_arrow_table()
    # Not a function in SQL: DuckDB runs out of memory unnesting a long list whose rows hold lists.
    plan = Plan([], settings.min_history, settings.window, settings.refit_every)
    con.register("rolled", roll_histories(histories, plan))
    con.sql(f"create view quantile_runs as {sql.query('quantile_functions/quantile_runs')}")
    scored = {"probabilities": list(settings.dqf.probabilities), "kept": list(PROBABILITIES)}
    selects = {
        "quantile_functions": sql.query("quantile_functions/quantile_functions"),
        "quantile_forecasts": sql.query("quantile_functions/quantile_forecasts", **scored),
    }
    return Computed(selects)


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    wanted = {symbol: cutoff for symbol, cutoff in cutoffs.items() if "qr_dqf" in refresh.models_of(symbol)}
    if wanted:
        run_by_symbol(compute, refresh, wanted)
    # Where the model has never run, there is not even a row to look for.
    return cutoffs if wanted or any(refresh.pending.stored.get(name) for name in STAGE.outputs) else {}


STAGE = Stage(
    name="quantile_functions",
    label="forecasting quantile functions",
    inputs=dict.fromkeys(("daily", "gh_fits", "model_fits"), WHOLE_HISTORY),
    outputs=("quantile_functions", "quantile_forecasts"),
    settings=lambda subject: (subject.settings.dqf,),
    run=_run,
)

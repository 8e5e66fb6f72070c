"""The stage that forecasts tomorrow's intraday quantile function, from the fits that `qr_dqf` has stored."""

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.pipeline.by_symbol import Refresh, run_by_symbol
from quantail.settings import Settings
from quantail.store.results import Cutoffs
from quantail.udfs.dqf import PROBABILITIES

RELATIONS = ("quantile_functions", "quantile_forecasts")


def compute(con: DuckDBPyConnection, settings: Settings) -> dict[str, str]:
    from quantail.udfs.dqf.arrow_entry import roll_histories
    from quantail.udfs.models.rolling import Plan

    con.sql(f"create table quantile_days as {sql.query('staging/quantile_days')}")
    given = {"kept": len(PROBABILITIES), "refit_every": settings.refit_every}
    histories = con.sql(sql.query("staging/quantile_histories"), params=given).to_arrow_table()
    # Not a function in SQL: DuckDB runs out of memory unnesting a long list whose rows hold lists.
    plan = Plan([], settings.min_history, settings.window, settings.refit_every)
    con.register("rolled", roll_histories(histories, plan))
    con.sql(f"create view quantile_runs as {sql.query('staging/quantile_runs')}")
    scored = {"probabilities": list(settings.dqf.probabilities), "kept": list(PROBABILITIES)}
    return {
        "quantile_functions": sql.query("marts/quantile_functions"),
        "quantile_forecasts": sql.query("marts/quantile_forecasts", **scored),
    }


def run(refresh: Refresh, cutoffs: Cutoffs) -> None:
    wanted = {
        symbol: cutoff
        for symbol, cutoff in cutoffs.items()
        if "qr_dqf" in refresh.models.get(symbol, refresh.manifest.symbols[symbol].models)
    }
    # Where the model has never run, there is not even a row to look for.
    if wanted or any(refresh.draft.stored.get(name) for name in RELATIONS):
        refresh.draft.supersede(RELATIONS, cutoffs)
    if wanted:
        run_by_symbol(refresh, "forecasting quantile functions", compute, ("daily", "gh_fits", "model_fits"), wanted)

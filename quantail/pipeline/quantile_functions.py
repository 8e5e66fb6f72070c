"""The stage that forecasts tomorrow's intraday quantile function, from the fits that `qr_dqf` has stored."""

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.pipeline.by_symbol import Refresh, run_by_symbol
from quantail.registration import register_udfs
from quantail.settings import Settings
from quantail.store.results import Cutoffs
from quantail.udfs.catalog.dqf import ROLL_QUANTILE_FUNCTIONS
from quantail.udfs.dqf import PROBABILITIES

RELATIONS = ("quantile_functions", "quantile_forecasts")


def compute(con: DuckDBPyConnection, settings: Settings) -> dict[str, str]:
    register_udfs(con, [ROLL_QUANTILE_FUNCTIONS])
    plan = settings.model_dump(include={"min_history", "window", "refit_every"})
    runs = sql.query("staging/quantile_runs", kept=len(PROBABILITIES))
    con.sql(f"create table quantile_runs as {runs}", params=plan)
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

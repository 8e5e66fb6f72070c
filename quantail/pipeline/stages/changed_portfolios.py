"""The stage that forecasts the portfolios whose own history no longer describes their positions."""

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.pipeline.by_symbol import Computed, run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage
from quantail.settings import Settings
from quantail.store.results import Cutoffs
from quantail.udfs.catalog import horizons as catalog
from quantail.udfs.registration import register_udfs


def compute(con: DuckDBPyConnection, settings: Settings) -> Computed:
    register_udfs(con, catalog.PUBLIC)
    horizons = sorted({1, *settings.horizons.sessions}) if settings.horizons.enabled else [1]
    plan = {"levels": list(settings.levels), "horizons": horizons}
    con.sql(f"create table made as {sql.query('portfolios/new_book_forecasts')}", params=plan)
    return Computed({"new_book_forecasts": "from made"})


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    returns = refresh.rows("new_book_returns", cutoffs)
    return run_by_symbol(compute, refresh, cutoffs) if returns.stored or returns.new else cutoffs


STAGE = Stage(
    name="changed_portfolios",
    label="changed portfolios",
    inputs={"new_book_returns": WHOLE_HISTORY},
    latest_outputs=("new_book_forecasts",),
    settings=lambda subject: (subject.settings.levels, subject.settings.horizons),
    groups=("portfolios",),
    run=_run,
)

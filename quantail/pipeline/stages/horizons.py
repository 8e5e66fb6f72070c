"""The stage that forecasts over many sessions."""

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.by_symbol import run_by_symbol
from quantail.pipeline.stage import SAME_DAY, WHOLE_HISTORY, Refresh, Stage
from quantail.store.results import Cutoffs
from quantail.udfs.horizons import TEN_DAYS


def _moved_back(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    rows = [(symbol, refresh.manifest.symbols[symbol].calendar, cutoff) for symbol, cutoff in cutoffs.items()]
    register_rows(refresh.con, "one_day_cutoffs", {"symbol": "string", "calendar": "string", "cutoff": "date32"}, rows)
    return dict(refresh.con.sql(sql.query("horizons/horizon_cutoffs", days=TEN_DAYS)).fetchall())


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    from quantail.pipeline.horizon_task import compute

    cutoffs = _moved_back(refresh, cutoffs)
    return run_by_symbol(compute, refresh, cutoffs) if refresh.settings.horizons.enabled else cutoffs


STAGE = Stage(
    name="horizons",
    label="horizons",
    inputs={"daily": WHOLE_HISTORY, "data_quality": WHOLE_HISTORY, "forecasts": SAME_DAY, "last_forecasts": SAME_DAY},
    outputs=("horizon_forecasts",),
    latest_outputs=("term_structure", "stressed_risk"),
    settings=lambda subject: (subject.settings.horizons,),
    run=_run,
)

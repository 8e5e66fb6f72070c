"""The stage that forecasts over many sessions."""

from datetime import date
from functools import partial

from quantail import sql
from quantail.core.engine import register_rows
from quantail.pipeline.restarts import last_restarts, run_from_restarts
from quantail.pipeline.stage import SAME_DAY, SINCE_RESTART, WHOLE_HISTORY, Refresh, Stage
from quantail.store.results import Cutoffs, register_cutoffs
from quantail.udfs.horizons import TEN_DAYS


def _moved_back(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    rows = [(symbol, refresh.manifest.symbols[symbol].calendar, cutoff) for symbol, cutoff in cutoffs.items()]
    register_rows(refresh.con, "one_day_cutoffs", {"symbol": "string", "calendar": "string", "cutoff": "date32"}, rows)
    return dict(refresh.con.sql(sql.query("horizons/horizon_cutoffs", days=TEN_DAYS)).fetchall())


def _settled_stress(refresh: Refresh, cutoffs: Cutoffs) -> dict[str, tuple[float, int, int, int]]:
    later = {symbol: cutoff for symbol, cutoff in cutoffs.items() if cutoff > date.min}
    if not later:
        return {}
    register_cutoffs(refresh.con, "resumed", later)
    rows = refresh.rows("stressed_risk", later).select(refresh.con, refresh.runner.root)
    found = refresh.con.sql(sql.query("horizons/settled_stress", stressed_risk=rows)).fetchall()
    return {row[0]: row[1:] for row in found}


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    from quantail.pipeline.horizon_task import compute

    cutoffs = _moved_back(refresh, cutoffs)
    if not refresh.settings.horizons.enabled:
        return cutoffs
    # Without a worst year that still stands, the whole record must be searched.
    settled = _settled_stress(refresh, cutoffs)
    restarts = last_restarts(refresh, {symbol: cutoffs[symbol] for symbol in settled})
    return run_from_restarts(partial(compute, restarts, settled), refresh, cutoffs, restarts)


STAGE = Stage(
    name="horizons",
    label="horizons",
    inputs=dict.fromkeys(("daily", "data_quality"), SINCE_RESTART)
    | dict.fromkeys(("model_restarts", "stressed_risk"), WHOLE_HISTORY)
    | dict.fromkeys(("forecasts", "last_forecasts"), SAME_DAY),
    outputs=("horizon_forecasts",),
    latest_outputs=("term_structure", "stressed_risk"),
    settings=lambda subject: (subject.settings.horizons,),
    run=_run,
)

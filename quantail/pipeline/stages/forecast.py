"""The stage that rolls each model through a symbol's days, for its one-day forecasts and fits."""

from datetime import date
from functools import partial

from quantail import sql
from quantail.pipeline.by_symbol import run_by_symbol
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage, Subject
from quantail.settings import Settings
from quantail.store import announcements
from quantail.store.results import Cutoffs
from quantail.udfs.models import own_models


def _proxy(settings: Settings, symbol: str) -> str | None:
    return getattr(settings.symbols.get(symbol), "proxy", None)


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    from quantail.pipeline import forecast_task, symbol_days

    group = refresh.subjects[next(iter(cutoffs))].group
    working = [
        name for name, one in refresh.subjects.items() if one.group == group and name not in refresh.runner.failed
    ]
    names = {symbol: proxy for symbol in working if (proxy := _proxy(refresh.settings, symbol)) not in (None, symbol)}
    # Early forecasts lean on the proxy, so they change with it.
    moved = {
        symbol: min(cutoffs[proxy], cutoffs.get(symbol, date.max))
        for symbol, proxy in names.items()
        if proxy in cutoffs
    }
    cutoffs, proxies = {**cutoffs, **moved}, {}
    if wanted := {proxy: date.min for symbol, proxy in names.items() if proxy and symbol in cutoffs}:
        rows = refresh.rows("daily", wanted).select(refresh.con, refresh.runner.root)
        daily = f"from ({rows}) where symbol in ({', '.join(map(sql.literal, wanted))})"
        known = {days.symbol: days for days in symbol_days.days_in(refresh.con, daily, forecast_task.FIGURES, {})}
        proxies = {symbol: known[proxy] for symbol, proxy in names.items() if proxy in known}
    return run_by_symbol(partial(forecast_task.compute, proxies), refresh, cutoffs)


def _settings(subject: Subject) -> tuple[object, ...]:
    settings = subject.settings
    own_code = [model.source for model in own_models(settings.models)]
    own = _proxy(settings, subject.name), getattr(settings.portfolios.get(subject.name), "model", None)
    return settings.models, settings.min_history, settings.window, settings.refit_every, own_code, *own


STAGE = Stage(
    name="forecast",
    label="forecasting",
    inputs=dict.fromkeys(("daily", "day_measures", "variant_measures", "realized_risk", "model_fits"), WHOLE_HISTORY),
    outputs=("forecasts", "model_fits", "short_forecasts", "early_forecasts", "announcement_sizes"),
    latest_outputs=("last_forecasts",),
    settings=_settings,
    dated_settings=lambda subject: announcements.dated(subject.announcements),
    run=_run,
)

"""The stage that rolls each model through a symbol's days, for its one-day forecasts and fits."""

from collections.abc import Mapping
from datetime import date
from functools import partial

from quantail.pipeline.restarts import Restarts, last_restarts, run_from_restarts
from quantail.pipeline.stage import SINCE_RESTART, WHOLE_HISTORY, Refresh, Stage, Subject
from quantail.pipeline.stored_rows import StoredRows
from quantail.settings import Settings
from quantail.store import announcements
from quantail.store.results import Cutoffs
from quantail.udfs.models import own_models


def _proxy(settings: Settings, symbol: str) -> str | None:
    return getattr(settings.symbols.get(symbol), "proxy", None)


def _forecast(refresh: Refresh, cutoffs: Cutoffs, names: Mapping[str, str], restarts: Restarts) -> Cutoffs:
    """`names` has each symbol's proxy, which only its first days lean on."""
    from quantail.pipeline import forecast_task, symbol_days

    names, proxies = {symbol: names[symbol] for symbol in names.keys() & cutoffs.keys() - restarts.keys()}, {}
    if wanted := dict.fromkeys(names.values(), date.min):
        daily = StoredRows(refresh.runner.root, refresh.rows("daily", wanted), wanted)
        known = {days.symbol: days for days in symbol_days.days_in(daily, forecast_task.FIGURES, {}, {})}
        proxies = {symbol: known[proxy] for symbol, proxy in names.items() if proxy in known}
    return run_from_restarts(partial(forecast_task.compute, proxies, restarts), refresh, cutoffs, restarts)


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    group, failed = refresh.subjects[next(iter(cutoffs))].group, refresh.runner.failed
    working = [name for name, one in refresh.subjects.items() if one.group == group and name not in failed]
    names = {symbol: proxy for symbol in working if (proxy := _proxy(refresh.settings, symbol)) and proxy != symbol}
    # Early forecasts lean on the proxy, so they change with it.
    moved = {
        symbol: min(cutoffs[proxy], cutoffs.get(symbol, date.max))
        for symbol, proxy in names.items()
        if proxy in cutoffs
    }
    cutoffs = {**cutoffs, **moved}
    # A user's own model is handed all days so far.
    restarts = {} if own_models(refresh.settings.models) else last_restarts(refresh, cutoffs)
    used = _forecast(refresh, cutoffs, names, restarts)
    again = {symbol: date.min for symbol in restarts if used[symbol] == date.min and symbol not in failed}
    return {**used, **_forecast(refresh, again, names, {})} if again else used


def _settings(subject: Subject) -> tuple[object, ...]:
    settings = subject.settings
    own_code = [model.source for model in own_models(settings.models)]
    own = _proxy(settings, subject.name), getattr(settings.portfolios.get(subject.name), "model", None)
    return settings.models, settings.min_history, settings.window, settings.refit_every, own_code, *own


STAGE = Stage(
    name="forecast",
    label="forecasting",
    inputs=dict.fromkeys(("daily", "day_measures", "variant_measures", "realized_risk", "model_fits"), SINCE_RESTART)
    | {"model_restarts": WHOLE_HISTORY},
    outputs=("forecasts", "model_fits", "short_forecasts", "early_forecasts", "announcement_sizes", "model_restarts"),
    latest_outputs=("last_forecasts",),
    settings=_settings,
    dated_settings=lambda subject: announcements.dated(subject.announcements),
    run=_run,
)

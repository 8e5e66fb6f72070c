"""The stage that forecasts each portfolio from the positions held at each close."""

from datetime import date
from functools import partial

import numpy as np

from quantail.core.fingerprint import fingerprint
from quantail.pipeline.by_portfolio import Output, PortfolioTask, run_by_portfolio
from quantail.pipeline.stage import WHOLE_HISTORY, Stage, Subject
from quantail.portfolios.exposures import Exposures
from quantail.portfolios.limits import each_limit
from quantail.portfolios.market import as_date
from quantail.portfolios.scenarios import MEMBER_INPUTS
from quantail.udfs.horizons import TEN_DAYS


def compute(exposures: Exposures, task: PortfolioTask, output: Output) -> date:
    from quantail.portfolios.forecasting import Forecast

    valued, days = exposures.valued, exposures.market.sessions["day"]
    if not len(valued):
        return date.min
    # Ten earlier forecasts gain an outcome. One more is made but not written, to measure the first change from.
    unchanged = int(np.searchsorted(valued, exposures.market.session_of(task.cutoff)))
    first = max(min(unchanged, len(valued) - 1) - TEN_DAYS - 1, 0)
    forecast, cutoff = (
        Forecast(exposures, task.settings, first),
        as_date(days[valued[first + 1]]) if first else date.min,
    )
    for relation, tables in forecast.history():
        output.write(relation, tables, since=cutoff)
    for relation, tables in forecast.latest():
        output.write(relation, tables, as_date(days[valued[-1]]))
    return cutoff


def _settings(subject: Subject) -> tuple[object, ...]:
    settings, own = subject.settings, subject.settings.portfolios[subject.name]
    assert subject.portfolio is not None
    limits = each_limit(subject.portfolio, own)
    limited = [own.stress_tests[limit.scenario] for limit in limits.values() if limit.scenario]
    return settings.levels, settings.min_history, settings.horizons, limits, limited


def _last_day_settings(subject: Subject) -> dict[date, str]:
    """These change no earlier day."""
    own = subject.settings.portfolios[subject.name]
    assert subject.portfolio is not None
    return {date.max: fingerprint(own.stress, own.model, subject.portfolio.notes)}


STAGE = Stage(
    name="scenarios",
    label="portfolio scenarios",
    member_inputs=dict.fromkeys((*MEMBER_INPUTS, "horizon_forecasts", "term_structure"), WHOLE_HISTORY),
    follows=("portfolios",),
    outputs=("scenario_forecasts", "portfolio_history", "risk_changes", "limit_usage"),
    latest_outputs=(
        *("positions", "position_tags", "position_shares", "scenario_pnl", "group_risk", "stress_results"),
        *("new_book_forecasts", "scenario_term_structure", "scenario_stressed_risk", "portfolio_notes"),
    ),
    settings=_settings,
    dated_settings=_last_day_settings,
    groups=("portfolios",),
    run=partial(run_by_portfolio, compute),
)

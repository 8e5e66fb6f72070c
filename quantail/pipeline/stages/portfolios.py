"""The stage that gives each portfolio bars and days of its own, from those of its members."""

from datetime import date, timedelta
from functools import partial
from math import isclose

import numpy as np

from quantail import sql
from quantail.core import relations
from quantail.pipeline import cleaning_task
from quantail.pipeline.by_portfolio import Output, PortfolioTask, run_by_portfolio
from quantail.pipeline.stage import WHOLE_HISTORY, Stage, Subject
from quantail.portfolios import valuing
from quantail.portfolios.exposures import Exposures
from quantail.udfs.cleaning.rules import STATUSES


def _resume(exposures: Exposures, task: PortfolioTask) -> tuple[date, float]:
    """The last stored day is redone too, since the positions at its close may be dated after it.

    All are redone if the stored exposure no longer holds, as when a new split changes an undated list's past shares.
    """
    market, params = exposures.market, {"name": task.portfolio.name, "cutoff": task.cutoff}
    match market.con.sql(sql.query("portfolios/last_closes"), params=params).fetchall():
        case [_, (day, close, gross)] if (session := market.session_of(day)) in exposures.valued[:-1]:
            if isclose(gross, valuing.gross_exposure(exposures, np.array([session]))[0], rel_tol=1e-12):
                return day + timedelta(1), close
    return date.min, valuing.FIRST_PRICE


def compute(exposures: Exposures, task: PortfolioTask, output: Output) -> date:
    cutoff, price = _resume(exposures, task)
    first = 0 if cutoff == date.min else exposures.market.session_of(cutoff - timedelta(1)) + 1
    counts = ", ".join(f"0::bigint as {name}" for name in ("loaded", *STATUSES))
    # A relation's files all have the same columns.
    bars = f"({relations.get('bars').empty}) union all by name from new_rows"

    def write(valued: valuing.Valued) -> None:
        output.write_select("session_stats", valued.days, sql.query("portfolios/session_stats", zero_counts=counts))
        output.write_select("bars", valued.bars, bars)
        output.write("holdings", [valued.holdings])

    for valued in valuing.value(exposures, int(np.searchsorted(exposures.valued, first)), price):
        write(valued)
        price = valued.days["close"][-1].as_py()
    is_intraday = task.settings.portfolios[task.portfolio.name].intraday and len(exposures.valued)
    if is_intraday and (under_way := valuing.value_open_session(exposures, price)):
        write(under_way)
    output.write("missing_prices", [valuing.missing_prices(exposures, first)])
    return cutoff


def _lists(subject: Subject) -> dict[date, str]:
    assert subject.portfolio is not None
    return subject.portfolio.list_fingerprints


def _settings(subject: Subject) -> tuple[object, ...]:
    portfolio = subject.portfolio
    assert portfolio is not None
    # The first list also decides where the history starts, or is held through all of it.
    first_list, is_intraday = min(_lists(subject).items()), subject.settings.portfolios[subject.name].intraday
    return portfolio.calendar, portfolio.currency, portfolio.backfill, first_list, is_intraday


STAGE = Stage(
    name="portfolios",
    label="valuing portfolios",
    inputs=dict.fromkeys(("session_stats", "holdings"), WHOLE_HISTORY),
    member_inputs=dict.fromkeys(("bars", "session_stats", "daily"), WHOLE_HISTORY),
    outputs=(*cleaning_task.RELATIONS, "holdings", "missing_prices"),
    settings=_settings,
    dated_settings=_lists,
    groups=("portfolios",),
    run=partial(run_by_portfolio, compute),
)

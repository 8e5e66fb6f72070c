"""Values a portfolio through each session at its members' prices as they were known at the time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from quantail.core import relations
from quantail.pipeline.by_portfolio import Output, PortfolioTask
from quantail.portfolios import valuing
from quantail.portfolios.exposures import Exposures
from quantail.udfs.arrays import Floats
from quantail.udfs.intraday import STEP_MINUTES
from quantail.udfs.intraday.steps import by_minute, to_steps

_BARS = """create or replace temp view bars as
    select symbol, date, ts, {} as price, 1 as n_ticks, null::double as volume from look_back_bars"""
_LAST_CLOSE = "select arg_max(close, date) from session_stats where symbol = $name and date < $cutoff"


def _valued(exposures: Exposures, first: int, price: float) -> Iterator[valuing.Valued]:
    for valued in valuing.value(exposures, first, price):
        yield valued
        price = valued.days["close"][-1].as_py()
    if under_way := valuing.value_open_session(exposures, price):
        yield under_way


def _sessions(exposures: Exposures, first: int, price: float, of: str) -> Iterator[tuple[dict[str, Any], Floats]]:
    """Each session with its log value by minute, up to the members' last tick. `of` is a member's price, in SQL."""
    exposures.market.con.sql(_BARS.format(of))
    for valued in _valued(exposures, first, price):
        days = {day["date"]: day for day in valued.days.select(["date", "minutes", "slot_minutes"]).to_pylist()}
        bars = valued.bars.filter(valued.bars["n_ticks"].to_numpy() > 0)
        dates, minutes, values = (bars[name].to_numpy() for name in ("date", "minute", "price"))
        for start, stop in pairwise([*np.unique(dates, return_index=True)[1], len(dates)]):
            if (day := days[dates[start].item()])["slot_minutes"] <= STEP_MINUTES:
                yield day, by_minute(minutes[start:stop], values[start:stop], np.zeros(stop - start))[0]


def compute(exposures: Exposures, task: PortfolioTask, output: Output) -> date:
    market, valued = exposures.market, exposures.valued
    if not len(valued):
        return date.min
    # A day's open is its first price, which may come long after the bell.
    exposures = Exposures(replace(market, days=market.days | {"open": np.full_like(market.days["open"], np.nan)}))
    [(close,)] = market.con.sql(_LAST_CLOSE, params={"name": task.portfolio.name, "cutoff": task.cutoff}).fetchall()
    cutoff = task.cutoff if close else date.min
    # The very first session has no close to start from.
    first = int(np.searchsorted(valued, market.session_of(cutoff - timedelta(1)) + 1)) if close else 0
    start = exposures, first, close or valuing.FIRST_PRICE
    clean, doubted = (list(_sessions(*start, of)) for of in ("price", "price * exp(unconfirmed)"))
    rows = [
        day | to_steps(np.array([values, np.nan_to_num(if_confirmed - values)]), day["minutes"])._asdict()
        for (day, values), (_, if_confirmed) in zip(clean, doubted, strict=True)
    ]
    if rows:
        select = f"select {relations.get('intraday_steps').projection} from new_rows"
        output.write_select("intraday_steps", pa.Table.from_pylist(rows), select)
    return cutoff

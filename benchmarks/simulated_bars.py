"""Simulated bars on New York's sessions."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from quantail.loaders.calendars import calendar_days
from quantail.loaders.simulation import LABEL, simulate


def simulated_bars(symbols: int, days: int, minutes: int = 1) -> Iterator[tuple[pa.Table, np.ndarray]]:
    """For each symbol, its bars, stamped at their ends, and the number of each one's session."""
    sessions = [day for day in calendar_days("XNYS", {}, date(2021, 1, 4), date(2026, 1, 1)) if day.open][:days]
    steps = 390 // minutes
    ends = np.array([day.open for day in sessions])[:, None] + 60_000_000 * minutes * np.arange(1, steps + 1)
    in_hours = ends <= np.array([day.close for day in sessions])[:, None]
    stamps = pa.array(ends[in_hours], pa.timestamp("us", "UTC"))
    for seed in range(symbols):
        market = simulate(f"SIM{seed:03}", days, steps, volatility=0.006 + seed % 9 * 0.003, repeats=0, seed=seed)
        trades = market.ticks.filter(in_hours.ravel())
        bars = {"symbol": trades["symbol"], "ts": stamps, "close": trades["price"], "volume": trades["size"]}
        yield pa.table(bars, metadata=LABEL), np.nonzero(in_hours)[0]

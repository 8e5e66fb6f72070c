"""The clean prices from which events are made, session by session. No rule here looks at a later stamp."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from quantail.core.engine import joins_as_written
from quantail.loaders.schema import Kind
from quantail.pipeline.cleaning_task import CleaningTask
from quantail.udfs.cleaning import rules
from quantail.udfs.events.thinning import Stamps

Day = dict[str, Any]
NO_STAMPS = Stamps(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0, np.int64))


def _stamps(ticks: dict[str, np.ndarray], rows: slice, day: Day) -> Stamps:
    if day["open_us"] is None:
        return NO_STAMPS
    # The closing auction may print long after the bell.
    good = (ticks["status"][rows] <= rules.MERGED) & (ticks["ts_ns"][rows] // 1000 <= day["close_us"])
    status, ts_ns, price, size = (ticks[name][rows][good] for name in ("status", "ts_ns", "price", "size"))
    first = np.flatnonzero(status == rules.KEPT)
    sizes = np.add.reduceat(np.where(size > 0, size, 0.0), first)
    part = ts_ns[first] // 1000 >= (day["break_end_us"] or np.inf)
    return Stamps(ts_ns[first], price[first], sizes, part.astype(np.int64))


def _at_midquotes(trades: Stamps, quotes: Stamps) -> Stamps:
    """The trades that have a quote before them in their part of the session, at its mid."""
    if not len(quotes.ts_ns):
        return NO_STAMPS
    last = np.searchsorted(quotes.ts_ns, trades.ts_ns, side="right") - 1
    quoted = (last >= 0) & (quotes.part[last] == trades.part)
    return Stamps._make(column[quoted] for column in trades._replace(price=quotes.price[last]))


def sessions(con: DuckDBPyConnection, task: CleaningTask, midquotes: bool) -> Iterator[tuple[Day, Stamps, str]]:
    """For a task of one symbol's days in order: each session, its prices, and the status to give if it has none."""
    task, done = replace(task, cleaning=task.cleaning.looking_back()), 0
    source: Kind = task.days["source"][0].as_py()
    wanted: list[Kind] = [] if source == "bars" else ["quotes", source]
    for batch in task.batches(con):
        days = dict(enumerate(batch.drop_columns(["files"]).to_pylist(), start=done + 1))
        done += len(days)
        found: dict[tuple[Kind, int], Stamps] = {}
        with joins_as_written(con):
            for kind, ticks in task.cleaned_ticks(con, batch, wanted):
                if kind == source or midquotes:
                    edges = [0, *(np.flatnonzero(np.diff(ticks["day"])) + 1), len(ticks["day"])]
                    for start, stop in pairwise(edges):
                        number = int(ticks["day"][start])
                        found[kind, number] = _stamps(ticks, slice(start, stop), days[number])
                del ticks
        for number, day in days.items():
            if day["open_us"] is None or (source != "bars" and (source, number) not in found):
                continue
            stamps, why_empty = found.pop((source, number), NO_STAMPS), f"no clean {source}"
            if source == "bars":
                why_empty = "needs trades or quotes, not bars"
            elif source == "trades" and midquotes and len(stamps.ts_ns):
                stamps, why_empty = _at_midquotes(stamps, found.pop(("quotes", number), NO_STAMPS)), "no clean quotes"
            yield day, stamps, why_empty

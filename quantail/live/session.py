"""One session of the live filter. More ticks may come on the newest stamp, so its forecast can be revised."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quantail.live.cleaning import Memory, Tick, admitted, judge_stamp
from quantail.loaders.calendars import Day
from quantail.settings.cleaning import Cleaning
from quantail.udfs.events.forecaster import Forecaster
from quantail.udfs.events.model import Steps
from quantail.udfs.events.rolling import RollingModel
from quantail.udfs.events.thinning import EventSeries, LastEvent, Stamps, thin, usual_step


@dataclass(frozen=True)
class NextEvent:
    """The row of `event_risk` for the last known event. The figures are None unless `status` is ok."""

    seq: int
    ts_ns: int
    status: str
    var: float | None = None
    es: float | None = None
    tar: float | None = None
    expected_ret: float | None = None
    expected_duration: float | None = None
    var_per_second: float | None = None
    instantaneous_var: float | None = None


class Source(NamedTuple):
    """Whether events come from quotes, whether trades are priced at the mid, and the cleaning rules."""

    is_quotes: bool
    at_midquotes: bool
    rules: Cleaning


_Stamp = tuple[int, float, float, int]


class _Position(NamedTuple):
    memory: Memory
    forecaster: Forecaster | None
    last: LastEvent
    series: EventSeries | None = None
    risk: NextEvent | None = None
    stamp: _Stamp | None = None


def _as_arrays(stamps: list[_Stamp]) -> Stamps:
    return Stamps._make(map(np.array, zip(*stamps, strict=True)))


class LiveSession:
    def __init__(self, day: Day, rolling: RollingModel, source: Source) -> None:
        self._day, self._rolling, self._source = day, rolling, source
        self._open_ns, self._threshold = (day.open or 0) * 1000, rolling.threshold()
        self._status, forecaster, _ = rolling.open()
        self._settled = self._newest = _Position(Memory(), forecaster, LastEvent())
        self._ticks: list[Tick] = []
        self._stamps: list[_Stamp] = []

    def feed(self, tick: Tick) -> NextEvent | None:
        if judged := admitted(tick, self._day, self._source.rules):
            if self._ticks and tick.ts_ns != self._ticks[0].ts_ns:
                self._settle()
            self._ticks.append(judged)
            self._newest = self._with_stamp(self._settled)
        return self._newest.risk

    def close(self) -> None:
        self._settle()
        if self._stamps:
            steps = None if self._threshold is None else self._steps(self._stamps, self._threshold)
            self._rolling.close(steps, usual_step(_as_arrays(self._stamps), self._rolling.kind))

    def _steps(self, stamps: list[_Stamp], threshold: float) -> Steps:
        series, _ = thin(_as_arrays(stamps), self._rolling.kind, threshold, LastEvent())
        return self._rolling.steps_of(self._day.date, self._open_ns, series)

    def _settle(self) -> None:
        if self._newest.stamp:
            self._stamps.append(self._newest.stamp)
        self._settled, self._ticks = self._newest._replace(stamp=None), []

    def _part(self, ts_ns: int) -> int:
        return int(ts_ns // 1000 >= (self._day.break_end or math.inf))

    def _cleaned(self, memory: Memory) -> tuple[Memory, _Stamp | None]:
        ts_ns, source = self._ticks[0].ts_ns, self._source
        memory, price, _ = judge_stamp(memory, self._ticks, source.is_quotes, source.rules)
        if price and source.at_midquotes and not source.is_quotes:
            quote = memory.quote
            price = quote.mid if quote and self._part(quote.ts_ns) == self._part(ts_ns) else None
        if price is None:
            return memory, None
        own = (tick for tick in self._ticks if (tick.bid is not None) == source.is_quotes and not tick.withdraws)
        sizes = [tick.size if tick.size and tick.size > 0 else 0.0 for tick in own]
        return memory, (ts_ns, price, float(np.add.reduceat(np.array(sizes, np.float64), [0])[0]), self._part(ts_ns))

    def _with_stamp(self, before: _Position) -> _Position:
        memory, stamp = self._cleaned(before.memory)
        position = before._replace(memory=memory, stamp=stamp)
        if stamp is None or self._threshold is None:
            return position
        series, last = thin(_as_arrays([stamp]), self._rolling.kind, self._threshold, before.last)
        if not len(series.ts_ns):
            return position._replace(last=last)
        forecaster, figures, rolling = before.forecaster, {}, self._rolling
        place = before.risk.seq - rolling.events if before.risk else 0
        if forecaster:
            # This records the previous event's outcome, and forecasts from the new event.
            both = EventSeries._make(map(np.append, before.series, series)) if before.series else series
            steps = rolling.steps_of(self._day.date, self._open_ns, both)
            if place in rolling.refit_places(place + 1):
                today = self._steps([*self._stamps, stamp], self._threshold)
                if refitted := rolling.refit(today.rows(slice(-1))):
                    forecaster, steps = refitted, steps.rows(slice(-1, None))
            forecasts, forecaster = forecaster.advance(steps)
            values = ((name, float(column[-1, -1])) for name, column in forecasts._asdict().items())
            figures = {name: value for name, value in values if math.isfinite(value)}
        risk = NextEvent(rolling.events + place + 1, stamp[0], self._status, **figures)
        return _Position(memory, forecaster, last, series, risk, stamp)

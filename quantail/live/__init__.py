"""Risk from ticks as they arrive."""

from quantail.live.event_filter import EventFilter
from quantail.live.intraday_filter import IntradayFilter

__all__ = ["EventFilter", "IntradayFilter"]

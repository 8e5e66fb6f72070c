"""Risk from ticks as they arrive."""

from quantail.live.event_filter import EventFilter

__all__ = ["EventFilter"]

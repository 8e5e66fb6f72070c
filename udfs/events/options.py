"""The [symbols.NAME.events] table."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from quantail.core.settings_table import Table

EventKind = Literal["trade", "price", "volume"]
EVENT_KINDS: tuple[EventKind, ...] = ("trade", "price", "volume")
EventModel = Literal["adaptive", "paper"]
Lags = Annotated[int, Field(ge=1, le=4)]


def _in_order(kinds: tuple[EventKind, ...]) -> tuple[EventKind, ...]:
    return tuple(kind for kind in EVENT_KINDS if kind in kinds)


class Events(Table):
    """docs/events.md explains each key."""

    kinds: Annotated[tuple[EventKind, ...], Field(min_length=1), AfterValidator(_in_order)] = EVENT_KINDS
    # Unset, it is the symbol's own default, which depends on the release that first loaded the symbol.
    model: EventModel | None = None
    prices: Literal["trades", "midquotes"] = "trades"
    price_move: float | None = Field(default=None, gt=0, lt=1)
    volume: float | None = Field(default=None, gt=0)
    eacd: tuple[Lags, Lags] = (2, 2)
    parameters: Literal["rolling", "fixed"] = "rolling"
    training_days: int | None = Field(default=None, ge=1)
    min_events: int = Field(default=1_000, ge=200)
    window: int = Field(default=50_000, ge=200, le=1_000_000)
    refit_every: int = Field(default=1, ge=1)
    refit_events: int | None = Field(default=None, ge=100)
    residuals: int = Field(default=10_000, ge=200, le=1_000_000)
    season_days: int = Field(default=60, ge=1, le=1_000)

    @property
    def is_fixed(self) -> bool:
        return self.parameters == "fixed"

    @property
    def is_adaptive(self) -> bool:
        return self.model == "adaptive" and not self.is_fixed

    @property
    def events_between_refits(self) -> int | None:
        if self.is_fixed:
            return None
        return self.refit_events or (25_000 if self.is_adaptive and self.refit_every == 1 else None)

    @property
    def days_before_first_fit(self) -> int:
        return self.training_days or (15 if self.is_fixed else 1)

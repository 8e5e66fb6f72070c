"""What `quantail.toml` may say."""

from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from quantail.loaders.calendars import OwnCalendar
from quantail.loaders.schema import Kind
from quantail.udfs.levels import tail_probability
from quantail.udfs.models import MODELS, model_named


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Cleaning(_Table):
    """The rules, each under the name that `rejected_ticks` gives it. docs/cleaning.md explains them."""

    out_of_hours: bool = True
    negative_size: bool = True
    venue: str | None = None
    correction: bool = True
    condition: bool = True
    crossed: bool = True
    merge: bool = True
    wide_spread: bool = True
    outlier: bool = True
    outside_quotes: bool = True
    stale_open: bool = False
    stale_close: bool = False
    stale_run: bool = False
    spline_outlier: bool = False
    short_day: bool = False
    look_back_only: bool = False
    bad_conditions: str = Field(default="BCGHLMNPQRTUVWZ479", pattern="^[A-Z0-9]+$")
    outlier_deviations: float = Field(default=10, ge=5)
    closing_seconds: float = Field(default=1, ge=0, le=3600)


Steps = Annotated[int, Field(ge=12, le=1500)]


class SymbolSettings(_Table):
    calendar: str
    source: Kind | None = None
    steps: Steps | None = None
    real_moves: tuple[date, ...] = ()
    bad_days: tuple[date, ...] = ()
    cleaning: Cleaning = Cleaning()
    read: dict[str, Any] = {}


def _levels(levels: tuple[float, ...]) -> tuple[float, ...]:
    for level in levels:
        tail_probability(level)
    return tuple(sorted(set(levels)))


def _models(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(model_named(name).name for name in names))


class Settings(_Table):
    levels: Annotated[tuple[float, ...], Field(min_length=1), AfterValidator(_levels)] = (0.95, 0.975, 0.99)
    models: Annotated[tuple[str, ...], Field(min_length=1), AfterValidator(_models)] = tuple(
        name for name, model in MODELS.items() if model.by_default
    )
    min_history: int = Field(default=250, ge=100)
    window: int = Field(default=2000, ge=100)
    refit_every: int = Field(default=20, ge=1)
    steps: Steps | None = None
    hurst: float = Field(default=0.5, gt=0, lt=1)
    grace_hours: float = Field(default=24, ge=0)
    published_symbol_days: int = Field(default=3_000_000, ge=1)
    cleaning: Cleaning = Cleaning()
    calendars: dict[str, OwnCalendar] = {}
    symbols: dict[str, SymbolSettings] = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(MODELS[name].span == "close_to_close" for name in self.models):
            raise ValueError("models needs one that forecasts from close to close, such as blend")
        return self

    def cleaning_of(self, symbol: str) -> Cleaning:
        changes = self.symbols[symbol].cleaning.model_dump(exclude_unset=True)
        return self.cleaning.model_copy(update=changes) if changes else self.cleaning

    def steps_of(self, symbol: str) -> int | None:
        return self.symbols[symbol].steps or self.steps

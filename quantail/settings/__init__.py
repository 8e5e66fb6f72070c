"""What `quantail.toml` may say."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from quantail.core.settings_table import Table
from quantail.loaders.calendars import OwnCalendar
from quantail.settings.backtests import Backtests
from quantail.settings.cleaning import Cleaning
from quantail.settings.dqf import Dqf
from quantail.settings.horizons import Horizons
from quantail.settings.portfolios import SCENARIOS, Portfolio
from quantail.settings.realized import Realized, optional_methods
from quantail.settings.symbols import Steps, SymbolSettings
from quantail.udfs.levels import tail_probability
from quantail.udfs.models import DEFAULT_MODELS, MODELS, model_named


def _levels(levels: tuple[float, ...]) -> tuple[float, ...]:
    for level in levels:
        tail_probability(level)
    return tuple(sorted(set(levels)))


def _models(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(model_named(name).name for name in names))


class Settings(Table):
    levels: Annotated[tuple[float, ...], Field(min_length=1), AfterValidator(_levels)] = (0.95, 0.975, 0.99)
    models: Annotated[tuple[str, ...], Field(min_length=1), AfterValidator(_models)] = DEFAULT_MODELS
    min_history: int = Field(default=250, ge=100)
    window: int = Field(default=2000, ge=100)
    refit_every: int = Field(default=20, ge=1)
    steps: Steps | None = None
    hurst: float = Field(default=0.5, gt=0, lt=1)
    grace_hours: float = Field(default=24, ge=0)
    published_symbol_days: int = Field(default=3_000_000, ge=1)
    cleaning: Cleaning = Cleaning()
    realized: Realized = Field(default=Realized(), validate_default=True)
    horizons: Horizons = Horizons()
    dqf: Dqf = Dqf()
    backtests: Backtests = Backtests()
    calendars: dict[str, OwnCalendar] = Field(default_factory=dict)
    symbols: dict[str, SymbolSettings] = Field(default_factory=dict)
    portfolios: dict[str, Portfolio] = Field(default_factory=dict)

    @field_validator("realized")
    @classmethod
    def _add_the_models_methods(cls, realized: Realized, info: ValidationInfo) -> Realized:
        needed = (model_named(name).method for name in info.data.get("models", ()))
        return realized.model_copy(update={"methods": optional_methods((*realized.methods, *needed))})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(MODELS[name].span == "close_to_close" for name in self.models):
            raise ValueError("models needs one that forecasts from close to close, such as blend")
        if shared := sorted(self.portfolios.keys() & self.symbols.keys()):
            raise ValueError(f"{shared[0]} cannot be the name of both a symbol and a portfolio")
        for name, own in self.portfolios.items():
            choices = [SCENARIOS, *(model for model in self.models if MODELS[model].span == "close_to_close")]
            if own.model not in choices:
                raise ValueError(f"portfolios.{name}.model must be one of {', '.join(choices)}")
        return self

    def cleaning_of(self, symbol: str) -> Cleaning:
        changes = self.symbols[symbol].cleaning.model_dump(exclude_unset=True)
        return self.cleaning.model_copy(update=changes) if changes else self.cleaning

    def steps_of(self, symbol: str) -> int | None:
        return (self.symbols[symbol].steps if symbol in self.symbols else None) or self.steps

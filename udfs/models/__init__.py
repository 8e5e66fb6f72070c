"""The forecasting models, declared without loading their kernels."""

from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from quantail.errors import OptionError

if TYPE_CHECKING:
    from quantail.udfs.models.rolling import MakeForecaster


@dataclass(frozen=True)
class Model:
    name: str
    span: Literal["close_to_close", "session"]
    # "module:class" under `quantail.udfs`, of a `rolling.Forecaster`.
    forecaster: str
    # What the class takes after the history and the levels, by name.
    options: tuple[tuple[str, object], ...] = ()
    # The `realized_risk` method whose VaR and ES the model is given as its history.
    method: str | None = None
    # The fields of `rolling.History` that it cannot do without, besides returns.
    needs: tuple[str, ...] = ()
    by_default: bool = False

    def load(self) -> "MakeForecaster":
        module, _, name = self.forecaster.partition(":")
        return partial(getattr(import_module(f"quantail.udfs.{module}"), name), **dict(self.options))


def _of_realized_risk(name: str, forecaster: str, method: str, by_default: bool = False) -> Model:
    return Model(name, "session", forecaster, method=method, needs=("var", "es"), by_default=by_default)


MODELS = {
    model.name: model
    for model in (
        Model("blend", "close_to_close", "models.blend:Blend", by_default=True),
        Model("gjr_t", "close_to_close", "models.garch:GjrT", by_default=True),
        Model("gjr_skewt", "close_to_close", "models.garch:GjrSkewT"),
        _of_realized_risk("har_realized_t", "models.har:Har", "realized_t", by_default=True),
        _of_realized_risk("har_scaled_quantile", "models.har:Har", "scaled_quantile", by_default=True),
    )
}

# Stands in for `blend` where a symbol's bars are too coarse for a realized measure.
RETURNS_ONLY_MODEL = "gjr_skewt"


def model_named(name: str) -> Model:
    if name not in MODELS:
        raise OptionError(f"unknown model {name!r}: choose from {', '.join(MODELS)}")
    return MODELS[name]

"""The forecasting models, declared without loading their kernels."""

from dataclasses import dataclass
from typing import Literal

from quantail.errors import OptionError


@dataclass(frozen=True)
class Model:
    name: str
    span: Literal["close_to_close", "session"]
    # "module:class" in this package, of a `rolling.Forecaster`.
    forecaster: str
    # The `realized_risk` method whose VaR and ES the model is given as its history.
    method: str | None = None
    by_default: bool = True


MODELS = {
    model.name: model
    for model in (
        Model("blend", "close_to_close", "blend:Blend"),
        Model("gjr_t", "close_to_close", "garch:GjrT"),
        Model("gjr_skewt", "close_to_close", "garch:GjrSkewT", by_default=False),
        Model("har_realized_t", "session", "har:Har", method="realized_t"),
        Model("har_scaled_quantile", "session", "har:Har", method="scaled_quantile"),
    )
}

# Stands in for `blend` where a symbol's bars are too coarse for a realized measure.
RETURNS_ONLY_MODEL = "gjr_skewt"


def model_named(name: str) -> Model:
    if name not in MODELS:
        raise OptionError(f"unknown model {name!r}: choose from {', '.join(MODELS)}")
    return MODELS[name]

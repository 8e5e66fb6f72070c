"""The forecasting models, declared without loading their kernels."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from quantail.core.errors import OptionError

if TYPE_CHECKING:
    from quantail.udfs.models.rolling import MakeForecaster

ENTRY_POINTS = "quantail.models"
TAILS = ("normal", "t", "skewt", "empirical")
_SCALES = {
    "ewma": "models.ewma:Ewma",
    "garch": "models.garch:Garch",
    "gjr": "models.garch:Gjr",
    "realized_garch": "models.realized_garch:RealizedGarch",
}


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
    # Whether it is a `rolling.Resumable`, whose fits cost more than reading them back.
    resumes: bool = False
    # The text of a user's own model, so that a warehouse notices an edit. None for ours.
    source: str | None = None

    def load(self) -> "MakeForecaster":
        module, _, name = self.forecaster.partition(":")
        return partial(getattr(import_module(f"quantail.udfs.{module}"), name), **dict(self.options))


def _filtered(scale: str, tail: str) -> Model:
    name = "ewma" if (scale, tail) == ("ewma", "normal") else f"{scale}_{tail}"
    needs = ("rv",) if scale == "realized_garch" else ()
    return Model(name, "close_to_close", _SCALES[scale], (("tail", tail),), needs=needs)


def _of_realized_risk(name: str, forecaster: str, method: str) -> Model:
    return Model(f"{name}_{method}", "session", f"models.{forecaster}", method=method, needs=("var", "es"))


MODELS = {
    model.name: model
    for model in (
        Model("blend", "close_to_close", "models.blend:Blend"),
        Model("historical", "close_to_close", "models.historical:Historical"),
        *(_filtered(scale, tail) for scale in _SCALES for tail in TAILS),
        Model("caviar", "close_to_close", "models.caviar:Caviar"),
        Model("qr_dqf", "close_to_close", "dqf.daily:QrDqf", needs=("gh",), resumes=True),
        *(
            _of_realized_risk("har", "har:Har", method)
            for method in ("realized_t", "scaled_quantile", "unifractal_kde", "multifractal_t")
        ),
        *(
            _of_realized_risk(name, f"persistence:{forecaster}", method)
            for name, forecaster in (("ar1", "Ar1"), ("ema", "ExponentialMean"), ("random_walk", "RandomWalk"))
            for method in ("realized_t", "realized_t_ma", "scaled_quantile")
        ),
        *(
            _of_realized_risk("ar1", "persistence:Ar1", method)
            for method in ("realized_t_drift", "realized_t_ma_drift")
        ),
        Model("har_rv_t", "session", "models.location_scale:HarVarianceT", needs=("rv", "session_ret")),
    )
}

DEFAULT_MODELS = ("blend", "gjr_t", "har_realized_t", "har_scaled_quantile")
# Stands in for `blend` where a symbol's bars are too coarse for a realized measure.
RETURNS_ONLY_MODEL = "gjr_skewt"


def model_named(name: str) -> Model:
    """One of ours, one registered in this process, or one that an installed package declares."""
    if name not in MODELS:
        from importlib.metadata import entry_points

        for entry in entry_points(group=ENTRY_POINTS, name=name):
            entry.load()
    if name not in MODELS:
        raise OptionError(
            f"unknown model {name!r}: register it with quantail.model, or choose from {', '.join(MODELS)}"
        )
    return MODELS[name]


def own_models(names: Iterable[str]) -> list[Model]:
    return [MODELS[name] for name in names if MODELS[name].source is not None]

"""The forecasting models, declared without loading their kernels."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from quantail.core.errors import OptionError

if TYPE_CHECKING:
    from quantail.udfs.models.rolling import MakeForecaster

ENTRY_POINTS = "quantail.models"
TAILS = ("normal", "t", "skewt", "empirical")
CLOCKS = ("calendar", "tick", "volume", "tripower")
GH = ("gh_a", "gh_log_b", "gh_g", "gh_h")
# The columns of `daily` that the models read.
DAY_FIGURES = (
    *("ret", "gap_ret", "gap_sessions", "change"),
    *("rv", "measure", "session_ret", "open", "high", "low", "close", "bar_minutes"),
)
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
    # Whether it can go on from a stored fit: as a `rolling.Resumable`, or in `fit_all`.
    resumes: bool = False
    # The text of a user's own model, so that a warehouse notices an edit. None for ours.
    source: str | None = None
    # The clock of its `method`, where that is not the best one of the method's paper.
    clock: str | None = None
    uses_announcements: bool = False

    @property
    def source_of_figures(self) -> str | None:
        """What it takes from inside the day that `daily` lacks."""
        return "gh" if "gh" in self.needs else f"{self.method}:{self.clock}" if self.clock else self.method

    def load(self) -> "MakeForecaster":
        module, _, name = self.forecaster.partition(":")
        return partial(getattr(import_module(f"quantail.udfs.{module}"), name), **dict(self.options))


def _filtered(scale: str, tail: str) -> Model:
    name = "ewma" if (scale, tail) == ("ewma", "normal") else f"{scale}_{tail}"
    needs = ("rv",) if scale == "realized_garch" else ()
    return Model(
        name, "close_to_close", _SCALES[scale], (("tail", tail),), needs=needs, resumes=scale in ("garch", "gjr")
    )


def _of_realized_risk(name: str, forecaster: str, method: str) -> Model:
    return Model(f"{name}_{method}", "session", f"models.{forecaster}", method=method, needs=("var", "es"))


MODELS = {
    model.name: model
    for model in (
        Model("blend", "close_to_close", "models.blend:Blend", resumes=True, uses_announcements=True),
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
            for method in ("realized_t", "realized_t_ma", "realized_t_drift", "realized_t_ma_drift", "scaled_quantile")
        ),
        *(
            replace(_filtered(scale, tail), name=f"session_{scale}_{tail}", span="session")
            for scale in ("garch", "gjr")
            for tail in TAILS
        ),
        Model("har_rv_t", "session", "models.location_scale:HarVarianceT", needs=("rv", "session_ret")),
    )
}
MODELS |= {
    f"{model.name}_{clock}": replace(model, name=f"{model.name}_{clock}", clock=clock)
    for model in MODELS.values()
    if model.method not in (None, "unifractal_kde", "multifractal_t")
    for clock in CLOCKS
}

DEFAULT_MODELS = ("blend", "gjr_t", "har_realized_t", "har_scaled_quantile")
# Runs beside `blend`, at every horizon, for a history that starts with bars too coarse for a realized measure.
RETURNS_ONLY_MODEL = "gjr_skewt"


def default_of(models: Iterable[Model]) -> Model:
    return next(model for model in models if model.span == "close_to_close")


def models_for(names: Iterable[str], starts_coarse: bool, is_coarse: bool) -> list[Model]:
    """Those of the named models that a symbol's bars allow, in their order."""
    beside = {"blend": [RETURNS_ONLY_MODEL]} if starts_coarse else {}
    models = [MODELS[name] for name in dict.fromkeys(one for name in names for one in (name, *beside.get(name, ())))]
    models = [model for model in models if not (is_coarse and model.needs)]
    has_default = any(model.span == "close_to_close" for model in models)
    return models if has_default else [MODELS[RETURNS_ONLY_MODEL], *models]


def model_named(name: str) -> Model:
    """One of ours, one registered in this process, or one that an installed package declares."""
    if name not in MODELS:
        from importlib.metadata import entry_points

        for entry in entry_points(group=ENTRY_POINTS, name=name):
            entry.load()
    if name not in MODELS:
        known = ", ".join(name for name, model in MODELS.items() if not model.clock)
        raise OptionError(f"unknown model {name!r}: register it with quantail.model, or choose from {known}")
    return MODELS[name]


def own_models(names: Iterable[str]) -> list[Model]:
    return [MODELS[name] for name in names if MODELS[name].source is not None]

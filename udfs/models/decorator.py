"""`quantail.model`: a user's function as a model, for `quantail.forecast` and for warehouses."""

import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

from quantail.core.errors import OptionError
from quantail.udfs.models import MODELS, TAILS, Model

Function = TypeVar("Function", bound=Callable[..., Any])


def _source(function: Callable[..., Any]) -> str:
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        return ""


def _declare(function: Callable[..., Any], name: str | None, tail: str | None) -> Model:
    if not callable(function):
        raise OptionError(f"a model is a name or a function, not {function!r}")
    name = name or str(getattr(function, "__name__", ""))
    if not re.fullmatch(r"[A-Za-z]\w*", name):
        raise OptionError(f"{name!r} cannot name a model: give quantail.model a name of letters, digits and _")
    if name in MODELS and MODELS[name].source is None:
        raise OptionError(f"model {name!r} is built in: give yours another name")
    if tail is not None and tail not in TAILS:
        raise OptionError(f"unknown tail {tail!r}: choose from {', '.join(TAILS)}")
    try:
        inspect.signature(function).bind(*range(1 if tail else 2))
    except TypeError:
        raise OptionError(f"{name} must take (past, level), or (past) alone if it is given a tail") from None
    options = (("name", name), ("function", function), *([("tail", tail)] if tail else []))
    forecaster = "models.own:OwnScale" if tail else "models.own:OwnRisk"
    return Model(name, "close_to_close", forecaster, options, source=f"{tail} {_source(function)}")


def model_of(function: Callable[..., Any]) -> Model:
    """As it was last registered. A plain function is a model of VaR and ES."""
    registered = [model for model in MODELS.values() if dict(model.options).get("function") is function]
    return registered[-1] if registered and callable(function) else _declare(function, None, None)


@overload
def model(function: Function, *, name: str | None = None, tail: str | None = None) -> Function: ...
@overload
def model(*, name: str | None = None, tail: str | None = None) -> Callable[[Function], Function]: ...
def model(function: Any = None, *, name: str | None = None, tail: str | None = None) -> Any:
    """Registers `function(past, level) -> (var, es)` under its name, and returns it.

    With a `tail` (normal, t, skewt or empirical) it is `function(past) -> tomorrow's standard deviation`.
    `past.ret`, `past.rv` and the other fields of `past` are arrays that end on the forecast's origin.
    """
    if function is None:
        return partial(model, name=name, tail=tail)
    declared = _declare(function, name, tail)
    MODELS[declared.name] = declared
    return function

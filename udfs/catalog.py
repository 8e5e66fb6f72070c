"""Every function that SQL can call, declared once. Kernels load on the first call, not on import."""

from dataclasses import dataclass
from importlib import import_module
from inspect import Parameter, Signature
from typing import Any


@dataclass(frozen=True)
class Udf:
    """A vectorized function, implemented under the same name in `quantail.udfs.<module>`."""

    name: str
    module: str
    parameters: dict[str, str]
    fields: dict[str, str]
    about: str

    @property
    def return_type(self) -> str:
        return "STRUCT({})".format(", ".join(f'"{name}" {kind}' for name, kind in self.fields.items()))

    @property
    def __signature__(self) -> Signature:
        return Signature([Parameter(name, Parameter.POSITIONAL_ONLY) for name in self.parameters])

    def __call__(self, *columns: Any) -> Any:
        """Arrow columns in, an Arrow struct out."""
        binding = import_module("quantail.udfs.binding")
        return binding.call(self, getattr(import_module(f"quantail.udfs.{self.module}"), self.name), columns)


_RISK = {"var": "DOUBLE", "es": "DOUBLE"}

PUBLIC = (
    Udf(
        "realized_t",
        "realized",
        {"returns": "DOUBLE[]", "level": "DOUBLE"},
        {**_RISK, "nu": "DOUBLE", "scale": "DOUBLE", "status": "VARCHAR"},
        "Fits a zero-mean Student t to a day's returns, and gives the VaR and exact ES of their sum.",
    ),
    Udf(
        "scaled_quantile",
        "realized",
        {"returns": "DOUBLE[]", "level": "DOUBLE", "hurst": "DOUBLE"},
        {**_RISK, "status": "VARCHAR"},
        "Hazen's quantile of a day's n returns and the mean at or below it, times n to the power `hurst`.",
    ),
    Udf(
        "t_sum_risk",
        "realized",
        {"nu": "DOUBLE", "steps": "BIGINT", "level": "DOUBLE", "phi": "DOUBLE"},
        _RISK,
        "VaR and exact ES of the sum of `steps` unit-scale Student-t returns with MA(1) coefficient `phi`.",
    ),
)

# These serve the refresh alone, so their signatures may change.
INTERNAL = (
    Udf(
        "roll_model",
        "models.sql_entry",
        {
            "model": "VARCHAR",
            **dict.fromkeys(("returns", "measures", "var", "es"), "DOUBLE[]"),
            "plan": "STRUCT(levels DOUBLE[], min_history BIGINT, window_days BIGINT, refit_every BIGINT, "
            "first_day BIGINT)",
        },
        {
            "forecasts": "STRUCT(day BIGINT, level DOUBLE, var DOUBLE, es DOUBLE, status VARCHAR)[]",
            "fits": "STRUCT(day BIGINT, parameter VARCHAR, value DOUBLE, converged BOOLEAN)[]",
        },
        "Rolls a model through a symbol's days. `var` and `es` hold each day's levels in turn.",
    ),
)

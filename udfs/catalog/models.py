"""Functions that roll the daily models."""

from quantail.udfs.declaration import Udf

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

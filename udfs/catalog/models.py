"""Functions that roll the daily models."""

from quantail.udfs.declaration import Udf

INTERNAL = (
    Udf(
        "roll_model",
        "models.sql_entry",
        {
            "model": "VARCHAR",
            **dict.fromkeys(("returns", "measures", "var", "es", "rv", "gh", "session_returns"), "DOUBLE[]"),
            "plan": "STRUCT(levels DOUBLE[], min_history BIGINT, window_days BIGINT, refit_every BIGINT, "
            "first_day BIGINT, stored STRUCT(day BIGINT, parameter VARCHAR, value DOUBLE)[])",
        },
        {
            "forecasts": "STRUCT(day BIGINT, level DOUBLE, var DOUBLE, es DOUBLE, status VARCHAR)[]",
            "fits": "STRUCT(day BIGINT, parameter VARCHAR, value DOUBLE, converged BOOLEAN)[]",
        },
        "Rolls a model through a symbol's days. `var`, `es` and `gh` hold each day's figures in turn, or are NULL.",
    ),
)

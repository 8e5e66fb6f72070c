"""Functions of the g-and-h law."""

from quantail.udfs.declaration import Udf

_GH = dict.fromkeys("abgh", "DOUBLE")

PUBLIC = (
    Udf(
        "gh_fit",
        "dqf.gh",
        {"returns": "DOUBLE[]"},
        {**_GH, "status": "VARCHAR"},
        "Fits Tukey's g-and-h law by L-moments: location a, scale b, skewness g and tail weight 0 <= h < 1.",
    ),
)

GH_FIT_PATH = Udf(
    "gh_fit_path",
    "dqf.gh",
    {"path": "DOUBLE[]"},
    {**_GH, "minutes": "BIGINT", "quantiles": "DOUBLE[]", "status": "VARCHAR"},
    "`gh_fit` and the sample quantiles of the steps of a day's log prices, without late opens and halts.",
)

ROLL_QUANTILE_FUNCTIONS = Udf(
    "roll_quantile_functions",
    "dqf.sql_entry",
    {
        "gh": "DOUBLE[]",
        "observed": "DOUBLE[]",
        "fits": "STRUCT(day BIGINT, parameter VARCHAR, value DOUBLE)[]",
        "plan": "STRUCT(min_history BIGINT, window_days BIGINT, refit_every BIGINT, first_day BIGINT)",
    },
    {
        "forecasts": "STRUCT(model VARCHAR, day BIGINT, a DOUBLE, b DOUBLE, g DOUBLE, h DOUBLE, quantiles DOUBLE[], "
        "status VARCHAR)[]"
    },
    "One-minute quantiles forecast from `qr_dqf`'s fits and by its rivals. The lists run day by day.",
)

# `ROLL_QUANTILE_FUNCTIONS` is registered by its own stage alone, so that other tasks pay nothing for it.
INTERNAL = (GH_FIT_PATH,)

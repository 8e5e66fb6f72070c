"""Functions for risk over many sessions."""

from quantail.udfs.declaration import RISK, Udf

_SIMULATED = {**RISK, "var_se": "DOUBLE", "es_se": "DOUBLE", "sqrt_ratio": "DOUBLE"}
_PROCESS = {"weights": "DOUBLE[]", "omega": "DOUBLE", "median": "DOUBLE"}
_TARGET = {"horizon": "BIGINT", "level": "DOUBLE"}
_MODULE = "horizons.functions"

PUBLIC = (
    Udf(
        "mixture_risk",
        _MODULE,
        _PROCESS | _TARGET,
        _SIMULATED,
        "VaR and ES over `horizon` days, when log variance is autoregressive with these lag weights and shocks of "
        "size `omega`, and starts at its `median`.",
    ),
    Udf(
        "mixture_risk_from",
        _MODULE,
        _PROCESS | {"past": "DOUBLE[]"} | _TARGET,
        _SIMULATED,
        "`mixture_risk` after the log variances in `past`, oldest first.",
    ),
    Udf(
        "long_horizon_risk",
        _MODULE,
        {"returns": "DOUBLE[]", "variances": "DOUBLE[]", "model": "VARCHAR", "start": "VARCHAR"} | _TARGET,
        _SIMULATED | {"status": "VARCHAR"},
        "Fits ar1, har, fractional or filtered to daily returns and realized variances, oldest first, and gives VaR "
        "and ES from a start of today, median, high or low.",
    ),
    Udf(
        "variance_model",
        _MODULE,
        {"variances": "DOUBLE[]", "model": "VARCHAR"},
        {"parameters": "DOUBLE[]", "standard_errors": "DOUBLE[]"}
        | _PROCESS
        | dict.fromkeys(("low", "high", "mean", "persistence"), "DOUBLE")
        | {"status": "VARCHAR"},
        "Fits ar1, har or fractional to the logarithms of daily realized variances, oldest first.",
    ),
    Udf(
        "lag_weights",
        _MODULE,
        {"model": "VARCHAR", "parameters": "DOUBLE[]"},
        {"weights": "DOUBLE[]", "persistence": "DOUBLE"},
        "The lag weights of ar1 with [a], har with [daily, weekly, monthly], or fractional with [d].",
    ),
    Udf(
        "integrated_variance",
        _MODULE,
        _PROCESS | {"past": "DOUBLE[]", "horizon": "BIGINT"},
        {"mean": "DOUBLE", "sd": "DOUBLE", "draws": "DOUBLE[]"},
        "The variance summed over `horizon` days: its exact mean and standard deviation, and simulated values.",
    ),
    Udf(
        "impulse_response",
        _MODULE,
        {"weights": "DOUBLE[]", "horizon": "BIGINT"},
        dict.fromkeys(("response", "cumulative", "standardized"), "DOUBLE"),
        "What is left of a unit shock to log variance after `horizon` days, its sum so far, and that sum per day.",
    ),
    Udf(
        "local_whittle",
        _MODULE,
        {"series": "DOUBLE[]", "bandwidth": "DOUBLE"},
        dict.fromkeys(("d", "d_se", "exact_d", "gph_d"), "DOUBLE") | {"status": "VARCHAR"},
        "The memory parameter of n values from their lowest n^`bandwidth` frequencies, with the exact Whittle and "
        "log-periodogram estimates beside it.",
    ),
)

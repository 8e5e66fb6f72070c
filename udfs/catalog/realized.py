"""Functions of one day's returns."""

from quantail.udfs.declaration import RISK, Udf

PUBLIC = (
    Udf(
        "realized_t",
        "realized",
        {"returns": "DOUBLE[]", "level": "DOUBLE"},
        {**RISK, "nu": "DOUBLE", "scale": "DOUBLE", "status": "VARCHAR"},
        "Fits a zero-mean Student t to a day's returns, and gives the VaR and exact ES of their sum.",
    ),
    Udf(
        "scaled_quantile",
        "realized",
        {"returns": "DOUBLE[]", "level": "DOUBLE", "hurst": "DOUBLE"},
        {**RISK, "status": "VARCHAR"},
        "Hazen's quantile of a day's n returns and the mean at or below it, times n to the power `hurst`.",
    ),
    Udf(
        "t_sum_risk",
        "realized",
        {"nu": "DOUBLE", "steps": "BIGINT", "level": "DOUBLE", "phi": "DOUBLE"},
        RISK,
        "VaR and exact ES of the sum of `steps` unit-scale Student-t returns with MA(1) coefficient `phi`.",
    ),
)

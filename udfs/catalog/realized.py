"""Functions of one day's returns."""

from quantail.udfs.declaration import RISK, Udf

PROCESSES = ("iid", "ma", "ma_free")
ROUTES = ("exact", "ten_quantiles", "monte_carlo", "average", "paper")
HURST_ESTIMATORS = ("dma", "dfa", "range")

_DAY = {"returns": "DOUBLE[]", "level": "DOUBLE"}
_T_SUM = {"nu": "DOUBLE", "steps": "BIGINT", "level": "DOUBLE", "phi": "DOUBLE"}


def _figures(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "DOUBLE") | {"status": "VARCHAR"}


PUBLIC = (
    Udf(
        "realized_t",
        "realized.estimators",
        _DAY,
        _figures(*RISK, "nu", "scale"),
        "Fits a zero-mean Student t to a day's returns, and gives the VaR and exact ES of their sum.",
    ),
    Udf(
        "scaled_quantile",
        "realized.estimators",
        _DAY | {"hurst": "DOUBLE"},
        _figures(*RISK),
        "Hazen's quantile of a day's n returns and the mean at or below it, times n to the power `hurst`.",
    ),
    Udf(
        "t_sum_risk",
        "realized.estimators",
        _T_SUM,
        RISK,
        "VaR and exact ES of the sum of `steps` unit-scale Student-t returns with MA(1) coefficient `phi`.",
    ),
    Udf(
        "t_sum_ten_quantiles",
        "realized.variants",
        _T_SUM,
        RISK,
        "As `t_sum_risk`, with the mean of ten quantiles for ES, which understates it.",
    ),
    Udf(
        "t_sum_monte_carlo",
        "realized.variants",
        _T_SUM | {"paths": "BIGINT", "seed": "BIGINT"},
        RISK,
        "As `t_sum_risk`, from simulated paths, half of which mirror the others.",
    ),
    Udf(
        "realized_t_ma",
        "realized.variants",
        _DAY,
        _figures(*RISK, "nu", "scale", "phi"),
        "As `realized_t`, for returns that are an MA(1) of Student-t innovations, with phi from -0.1 to 0.1.",
    ),
    Udf(
        "realized_t_drift",
        "realized.variants",
        _DAY | {"drift": "DOUBLE"},
        _figures(*RISK, "nu", "scale"),
        "As `realized_t`, for a day whose expected return is `drift`.",
    ),
    Udf(
        "realized_t_ma_drift",
        "realized.variants",
        _DAY | {"drift": "DOUBLE"},
        _figures(*RISK, "nu", "scale", "phi"),
        "As `realized_t_ma`, for a day whose expected return is `drift`.",
    ),
    Udf(
        "realized_t_custom",
        "realized.variants",
        _DAY | {"process": "VARCHAR", "drift": "DOUBLE", "route": "VARCHAR"},
        _figures(*RISK, "nu", "scale", "phi"),
        "Any form of the t fit. `process`: iid, ma or ma_free. "
        "`route`: exact, ten_quantiles, monte_carlo, average or paper.",
    ),
    Udf(
        "scaled_quantile_pooled",
        "realized.scalings",
        _DAY | {"past_returns": "DOUBLE[]", "estimator": "VARCHAR"},
        _figures(*RISK, "hurst"),
        "`scaled_quantile` with the `hurst_exponent` of past days, which have as many steps as this one.",
    ),
    Udf(
        "scaled_harrell_davis",
        "realized.scalings",
        _DAY | {"hurst": "DOUBLE"},
        _figures(*RISK),
        "As `scaled_quantile`, with Harrell and Davis's quantile and its mean over the tail.",
    ),
    Udf(
        "shifted_quantile",
        "realized.scalings",
        _DAY | {"hurst": "DOUBLE", "steps": "BIGINT"},
        _figures(*RISK),
        "The mean `scaled_quantile` over every shift of a grid that sums a day's bar returns into `steps`.",
    ),
    Udf(
        "realized_normal",
        "realized.scalings",
        _DAY,
        _figures(*RISK),
        "VaR and ES of a zero-mean normal with the day's realized variance.",
    ),
    Udf(
        "unifractal_kde",
        "realized.scalings",
        _DAY | {"hurst": "DOUBLE"},
        _figures(*RISK),
        "VaR and ES of a kernel density of a day's n returns, times n to the power `hurst`.",
    ),
    Udf(
        "multifractal_t",
        "realized.scalings",
        _DAY | {"h2": "DOUBLE", "h4": "DOUBLE"},
        _figures(*RISK, "nu"),
        "Scales a day's second and fourth moments by n to the powers `h2` and `h4`, and matches a t to them.",
    ),
    Udf(
        "hurst_exponent",
        "realized.fractals",
        {"returns": "DOUBLE[]", "steps": "BIGINT", "estimator": "VARCHAR"},
        _figures("hurst"),
        "H from days of `steps` returns each, laid end to end. `estimator`: dma, dfa or range.",
    ),
    Udf(
        "structure_function",
        "realized.fractals",
        {"returns": "DOUBLE[]", "steps": "BIGINT", "q": "DOUBLE", "longest_lag": "BIGINT"},
        _figures("exponent"),
        "H(q) from days laid end to end: how the mean q-th power of a move grows with its length.",
    ),
    Udf(
        "ljung_box",
        "realized.diagnostics",
        {"returns": "DOUBLE[]", "lags": "BIGINT"},
        _figures("statistic", "p_value"),
        "Ljung and Box's test that a day's returns are uncorrelated.",
    ),
    Udf(
        "realized_es_tests",
        "realized.diagnostics",
        {"returns": "DOUBLE[]", "var": "DOUBLE[]", "es": "DOUBLE[]", "level": "DOUBLE"},
        _figures("z1", "z1_p_value", "z2", "z2_p_value"),
        "Acerbi and Szekely's statistics for lists of daily figures, with two-sided bootstrap p-values.",
    ),
    Udf(
        "realized_measures",
        "realized.variation",
        {"returns": "DOUBLE[]"},
        _figures("rv", "bipower", "medrv", "rv_down", "rv_up", "quarticity", "jump_statistic", "jump_p_value"),
        "A day's realized variance, two forms that resist jumps, its semivariances and quarticity, and a jump test.",
    ),
    Udf(
        "realized_kernel",
        "realized.variation",
        {"returns": "DOUBLE[]"},
        _figures("variance", "bandwidth"),
        "A day's variance by Parzen's kernel, which resists noise and is never negative.",
    ),
)

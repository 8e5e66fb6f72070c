"""Functions of the g-and-h distribution."""

from quantail.udfs.declaration import Udf

_GH = dict.fromkeys("abgh", "DOUBLE")

PUBLIC = (
    Udf(
        "gh_fit",
        "dqf.gh",
        {"returns": "DOUBLE[]"},
        {**_GH, "status": "VARCHAR"},
        "Fits Tukey's g-and-h distribution by L-moments: location a, scale b, skewness g and tail weight 0 <= h < 1.",
    ),
)

GH_FIT_PATH = Udf(
    "gh_fit_path",
    "dqf.gh",
    {"path": "DOUBLE[]"},
    {**_GH, "minutes": "BIGINT", "quantiles": "DOUBLE[]", "status": "VARCHAR"},
    "`gh_fit` and the sample quantiles of the steps of a day's log prices, without late opens and halts.",
)

INTERNAL = (GH_FIT_PATH,)

"""The parts of the event model, for lists of your own. Each list is in time order."""

from quantail.udfs.declaration import RISK, Udf

_MODULE = "events.functions"
_FIT = {"converged": "BOOLEAN", "status": "VARCHAR"}

PUBLIC = (
    Udf(
        "price_events",
        _MODULE,
        {"prices": "DOUBLE[]", "move": "DOUBLE"},
        {"positions": "BIGINT[]", "status": "VARCHAR"},
        "The positions, from 1, of the first price and of each that is at least `move` in logs from the last chosen.",
    ),
    Udf(
        "volume_events",
        _MODULE,
        {"sizes": "DOUBLE[]", "volume": "DOUBLE"},
        {"positions": "BIGINT[]", "status": "VARCHAR"},
        "The positions, from 1, of the first trade and of each that completes `volume` since the last chosen.",
    ),
    Udf(
        "ar1_fit",
        _MODULE,
        {"returns": "DOUBLE[]"},
        {
            "theta": "DOUBLE",
            "rho": "DOUBLE",
            "standard_errors": "DOUBLE[]",
            "residuals": "DOUBLE[]",
            "status": "VARCHAR",
        },
        "The AR(1) mean, with White's standard errors. The return before the first counts as zero.",
    ),
    Udf(
        "seasonal_factors",
        _MODULE,
        {"values": "DOUBLE[]", "days": "DOUBLE[]", "seconds": "DOUBLE[]"},
        {"factors": "DOUBLE[]", "status": "VARCHAR"},
        "A spline through half-hour means, at each value's seconds since the open. Days 7 apart share a weekday.",
    ),
    Udf(
        "eacd_fit",
        _MODULE,
        {"durations": "DOUBLE[]", "p": "BIGINT", "q": "BIGINT"},
        {"omega": "DOUBLE", **dict.fromkeys(("alpha", "beta", "standard_errors", "expected"), "DOUBLE[]"), **_FIT},
        "The EACD(p, q) model, its robust standard errors in the order omega, alpha, beta, and each expected duration.",
    ),
    Udf(
        "acd_garch_fit",
        _MODULE,
        {"returns": "DOUBLE[]", "expected_durations": "DOUBLE[]", "kurtosis": "DOUBLE"},
        dict.fromkeys(("omega", "alpha", "beta", "kurtosis", "unit_seconds"), "DOUBLE")
        | {"standard_errors": "DOUBLE[]", "variances": "DOUBLE[]", **_FIT},
        "Ghysels and Jasiak's ACD-GARCH of demeaned returns. A NULL `kurtosis` means the sample's.",
    ),
    Udf(
        "aggregate_garch",
        _MODULE,
        dict.fromkeys(("omega", "alpha", "beta", "kurtosis", "steps"), "DOUBLE"),
        {"omega": "DOUBLE", "alpha": "DOUBLE", "beta": "DOUBLE", "status": "VARCHAR"},
        "Drost and Nijman's weak GARCH(1, 1) for sums of `steps` returns of a GARCH(1, 1).",
    ),
    Udf(
        "next_event_risk",
        _MODULE,
        {"returns": "DOUBLE[]", "durations": "DOUBLE[]", "level": "DOUBLE"},
        {**RISK, "tar": "DOUBLE", "expected_duration": "DOUBLE", "status": "VARCHAR"},
        "Fits the event model without seasons, and gives the risk until the next event. Durations are in seconds.",
    ),
)

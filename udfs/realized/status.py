"""Why a day has no realized risk. Kernels report the position in `REASONS`."""

OK, TOO_FEW, NOT_FINITE, FLAT, MOSTLY_ZERO, NOT_CONVERGED, NULL_ARGUMENT = range(7)
UNEVEN_DAYS, NO_SCALING, FEW_BREACHES = range(7, 10)

REASONS = (
    "ok",
    "too few returns",
    "a return is missing or not finite",
    "flat prices",
    "too many zero returns",
    "the fit did not converge",
    "an argument is NULL",
    "the days differ in their steps",
    "the returns follow no scaling law",
    "too few breaches",
)

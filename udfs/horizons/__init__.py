"""Risk over many sessions. The names and limits here load no kernel."""

from typing import Literal, NamedTuple, get_args

VarianceModelName = Literal["ar1", "har", "fractional"]
VARIANCE_MODELS: tuple[VarianceModelName, ...] = get_args(VarianceModelName)
STARTS = ("today", "median", "high", "low")
LONGEST_HORIZON = 1260
# Basel's horizon and level for Expected Shortfall.
TEN_DAYS, STRESS_LEVEL = 10, 0.975


class Sampling(NamedTuple):
    """The seed is fixed, so that a figure depends on its data alone."""

    paths: int
    seed: int = 0

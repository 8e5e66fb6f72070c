"""The [realized] table."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from quantail.core.settings_table import Table
from quantail.udfs.catalog.realized import HURST_ESTIMATORS, PROCESSES, ROUTES
from quantail.udfs.models import CLOCKS

ALWAYS_STORED = ("realized_t", "scaled_quantile")
OPTIONAL_METHODS = (
    "realized_t_ma",
    "realized_t_drift",
    "realized_t_ma_drift",
    "realized_t_custom",
    "scaled_quantile_pooled",
    "scaled_harrell_davis",
    "shifted_quantile",
    "realized_normal",
    "unifractal_kde",
    "multifractal_t",
)


def _one_of(*allowed: str) -> Any:
    def check(name: str) -> str:
        if name not in allowed:
            raise ValueError(f"unknown {name!r}: choose from {', '.join(allowed)}")
        return name

    return AfterValidator(check)


def optional_methods(names: tuple[str | None, ...]) -> tuple[str, ...]:
    return tuple(name for name in OPTIONAL_METHODS if name in names)


class Realized(Table):
    methods: Annotated[
        tuple[Annotated[str, _one_of(*ALWAYS_STORED, *OPTIONAL_METHODS)], ...], AfterValidator(optional_methods)
    ] = ()
    clocks: tuple[Annotated[str, _one_of(*CLOCKS)], ...] = CLOCKS
    drift_days: int = Field(default=21, ge=1, le=1000)
    hurst_estimator: Annotated[str, _one_of(*HURST_ESTIMATORS)] = "dma"
    custom_process: Annotated[str, _one_of(*PROCESSES)] = "iid"
    custom_drift: bool = False
    custom_route: Annotated[str, _one_of(*ROUTES)] = "paper"

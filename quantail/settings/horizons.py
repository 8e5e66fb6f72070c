"""The [horizons] table."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from quantail.core.settings_table import Table
from quantail.udfs.horizons import LONGEST_HORIZON, VARIANCE_MODELS, VarianceModelName

DAY_TO_YEAR = (1, 5, 10, 21, 63, 126, 252)
Sessions = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]


def _distinct(items: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(sorted(set(items)))


class Horizons(Table):
    enabled: bool = True
    sessions: Annotated[tuple[Sessions, ...], Field(min_length=1), AfterValidator(_distinct)] = DAY_TO_YEAR
    models: Annotated[tuple[VarianceModelName, ...], AfterValidator(_distinct)] = VARIANCE_MODELS
    paths: int = Field(default=512, ge=256, le=32_768, multiple_of=256)
    refit_every: int = Field(default=60, ge=1)

"""The [dqf] table."""

from typing import Annotated

from pydantic import AfterValidator, Field

from quantail.core.settings_table import Table
from quantail.udfs.dqf import PROBABILITIES


def _kept(probabilities: tuple[float, ...]) -> tuple[float, ...]:
    for probability in probabilities:
        if probability not in PROBABILITIES:
            raise ValueError(
                f"sample quantiles are kept at {', '.join(map(str, PROBABILITIES))}, not at {probability:g}; "
                "gh_quantile gives a forecast at any other"
            )
    return tuple(sorted(set(probabilities)))


class Dqf(Table):
    """It has no effect unless `qr_dqf` is among the models."""

    probabilities: Annotated[tuple[float, ...], Field(min_length=1), AfterValidator(_kept)] = (0.01, 0.05)

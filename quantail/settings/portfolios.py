"""The [portfolios.NAME] tables, with their stress tests and limits."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from quantail.core.settings_table import Table
from quantail.udfs.levels import HIGHEST_LEVEL

SCENARIOS = "scenarios"


class Stress(Table):
    """From one close to another, or shocks to some symbols as simple returns."""

    model_config = ConfigDict(validate_by_name=True)

    start: date | None = Field(default=None, alias="from")
    end: date | None = Field(default=None, alias="to")
    shocks: dict[str, Annotated[float, Field(ge=-1, allow_inf_nan=False)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.shocks) == bool(self.start or self.end) or bool(self.start) != bool(self.end):
            raise ValueError("a stress test needs either both `from` and `to`, or shocks")
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"`from` is after `to`: {self.start}, {self.end}")
        return self


# From the S&P 500's last close before Lehman failed, or its peak, to its low.
EPISODES = {
    name: Stress.model_validate({"from": start, "to": end})
    for name, start, end in (
        ("2008", "2008-09-12", "2009-03-09"),
        ("March 2020", "2020-02-19", "2020-03-23"),
        ("2022", "2022-01-03", "2022-10-12"),
    )
}


class Limit(Table):
    """With a tag but no value, it applies to each of the tag's values."""

    measure: Literal["var", "es", "gross", "net", "stress"]
    amount: float = Field(ge=0)
    level: float = Field(default=0.99, ge=0.5, le=HIGHEST_LEVEL)
    scenario: str | None = None
    tag: str | None = None
    value: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.measure == "stress") != (self.scenario is not None):
            raise ValueError("a limit on a stress loss needs a `scenario`, and no other takes one")
        if self.value is not None and self.tag is None:
            raise ValueError("`value` needs a `tag`")
        return self


class Portfolio(Table):
    """docs/portfolios.md explains these."""

    positions: str
    currency: str = Field(default="USD", pattern="^[A-Z]{3,5}$")
    calendar: str | None = None
    value: float = Field(default=1, gt=0)
    backfill: bool = True
    model: str = SCENARIOS
    intraday: bool = False
    rows: Literal["lists", "trades"] | None = None
    weights: Literal["fractions", "percent"] | None = None
    dates: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    stress: dict[str, Stress] = Field(default_factory=dict)
    limits: dict[str, Limit] = Field(default_factory=dict)

    @property
    def stress_tests(self) -> dict[str, Stress]:
        return EPISODES | self.stress

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, limit in self.limits.items():
            if limit.scenario is not None and limit.scenario not in self.stress_tests:
                raise ValueError(f"the limit {name} names {limit.scenario}, not one of {', '.join(self.stress_tests)}")
        return self

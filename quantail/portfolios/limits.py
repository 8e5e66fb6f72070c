"""Limits on a portfolio or a part of it, and their use at each close."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from quantail.portfolios.composition import Amounts, Composition, tag_value
from quantail.portfolios.exposures import Exposures, Units
from quantail.portfolios.market import as_dates
from quantail.portfolios.rolling import FIRST_PART, HELD
from quantail.portfolios.stressing import stress_moves
from quantail.settings.portfolios import Limit, Portfolio
from quantail.udfs.arrays import Floats, Ints

_RISKS = ("var", "es")


class Part(NamedTuple):
    tag: str | None
    value: str | None


def each_limit(portfolio: Composition, own: Portfolio) -> dict[str, Limit]:
    """A limit with a tag but no value stands for one on each value."""
    limits = {}
    for name, limit in own.limits.items():
        if limit.tag is None or limit.value is not None:
            limits[name] = limit
        else:
            for value in sorted({tag_value(holding, limit.tag) for holding in portfolio.holdings}):
                limits[f"{name}: {value}"] = limit.model_copy(update={"value": value})
    return limits


class Limits:
    def __init__(self, exposures: Exposures, own: Portfolio, levels: list[float]) -> None:
        self.exposures, self.own, self.limits = exposures, own, each_limit(exposures.portfolio, own)
        on_risk = [limit for limit in self.limits.values() if limit.measure in _RISKS]
        # The roller finds the risk of these parts, and at these levels, besides the usual.
        self.parts = list(dict.fromkeys(Part(limit.tag, limit.value) for limit in on_risk if limit.tag))
        self.levels = list(dict.fromkeys([*levels, *(limit.level for limit in on_risk)]))

    def amounts(self) -> list[Amounts]:
        return [self.exposures.portfolio.amounts(*part) for part in self.parts]

    def notes(self) -> list[str]:
        """A misspelt tag must not pass for a limit that is kept."""
        holdings = self.exposures.portfolio.holdings
        return [
            f"the limit {name} applies to nothing: no position has {limit.tag} = {limit.value}"
            for name, limit in self.limits.items()
            if limit.tag and all(tag_value(holding, limit.tag) != limit.value for holding in holdings)
        ]

    def _stress_gains(self, scenario: str, origins: Ints, units: Units) -> Floats:
        """Origins by instruments, for an amount of 1. NaN where the test cannot be made."""
        gains, stress = np.full(units.size.shape, np.nan), self.own.stress_tests[scenario]
        for n, origin in enumerate(origins):
            if found := stress_moves(self.exposures, stress, origin):
                gains[n] = self.exposures.gains(found.moves, units.carry[n]) * units.size[n]
        return gains

    def _used(self, limit: Limit, origins: Ints, one_day: Floats, units: Units, stressed: dict[str, Floats]) -> Floats:
        exposures, part = self.exposures, Part(limit.tag, limit.value)
        if limit.measure in _RISKS:
            holder = FIRST_PART + self.parts.index(part) if limit.tag else HELD
            return one_day[:, _RISKS.index(limit.measure), holder, self.levels.index(limit.level)]
        lists, amounts = exposures.list_after[origins], exposures.portfolio.amounts(*part)
        if limit.measure == "gross":
            return (amounts.gross[lists] * np.abs(units.exposure)) @ exposures.is_exposed
        if limit.measure == "net":
            return np.abs((amounts.net[lists] * units.exposure) @ exposures.is_exposed)
        return np.asarray(0 - (amounts.net[lists] * stressed[str(limit.scenario)]).sum(axis=1))

    def usage(self, origins: Ints, one_day: Floats) -> list[pa.Table]:
        if not self.limits:
            return []
        units, tables = self.exposures.units(self.exposures.list_after[origins], origins), []
        scenarios = {limit.scenario for limit in self.limits.values() if limit.scenario}
        stressed = {scenario: self._stress_gains(scenario, origins, units) for scenario in scenarios}
        for name, limit in sorted(self.limits.items()):
            used = self._used(limit, origins, one_day, units, stressed)
            about = limit.model_dump() | {"name": name, "level": limit.level if limit.measure in _RISKS else None}
            figures = {
                "origin": as_dates(self.exposures.market.sessions["day"][origins]),
                "used": used,
                # A limit that is met exactly is kept, whatever the rounding.
                "is_exceeded": pa.array(used > limit.amount * (1 + 1e-12), mask=np.isnan(used)),
            }
            tables.append(pa.table(figures | {key: pa.repeat(value, len(used)) for key, value in about.items()}))
        return tables

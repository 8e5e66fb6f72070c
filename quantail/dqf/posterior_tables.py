"""Turns the sampler's chains into the rows of the `dqf_` relations."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from quantail.udfs.arrays import Floats
from quantail.udfs.dqf import adequacy, convergence, rivals, scaling, simulation
from quantail.udfs.dqf.daily import gh_quantiles, usable_returns
from quantail.udfs.dqf.likelihood import TRANSFORM, evaluate
from quantail.udfs.dqf.margins import conditional_means, mixing_weights
from quantail.udfs.dqf.parameters import MARGINS, NAMES, burn_in, from_series
from quantail.udfs.dqf.sampler import SIZES, TARGET_RATES, Chain
from quantail.udfs.errors import UnfittableError

MOST_R_HAT, LEAST_EFFECTIVE_SIZE = 1.05, 100
_FORECAST_DRAWS, _SIGNAL_DRAWS = 500, 200
# Draws closer than this add little to each other.
_LEAST_SPACING = 40


def _intervals(draws: Floats) -> dict[str, Floats]:
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    return {"mean": draws.mean(axis=0), "lower": lower, "upper": upper}


@dataclass
class Sample:
    """`series`, `dates` and `returns` hold the `window` days that were sampled on, then any later ones."""

    chains: list[Chain]
    mode: Floats
    series: Floats
    dates: pl.Series
    returns: Floats
    window: int

    @cached_property
    def _fitted(self) -> Floats:
        return self.series[:, : self.window].copy()

    @cached_property
    def _draws(self) -> Floats:
        return np.concatenate([chain.draws for chain in self.chains])

    def _thinned(self, count: int) -> Floats:
        return self._draws[:: max(len(self._draws) // count, _LEAST_SPACING)]

    @cached_property
    def posterior(self) -> pl.DataFrame:
        by_parameter = np.array([chain.draws for chain in self.chains]).transpose(2, 0, 1)
        columns = {
            "parameter": NAMES,
            "mode": self.mode,
            **_intervals(self._draws),
            "sd": self._draws.std(axis=0),
            "r_hat": [convergence.r_hat(draws) for draws in by_parameter],
            "effective_size": [convergence.effective_size(draws) for draws in by_parameter],
        }
        return pl.DataFrame(columns)

    @property
    def warning(self) -> str | None:
        worst, fewest = (self.posterior.sort(name) for name in ("r_hat", "effective_size"))
        faults = []
        if worst["r_hat"][-1] > MOST_R_HAT:
            faults.append(f"R-hat of {worst['parameter'][-1]} is {worst['r_hat'][-1]:.3f}, over {MOST_R_HAT}")
        if (size := fewest["effective_size"][0]) < LEAST_EFFECTIVE_SIZE:
            faults.append(f"{fewest['parameter'][0]} has {size:.0f} effective draws, under {LEAST_EFFECTIVE_SIZE}")
        if not all(chain.is_tuned for chain in self.chains):
            faults.append("the tuning epochs did not settle")
        return f"not converged: {'; '.join(faults)}" if faults else None

    def blocks(self) -> pl.DataFrame:
        columns = {"block": range(1, len(SIZES) + 1), "parameters": SIZES, "target": TARGET_RATES}
        return pl.concat(
            pl.DataFrame({"chain": number, **columns, "acceptance": chain.acceptance})
            for number, chain in enumerate(self.chains, 1)
        )

    def dic(self) -> pl.DataFrame:
        full = (
            -2 * np.mean([chain.log_likelihoods for chain in self.chains]),
            -2 * evaluate(self._draws.mean(axis=0), self._fitted)[0].sum(),
        )
        mean, at_mean = np.array([full, rivals.ar1_deviances(self._fitted)]).T
        columns = {"dic": 2 * mean - at_mean, "mean_deviance": mean, "effective_parameters": mean - at_mean}
        return pl.DataFrame({"model": ["dqf", "dqf_ar1"], **columns})

    def signal_ratios(self, rng: np.random.Generator) -> pl.DataFrame:
        ratios = simulation.signal_ratios(self._thinned(_SIGNAL_DRAWS), rng)
        return pl.DataFrame({"margin": MARGINS, **_intervals(ratios)})

    @cached_property
    def transforms(self) -> pl.DataFrame:
        theta, h = self._draws.mean(axis=0), self._fitted[3]
        columns = {
            "date": self.dates[: self.window],
            **dict(zip(MARGINS, evaluate(theta, self._fitted)[1].margins[:, TRANSFORM], strict=True)),
            "h_truncated": adequacy.truncated_transforms(theta, h),
            "weight": mixing_weights(theta, h),
        }
        return pl.DataFrame(columns)[burn_in(self.window) :]

    def adequacy(self) -> pl.DataFrame:
        names = (*MARGINS, "h_truncated")
        return pl.DataFrame({"margin": name, **adequacy.uniformity(self.transforms[name].to_numpy())} for name in names)

    def forecasts(self, probabilities: Sequence[float]) -> pl.DataFrame:
        """Each draw's quantiles are averaged, not its parameters. The daily figures take that average as known."""
        first, total, later = self._fitted.mean(axis=1), np.zeros(1), []
        for theta in self._thinned(_FORECAST_DRAWS):
            quantiles = gh_quantiles(from_series(conditional_means(theta, self.series, first)[0]), probabilities)
            total = total + quantiles[: self.window]
            later.append(quantiles[self.window :].copy())
        ahead, frames = _intervals(np.array(later)), []
        for column, probability in enumerate(probabilities):
            mean, lower, upper = (values[:, column] for values in ahead.values())
            daily = self._daily(probability, total[:, column] / len(later), mean)
            columns = {"probability": probability, "forecast": mean, "lower": lower, "upper": upper}
            frames.append(pl.DataFrame({"origin": self.dates[self.window - 1 :], **columns, **daily}))
        return pl.concat(frames, how="diagonal").sort("origin", "probability")

    def _daily(self, probability: float, fitted: Floats, ahead: Floats) -> dict[str, float | Floats]:
        with suppress(UnfittableError):
            is_usable = usable_returns(self.returns[: self.window])
            if probability < 0.5:
                sample = self.returns[: self.window][is_usable], fitted[is_usable], probability
                scale, lower, upper = scaling.scaling_posterior(*sample)
                shortfall = scaling.shortfall_factor(*sample, scale)
                var, es = scaling.daily_risk(ahead, np.array(scale), np.array(shortfall))
                return {"scale": scale, "scale_lower": lower, "scale_upper": upper, "var": var, "es": es}
        return {}

"""Rolls the forecasts of one-minute quantiles through a symbol's days: the model's, from its fits, and its rivals'."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints, Labels
from quantail.udfs.dqf import PROBABILITIES, rivals
from quantail.udfs.dqf.daily import STALE, Days, gh_quantiles
from quantail.udfs.dqf.parameters import from_series
from quantail.udfs.errors import UnfittableError
from quantail.udfs.models.rolling import Plan

FUNCTION_MODELS = ("dqf", "dqf_ar1")
_SMOOTHERS = {"its_es": rivals.INTERVAL, "hts_es": rivals.HISTOGRAM}


class Forecasts(NamedTuple):
    """A row for each origin. `quantiles` is at the first so many `PROBABILITIES`; `gh` is (a, log b, g, h), if any."""

    origins: Ints
    quantiles: Floats
    gh: Floats | None
    status: Labels


def roll_quantiles(
    gh: Floats, observed: Floats, fits: Mapping[int, Mapping[str, float]], plan: Plan
) -> dict[str, Forecasts]:
    """`fits` has `qr_dqf`'s parameters by origin, on the same plan. `observed` is days by `PROBABILITIES`."""
    days, total, first_origin = Days(gh), len(gh), plan.min_history - 1
    observed = observed[days.known]
    widths = dict.fromkeys(FUNCTION_MODELS, 4) | {name: len(summary.squares) for name, summary in _SMOOTHERS.items()}
    figures = {name: np.full((total, width), np.nan) for name, width in widths.items()}
    reasons, status = ["ok", STALE, "qr_dqf has no fit"], {name: np.ones(total, np.int64) for name in widths}

    first = max(plan.first_day, first_origin)
    for origin in range(first - (first - first_origin) % plan.refit_every, total, plan.refit_every):
        start, stop = max(origin + 1 - plan.window_days, 0), min(origin + plan.refit_every, total)
        try:
            window = days.window(start, origin).shape[1]
        except UnfittableError as reason:
            for codes in status.values():
                codes[origin:stop] = len(reasons)
            reasons.append(str(reason))
            continue
        if origin in fits:
            figures["dqf"][origin:stop] = days.forecasts(fits[origin], origin, stop)
        else:
            status["dqf"][origin:stop] = 2
        span = days.between(start, stop)
        steps = {name: rivals.smoothing_forecasts(one, observed[span], window) for name, one in _SMOOTHERS.items()}
        steps["dqf_ar1"] = from_series(rivals.ar1_forecasts(days.series[:, span], window))
        for name, values in steps.items():
            figures[name][origin:stop] = days.at_origins(values, origin, stop)

    made, found = np.arange(first, total), {}
    for name, values in figures.items():
        distribution = values[made] if name in FUNCTION_MODELS else None
        quantiles = values[made] if distribution is None else gh_quantiles(distribution, PROBABILITIES)
        codes = np.where(np.isfinite(quantiles).all(axis=1), 0, status[name][made])
        found[name] = Forecasts(made, quantiles, distribution, Labels(codes, reasons))
    return found

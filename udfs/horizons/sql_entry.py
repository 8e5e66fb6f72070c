"""`roll_horizons`: a symbol's days and one-day forecasts in from SQL, its rows for all horizons out."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Floats, to_arrow, to_floats
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import STRESS_LEVEL, TEN_DAYS, Sampling, log_variance, stress
from quantail.udfs.horizons.figures import Figures
from quantail.udfs.horizons.filtered import Anchored
from quantail.udfs.horizons.mixture import mixture_figures
from quantail.udfs.horizons.refitting import Schedule, anchor_runs
from quantail.udfs.levels import tail_probabilities

# A path of the mixture is worth far more than a filtered one.
MIXTURE_SHARE, FEWEST_MIXTURE_PATHS = 16, 32
_LAST = slice(-1, None)
_NO_LOSS = "the one-day forecast is not a loss"
_STRESS = pa.struct(
    dict.fromkeys(("es", "es_se", "stressed_es", "first_day", "last_day"), pa.float64())
    | {"n": pa.int64(), "status": pa.string(), "stressed_status": pa.string()}
)


class Plan(NamedTuple):
    levels: list[float]
    sessions: list[int]
    models: list[str]
    min_history: int
    window_days: int
    refit_every: int
    paths: int

    @property
    def simulated_levels(self) -> list[float]:
        return [*self.levels, STRESS_LEVEL] if STRESS_LEVEL not in self.levels else self.levels

    @property
    def horizons(self) -> list[int]:
        """With one day, which the square-root rule starts from."""
        return sorted({1, *self.sessions})


class Days(NamedTuple):
    day: Floats
    ret: Floats
    rv: Floats


# A model's figures by horizon and level and its persistence, or the reason why it has none.
Term = tuple[Figures, float] | str


def mixture_sampling(paths: int) -> Sampling:
    return Sampling(max(paths // MIXTURE_SHARE, FEWEST_MIXTURE_PATHS))


def _by_symbol(lists: pa.Array) -> Iterator[Floats]:
    """Each row's structs as an array of fields by entries, in order of the first field."""
    fields = np.array([to_floats(field) for field in lists.flatten().flatten()])
    for entries in np.split(fields, np.cumsum(lists.value_lengths().fill_null(0).to_numpy())[:-1], axis=1):
        yield entries.take(np.argsort(entries[0], kind="stable"), axis=1)


def _ten_days(days: Days, outcomes: Floats, anchors: Floats, plan: Plan) -> tuple[dict[str, Any], Anchored | str]:
    """The columns of the ten-day forecasts, and the last origin's simulation."""
    levels, shown = plan.simulated_levels, len(plan.levels)
    origins, rows = np.unique(np.searchsorted(days.day, anchors[0]), return_inverse=True)
    one_day = np.full((2, len(origins), len(levels)), np.nan)
    one_day[:, rows, np.searchsorted(plan.levels, anchors[1])] = anchors[2:]
    risk, status = np.full((2, len(origins), shown), np.nan), np.full((len(origins), shown), "ok", object)
    schedule = Schedule(plan.min_history, plan.window_days, plan.refit_every)
    last: Anchored | str = "no one-day forecast"
    for served, last in anchor_runs(
        days.ret, origins, one_day, tail_probabilities(levels), schedule, Sampling(plan.paths)
    ):
        if isinstance(last, str):
            status[served] = last
        else:
            figures = last.figures([TEN_DAYS])
            risk[:, served] = figures.var[0, :, :shown], figures.es[0, :, :shown]
    risk[:, np.isnan(one_day[0, :, :shown])] = np.nan
    status[np.isnan(risk[0]) & (status == "ok")] = _NO_LOSS
    columns = {
        "day": np.repeat(days.day[origins], shown),
        "level": np.tile(plan.levels, len(origins)),
        "var": risk[0].ravel(),
        "es": risk[1].ravel(),
        "ret": np.repeat(outcomes[origins], shown),
        "status": status.ravel(),
    }
    return columns, last


def _filtered_term(last: Anchored, plan: Plan) -> Term:
    figures = last.figures(plan.horizons, _LAST)
    return Figures(*(values[:, 0, : len(plan.levels)] for values in figures)), last.dynamics.persistence


def _mixture_terms(days: Days, plan: Plan) -> Iterator[Term]:
    window, alphas = slice(-plan.window_days, None), tail_probabilities(plan.levels)
    try:
        record = log_variance.record_of(log_variance.with_gaps(days.ret[window], days.rv[window]))
    except UnfittableError as reason:
        yield from [str(reason)] * len(plan.models)
        return
    for model in plan.models:
        try:
            fit = log_variance.estimate(record, model)
            process = log_variance.process_of(record, fit, "today")
            figures = mixture_figures(process, plan.horizons, alphas, mixture_sampling(plan.paths))
        except UnfittableError as reason:
            yield str(reason)
        else:
            yield figures, log_variance.persistence_of(model, fit.parameters)


def _term_columns(terms: list[Term], plan: Plan) -> dict[str, Any]:
    """The first term is the default model's."""
    names, horizons = (*Figures._fields, "sqrt_ratio", "persistence"), np.array(plan.horizons)
    values = np.full((len(names), len(terms), len(horizons), len(plan.levels)), np.nan)
    for row, term in enumerate(terms):
        if not isinstance(term, str):
            figures, values[-1, row] = term
            values[:-2, row] = figures
            values[-2, row] = figures.var / np.where(figures.var[0] > 0, figures.var[0], np.nan)
    values[-2] /= np.sqrt(horizons)[:, None]
    values = values[:, :, len(horizons) - len(plan.sessions) :]
    model, horizon, level = np.indices(values.shape[1:]).reshape(3, -1)
    return {
        "model": np.array([None, *plan.models], object)[model],
        "level": np.array(plan.levels)[level],
        "horizon": np.array(plan.sessions)[horizon],
        **dict(zip(names, values.reshape(len(names), -1), strict=True)),
        "status": np.array([term if isinstance(term, str) else "ok" for term in terms], object)[model],
    }


def _stress_row(days: Days, outcomes: Floats, last: Anchored | str, plan: Plan) -> dict[str, Any]:
    row: dict[str, Any] = {"status": last}
    if not isinstance(last, str):
        now, at = last.figures([TEN_DAYS], _LAST), (0, 0, plan.simulated_levels.index(STRESS_LEVEL))
        row = {"status": "ok", "es": now.es[at], "es_se": now.es_se[at]}
    try:
        worst = stress.worst_year(days.day, outcomes)
    except UnfittableError as reason:
        return row | {"stressed_status": str(reason)}
    dates = {"first_day": days.day[worst.first], "last_day": days.day[worst.last]}
    return row | dates | {"stressed_es": worst.es, "n": worst.n, "stressed_status": "ok"}


def _as_lists(parts: list[dict[str, Any]]) -> pa.ListArray:
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    arrays = [pa.array(one, pa.string()) if one.dtype == object else to_arrow(one) for one in columns.values()]
    offsets = np.cumsum([0, *(len(part["status"]) for part in parts)], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, pa.StructArray.from_arrays(arrays, list(columns)))


def roll_horizons(days: pa.Array, anchors: pa.Array, reason: pa.Array, plan: pa.Array) -> list[pa.Array]:
    forecasts, terms, stresses = [], [], []
    for fields, one_day, why_none, settings in zip(
        _by_symbol(days), _by_symbol(anchors), reason.to_pylist(), plan.to_pylist(), strict=True
    ):
        history, own = Days(*fields), Plan(**settings)
        outcomes = stress.ten_day_returns(history.ret)
        columns, last = _ten_days(history, outcomes, one_day, own)
        if (lacking := own.min_history - len(history.day)) > 0:
            last = f"needs {lacking} more days"
            others: list[Term] = [last] * len(own.models)
        else:
            last = why_none or (_NO_LOSS if _NO_LOSS in columns["status"][-1:] else last)
            others = list(_mixture_terms(history, own))
        forecasts.append(columns)
        terms.append(_term_columns([last if isinstance(last, str) else _filtered_term(last, own), *others], own))
        stresses.append(_stress_row(history, outcomes, last, own))
    return [_as_lists(forecasts), _as_lists(terms), pa.array(stresses, _STRESS)]

"""From one symbol's days to its rows of `forecasts`. The warehouse, frames and SQL all come through here."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from quantail.udfs.arrays import Floats, Labels, with_shared_names
from quantail.udfs.models import Model
from quantail.udfs.models.days import Days
from quantail.udfs.models.parts import Part, joined, parts_of
from quantail.udfs.models.rolling import History, Plan, Run, run
from quantail.udfs.tables import Rows


def ordinary(days: Days, history: History) -> tuple[History, Floats]:
    """The history with announcement days at their ordinary size, and the multiple of each origin's next session."""
    if (announced := days.announced) is None:
        return history, np.ones(len(days))
    measure, ranges = map(announced.ordinary_measure, (history.measure, history.range))
    return history._replace(
        ret=history.ret / announced.divisors, measure=measure, range=ranges
    ), announced.next_multiples


def history_of(days: Days, part: Part, levels: int, given: Mapping[str, Floats]) -> History:
    """`given` has any fields of `History` that replace the days' own."""
    fields = {name: values[part.start : part.stop] for name, values in given.items()}
    history = days.part(part.start, part.stop).history(levels)
    return history._replace(**fields) if fields else history


def parts_for(days: Days, model: Model, plan: Plan) -> list[Part]:
    """A user's own model is promised all days so far."""
    return parts_of(days, plan) if model.source is None else [Part(0, 0, len(days))]


def _run_part(days: Days, history: History, model: Model, plan: Plan) -> Run:
    if model.span == "session" and not model.needs:
        history = history._replace(ret=history.session_ret)
    if not (model.uses_announcements and days.due):
        return run(model.load(), history, plan)
    history, multiples = ordinary(days, history)
    made = run(model.load(), history, plan)
    return made._replace(risk=made.risk * multiples[made.origins, None, None, None])


def run_model(days: Days, model: Model, plan: Plan, given: Mapping[str, Floats] | None = None) -> Run:
    parts, runs = parts_for(days, model, plan), []
    for part in parts:
        history = history_of(days, part, len(plan.levels), given or {})
        runs.append(_run_part(days.part(part.start, part.stop), history, model, part.plan(plan)))
    return joined(parts, runs)


def figure_columns(days: Days, **figures: Any) -> dict[str, Any]:
    """Prices that are modelled by differences have columns of their own, so that points never pass for fractions."""
    in_points = {"var": "var_points", "es": "es_points", "ret": "change"} if days.in_points else {}
    return {in_points.get(name, name): values for name, values in figures.items()}


def add_forecasts(
    rows: Rows, days: Days, runs: Sequence[tuple[Model, Run]], levels: list[float], side: int = 0
) -> None:
    """In order of origin, model and level. The runs have the same origins."""
    runs = sorted(runs, key=lambda pair: pair[0].name)
    if not len(origins := runs[0][1].origins):
        return
    own, each_model = slice(origins[0], origins[-1] + 1), np.arange(len(runs))[:, None]
    factors, outcomes = days.gap_factors[own, None, None], days.outcomes[own, None, None]
    dates = days.outcome_dates(own)[:, None, None]
    if any(is_session := [model.span == "session" for model, _ in runs]):
        by_model = np.array(is_session)[:, None]
        outcomes = np.where(by_model, days.session_outcomes[own, None, None], outcomes)
        factors, dates = np.where(by_model, 1, factors), np.where(by_model, days.next_sessions[own, None, None], dates)
    var, es = np.array([made.risk[:, side] for _, made in runs]).transpose(2, 1, 0, 3) * factors
    codes, statuses = with_shared_names([made.status for _, made in runs])
    rows.add(
        var.shape,
        symbol=days.symbol,
        model=Labels(each_model, [model.name for model, _ in runs]),
        span=Labels(each_model, [model.span for model, _ in runs]),
        level=levels,
        horizon=1,
        origin=days.dates[own, None, None],
        date=dates,
        status=Labels(np.array([its[:, side] for its in codes]).swapaxes(0, 1), statuses),
        **figure_columns(days, var=var, es=es, ret=0.0 - outcomes if side else outcomes + 0.0),
    )


def add_fits(rows: Rows, days: Days, runs: Sequence[tuple[Model, Run]], first_day: int) -> None:
    for model, made in runs:
        if not len(made.fitted_on) or made.fitted_on[-1] < first_day:
            continue
        names = sorted(made.parameters)
        values = np.array([made.parameters[name] for name in names]).reshape(len(names), len(made.fitted_on)).T
        fits, parameters = np.nonzero(np.isfinite(values) & (made.fitted_on >= first_day)[:, None])
        if len(fits):
            rows.add(
                fits.shape,
                symbol=days.symbol,
                model=model.name,
                origin=days.dates[made.fitted_on[fits]],
                parameter=Labels(parameters, names),
                value=values[fits, parameters],
                converged=made.converged[fits],
            )


def add_restarts(rows: Rows, days: Days, plan: Plan) -> None:
    for start, first, _ in parts_of(days, plan):
        if first >= max(plan.first_day, 1):
            earlier = days.before(start)
            rows.add(
                (1,),
                symbol=days.symbol,
                origin=days.dates[first],
                first_date=days.dates[start],
                earlier_days=earlier.days,
                starts_coarse=earlier.starts_coarse,
                was_measured=earlier.was_measured,
            )

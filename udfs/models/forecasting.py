"""From one symbol's days to its rows of `forecasts`. The warehouse, frames and SQL all come through here."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from quantail.udfs.arrays import Floats, Labels
from quantail.udfs.models import Model
from quantail.udfs.models.days import Days
from quantail.udfs.models.parts import Part, joined, parts_of
from quantail.udfs.models.rolling import History, Plan, Run, run
from quantail.udfs.models.tails import SIDES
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
    return days.part(part.start, part.stop).history(levels)._replace(**fields)


def parts_for(days: Days, model: Model, plan: Plan) -> list[Part]:
    """A user's own model is promised all days so far."""
    return parts_of(days, plan) if model.source is None else [Part(0, 0, len(days))]


def _run_part(days: Days, history: History, model: Model, plan: Plan) -> Run:
    if model.span == "session" and not model.needs:
        history = history._replace(ret=history.session_ret)
    if not model.uses_announcements:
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
    origins, each_model = runs[0][1].origins, np.arange(len(runs))[:, None]
    is_session = np.array([model.span == "session" for model, _ in runs])

    def by_span(of_session: Any, of_day: Any) -> Any:
        return np.where(is_session, of_session[origins, None], of_day[origins, None])[:, :, None]

    risk = np.stack([made.risk[:, side] for _, made in runs], axis=2)
    factors = by_span(np.ones(len(days)), days.gap_factors)
    outcomes = by_span(days.session_outcomes if is_session.any() else days.outcomes, days.outcomes) * SIDES[side] + 0.0
    firsts = np.cumsum([0, *(len(made.status.names) for _, made in runs[:-1])])
    codes = np.stack([made.status.codes[:, side] for _, made in runs], axis=1) + firsts[:, None]
    rows.add(
        codes.shape,
        symbol=days.symbol,
        model=Labels(each_model, [model.name for model, _ in runs]),
        span=Labels(each_model, [model.span for model, _ in runs]),
        level=levels,
        horizon=1,
        origin=days.dates[origins, None, None],
        date=by_span(days.next_sessions, days.outcome_dates),
        status=Labels(codes, [name for _, made in runs for name in made.status.names]),
        **figure_columns(days, var=risk[:, 0] * factors, es=risk[:, 1] * factors, ret=outcomes),
    )


def add_fits(rows: Rows, days: Days, runs: Sequence[tuple[Model, Run]], first_day: int) -> None:
    for model, made in runs:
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

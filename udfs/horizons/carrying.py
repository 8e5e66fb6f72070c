"""From one symbol's days and one-day forecasts to its rows for all horizons."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from quantail.udfs.arrays import Floats, Ints, Labels, with_shared_names
from quantail.udfs.errors import UnfittableError
from quantail.udfs.horizons import STRESS_LEVEL, TEN_DAYS, Sampling, log_variance, stress
from quantail.udfs.horizons.announced import ten_day_factors, term_factors
from quantail.udfs.horizons.figures import Figures
from quantail.udfs.horizons.filtered import Anchored
from quantail.udfs.horizons.mixture import mixture_figures
from quantail.udfs.horizons.refitting import Schedule, anchor_runs
from quantail.udfs.horizons.stress import Stress
from quantail.udfs.levels import tail_probabilities
from quantail.udfs.models import Model
from quantail.udfs.models.days import Days
from quantail.udfs.models.parts import Part
from quantail.udfs.tables import Rows

# A path of the mixture is worth far more than a filtered one.
MIXTURE_SHARE, FEWEST_MIXTURE_PATHS = 16, 32
_NO_LOSS = "the one-day forecast is not a loss"

# A model's figures by horizon and level and its persistence, or the reason why it has none.
Term = tuple[Figures, float] | str


class Plan(NamedTuple):
    levels: list[float]
    sessions: list[int]
    models: list[str]
    schedule: Schedule
    paths: int

    @property
    def simulated_levels(self) -> list[float]:
        return [*self.levels, STRESS_LEVEL] if STRESS_LEVEL not in self.levels else self.levels

    @property
    def horizons(self) -> list[int]:
        """With one day, which the square-root rule starts from, and with Basel's ten."""
        return sorted({1, TEN_DAYS, *self.sessions})


class OneDay(NamedTuple):
    """`risk` is by figure, origin and level, with one more origin: the last again, as it is published."""

    model: Model
    risk: Floats
    status: Labels


class Carried(NamedTuple):
    """A model's ten-day forecasts, laid out as its one-day ones, and its term structure."""

    risk: Floats
    status: Labels
    term: Term


def mixture_sampling(paths: int) -> Sampling:
    return Sampling(max(paths // MIXTURE_SHARE, FEWEST_MIXTURE_PATHS))


class _Piece(NamedTuple):
    """A part of a symbol's days: the returns that its dynamics are fitted to, and the origins that it serves there."""

    returns: Floats
    origins: Ints
    schedule: Schedule


def _runs(pieces: list[_Piece], anchors: Floats, models: int, plan: Plan) -> Iterator[tuple[slice, Anchored | str]]:
    alphas, sampling, done = tail_probabilities(plan.simulated_levels), Sampling(plan.paths), 0
    for returns, origins, schedule in pieces:
        each = origins.repeat(models)
        for served, run in anchor_runs(returns, each, anchors[:, done:], alphas, schedule, sampling):
            yield slice(done + served.start, done + served.stop), run
        done += len(each)


def _simulated(pieces: list[_Piece], one_day: Floats, plan: Plan) -> tuple[Floats, Labels, list[Term]]:
    """`one_day` is by figure, origin, model and level. The models share each refit and its simulations."""
    levels, (_, rows, models, shown) = plan.simulated_levels, one_day.shape
    anchors = np.full((2, rows * models, len(levels)), np.nan)
    anchors[:, :, :shown] = one_day.reshape(2, -1, shown)
    risk, codes, reasons = anchors.copy(), np.zeros(rows * models, np.int64), ["ok", _NO_LOSS]
    for served, last in _runs(pieces, anchors, models, plan):
        if isinstance(last, Anchored):
            risk[:, served] = last.risk(TEN_DAYS)
        else:
            risk[:, served], codes[served] = np.nan, len(reasons)
            reasons.append(last)
    risk = np.where(np.isnan(anchors), np.nan, risk)[:, :, :shown].reshape(one_day.shape)
    codes = np.maximum(codes.reshape(rows, models, 1), np.isnan(risk[0]))
    if isinstance(last, str):
        return risk, Labels(codes, reasons), [last] * models
    figures = last.figures(plan.horizons, len(last) - models)
    terms: list[Term] = [
        _NO_LOSS if codes[-1, at, -1] else (Figures(*(one[:, at] for one in figures)), last.dynamics.persistence)
        for at in range(models)
    ]
    return risk, Labels(codes, reasons), terms


def _carry(
    days: Days, parts: list[Part], sessions: Ints, origins: Ints, given: Sequence[OneDay], plan: Plan
) -> Iterator[Carried]:
    """All of `given` use announcements, or none does."""
    one_day, pieces = np.array([one.risk for one in given]).transpose(1, 2, 0, 3).copy(), []
    rows, is_announced = np.concatenate((origins, origins[-1:])), bool(days.due) and given[0].model.uses_announcements
    ten_day, term, (min_history, window, every, _) = np.ones(len(rows)), np.ones(len(plan.horizons)), plan.schedule
    for start, first, stop in parts:
        served = slice(*rows.searchsorted((first, stop)).tolist())
        own_rows, returns = rows[served] - start, days.returns[start:stop]
        if is_announced and (announced := days.part(start, stop).announced):
            places, returns = np.searchsorted(sessions, days.dates[start:stop]), returns / announced.divisors
            one_day[:, served] /= announced.next_multiples[own_rows, None, None]
            ten_day[served] = ten_day_factors(announced, sessions, places, own_rows)
            if stop == len(days):
                term = term_factors(announced, sessions, places[-1], plan.horizons)
        schedule = Schedule(min_history - days.earlier.days - start, window, every, window + 1 if first else 0)
        pieces.append(_Piece(returns, own_rows, schedule))
    risk, status, terms = _simulated(pieces, one_day, plan)
    for at, (own, found) in enumerate(zip(given, terms, strict=True)):
        own_status = Labels(status.codes[:-1, at], status.names)
        if is_announced and not isinstance(found, str):
            found = Figures(*(values * term[:, None] for values in found[0])), found[1]
        # Where there is no one-day forecast, its reason stands.
        if (lacks := np.isnan(own.risk[0, :-1])).any():
            codes, names = with_shared_names([own.status, own_status])
            own_status = Labels(np.where(lacks, *codes), names)
            if lacks[-1].any():
                found = own.status.names[own.status.codes[-1, lacks[-1].argmax()]]
        yield Carried(risk[:, :-1, at] * ten_day[:-1, None], own_status, found)


def carry(
    days: Days, parts: list[Part], sessions: Ints, origins: Ints, given: Sequence[OneDay], plan: Plan
) -> list[Carried]:
    groups = [[one] for one in given] if days.due else [list(given)]
    return [carried for group in groups for carried in _carry(days, parts, sessions, origins, group, plan)]


def add_ten_days(
    rows: Rows, days: Days, sessions: Ints, origins: Ints, made: dict[str, tuple[Floats, Labels]], levels: list[float]
) -> None:
    """`made` has each model's risk and status. The origins run on to the last day."""
    dates = days.dates[origins[0] :]
    places = sessions.searchsorted(dates)
    outcomes, lengths = stress.ten_day_moves(days.moves[origins[0] :], places)
    risks, statuses = zip(*made.values(), strict=True)
    (var, es), (codes, names) = np.array(risks).transpose(1, 2, 0, 3), with_shared_names(statuses)
    rows.add(
        var.shape,
        symbol=days.symbol,
        model=Labels(np.arange(len(made))[:, None], list(made)),
        span="close_to_close",
        level=levels,
        horizon=TEN_DAYS,
        origin=dates[:, None, None],
        date=sessions[places[:, None, None] + TEN_DAYS],
        var=var,
        es=es,
        ret=np.where(lengths == TEN_DAYS, outcomes, np.nan)[:, None, None],
        status=Labels(np.array(codes).swapaxes(0, 1), names),
    )


def mixture_terms(days: Days, plan: Plan) -> Iterator[Term]:
    if days.lacks("rv"):
        yield from [log_variance.NO_VARIANCE] * len(plan.models)
        return
    window, alphas = slice(-plan.schedule.window, None), tail_probabilities(plan.levels)
    try:
        record = log_variance.record_of(log_variance.with_gaps(days.returns[window], days["rv"][window]))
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


def add_terms(rows: Rows, terms: Mapping[str, Term], has_default: bool, plan: Plan, **key: object) -> None:
    """`terms` are by model. The first is the default, if there is one."""
    horizons, levels = plan.horizons, len(plan.levels)
    figures = np.full((len(Figures._fields), len(terms), len(horizons), levels), np.nan)
    persistences, each = np.full((len(terms), 1, 1), np.nan), np.arange(len(terms))[:, None, None]
    for at, term in enumerate(terms.values()):
        if not isinstance(term, str):
            figures[:, at], persistences[at] = np.array(term[0])[:, :, :levels], term[1]
    by_rule, roots = np.where(figures[0, :, :1] > 0, figures[0, :, :1], np.nan), np.sqrt(plan.sessions)
    shown = figures[:, :, [horizons.index(days) for days in plan.sessions]].swapaxes(2, 3)
    var, by_rule = shown[0], by_rule.swapaxes(1, 2)
    rows.add(
        var.shape,
        model=Labels(each, list(terms)),
        is_default=(each == 0) & has_default,
        level=np.array(plan.levels)[:, None],
        horizon=plan.sessions,
        persistence=persistences,
        status=Labels(each, [term if isinstance(term, str) else "ok" for term in terms.values()]),
        sqrt_ratio=var / by_rule / roots,
        simple_sqrt_ratio=np.expm1(-var) / np.expm1(-by_rule) / roots,
        **dict(zip(Figures._fields, shown, strict=True)),
        **key,
    )


def worst_year_of(days: Days | None, sessions: Ints, known: tuple[Stress, int] | None = None) -> Stress | str:
    """Dated by day, not by position. `known` is the worst of the years that end before a day, and that day."""
    if days and days.in_points:
        return "modelled by differences"
    dates, moves = (days.dates, days.moves) if days else (sessions[:0], np.empty(0))
    if known:
        first = max(int(dates.searchsorted(known[1] - stress.YEAR_DAYS)) - 1, 0)
        dates, moves = dates[first:], moves[first:]
    outcomes, lengths = stress.ten_day_moves(moves, sessions.searchsorted(dates))
    try:
        worst = stress.worst_year(dates.astype(np.float64), outcomes * np.sqrt(TEN_DAYS / lengths))
    except UnfittableError as reason:
        return known[0] if known else str(reason)
    if known and worst.es <= known[0].es + stress.TIE:
        return known[0]
    return worst._replace(first=dates[worst.first], last=dates[worst.last])


def add_stress(rows: Rows, worst: Stress | str, term: Term, plan: Plan, **key: object) -> None:
    columns: dict[str, object] = {"status": term}
    if not isinstance(term, str):
        at = plan.horizons.index(TEN_DAYS), plan.simulated_levels.index(STRESS_LEVEL)
        columns = {"status": "ok", "es": term[0].es[at], "es_se": term[0].es_se[at]}
    if isinstance(worst, str):
        columns["stressed_status"] = worst
    else:
        columns |= {"stressed_es": worst.es, "stressed_from": worst.first, "stressed_until": worst.last}
        columns |= {"stressed_n": worst.n, "stressed_status": "ok"}
    rows.add((1,), level=STRESS_LEVEL, horizon=TEN_DAYS, **key, **columns)

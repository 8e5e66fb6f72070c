"""The stage that cuts sessions into five-minute steps, for the symbols with `intraday` on, and prices those held."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from quantail.pipeline.stage import SAME_DAY, TICKS, Refresh, Stage, Subject
from quantail.pipeline.stages import clean
from quantail.store import results
from quantail.store.results import Cutoffs
from quantail.udfs.intraday import STEP_MINUTES


def is_on(subject: Subject) -> bool:
    if subject.group == "portfolios":
        return subject.settings.portfolios[subject.name].intraday
    # A price that may be zero or less has no log returns.
    return subject.own.intraday and subject.own.returns != "differences"


def _is_held(subject: Subject) -> bool:
    return subject.is_held_intraday and subject.own.returns != "differences"


def wanted_and_turned_off(
    refresh: Refresh, cutoffs: Cutoffs, is_wanted: Callable[[Subject], bool] = is_on
) -> tuple[dict[str, date], dict[str, date]]:
    """Turning `intraday` off changes the fingerprint, and so gives the earliest cutoff."""
    wanted = {name: cutoff for name, cutoff in cutoffs.items() if is_wanted(refresh.subjects[name])}
    others = {name: cutoff for name, cutoff in cutoffs.items() if cutoff == date.min and name not in wanted}
    stored = [file for name in refresh.stage.all_outputs for file in refresh.pending.stored.get(name, [])]
    return wanted, others if results.touching(stored, others) else {}


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    wanted, turned_off = wanted_and_turned_off(refresh, cutoffs, lambda one: is_on(one) or _is_held(one))
    if not wanted:
        return turned_off
    from quantail.pipeline.intraday_prices import StepsTask

    plan, runner = clean.plan(refresh, wanted), refresh.runner
    days = plan.days.filter(plan.days["slot_minutes"].fill_null(STEP_MINUTES + 1).to_numpy() <= STEP_MINUTES)
    plan = replace(plan, days=days, rule_sets=[rules.looking_back() for rules in plan.rule_sets])
    groups = [frozenset(name for name in wanted if test(refresh.subjects[name])) for test in (is_on, _is_held)]
    tasks = [StepsTask(runner.root, runner.task_memory_bytes, ticks, *groups) for ticks in clean.tasks(runner, plan)]
    for outcome in runner.run(STAGE.label, tasks):
        refresh.pending.add(outcome.files)
    return turned_off | wanted


STAGE = Stage(
    name="intraday_steps",
    label="five-minute marks",
    inputs={TICKS: SAME_DAY},
    # Its ticks are cleaned a second time, by the same rules but looking back only.
    follows=("clean",),
    outputs=("intraday_steps", "look_back_bars"),
    settings=lambda subject: (is_on(subject), _is_held(subject)),
    groups=("symbols",),
    run=_run,
)

"""The stage that cuts sessions into five-minute steps, for the symbols and portfolios with `intraday` on."""

from dataclasses import replace
from datetime import date

from quantail.pipeline.by_symbol import run_by_symbol
from quantail.pipeline.stage import SAME_DAY, TICKS, Refresh, Stage, Subject
from quantail.pipeline.stages import clean
from quantail.store import results
from quantail.store.results import Cutoffs
from quantail.udfs.intraday import STEP_MINUTES

_OF_PORTFOLIOS = dict.fromkeys(("bars", "session_stats"), SAME_DAY)


def is_on(subject: Subject) -> bool:
    return (subject.settings.portfolios[subject.name] if subject.group == "portfolios" else subject.own).intraday


def wanted_and_turned_off(refresh: Refresh, cutoffs: Cutoffs, relation: str) -> tuple[dict[str, date], dict[str, date]]:
    """Turning `intraday` off changes the fingerprint, and so gives the earliest cutoff."""
    wanted = {name: cutoff for name, cutoff in cutoffs.items() if is_on(refresh.subjects[name])}
    others = {name: cutoff for name, cutoff in cutoffs.items() if cutoff == date.min and name not in wanted}
    return wanted, others if results.touching(refresh.pending.stored.get(relation, []), others) else {}


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    wanted, turned_off = wanted_and_turned_off(refresh, cutoffs, "intraday_steps")
    if not wanted:
        return turned_off
    from quantail.pipeline.intraday_prices import StepsTask, from_bars

    if refresh.subjects[min(wanted)].group == "portfolios":
        of_bars = replace(refresh, stage=replace(STAGE, inputs=_OF_PORTFOLIOS))
        return turned_off | dict(run_by_symbol(from_bars, of_bars, wanted))
    plan, runner = clean.plan(refresh, wanted), refresh.runner
    days = plan.days.filter(plan.days["slot_minutes"].fill_null(STEP_MINUTES + 1).to_numpy() <= STEP_MINUTES)
    plan = replace(plan, days=days, rule_sets=[rules.looking_back() for rules in plan.rule_sets])
    tasks = [StepsTask(runner.root, runner.task_memory_bytes, ticks) for ticks in clean.tasks(runner, plan)]
    for outcome in runner.run(STAGE.label, tasks):
        refresh.pending.add(outcome.files)
    return turned_off | wanted


STAGE = Stage(
    name="intraday_steps",
    label="five-minute marks",
    inputs={TICKS: SAME_DAY} | _OF_PORTFOLIOS,
    outputs=("intraday_steps",),
    settings=lambda subject: (is_on(subject),),
    run=_run,
)

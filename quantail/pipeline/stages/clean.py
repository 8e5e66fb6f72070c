"""The stage that cleans ticks into bars, for every day from each symbol's cutoff on."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from quantail import sql
from quantail.pipeline.cleaning_task import RELATIONS, CleaningTask, by_file
from quantail.pipeline.stage import SAME_DAY, TICKS, Refresh, Stage, Subject
from quantail.pipeline.tasks import Runner, cut
from quantail.settings.cleaning import Cleaning, auction_minutes
from quantail.store.manifest import Load
from quantail.store.results import Cutoffs
from quantail.store.ticks import scan_coverage

MOST_BARS = 1_200_000
FEWEST_ROWS = 150_000
_DAY_US = 86_400_000_000
_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Plan:
    """The symbol-days to clean, and where their ticks are."""

    days: pa.Table
    loads: dict[int, Load]
    replaced_spans: pa.Table
    rule_sets: list[Cleaning]

    def task(self, runner: Runner, days: pa.Table) -> CleaningTask:
        """For some of the days, which share their rules."""
        load_ids = np.unique(days["files"].combine_chunks().flatten().to_numpy() >> 32)
        loads = [self.loads[load_id] for load_id in load_ids]
        spans, cleaning = _near(self.replaced_spans, days), self.rule_sets[days["rules"][0].as_py()]
        return CleaningTask(runner.root, runner.task_memory_bytes, days, loads, spans, cleaning)


def _is_signed(subject: Subject) -> bool:
    return subject.own.returns == "differences"


def plan(refresh: Refresh, cutoffs: Cutoffs) -> Plan:
    con, runner, manifest, settings = refresh.con, refresh.runner, refresh.manifest, refresh.settings
    rule_sets: dict[tuple[Cleaning, bool], int] = {}
    symbols = [
        {
            "symbol": symbol,
            "cutoff": cutoff,
            "calendar": manifest.symbols[symbol].calendar,
            "source": refresh.subjects[symbol].price_source,
            "auction_minutes": auction_minutes(settings.symbols[symbol].calendar, settings.calendars),
            "is_signed": _is_signed(refresh.subjects[symbol]),
            "rules": rule_sets.setdefault(
                (settings.cleaning_of(symbol), _is_signed(refresh.subjects[symbol])), len(rule_sets)
            ),
            # The placeholder gives an empty list its type.
            "bad_days": [date.min, *settings.symbols[symbol].bad_days],
            "real_moves": [date.min, *settings.symbols[symbol].real_moves],
            "unit_changes": [
                {"since": day, "factor": factor}
                for day, factor in [(date.min, 1.0), *settings.symbols[symbol].unit_changes.items()]
            ],
        }
        for symbol, cutoff in cutoffs.items()
    ]
    con.register("symbols_to_clean", pa.Table.from_pylist(symbols))
    since_us = ((min(cutoffs.values()) - _EPOCH).days - 2) * _DAY_US
    loads = {load.load_id: load for load in manifest.loads if load.last_us >= since_us}
    coverage = f"(from {scan_coverage(runner.root, loads.values())} where last_us >= {since_us})"
    days = con.sql(sql.query("clean/days_to_clean", coverage=coverage)).to_arrow_table().combine_chunks()
    replacing = scan_coverage(runner.root, (load for load in loads.values() if load.replace))
    spans = con.sql(sql.query("clean/replaced_spans", coverage=replacing)).to_arrow_table()
    return Plan(days, loads, spans, [cleaning for cleaning, _ in rule_sets])


def tasks(runner: Runner, planned: Plan) -> list[CleaningTask]:
    days = planned.days
    # A day costs about as much as four bars, whatever it holds.
    bars = days["bars"].to_numpy() + 4
    rows = days["ticks"].to_numpy() + bars
    size = runner.share(rows.sum(), FEWEST_ROWS, MOST_BARS * rows.sum() / max(bars.sum(), 1) + 1, turns=1)
    ends_rule_set = np.diff(days["rules"].to_numpy(), append=-1)[: len(days)] != 0
    return [planned.task(runner, part) for part in cut(days, by_file(days, rows / size), ends_rule_set)]


def _near(spans: pa.Table, days: pa.Table) -> pa.Table:
    """The replaced spans that can touch these days."""
    if not len(spans):
        return spans
    dates, utc_day = days["date"].cast(pa.int32()).to_numpy(), spans["utc_day"].to_numpy()
    in_time = (utc_day >= dates.min() - 2) & (utc_day <= dates.max() + 2)
    return spans.filter(in_time & np.isin(spans["symbol"].to_numpy(), days["symbol"].unique().to_pylist()))


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    parts = tasks(refresh.runner, plan(refresh, cutoffs))
    for outcome in refresh.runner.run(STAGE.label, parts):
        refresh.pending.add(outcome.files)
    refresh.runner.cleaned_days += sum(len(task.days) for task in parts)
    return cutoffs


def _settings(subject: Subject) -> tuple[object, ...]:
    settings, calendar = subject.settings, subject.own.calendar
    window = auction_minutes(calendar, settings.calendars)
    return calendar, subject.price_source, settings.cleaning_of(subject.name), window, _is_signed(subject)


def _dated_settings(subject: Subject) -> dict[date, str]:
    own = subject.own
    marks = dict.fromkeys(own.real_moves, "real") | dict.fromkeys(own.bad_days, "bad")
    return marks | {day: f"{marks.get(day, '')} unit {factor!r}" for day, factor in own.unit_changes.items()}


STAGE = Stage(
    name="clean",
    label="cleaning ticks",
    inputs={TICKS: SAME_DAY},
    outputs=RELATIONS,
    settings=_settings,
    dated_settings=_dated_settings,
    groups=("symbols",),
    run=_run,
)

"""The functions behind `clean_ticks` and `session_bars`. Each row is a symbol's day, with its ticks in lists."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantail.loaders.schema import KINDS
from quantail.pipeline.own_tables.declarations import DAY_BARS, LAYOUTS, SLOT
from quantail.pipeline.own_tables.lists import as_lists, check_symbols, columns_of, lengths_of, runs
from quantail.pipeline.own_tables.surveying import Options, calendar_days, calendar_named, cleaning_of, hours_of
from quantail.settings.cleaning import auction_minutes
from quantail.udfs.cleaning.bars import Bars, as_table
from quantail.udfs.cleaning.session_rules import Columns, Stamps, clean_sessions, sessions_of

_BATCH_TICKS = 375_000


def _columns(lists: pa.Array) -> Columns:
    ticks = {name: column.to_numpy(zero_copy_only=False, writable=True) for name, column in columns_of(lists).items()}
    day = np.repeat(np.arange(len(lists), dtype=np.int32), lengths_of(lists))
    return {"day": day, "load_id": np.zeros(len(day), np.int32), "seq": np.zeros(len(day), np.int64), **ticks}


class _Days:
    """Some symbol-days, with what a warehouse's plan would know of them."""

    def __init__(self, dates: pa.Array, lists: Sequence[pa.Array], options: Options) -> None:
        self.cleaning, calendar = cleaning_of(options), calendar_named(options["calendar"])
        hours = hours_of(options)
        self.ticks = {name: _columns(own) for name, own in zip(LAYOUTS, lists, strict=True) if lengths_of(own).any()}
        known = calendar_days(calendar, pc.min(dates).as_py(), pc.max(dates).as_py(), hours)
        days = known.take(pc.index_in(dates, known["date"]))
        # The position in KINDS of what each day takes its prices from.
        self.source = np.full(len(dates), len(KINDS) - 1)
        for name, own in zip(LAYOUTS, lists, strict=True):
            rank = KINDS.index(LAYOUTS[name].kind)
            self.source[(lengths_of(own) > 0) & (self.source > rank)] = rank
        minutes, seconds = days["minutes"].fill_null(0).to_numpy(), np.full(len(dates), 86_400)
        if "bars" in self.ticks:
            np.minimum.at(seconds, self.ticks["bars"]["day"], np.abs(self.ticks["bars"]["bar_seconds"]).astype(int))
        bar_minutes = np.where(self.source == KINDS.index("bars"), seconds // 60, 1)
        self.slot_minutes = np.maximum(np.minimum(bar_minutes, minutes), 1)
        self.slots = -(-minutes // self.slot_minutes)
        window = auction_minutes(calendar, {calendar: hours})
        self.table = pa.table(
            dict(zip(days.column_names, days.columns, strict=True))
            | {"slot_minutes": self.slot_minutes, "is_bad_day": np.zeros(len(dates), np.bool_)}
            | {"auction_end_us": pc.add(days["close_us"], round(window * 6e7))}
        )

    def cleaned(self) -> Iterator[tuple[str, Columns]]:
        quotes: dict[int, Stamps] = {}
        for name, ticks in self.ticks.items():
            kind = LAYOUTS[name].kind
            quotes = clean_sessions(ticks, sessions_of(self.table), self.cleaning, quotes if kind == "trades" else {})
            yield kind, ticks


def _parts(symbols: pa.Array, dates: pa.Array, *arguments: pa.Array) -> Iterator[_Days]:
    check_symbols(symbols)
    *lists, options = arguments
    for rows in runs(np.sum([lengths_of(own) for own in lists], axis=0), _BATCH_TICKS):
        yield _Days(dates[rows], [own[rows] for own in lists], options[0].as_py())


def _bars(days: _Days) -> pa.Table:
    bars = Bars(days.slots, days.slot_minutes)
    for kind, ticks in days.cleaned():
        bars.add(ticks, days.source == KINDS.index(kind))
    slots, summary = bars.finish()
    found = {
        "slots": as_lists(days.slots * bars.has_price, as_table({name: slots[name] for name in SLOT})),
        "source": pa.array(KINDS).take(days.source),
        "counts_ticks": bars.counts_ticks,
        "last_slot": np.nan_to_num(summary["last_slot"]).astype(np.int64),
    }
    return pa.table({name: found[name] if name in found else days.table[name] for name in DAY_BARS})


def quantail_bars(*arguments: pa.Array) -> list[pa.Array]:
    return [column.combine_chunks() for column in pa.concat_tables(map(_bars, _parts(*arguments))).columns]


def _statuses(days: _Days) -> pa.Array:
    """Each day's, in the order in which its lists had the ticks."""
    given_days = np.concatenate([ticks["day"] for ticks in days.ticks.values()])
    for ticks in days.ticks.values():
        ticks["row"] = np.arange(len(ticks["day"]))
    statuses = []
    for _, ticks in days.cleaned():
        statuses.append(np.empty_like(ticks["status"]))
        statuses[-1][ticks["row"]] = ticks["status"]
    in_order = np.concatenate(statuses)[np.argsort(given_days, kind="stable")]
    return as_lists(np.bincount(given_days), pa.array(in_order))


def quantail_statuses(*arguments: pa.Array) -> list[pa.Array]:
    return [pa.concat_arrays(list(map(_statuses, _parts(*arguments))))]

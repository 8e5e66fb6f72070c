"""Records splits, dividends and reviews of days in question. The next refresh applies them."""

import math
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import Any, Literal, get_args

import duckdb
from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.engine import open_engine
from quantail.core.errors import OptionError, WarehouseError
from quantail.core.limits import Limits
from quantail.core.progress import Progress
from quantail.loaders.messages import listing
from quantail.settings import settings_file
from quantail.settings.symbols import SymbolSettings
from quantail.store import actions
from quantail.store.actions import Action, Record
from quantail.store.calendar_days import utc_date
from quantail.store.folder import DATABASE
from quantail.store.published import attach
from quantail.store.writer import StrPath, Writer, open_writer

Verdict = Literal["real", "bad", "split", "unit", "new_history"]
Days = date | str | Iterable[date | str]
ALL = "all"


def _applied_dividends(con: DuckDBPyConnection, writer: Writer) -> dict[tuple[str, date], float]:
    """Includes those that came in files of prices. A warehouse that is not yet published has none."""
    with suppress(duckdb.Error):
        attach(con, writer.root / DATABASE)
        rows = con.sql("select symbol, date, dividend from warehouse.daily where dividend > 0").fetchall()
        return {(symbol, day): dividend for symbol, day, dividend in rows}
    return {}


def _merged(old: Record, new: Action, add: bool) -> tuple[Record, list[str]]:
    """Splits and dividends often come in separate files, so each replaces only its own kind."""
    replaced, dividends, where = [], old.dividends, f"of {new.symbol} on {new.date}"
    if new.split != 1 and old.split not in (1, new.split):
        replaced.append(f"the split {where} was {old.split:g}, and is replaced by {new.split:g}")
    if new.dividend and not math.isclose(new.dividend, sum(dividends), rel_tol=1e-6):
        if not add and dividends:
            replaced.append(
                f"the dividend {where} was {sum(dividends):g}, and is replaced by {new.dividend:g}: "
                "if both were paid, give the earlier one again with --add"
            )
        if not add:
            dividends = (new.dividend,)
        elif new.dividend not in dividends:
            dividends = (*dividends, new.dividend)
    return Record(old.split if new.split == 1 else new.split, dividends), replaced


def record_actions(warehouse: StrPath, inputs: Iterable[Any], add: bool, **read: Any) -> tuple[list[Action], list[str]]:
    """Returns the actions that were read, and what the user should be warned of."""
    from quantail.loaders.action_files import read_actions
    from quantail.loaders.options import ReadOptions
    from quantail.loaders.sources import expand

    options, replaced = ReadOptions(**read), []
    with (
        open_writer(warehouse, "load", Limits.parse()) as writer,
        open_engine(writer.root, writer.limits.resources) as con,
    ):
        found = [
            Action(*row)
            for source in expand(tuple(inputs), writer.scratch)
            for row in read_actions(con, source, options, writer.scratch)
        ]
        records, applied = actions.stored_records(writer.root), _applied_dividends(con, writer)
        for new in found:
            key = new.symbol, new.date
            earlier = (applied[key],) if new.dividend and key in applied else ()
            records[key], notes = _merged(records.get(key, Record(dividends=earlier)), new, add)
            replaced += notes
        actions.save_records(writer.root, records)
    warnings = replaced[:3] + [f"{len(replaced) - 3:,} more action(s) are replaced"] * (len(replaced) > 3)
    symbols = {action.symbol for action in found}
    adjusted = {name for name, own in writer.settings.symbols.items() if own.prices == "adjusted"}
    if symbols & adjusted:
        warnings.append(
            f"the returns of {listing(sorted(symbols & adjusted), 5)} are already adjusted, "
            "so actions are not applied to them again"
        )
    return found, warnings


def load_actions(warehouse: StrPath, *inputs: Any, add: bool = False, **read: Any) -> list[Action]:
    """Add the splits and dividends of files or frames. Each replaces one of its kind on the same day, with a warning.

    With `add`, a dividend is paid beside the day's other one. `read` takes `symbol`, `dates`, `decimal` and `sheet`.
    Returns the actions that were read.
    """
    found, warnings = record_actions(warehouse, inputs, add, **read)
    for warning in warnings:
        Progress().warn(warning)
    return found


def query_questions(warehouse: StrPath, query: str, params: dict[str, Any]) -> list[tuple[Any, ...]]:
    from quantail.store.connection import connect_plain

    with connect_plain(warehouse) as con:
        try:
            return con.sql(query, params=params).fetchall()
        except duckdb.CatalogException:
            raise WarehouseError(
                f"{warehouse} is from an earlier release, and lists no days in question yet: run `quantail refresh`"
            ) from None


def _settled(writer: Writer) -> set[tuple[str, date]]:
    """Days with a verdict, which the published list still shows until the next refresh."""
    new_actions = {*actions.stored_actions(writer.root)} - {
        *actions.parse_actions(writer.root, writer.manifest.actions)
    }
    return {(action.symbol, action.date) for action in new_actions if action.split != 1} | {
        (name, day)
        for name, own in writer.settings.symbols.items()
        for day in (*own.real_moves, *own.bad_days, *own.unit_changes)
    }


def _warn_of_days_without_rows(writer: Writer, symbol: str, days: set[date]) -> None:
    """A mistyped date would leave the doubt where it is."""
    with suppress(duckdb.Error), open_engine(writer.root, writer.limits.resources) as con:
        attach(con, writer.root / DATABASE)
        query = "select date from warehouse.data_quality where symbol = $symbol"
        known = {day for (day,) in con.sql(query, params={"symbol": symbol}).fetchall()}
        if empty := sorted(day for day in days - known if known and min(known) < day < max(known)):
            writer.progress.warn(f"{symbol} has no rows on {listing(empty, 5)}, so the verdict changes nothing there")


def _in_question(writer: Writer, symbol: str | None, span: str, verdict: Verdict) -> list[tuple[str, date]]:
    from quantail.loaders.options import parse_day

    if verdict not in ("real", "bad"):
        raise OptionError("only the verdicts real and bad take a range of days: name the day")
    first, _, last = ("", "", "") if span == ALL else span.partition("..")
    params = {
        "symbol": symbol,
        "first": parse_day("the date", first) if first else date.min,
        "last": parse_day("the date", last) if last else date.max,
        "verdict": verdict,
    }
    listed = query_questions(writer.root, sql.query("daily/days_in_question"), params)
    settled = _settled(writer)
    return [day for day in listed if day not in settled]


def _chosen_days(writer: Writer, symbol: str | None, days: Days, verdict: Verdict) -> dict[str, set[date]]:
    from quantail.loaders.options import parse_day

    if symbol is not None and not (symbol in writer.manifest.symbols and symbol in writer.settings.symbols):
        raise OptionError(f"{writer.root} has no symbol {symbol!r}")
    chosen: dict[str, set[date]] = {}
    for given in days if isinstance(days, Iterable) and not isinstance(days, str) else [days]:
        if isinstance(given, str) and (given == ALL or ".." in given):
            for name, day in _in_question(writer, symbol, given, verdict):
                chosen.setdefault(name, set()).add(day)
            continue
        day = parse_day("the date", given)
        if symbol is None:
            raise OptionError(f"name the symbol whose {day} is reviewed")
        state = writer.manifest.symbols[symbol]
        first, last = utc_date(state.first_us), utc_date(state.last_us - 1)
        if not first - timedelta(1) <= day <= last + timedelta(1):
            raise OptionError(f"{symbol} has no data on {day}: it runs from {first} to {last}")
        chosen.setdefault(symbol, set()).add(day)
    return chosen


def _new_settings(own: SymbolSettings, days: set[date], verdict: Verdict, ratio: float | None) -> dict[str, Any]:
    """The keys that change. A verdict takes the place of an earlier one on the same day; None removes a key."""
    changes: dict[str, Any] = {}
    for key, listed, applies in (("real_moves", own.real_moves, "real"), ("bad_days", own.bad_days, "bad")):
        if (wanted := set(listed) | days if verdict == applies else set(listed) - days) != set(listed):
            changes[key] = sorted(wanted)
    units: dict[date, float | None] = {day: factor for day, factor in own.unit_changes.items() if day not in days}
    units |= dict.fromkeys(days, ratio) if verdict == "unit" else {}
    if units != own.unit_changes:
        changes["unit_changes"] = {str(day): units[day] for day in sorted(units)} or None
    if verdict == "new_history":
        changes["history_start"] = max(days)
    elif own.history_start in days:
        changes["history_start"] = None
    return changes


def record_review(warehouse: StrPath, symbol: str | None, days: Days, verdict: Verdict, ratio: float | None) -> int:
    """Returns the number of days that the verdict was recorded for."""
    has_ratio = ratio is not None and 0 < ratio < math.inf
    if verdict not in get_args(Verdict) or (not has_ratio if verdict in ("split", "unit") else ratio is not None):
        raise OptionError("give one verdict: real, bad, new_history, or split or unit with a positive ratio")
    with open_writer(warehouse, "review", Limits.parse()) as writer:
        chosen = _chosen_days(writer, symbol, days, verdict)
        if symbol in chosen and verdict in ("real", "bad"):
            _warn_of_days_without_rows(writer, symbol, chosen[symbol])
        if ratio is not None:
            stored = actions.stored_records(writer.root)
            records = dict(stored)
            for key in ((name, day) for name, own_days in chosen.items() for day in own_days):
                old = records.pop(key, Record())
                if verdict == "split":
                    records[key] = old._replace(split=ratio)
                # A change of unit may first have been taken for a split.
                elif old.dividends:
                    records[key] = old._replace(split=1.0)
            if records != stored:
                actions.save_records(writer.root, records)
        changes = {name: _new_settings(writer.settings.symbols[name], chosen[name], verdict, ratio) for name in chosen}
        if any(changes.values()):
            settings_file.save(writer.root, settings_file.with_restored(writer.settings_text, changes))
    return sum(map(len, chosen.values()))


def review(warehouse: StrPath, symbol: str | None, day: Days, verdict: Verdict, ratio: float | None = None) -> None:
    """Settle days: the move is `real`, the data is `bad`, a `split` gave `ratio` new shares for one, the `unit` became
    `ratio` times as large, or a `new_history` starts.

    `day` is one date or several. "2020-03-01..2020-03-31" and "all" stand for the days in question, and with them
    `symbol` may be None, for every symbol.
    """
    record_review(warehouse, symbol, day, verdict, ratio)

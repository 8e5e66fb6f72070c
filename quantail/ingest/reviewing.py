"""Records splits, dividends and reviews of suspect days. The next refresh applies them."""

from datetime import date, timedelta
from typing import Any, Literal

from quantail.core.engine import open_engine
from quantail.core.errors import OptionError
from quantail.core.limits import Limits
from quantail.settings import settings_file
from quantail.store import actions
from quantail.store.actions import Action
from quantail.store.calendar_days import utc_date
from quantail.store.writer import StrPath, Writer, open_writer


def _stored(writer: Writer) -> dict[tuple[str, date], Action]:
    return {(action.symbol, action.date): action for action in actions.stored_actions(writer.root)}


def load_actions(warehouse: StrPath, *inputs: Any, **read: Any) -> list[Action]:
    """Add the splits and dividends of files or frames. Each replaces one of its kind on the same day.

    `read` takes `symbol`, `dates`, `decimal` and `sheet`. Returns the actions that were read.
    """
    from quantail.loaders.action_files import read_actions
    from quantail.loaders.options import ReadOptions
    from quantail.loaders.sources import expand

    options = ReadOptions(**read)
    with (
        open_writer(warehouse, "load", Limits.parse()) as writer,
        open_engine(writer.root, writer.limits.resources) as con,
    ):
        found = [
            Action(*row)
            for source in expand(inputs, writer.scratch)
            for row in read_actions(con, source, options, writer.scratch)
        ]
        stored = _stored(writer)
        for new in found:
            # Splits and dividends often come in separate files, so each replaces only its own kind.
            old = stored.get((new.symbol, new.date), new)
            split = old.split if new.split == 1 else new.split
            stored[new.symbol, new.date] = new._replace(split=split, dividend=new.dividend or old.dividend)
        actions.save_actions(writer.root, stored.values())
    return found


def review(
    warehouse: StrPath,
    symbol: str,
    day: date | str,
    verdict: Literal["real", "bad", "split"],
    ratio: float | None = None,
) -> None:
    """Settle a suspect day: its move is `real`, its data is `bad`, or a `split` gave `ratio` new shares for one."""
    from quantail.loaders.options import parse_day

    day = parse_day("the date", day)
    if verdict not in ("real", "bad", "split") or (verdict == "split") != (ratio is not None and ratio > 0):
        raise OptionError("give one verdict: real, bad, or split with a positive ratio")
    with open_writer(warehouse, "review", Limits.parse()) as writer:
        state = writer.manifest.symbols.get(symbol)
        if state is None or symbol not in writer.settings.symbols:
            raise OptionError(f"{writer.root} has no symbol {symbol!r}")
        first, last = utc_date(state.first_us), utc_date(state.last_us)
        if not first - timedelta(1) <= day <= last + timedelta(1):
            raise OptionError(f"{symbol} has no data on {day}: it runs from {first} to {last}")
        if ratio is not None:
            stored = _stored(writer)
            stored[symbol, day] = stored.get((symbol, day), Action(symbol, day))._replace(split=ratio)
            actions.save_actions(writer.root, stored.values())
        own, changes = writer.settings.symbols[symbol], {}
        for key, days, applies in (("real_moves", own.real_moves, "real"), ("bad_days", own.bad_days, "bad")):
            if (day in days) != (verdict == applies):
                changes[key] = sorted(set(days) ^ {day})
        if changes:
            settings_file.save(writer.root, settings_file.with_symbols(writer.settings_text, {symbol: changes}))

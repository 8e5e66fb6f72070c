"""Well-formed rows that are not what they are taken for: returns, weeks, a mistyped year, pieces of one series."""

import re
import time
from collections.abc import Container, Sequence
from itertools import pairwise

from duckdb import DuckDBPyConnection

from quantail import sql
from quantail.core.errors import OptionError, RowError
from quantail.loaders.canonical import Interpretation
from quantail.loaders.formats import is_name_of_returns
from quantail.loaders.messages import listing, returns_are_not_prices
from quantail.store.calendar_days import utc_date
from quantail.store.coverage import Span
from quantail.store.manifest import Load
from quantail.store.ticks import scan_coverage, select_ticks
from quantail.store.writer import Writer

_DAY_US = 86_400_000_000
_MONTH = re.compile("(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|q[1-4]")


def refuse_returns(con: DuckDBPyConnection, read: Interpretation, ticks: str, by_differences: Container[str]) -> None:
    name = read.columns.get("close") or read.columns.get("price") or ""
    if is_name_of_returns(name):
        raise returns_are_not_prices(f"{name} holds returns")
    if not con.sql(f"from (select price from ({ticks}) limit 100000) where price < 0 limit 1").fetchall():
        return
    for symbol, share in con.sql(sql.query("ingest/returns_as_prices", ticks=ticks)).fetchall():
        if symbol not in by_differences:
            raise returns_are_not_prices(
                f"the prices of {symbol} look like returns, as {share:.0%} are negative "
                '(for a spread, set returns = "differences" in the list of instruments)'
            )


def note_sparse_days(load: Load, spans: Sequence[Span]) -> list[str]:
    if load.options.get("bar") != "1d":
        return []
    sparse = [
        span.symbol for span in spans if span.rows >= 10 and span.last_us - span.first_us > 6 * _DAY_US * span.rows
    ]
    note = "are a week or more apart, but the risk is for one day: load daily prices"
    return [f"the rows of {listing(sparse, 5)} {note}"] if sparse else []


def _last_plausible_day() -> int:
    return int(time.time()) // 86_400 + 1


def stray_future_day(con: DuckDBPyConnection, coverage: str, is_new: str) -> tuple[int, str, int, str] | None:
    """The load, symbol and UTC day, and the cause in words."""
    stray = sql.query("ingest/stray_future_day", coverage=coverage, is_new=is_new, last_day=_last_plausible_day())
    for load_id, symbol, day, day_before in con.sql(stray).fetchall():
        dated, before = (utc_date(number * _DAY_US) for number in (day, day_before))
        cause = f"a row of {symbol} is dated {dated}, in the future and over a year after the one before it ({before})"
        return load_id, symbol, day, cause
    return None


def lies_ahead(load: Load) -> bool:
    return load.last_us > _last_plausible_day() * _DAY_US and not load.simulated


def refuse_future_rows(con: DuckDBPyConnection, writer: Writer, added: Sequence[Load]) -> None:
    """One such row would become the symbol's last day, and the real forecast would never be issued."""
    ahead = {load.load_id: load for load in added if lies_ahead(load)}
    if not ahead:
        return
    covered = f"from {scan_coverage(writer.root, writer.manifest.loads)}"
    if stray := stray_future_day(con, covered, f"list_contains({list(ahead)}, load_id)"):
        load_id, symbol, day, cause = stray
        load, ticks = ahead[load_id], select_ticks(writer.root, [ahead[load_id]])
        first = f"select arg_min(seq, ts) from ({ticks}) where symbol = $symbol and epoch_us(ts) >= {day * _DAY_US}"
        [(seq,)] = con.sql(first, params={"symbol": symbol}).fetchall()
        place = "" if load.lake or load.format == "wide" else f"line {seq}: "
        raise RowError(f"{load.file}: {place}{cause}: correct its date")


def refuse_pieces(loads: Sequence[Load]) -> None:
    """Of loads whose new symbols are their files' names. Files that follow on in time are pieces of one series."""
    symbols = {load.first_symbol for load in loads}
    are_tickers = all(
        re.search("[A-Z]", name) and name == name.upper() and not _MONTH.fullmatch(name) for name in symbols
    )
    in_order = sorted(loads, key=lambda load: load.first_us)
    follow_on = all(0 <= later.first_us - earlier.last_us < 7 * _DAY_US for earlier, later in pairwise(in_order))
    if len(symbols) > 1 and follow_on and not are_tickers:
        raise OptionError(
            f"{in_order[0].file} does not name its symbol, and the other files follow on from it in time: give "
            "--symbol, or load them one at a time if each file's name is its symbol"
        )

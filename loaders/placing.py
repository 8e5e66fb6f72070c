"""Converts times as they are written to UTC."""

from dataclasses import dataclass

from quantail.core.errors import ZoneError
from quantail.loaders.formats import Format
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.stamps import Stamps
from quantail.loaders.zones import DAY, HOUR, Zone, parse_zone
from quantail.sql import literal, query

_MINUTE = HOUR // 60


@dataclass(frozen=True)
class Placed:
    sql: str  # The rows, with `utc_ns`.
    zone: str
    doubtful: bool = False  # Some rows lie where the clocks changed, and may have become malformed.
    as_of_ns: str = "null"


def place_days(inquiry: Inquiry, rows: str, span: tuple[int, int], zoned: bool, time: int) -> Placed:
    """Daily bars, each at the UTC midnight that starts the day it is labelled with."""
    local = "wall_ns"
    clocks = dict(inquiry.con.sql(query("loaders/times_of_day", rows=rows, day=DAY)).fetchall())
    if zoned and any(clocks):
        if name := inquiry.given("tz") or inquiry.table.stored_zone(time) or inquiry.recall("tz"):
            utc = "(wall_ns - coalesce(offset_ns, 0))"
            local = f"{utc} + {parse_zone(name).timetable(*span).offset_of_instant(utc)}"
        elif inquiry.row(query("loaders/late_utc_stamps", rows=rows, noon=12 * HOUR, day=DAY))[0]:
            raise ZoneError("the dates of its daily bars depend on the market's time zone: give --tz")
    return Placed(
        _with_utc(rows, midnight_before(local)), "none needed for daily bars", False, _as_of(inquiry, clocks, span)
    )


def _as_of(inquiry: Inquiry, days_by_clock: dict[int, int], span: tuple[int, int]) -> str:
    """A daily bar with a time of day that no other day has is a live price, taken at that time."""
    usual = [clock for clock, days in days_by_clock.items() if days > 1 or clock == 0]
    # A night's single row has no other day to go by. Labels are round, or a moment short of the hour.
    usual = usual or [clock for clock in days_by_clock if clock % (HOUR // 4) == 0 or clock % HOUR >= HOUR - _MINUTE]
    clocks = ", ".join(str((clock + shift) % DAY) for clock in usual for shift in (-HOUR, 0, HOUR)) or "0"

    def placed(zone: str) -> str:
        return f"wall_ns - {parse_zone(zone).timetable(*span).offset_of_wall('wall_ns', 'first')}"

    # With no zone to place it by, it counts as taken before any market closes.
    unzoned = midnight_before("wall_ns")
    if name := inquiry.options.tz or inquiry.peek("tz"):
        unzoned = placed(name)
    elif days_by_clock.keys() - usual:
        markets: dict[str | None, list[str]] = {}
        for symbol in inquiry.symbols:
            markets.setdefault(inquiry.zones.of_market(symbol), []).append(literal(symbol))
        for zone, symbols in markets.items():
            if zone:
                unzoned = f"if(coalesce(root, symbol) in ({', '.join(symbols)}), {placed(zone)}, {unzoned})"
    return (
        f"case when wall_ns > 0 and wall_ns % {DAY} not in ({clocks}) then coalesce(wall_ns - offset_ns, {unzoned}) end"
    )


def place_zoned(inquiry: Inquiry, rows: str) -> Placed:
    if inquiry.options.tz:
        inquiry.notes.append("the stamps carry their own zone, so --tz is not used")
    return Placed(_with_utc(rows, "wall_ns - offset_ns"), "given by the stamps")


def place_local(inquiry: Inquiry, rows: str, span: tuple[int, int], zone: Zone, is_bars: bool) -> Placed:
    timetable = zone.timetable(*span)
    plain = _with_utc(rows, f"wall_ns - coalesce(offset_ns, {timetable.offset_of_wall('wall_ns')})")
    in_doubt = f"from ({plain}) where utc_ns is null and cause is null limit 1"
    if not timetable.changes or not inquiry.con.sql(f"select seq {in_doubt}").fetchall():
        return Placed(plain, zone.name)
    sql = query(
        "loaders/clock_changes",
        rows=plain,
        first_offset=timetable.offset_of_wall("wall_ns", "first"),
        second_offset=timetable.offset_of_wall("wall_ns", "second"),
        direction=direction(inquiry, rows),
        went_back="<=" if is_bars else "<",
        zone=literal(zone.name),
    )
    inquiry.notes.append("in the hour repeated when clocks go back, rows count as its first pass until time steps back")
    return Placed(sql, zone.name, doubtful=True)


def settle_zone(inquiry: Inquiry, declared: Format, stamps: Stamps) -> Zone:
    if stamps.zone:
        return parse_zone(stamps.zone)
    known = stamps.header_zone or declared.zone
    name = inquiry.given("tz") or known or inquiry.recall("tz")
    if name is None:
        hint = declared.zone_hint or "for example --tz America/New_York, or --tz UTC"
        raise ZoneError(f"its stamps have no time zone: give --tz ({hint})")
    if known and parse_zone(known).name != parse_zone(name).name:
        inquiry.notes.append(f"--tz {name} is used, though such files are in {parse_zone(known).name}")
    return parse_zone(name)


def direction(inquiry: Inquiry, rows: str) -> str:
    """Whether time goes forward as `seq` rises ('asc') or falls ('desc')."""
    return "desc" if inquiry.row(query("loaders/newest_first", rows=rows))[0] else "asc"


def midnight_before(nanoseconds: str) -> str:
    return f"({nanoseconds}) - (({nanoseconds}) % {DAY} + {DAY}) % {DAY}"


def _with_utc(rows: str, utc_ns: str) -> str:
    return f"select *, {utc_ns} as utc_ns from ({rows})"

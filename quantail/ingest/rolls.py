"""Which contract a continuous futures series follows in each session, from what was known by its close."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

import numpy as np

from quantail.store.manifest import Roll

Day = date
Rule = Literal["volume"] | int | None
DEFAULT_DAYS = 5

_MONTH_CODES = "FGHJKMNQUVXZ"
_CODE = re.compile(rf"([{_MONTH_CODES}])_?(\d{{4}}|\d\d?)$")
_YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)[-/.]?(0[1-9]|1[0-2])")
_SPREAD = re.compile(rf"[{_MONTH_CODES}]\d+-|:")


class ContractDay(NamedTuple):
    date: date
    contract: str
    is_session: bool
    open: float | None
    close: float | None
    volume: float | None
    first_us: int
    last_us: int
    last_trade: Day | None


class Leg(NamedTuple):
    """The rows of `source` on a date enter the series as `contract`, at price x scale + shift."""

    date: date
    source: str
    contract: str
    previous_close: float | None = None
    scale: float = 1.0
    shift: float = 0.0


Session = Mapping[str, ContractDay]


def schedule(root: str, days: Iterable[ContractDay], rule: Rule, by_differences: bool) -> tuple[list[Leg], list[Roll]]:
    """`days` are in order of date."""
    legs: list[Leg] = []
    rolls: list[Roll] = []
    before: Session = {}
    current, earliest, are_concurrent = None, date.min, False
    for day, group in groupby(days, lambda one: one.date):
        rows = list(group)
        rows = [one for one in rows if not _SPREAD.search(one.contract.removeprefix(root))] or rows
        today = {one.contract: one for one in rows if one.is_session and one.close is not None}
        if not today:
            # Cleaning rejects these rows, and says why.
            name = current if any(one.contract == current for one in rows) else rows[0].contract
            legs.append(Leg(day, str(name), str(name)))
            continue
        in_turn = sorted(today.values(), key=lambda one: one.first_us)
        are_concurrent |= any(later.first_us <= earlier.last_us for earlier, later in pairwise(in_turn))
        if are_concurrent:
            chosen, reason = _choose(today, before, current, earliest, rule)
            in_turn = [today[chosen]]
            earliest = _delivery(today[chosen]) if reason == "volume" else earliest
        else:
            chosen, reason = in_turn[-1].contract, "vendor"
        spliced = list(_splice(in_turn, by_differences))
        previous_close = None
        if (chosen != current or spliced[1:]) and (first := before.get(spliced[-1].source)) and first.close is not None:
            previous_close = first.close * spliced[-1].scale + spliced[-1].shift
        legs += [leg._replace(previous_close=previous_close) for leg in spliced]
        current = current or in_turn[0].contract
        if current != chosen:
            contracts = {"from_contract": current, "to_contract": chosen}
            rolls.append(Roll(symbol=root, date=day, reason=reason, previous_close=previous_close, **contracts))
        before, current = today, chosen
    return legs, rolls


def _splice(in_turn: list[ContractDay], by_differences: bool) -> Iterator[Leg]:
    """Newest first. If a vendor rolls within a session, the earlier prices are restated in the new contract's."""
    last = in_turn[-1]
    leg = Leg(last.date, last.contract, last.contract)
    yield leg
    for later, earlier in pairwise(reversed(in_turn)):
        joint, close = (later.open or 0) * leg.scale + leg.shift, earlier.close or 0
        scale, shift = (1.0, joint - close) if by_differences or min(joint, close) <= 0 else (joint / close, 0.0)
        leg = Leg(last.date, earlier.contract, last.contract, None, scale, shift)
        yield leg


def _choose(today: Session, before: Session, current: str | None, earliest: date, rule: Rule) -> tuple[str, str]:
    """Among the contracts that have both closes of today's return. Volume is yesterday's, and never rolls back."""
    known = before or today
    by_volume = rule in (None, "volume") and any(one.volume for one in known.values())
    days = rule if isinstance(rule, int) else 0 if by_volume else DEFAULT_DAYS

    def has_time(one: ContractDay) -> bool:
        return one.last_trade is None or bool(np.busday_count(one.date, one.last_trade) >= days)

    priced = [one for one in today.values() if one.contract in known] or list(today.values())
    open_to_us = [one for one in priced if has_time(one) and _delivery(one) >= earliest]
    nearest_first = sorted(
        open_to_us or priced, key=lambda one: (_delivery(one), one.contract != current, one.contract)
    )
    chosen = nearest_first[0]
    if by_volume:
        chosen = max(nearest_first, key=lambda one: (one.contract in known and known[one.contract].volume) or 0)
    if current is None or current not in today:
        return chosen.contract, "no price"
    return chosen.contract, "last trade" if not has_time(today[current]) else "volume" if by_volume else "nearer"


def _delivery(one: ContractDay) -> date:
    """What orders contracts: the last trading day, or else the month in the name. Unknown ones all tie."""
    if one.last_trade:
        return one.last_trade
    if code := _CODE.search(one.contract):
        # A year of one or two digits is the first such from last year on.
        cycle, since = 10 ** len(code[2]), one.date.year - 1
        return date(min(since + (int(code[2]) - since) % cycle, 9999), _MONTH_CODES.index(code[1]) + 1, 1)
    if month := _YEAR_AND_MONTH.search(one.contract):
        return date(int(month[1]), int(month[2]), 1)
    return date.max

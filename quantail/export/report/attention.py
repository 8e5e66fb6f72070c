"""What a committee should look at, from the most serious on."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from quantail.export.report import wording as w
from quantail.export.report.reading import Row

SHARP_RISE = 0.25
NEAR_LIMIT = 0.9
SHORT_LINE = 70


class Case(NamedTuple):
    detail: str
    # The verdict whose days it links to.
    record: Row | None = None


class Concern(NamedTuple):
    severity: str
    title: str
    # What a symbol has of this concern.
    cases: Callable[[Row], list[Case]]
    # Whether the symbol's own section shows it anyway.
    is_in_section: bool = False
    # The symbols for which this is largest are named first.
    size: Callable[[Row], float] = lambda _: 0


def scope(record: Row) -> str:
    return f"{w.share(record['level'])}, {w.horizon(record['horizon'])}"


def light_count(record: Row) -> str:
    """Forecasts of several days are counted without overlap."""
    periods = w.counted(record["light_days"], "day" if record["horizon"] == 1 else "period")
    return f"{w.counted(record['light_breaches'], 'breach', 'breaches')} in {periods}"


def _finding(record: Row) -> str:
    return record["summary"].removeprefix("Fails: ").partition(" (")[0]


def _if(holds: Callable[[Row], object], detail: Callable[[Row], str] = lambda _: "") -> Callable[[Row], list[Case]]:
    return lambda row: [Case(detail(row))] if holds(row) else []


def _light(zone: str) -> Callable[[Row], list[Case]]:
    return lambda row: [Case(light_count(row["record"]), row["record"])] if row["zone"] == zone else []


def _recent_breaches(row: Row) -> float:
    return float(row["record"]["light_breaches"])


def _failure(row: Row) -> list[Case]:
    record = row["record"]
    return [Case(_finding(record), record)] if record and record["verdict"] == "reject" else []


def _other_records(row: Row) -> list[Row]:
    return [record for other in row["at"].values() for record in other["records"] if record is not row["record"]]


def _other_failures(row: Row) -> list[Case]:
    return [Case(scope(record), record) for record in _other_records(row) if record["verdict"] == "reject"]


def failing_elsewhere(symbols: list[Row]) -> int:
    return sum(bool(_other_failures(row)) for row in symbols)


def _other_lights(row: Row) -> list[Case]:
    lit = (record for record in _other_records(row) if record["zone"] in ("yellow", "red"))
    return [Case(f"{record['zone']} at {scope(record)}", record) for record in lit]


def limit_tone(limit: Row) -> str:
    if limit["is_exceeded"]:
        return "red"
    return "grey" if limit["used"] is None else "yellow" if (limit["usage"] or 0) >= NEAR_LIMIT else "green"


def _limits(tone: str) -> Callable[[Row], list[Case]]:
    return lambda row: [
        Case(f"{one['name']}: {row['amount'](one['used'])} of {row['amount'](one['amount'])}")
        for one in row["limits"]
        if limit_tone(one) == tone
    ]


def main_cause(row: Row) -> str:
    """Of the change in VaR since the day before."""
    for change in row["changes"]:
        if change["days_back"] == 1 and change["total"]:
            cause = max(("prices", "volatility", "trades"), key=lambda part: change[part] / change["total"])
            return f"in a day, mostly from {cause}"
    return "for an announcement" if (row["announcement_multiple"] or 0) > 1 else ""


def _rise(row: Row) -> str:
    return f"{w.signed(row['change'], 0)} {main_cause(row)}".rstrip()


def _breach(row: Row) -> str:
    return f"lost {row['amount'](-row['last_gain'])} against {row['amount'](row['last_var'])}"


CONCERNS = (
    Concern(
        "red",
        "The last refresh failed, so any figures are older",
        _if(lambda row: row["error"], lambda row: row["error"]),
    ),
    Concern("red", "The positions have changed since the last refresh", _if(lambda row: row["is_edited"])),
    Concern("red", "A limit is exceeded", _limits("red")),
    Concern("red", "Red light, for far too many recent breaches", _light("red"), True, _recent_breaches),
    Concern("red", "The model fails its backtests", _failure, True),
    Concern(
        "yellow",
        "VaR was breached on the last session",
        _if(lambda row: row["breached"], _breach),
        size=lambda row: -row["last_gain"],
    ),
    Concern(
        "yellow",
        f"VaR rose by {w.share(SHARP_RISE)} or more",
        _if(lambda row: (row["change"] or 0) >= SHARP_RISE, _rise),
        size=lambda row: row["change"],
    ),
    Concern("yellow", "A limit is nearly used up", _limits("yellow")),
    Concern("yellow", "A limit has no figure to check", _limits("grey")),
    Concern("yellow", "The figure is provisional", _if(lambda row: row["provisional"], lambda row: row["provisional"])),
    Concern(
        "yellow", "No forecast", _if(lambda row: row["var"] is None and not row["error"], lambda row: row["status"])
    ),
    Concern(
        "yellow",
        "The data is behind the rest",
        _if(
            lambda row: row["sessions_behind"] and not row["provisional"],
            lambda row: f"by {w.counted(row['sessions_behind'], 'session')}",
        ),
    ),
    Concern("yellow", "Changed data awaits a refresh", _if(lambda row: row["is_stale"] and not row["error"])),
    Concern("yellow", "Yellow light, which can be chance", _light("yellow"), True, _recent_breaches),
    Concern("yellow", "The model fails its backtests at another level or horizon", _other_failures, True),
    Concern("grey", "A yellow or red light at another level or horizon", _other_lights, True),
    Concern("grey", "Warning", lambda row: [Case(one["warning"]) for one in row["warnings"]]),
)
NOTES = tuple(concern for concern in CONCERNS if not concern.is_in_section)


class Line(NamedTuple):
    """Symbols with the same cases, so that a note that many have is said once."""

    rows: list[Row]
    cases: list[Case]

    @property
    def is_short(self) -> bool:
        return len(self.rows) == 1 and sum(len(case.detail) for case in self.cases) < SHORT_LINE


def concerns(symbols: list[Row], among: Iterable[Concern] = CONCERNS) -> list[tuple[Concern, list[Line]]]:
    """Each concern that some symbol has. Portfolios are named first."""
    found = []
    for concern in among:
        lines: dict[object, Line] = {}
        having = [(row, cases) for row in symbols if (cases := concern.cases(row))]
        for row, cases in sorted(having, key=lambda pair: (not pair[0]["is_portfolio"], -concern.size(pair[0]))):
            lines.setdefault(row["symbol"] if cases[0].record else tuple(cases), Line([], cases)).rows.append(row)
        if lines:
            found.append((concern, list(lines.values())))
    return found

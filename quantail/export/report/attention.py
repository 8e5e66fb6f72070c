"""What a committee should look at, from the most serious on."""

from collections.abc import Callable
from typing import NamedTuple

from quantail.export.report import wording as w
from quantail.export.report.reading import Row

SHARP_RISE = 0.25


class Concern(NamedTuple):
    severity: str
    title: str
    # The particulars for a symbol that has this concern, and otherwise None.
    detail: Callable[[Row], str | None]


def _light(zone: str) -> Callable[[Row], str | None]:
    def detail(row: Row) -> str | None:
        if row["zone"] != zone:
            return None
        return f"{w.counted(row['light_breaches'], 'breach', 'breaches')} in {w.counted(row['light_days'], 'day')}"

    return detail


def _breach(row: Row) -> str | None:
    return f"lost {w.percent(-row['last_ret'])} against {w.percent(row['last_var'])}" if row["breached"] else None


def _failed_backtests(row: Row) -> str | None:
    record = row["record"]
    if not record or record["verdict"] != "reject":
        return None
    return record["summary"].removeprefix("Fails: ").partition(" (")[0]


def _no_forecast(row: Row) -> str | None:
    return row["status"] if row["var"] is None and not row["error"] else None


def _behind(row: Row) -> str | None:
    if not row["sessions_behind"]:
        return None
    return f"by {w.counted(row['sessions_behind'], 'session')}"


def _rise(row: Row) -> str | None:
    return w.signed(row["change"], 0) if (row["change"] or 0) >= SHARP_RISE else None


def _warnings(row: Row) -> str | None:
    return w.counted(len(row["warnings"]), "warning") if row["warnings"] else None


CONCERNS = (
    Concern("red", "The last refresh failed, so any figures are older", lambda row: row["error"]),
    Concern("red", "Red light, for far too many recent breaches", _light("red")),
    Concern("red", "The model fails its backtests", _failed_backtests),
    Concern("yellow", "VaR was breached on the last session", _breach),
    Concern("yellow", f"VaR rose by {w.share(SHARP_RISE)} or more", _rise),
    Concern("yellow", "Yellow light, which can be chance", _light("yellow")),
    Concern("yellow", "No forecast", _no_forecast),
    Concern("yellow", "The data is behind the rest", _behind),
    Concern(
        "yellow", "Changed data awaits a refresh", lambda row: "" if row["is_stale"] and not row["error"] else None
    ),
    Concern("grey", "Warnings, spelt out in their sections", _warnings),
)


def concerns(symbols: list[Row]) -> list[tuple[Concern, list[tuple[Row, str]]]]:
    """Each concern that some symbol has, with those symbols and their particulars."""
    found = (
        (concern, [(row, detail) for row in symbols if (detail := concern.detail(row)) is not None])
        for concern in CONCERNS
    )
    return [(concern, cases) for concern, cases in found if cases]

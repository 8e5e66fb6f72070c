"""Each table macro's arguments, the columns that it reads, and the functions that it calls."""

from collections.abc import Mapping, Set
from typing import NamedTuple

from quantail.core import relations
from quantail.core.errors import OptionError
from quantail.settings import Settings
from quantail.settings.cleaning import Cleaning
from quantail.udfs.declaration import Udf
from quantail.udfs.models import DAY_FIGURES, GH

Types = Mapping[str, str]


class Argument(NamedTuple):
    type: str
    default: object = None


def struct_of(types: Types) -> str:
    return "STRUCT({})".format(", ".join(f'"{name}" {kind}' for name, kind in types.items()))


def _doubles(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "DOUBLE")


def _columns_of(relation: str) -> dict[str, str]:
    return {name: kind.upper() for name, kind, _ in relations.get(relation).columns if name != "symbol"}


def _options(arguments: Mapping[str, Argument]) -> str:
    return struct_of({name: argument.type for name, argument in arguments.items()})


_SQL_TYPES: dict[object, str] = {bool: "BOOLEAN", float: "DOUBLE"}
_TEXT, _DEFAULTS = Argument("VARCHAR"), Settings.model_fields
# They amend the calendar, as the keys of a [calendars.NAME] table do.
HOURS = dict.fromkeys(("open", "close", "break_start", "break_end"), _TEXT) | {"auction_minutes": Argument("DOUBLE")}
TICK_ARGUMENTS = dict.fromkeys(("calendar", "tz", "stamp", "bar", "conditions"), _TEXT) | {
    **HOURS,
    **{
        name: Argument(_SQL_TYPES.get(field.annotation, "VARCHAR"), field.default)
        for name, field in Cleaning.model_fields.items()
    },
}
CLOCK_ARGUMENTS = {"clock": _TEXT, "steps": Argument("DOUBLE")}
DAILY_ARGUMENTS = {"calendar": _TEXT, "steps": Argument("DOUBLE"), "prices": _TEXT, "actions": _TEXT}
FORECAST_ARGUMENTS = {
    "model": Argument("VARCHAR[]"),
    "levels": Argument("DOUBLE[]", list(_DEFAULTS["levels"].default)),
    "window_days": Argument("DOUBLE", _DEFAULTS["window"].default),
    "refit_every": Argument("DOUBLE", _DEFAULTS["refit_every"].default),
    "min_history": Argument("DOUBLE", _DEFAULTS["min_history"].default),
    "calendar": _TEXT,
    "announcements": _TEXT,
}


class Layout(NamedTuple):
    """One of the lists in which a day's ticks reach the kernels. Each holds only what its kind needs."""

    kind: str
    fields: Types
    needs_order: bool = True


_TICK, _ORDERED = {"ts_ns": "BIGINT", "status": "UTINYINT"} | _doubles("price", "size"), {"seq": "BIGINT"}
_OF_BARS = {"bar_seconds": "INTEGER"} | _doubles("open", "high", "low", "trade_count", "adjustment")
# Quotes come first, because trades are checked against them.
LAYOUTS = {
    "quotes": Layout("quotes", _TICK | _ORDERED | _doubles("bid", "ask", "venue_code")),
    "trades": Layout("trades", _TICK, needs_order=False),
    "ordered_trades": Layout("trades", _TICK | _ORDERED),
    "bars": Layout("bars", _TICK | _ORDERED | _OF_BARS),
}
SESSION = {"date": "DATE"} | dict.fromkeys(("start_us", "end_us"), "BIGINT")
SLOT = {"slot": "SMALLINT"} | _doubles("price", "open", "high", "low", "adj_close", "volume", "n_ticks")
DAY_BARS = {
    "slots": f"{struct_of(SLOT)}[]",
    **dict.fromkeys(("calendar", "source"), "VARCHAR"),
    "counts_ticks": "BOOLEAN",
    **dict.fromkeys(("open_us", "break_start_us", "break_end_us", "minutes", "morning_minutes"), "BIGINT"),
    **dict.fromkeys(("slot_minutes", "last_slot"), "BIGINT"),
}
BAR = {name: kind for name, kind in _columns_of("bars").items() if name != "ts"}
DAY = dict.fromkeys(("date", "next_session"), "DATE") | dict.fromkeys(("status", "calendar"), "VARCHAR")
DAY |= _doubles(*DAY_FIGURES, *GH)
ACTION = {"symbol": "VARCHAR", "date": "DATE"} | _doubles("split", "dividend")
ANNOUNCEMENT = {"date": "DATE"} | dict.fromkeys(("symbol", "time", "zone", "kind"), "VARCHAR")


class BySymbol(NamedTuple):
    """A macro that hands each symbol's rows to a function, with those of the relation that `beside` names."""

    module: str
    arguments: Mapping[str, Argument]
    takes: Types
    gives: Types
    beside: str | None = None
    beside_takes: Types = ACTION

    def udf(self, name: str) -> Udf:
        parameters = {"symbol": "VARCHAR", "rows": f"{struct_of(self.takes)}[]", "present": "VARCHAR"}
        parameters |= {"beside": f"{struct_of(self.beside_takes)}[]", "options": _options(self.arguments)}
        return _udf(name, self.module, parameters, {"rows": f"{struct_of(self.gives)}[]"})


def _udf(name: str, module: str, parameters: Types, fields: Types) -> Udf:
    return Udf(f"quantail_{name}", f"{__package__}.{module}", dict(parameters), dict(fields), "Serves a table macro.")


# `forecast` dates the last forecast by the two columns that `daily` does not publish.
_DAILY = _columns_of("daily") | {"next_session": "DATE", "calendar": "VARCHAR"}
BY_SYMBOL = {
    "clock_returns": BySymbol("measuring", CLOCK_ARGUMENTS, BAR, _columns_of("intraday_returns")),
    "daily_returns": BySymbol("measuring", DAILY_ARGUMENTS, BAR, _DAILY, "actions"),
    "forecast": BySymbol(
        "forecasting", FORECAST_ARGUMENTS, DAY, _columns_of("forecasts"), "announcements", ANNOUNCEMENT
    ),
}

_OPTIONS = {"options": _options(TICK_ARGUMENTS)}
_SURVEY = dict.fromkeys(("present", "time_type"), "VARCHAR")
_SURVEY |= dict.fromkeys(("first_ns", "last_ns", "rows", "stamps"), "BIGINT")
_DAY_TICKS = {"symbol": "VARCHAR", "date": "DATE"}
_DAY_TICKS |= {name: f"{struct_of(layout.fields)}[]" for name, layout in LAYOUTS.items()} | _OPTIONS
UDFS = (
    _udf(
        "sessions",
        "surveying",
        {"survey": struct_of(_SURVEY), "conditions": "VARCHAR[]"} | _OPTIONS,
        {"days": f"{struct_of(SESSION)}[]", "condition_scheme": "VARCHAR"},
    ),
    _udf("bar_length", "surveying", {"stamps": "BIGINT[]", "time_type": "VARCHAR"} | _OPTIONS, {"seconds": "INTEGER"}),
    _udf("bars", "cleaning", _DAY_TICKS, DAY_BARS),
    _udf("statuses", "cleaning", _DAY_TICKS, {"statuses": "UTINYINT[]"}),
    *(macro.udf(name) for name, macro in BY_SYMBOL.items()),
)


def check_columns(macro: str, present: Set[str]) -> None:
    if macro == "forecast":
        needed, advice = ["symbol", "date", "ret"], "symbol, date and ret, as daily_returns gives them"
    elif macro in BY_SYMBOL:
        needed = ["symbol", "date", "price", "n_ticks", "minute", "bar_minutes", "session_minutes"]
        advice = "the rows that session_bars gives, so pass your ticks or bars through that first"
    else:
        needed = ["symbol"] + ["ts"] * (not {"date", "close"} <= present)
        if "close" not in present and "price" not in present:
            needed += ["bid", "ask"] if present & {"bid", "ask"} else ["price"]
        advice = "symbol, ts, and either price, or bid and ask, or close. Rename yours to these"
    if lacking := [name for name in needed if name not in present]:
        raise OptionError(f"no column is named {' or '.join(lacking)}: it needs {advice}")

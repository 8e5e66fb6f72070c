"""The text of the table macros."""

import re
from collections.abc import Iterable, Mapping
from functools import cache

from quantail import sql
from quantail.pipeline.cleaning_sql import COMPUTED, constant, judged_ticks
from quantail.pipeline.own_tables.declarations import BY_SYMBOL, LAYOUTS, TICK_ARGUMENTS, Argument, BySymbol, Types
from quantail.udfs.cleaning.rules import RULES

_ABOUT = {
    "clean_ticks": "A relation's ticks with their `date`, and the `rule` that rejects each: NULL where it is kept.",
    "session_bars": "The cleaned `bars` rows of a relation of ticks, or of bars with a `close`.",
    "clock_returns": "The `intraday_returns` rows of a relation of `bars` rows, on one clock or on all.",
    "daily_returns": "The `daily` rows of a relation of `bars` rows. `actions` names its splits and dividends.",
    "forecast": "The `forecasts` rows of a relation with symbol, date and ret, and maybe other columns of `daily`.",
}
_FIGURES: dict[str, tuple[str, ...]] = {
    name: (name,) for name in ("bid", "ask", "open", "high", "low", "adj_close", "trade_count")
}
_FIGURES |= {"price": ("price", "close"), "size": ("size", "volume")}
_CODES = ("condition", "cond", "conditions", "correction", "corr", "suspicious")
_TICK_COLUMNS = (
    *("symbol", "ts", "date", "seq", "kind", "bar_seconds", "stamp", "venue", "exchange", "ex", *_CODES),
    *(name for names in _FIGURES.values() for name in names),
)
_COMPUTED = COMPUTED["quotes"] | COMPUTED["bars"] | {"adjustment": "adj_close / price"}


def columns_read(name: str) -> tuple[str, ...]:
    return ("symbol", *BY_SYMBOL[name].takes) if name in BY_SYMBOL else _TICK_COLUMNS


def _has(column: str) -> str:
    # DuckDB settles the type of a list when it plans, but that of a bare NULL only row by row.
    return f"""(typeof(["{column}"]) != '"NULL"[]')"""


def _present(columns: Iterable[str]) -> str:
    return "concat_ws(' ', {})".format(", ".join(f"case when {_has(name)} then '{name}' end" for name in columns))


def _given(columns: Iterable[str], relation: str = "$relation", more: str = "") -> str:
    """The user's relation, with a column of the type NULL for each that it lacks."""
    absent = ", ".join(f'null as "{name}"' for name in columns)
    return f"select {absent} where false union all by name select *{more} from query_table({relation}) as users_row"


def _struct(types: Types, computed: Mapping[str, str] = {}) -> str:
    fields = (f'"{name}" := ({computed.get(name) or sql.identifier(name)})::{kind}' for name, kind in types.items())
    return f"struct_pack({', '.join(fields)})"


def _figure(name: str) -> str:
    """NaN and infinity count as missing."""
    value = "coalesce({})".format(", ".join(f"{column}::double" for column in _FIGURES[name]))
    return f"case when ({' or '.join(map(_has, _FIGURES[name]))}) and isfinite({value}) then {value} end as {name}"


def _day_ticks(carries_rows: bool) -> str:
    # These columns are passed on for their types alone. From them the planner knows the kind of tick at every
    # step, and drops the work for other kinds.
    witnesses = {name: _has(f"given_{name}") for name in ("kind", "price", "close", *_CODES)}
    kind = "(case when {kind} then tick_kind when {price} then 'trades' when {close} then 'bars' else 'quotes' end)"
    kind, has_codes = kind.format(**witnesses), "({})".format(" or ".join(witnesses[name] for name in _CODES))
    lists = []
    for name, layout in LAYOUTS.items():
        tick = _struct(layout.fields, _COMPUTED)
        item = f"struct_pack(original, tick := {tick})" if carries_rows else tick
        is_kind = f"{kind} = '{layout.kind}'"
        rows = f"{is_kind} and needs_no_order = {not layout.needs_order}"
        lists.append(f"list(case when {is_kind} then {item} end) filter ({rows}) as {name}")
    placed = sql.query("clean/session_ticks", ticks="from canonical", kind=kind, days="sessions", keys="bucket")
    return sql.query(
        "own_tables/ticks",
        given=_given(_TICK_COLUMNS, more=", users_row as users_original" * carries_rows),
        carried="users_original as original," * carries_rows,
        present=_present(_TICK_COLUMNS),
        has={name: _has(name) for name in _TICK_COLUMNS},
        figures=", ".join(map(_figure, _FIGURES)),
        mid=sql.query("loaders/mid", bid="bid", ask="ask"),
        judged_ticks=judged_ticks(placed, kind, "*", "${}".format, has_codes=has_codes),
        kind=kind,
        witnesses=", ".join(f'"{name}" as given_{name}' for name in witnesses),
        lists=", ".join(lists),
    )


def _clean_ticks() -> str:
    return sql.query(
        "own_tables/clean_ticks",
        ticks=_day_ticks(carries_rows=True),
        originals="list_concat({})".format(", ".join(f"[row.original for row in {name}]" for name in LAYOUTS)),
        arguments=", ".join(f"[row.tick for row in {name}]" for name in LAYOUTS),
        rule_names=constant([None, None, *RULES]),
    )


def _session_bars() -> str:
    slots = "select * exclude (slots), unnest(slots, recursive := true) from shown_days"
    bars = sql.query("clean/bars", slots=slots)
    return sql.query("own_tables/session_bars", ticks=_day_ticks(False), arguments=", ".join(LAYOUTS), bars=bars)


def _by_symbol(name: str, macro: BySymbol) -> str:
    named = f"${macro.beside}" if macro.beside else "null"
    return sql.query(
        "own_tables/by_symbol",
        given=_given(columns_read(name)),
        beside=_given(macro.beside_takes, f"coalesce({named}, 'quantail_nothing')"),
        function=f"quantail_{name}",
        row=_struct(macro.takes),
        beside_row=_struct(macro.beside_takes),
        present=_present(columns_read(name)),
    )


def _body(name: str, arguments: Mapping[str, Argument]) -> str:
    """The macro's query as a pattern for SQL's `format`, which is given the relation and then each argument."""
    if name in BY_SYMBOL:
        text = _by_symbol(name, BY_SYMBOL[name])
    else:
        text = _clean_ticks() if name == "clean_ticks" else _session_bars()
    options = ", ".join(f'"{key}" := ${key}' for key in arguments)
    text = re.sub(r"(?m)^\s*(--.*\n)?", "", text).replace("$options", f"struct_pack({options})")
    values = {"relation": "{0}"}
    for place, (key, argument) in enumerate(arguments.items(), 1):
        # Where a list is expected, a single value will do.
        value = f"('[' || trim({{{place}}}, '[]') || ']')" if argument.type.endswith("[]") else f"{{{place}}}"
        values[key] = f"({value}::{argument.type})"
    return re.sub(r"\$(\w+)", lambda found: values[found[1]], text.replace("{", "{{").replace("}", "}}"))


@cache
def definitions() -> dict[str, str]:
    """Each macro holds its query as text: it is then parsed only when used, and no argument can hide a column."""
    made = {}
    for name, about in _ABOUT.items():
        arguments = BY_SYMBOL[name].arguments if name in BY_SYMBOL else TICK_ARGUMENTS
        defaults = ", ".join(f"{key} := {constant(argument.default)}" for key, argument in arguments.items())
        values = ", ".join(f"quantail_literal({sql.identifier(key)})" for key in ("relation", *arguments))
        query = f"query(format({sql.literal(_body(name, arguments))}, {values}))"
        made[name] = f"-- {about}\ncreate macro {name}(relation, {defaults}) as table from {query}"
    return made


def statements() -> list[str]:
    return [sql.query("own_tables/literal"), *definitions().values()]

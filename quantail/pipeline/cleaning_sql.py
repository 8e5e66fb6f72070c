"""The SQL of the rules that judge a tick by itself, from the formulas that the live filter also uses."""

from collections.abc import Callable

from duckdb import Expression, SQLExpression

from quantail import sql
from quantail.loaders import conditions
from quantail.loaders.schema import Kind
from quantail.udfs.cleaning.rules import LONG_JUMP, RULES, SHORT_BAR_MINUTES, SHORT_JUMP
from quantail.udfs.cleaning.tick_rules import TICK_RULES, outside_hours

# What the kernels take of each kind. Quotes come first, because trades are checked against them.
VALUES: dict[Kind, tuple[str, ...]] = {
    "quotes": ("price", "size", "bid", "ask"),
    "trades": ("price", "size"),
    "bars": ("price", "size", "open", "high", "low", "trade_count"),
}
# What a session takes from the row that gives its close: the tick's column, and its value. Few files have them.
CLOSING_VALUES = {
    "adjustment": ("adj_close", "coalesce(adj_close / price, 'nan')"),
    "minutes_left": ("as_of", "coalesce(ceil((close_us - epoch_us(as_of)) / 6e7), 'nan')"),
    "contract": ("contract", "contract"),
} | {name: (name, f"coalesce({name}, 'nan')") for name in ("split", "dividend", "contract_previous_close")}
# A missing price is as bad as one of zero. A trade's own bid and ask are not judged.
_TICK = {"price": "coalesce(price, 0)"} | {
    side: f"if(kind = 'quotes', coalesce({side}, 0), null)" for side in ("bid", "ask")
}


class _Expressions:
    """SQL by name, for a formula."""

    def __init__(self, text_of: Callable[[str], str]) -> None:
        self._text_of = text_of

    def __getattr__(self, name: str) -> Expression:
        return SQLExpression(self._text_of(name))


def constant(value: object) -> str:
    return "null" if value is None else sql.literal(value) if isinstance(value, str) else str(value)


def rule_fragments(setting: Callable[[str], str], signed: bool = False) -> dict[str, str]:
    """The placeholders of `clean/judged_ticks`. `setting` gives the SQL of one of the [cleaning] settings."""
    tick, settings = _Expressions(lambda name: _TICK.get(name, name)), _Expressions(setting)
    tests = {name: str(TICK_RULES[name](tick, settings)) for name in RULES if name in TICK_RULES}
    if signed:
        tests["non_positive"] = "price is null"
    cases = (f"when {test} then '{name}'::tick_status" for name, test in tests.items())
    grace_us = SQLExpression(f"round({setting('closing_seconds')} * 1e6)::bigint")
    return {
        "out_of_hours": setting("out_of_hours"),
        "outside_hours": str(outside_hours(tick.us, _Expressions("{}_us".format), grace_us)),
        "has_bad_condition": conditions.has_any(setting("bad_conditions")),
        "is_closing_print": conditions.has_any(sql.literal(conditions.CLOSING_PRINT)),
        "tick_rules": "\n".join(cases),
    }


def session_prices(summaries: str) -> str:
    largest_jump = f"if(slot_minutes <= {SHORT_BAR_MINUTES}, {SHORT_JUMP}, {LONG_JUMP})"
    return sql.query("clean/session_prices", summaries=summaries, largest_jump=largest_jump)

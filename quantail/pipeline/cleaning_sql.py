"""The SQL of the rules that judge a tick by itself, from the formulas that the live filter also uses."""

from collections.abc import Callable

from duckdb import Expression, SQLExpression

from quantail import sql
from quantail.loaders import conditions
from quantail.settings.cleaning import Cleaning
from quantail.udfs.cleaning.rules import RULES
from quantail.udfs.cleaning.tick_rules import TICK_RULES, outside_hours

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


def _constant(value: object) -> str:
    return "null" if value is None else sql.literal(value) if isinstance(value, str) else str(value)


def rule_fragments(cleaning: Cleaning) -> dict[str, str]:
    """The placeholders of `clean/judged_ticks`."""

    def setting(name: str) -> str:
        return _constant(getattr(cleaning, name))

    tick, settings = _Expressions(lambda name: _TICK.get(name, name)), _Expressions(setting)
    cases = (
        f"when {TICK_RULES[name](tick, settings)} then '{name}'::tick_status" for name in RULES if name in TICK_RULES
    )
    grace_us = SQLExpression(f"round({setting('closing_seconds')} * 1e6)::bigint")
    return {
        "out_of_hours": setting("out_of_hours"),
        "outside_hours": str(outside_hours(tick.us, _Expressions("{}_us".format), grace_us)),
        "has_bad_condition": conditions.has_any(setting("bad_conditions")),
        "is_closing_print": conditions.has_any(sql.literal(conditions.CLOSING_PRINT)),
        "tick_rules": "\n".join(cases),
    }

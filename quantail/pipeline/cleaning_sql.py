"""The SQL of the rules that judge a tick by itself, from the formulas that the live filter also uses."""

from collections.abc import Callable, Iterable
from numbers import Real

from duckdb import Expression, SQLExpression

from quantail import sql
from quantail.loaders import conditions
from quantail.loaders.schema import Kind
from quantail.udfs.cleaning.rules import CLOSING_PRINT, LONG_JUMP, RULES, SHORT_BAR_MINUTES, SHORT_JUMP, STATUSES
from quantail.udfs.cleaning.tick_rules import TICK_RULES

# What the kernels take of each kind. Quotes come first, because trades are checked against them.
VALUES: dict[Kind, tuple[str, ...]] = {
    "quotes": ("price", "size", "bid", "ask"),
    "trades": ("price", "size"),
    "bars": ("price", "size", "open", "high", "low", "trade_count"),
}
# What else they take of a kind, which has to be computed.
COMPUTED: dict[Kind, dict[str, str]] = {
    # Lean's quotes are the national best already.
    "quotes": {"venue_code": "if(venue is null or condition_scheme = 'lean', 'nan', (hash(venue) >> 16)::double)"},
    "trades": {},
    # A bar that was stamped at its end is known by a negative length.
    "bars": {"bar_seconds": "if(stamp = 'end', -bar_seconds, bar_seconds)::integer"},
}
# What a session takes from the row that gives its close: the tick's column, and its value. Few files have them.
CLOSING_VALUES = {
    "adjustment": ("adj_close", "coalesce(adj_close / price, 'nan')"),
    "minutes_left": ("as_of", "coalesce(ceil((close_us - epoch_us(as_of)) / 6e7), 'nan')"),
    "contract": ("contract", "contract"),
} | {name: (name, f"coalesce({name}, 'nan')") for name in ("split", "dividend", "contract_previous_close")}
# A missing price is as bad as one of zero. A trade's own bid and ask are not judged.
_TICK = {"price": "coalesce(price, 0)"} | {
    side: f"if({{kind}} = 'quotes', coalesce({side}, 0), null)" for side in ("bid", "ask")
}


class _Expressions:
    """SQL by name, for a formula."""

    def __init__(self, text_of: Callable[[str], str]) -> None:
        self._text_of = text_of

    def __getattr__(self, name: str) -> Expression:
        return SQLExpression(self._text_of(name))


def constant(value: object) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return f"[{', '.join(map(constant, value))}]"
    return "null" if value is None else str(value) if isinstance(value, Real) else sql.literal(value)


def judged_ticks(
    ticks: str, kind: str, columns: str, setting: Callable[[str], str], signed: bool = False, has_codes: str = "true"
) -> str:
    """The texts are SQL, as is what `setting` gives for the name of one of the [cleaning] settings.

    Where `has_codes` is false, no tick has a condition or a correction, and the planner drops the rules about them.
    """
    tick, settings = _Expressions(lambda name: _TICK.get(name, name).format(kind=kind)), _Expressions(setting)
    tests = {name: str(TICK_RULES[name](tick, settings)) for name in RULES if name in TICK_RULES}
    if signed:
        tests["non_positive"] = "price is null"
    tests |= {name: f"{has_codes} and {tests[name]}" for name in ("condition", "correction")}
    return sql.query(
        "clean/judged_ticks",
        ticks=ticks,
        kind=kind,
        has_codes=has_codes,
        columns=columns,
        has_bad_condition=conditions.has_any(setting("bad_conditions")),
        is_closing_print=conditions.has_any(sql.literal(conditions.CLOSING_PRINT)),
        closing_print=CLOSING_PRINT,
        tick_rules="\n".join(f"when {test} then {STATUSES.index(name)}" for name, test in tests.items()),
    )


def session_prices(summaries: str) -> str:
    largest_jump = f"if(slot_minutes <= {SHORT_BAR_MINUTES}, {SHORT_JUMP}, {LONG_JUMP})"
    return sql.query("clean/session_prices", summaries=summaries, largest_jump=largest_jump)

"""What the columns of an analyst's table of forecasts mean, from their names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from quantail.core.errors import FileError, LevelError, OptionError
from quantail.loaders.formats import ROLES, plain, role_names
from quantail.loaders.messages import listing
from quantail.loaders.tables import Table
from quantail.udfs.levels import tail_probability

_NAMES = {
    "date": [*ROLES["date"], "businessdate", "cob", "cobdate", "asof", "asofdate", "valuationdate", *ROLES["time"]],
    "symbol": [*ROLES["symbol"], "portfolio", "desk", "book", "fund", "strategy", "account"],
    "model": ["model", "method"],
    "level": ["level", "confidence", "confidencelevel", "alpha"],
    "horizon": ["horizon"],
    "span": ["span"],
    "origin": ["origin"],
}
OUTCOME_ROLES = ("ret", "loss", "actual", "hypothetical")
ROLE_NAMES = (*_NAMES, *OUTCOME_ROLES, "var", "es")


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


_MEASURES = {"es": _word(r"es|[cta]var|etl|expected.?shortfall"), "var": _word(r"va ?r|value.?at.?risk")}
_OUTCOME = _word(r"(?:log|daily)?ret(?:urns?)?|p ?[&n/]? ?l|profits?(?:.*loss)?|[ah]pl|gains?(?:.*loss)?")
_LOSS = _word("loss(?:es)?")
_REGULATORY = {"actual": _word("actual|apl|dirty"), "hypothetical": _word(r"hypo\w*|hpl|clean")}
_DERIVED = _word(r"breach\w*|exce[pe]\w+|violations?|hits?|flag|limit|utili[sz]ation|ratio|cum\w*|[my]td|date|level")
# From 100 days on, as in "HS 250d", it is the model's window.
_HORIZON = re.compile(r"(?<![\d.,])(\d{1,2})[ _-]?d(?:ays?)?(?![a-z])", re.IGNORECASE)
_LEVEL = re.compile(r"(?<![\d.,])(?:0?[.,]\d+(?!\d*\s*%)|[89]\d(?:[.,]\d+|_?\d)?(?!\d)\s*%?|\d+(?:[.,]\d+)?\s*%)")
_UNITS = _word("usd|eur|gbp|jpy|chf|pct|percent|in|at|daily|forecast")


@dataclass(frozen=True)
class Forecast:
    """A column of VaR or ES, with what its name says."""

    column: int
    model: str | None
    level: float | None
    horizon: int | None


@dataclass(frozen=True)
class Outcome:
    """A column of returns, P&L or losses. `kind` is actual or hypothetical, where a file has both."""

    column: int
    kind: str | None
    is_loss: bool


@dataclass
class ForecastLayout:
    roles: dict[str, int] = field(default_factory=dict)
    outcomes: list[Outcome] = field(default_factory=list)
    pairs: list[tuple[Forecast, Forecast | None]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def confidence_level(written: str) -> float:
    """0.99 from `0.99`, `99`, `99%`, or the tail probability `0.01` or `1%`."""
    try:
        value = float(written.replace("%", "").replace(",", "."))
    except ValueError:
        raise LevelError(f"the level is not a number such as 0.99: {written!r}") from None
    value /= 100 if "%" in written or value >= 1 else 1
    level = round(1 - value if 0 < value < 0.5 else value, 12)
    tail_probability(level)
    return level


def _level_in(name: str) -> re.Match[str] | None:
    """A model's name may hold a number too, as in "EWMA 0.94". The level has a percent sign, or is nearest to "VaR"."""
    words = [word.span() for pattern in _MEASURES.values() for word in pattern.finditer(name)]

    def doubt(number: re.Match[str]) -> tuple[bool, int, int]:
        gap = min((max(number.start() - end, start - number.end()) for start, end in words), default=0)
        return "%" not in number[0], max(gap, 1), -number.start()

    return min(_LEVEL.finditer(name), key=doubt, default=None)


def _forecast(column: int, name: str) -> Forecast:
    days = _HORIZON.search(name)
    rest = _HORIZON.sub(" ", name)
    if level := _level_in(rest):
        rest = f"{rest[: level.start()]} {rest[level.end() :]}"
    for pattern in (*_MEASURES.values(), _UNITS):
        rest = pattern.sub(" ", rest)
    return Forecast(
        column,
        "_".join(re.findall(r"[^\W_]+", rest)) or None,
        confidence_level(re.sub(r"^([89]\d)_?(\d)", r"\1.\2", level[0])) if level else None,
        int(days[1]) if days else None,
    )


def _chosen(table: Table, given: Mapping[str, str | int]) -> dict[str, int]:
    chosen = {}
    for role, wanted in given.items():
        if role not in ROLE_NAMES:
            raise OptionError(f"--column has no role {role!r}: the roles are {', '.join(ROLE_NAMES)}")
        found = [i for i, name in enumerate(table.names) if wanted in (i + 1, name)]
        found += [i for i, name in enumerate(table.names) if plain(name) == plain(str(wanted))]
        if not found:
            raise OptionError(f"--column {role}={wanted}: the columns are {listing(table.names)}")
        chosen[role] = found[0]
    return chosen


def _pair(table: Table, layout: ForecastLayout, forecasts: Mapping[str, list[Forecast]]) -> None:
    """An ES goes with the one VaR whose name does not contradict its own."""

    def agree(var: Forecast, es: Forecast) -> bool:
        parts = ((var.model, es.model), (var.level, es.level), (var.horizon, es.horizon))
        return all(theirs is None or own in (None, theirs) for own, theirs in parts)

    partners: dict[Forecast, Forecast] = {}
    for es in forecasts["es"]:
        fitting = [var for var in forecasts["var"] if agree(var, es)]
        if (
            len(fitting) == 1
            and fitting[0] not in partners
            and (fitting[0].level or not es.level or "level" in layout.roles)
        ):
            partners[fitting[0]] = es
        else:
            layout.notes.append(f"{table.label(es.column)} is not tested: it needs one VaR at its own level")
    layout.pairs = [(var, partners.get(var)) for var in forecasts["var"]]


def _keep_one_horizon(table: Table, layout: ForecastLayout, given: int) -> None:
    """The one outcome cannot cover two horizons."""
    horizons = {var: var.horizon or given for var, _ in layout.pairs}
    kept = given if given in horizons.values() else min(horizons.values())
    layout.pairs = [pair for pair in layout.pairs if horizons[pair[0]] == kept]
    layout.notes += [
        f"{table.label(var.column)} is not tested: if the outcome covers {days} day(s), give --horizon {days}"
        for var, days in horizons.items()
        if days != kept
    ]


def _is_loss(name: str) -> bool:
    return bool(_LOSS.search(name)) and not _OUTCOME.search(name)


def _outcome_roles(table: Table, names: Mapping[int, str]) -> dict[str, int]:
    """The one outcome, or a bank's actual and hypothetical P&L."""
    outcomes = [i for i, name in names.items() if _OUTCOME.search(name) or _LOSS.search(name)]
    kinds = {kind: [i for i in outcomes or names if word.search(names[i])] for kind, word in _REGULATORY.items()}
    actual, hypothetical = kinds.values()
    if len(actual) == len(hypothetical) == 1 and actual != hypothetical:
        return {kind: column for kind, [column] in kinds.items()}
    if len(outcomes) > 1:
        raise OptionError(f"{listing(map(table.label, outcomes))} could each be the outcome: give --column ret=NAME")
    return {"loss" if _is_loss(names[i]) else "ret": i for i in outcomes}


def find_layout(table: Table, given: Mapping[str, str | int], horizon: int | None) -> ForecastLayout:
    layout = ForecastLayout(_chosen(table, given))
    roles = layout.roles
    for role, spellings in _NAMES.items():
        free = [(i, role_names(name)) for i, name in enumerate(table.names) if i not in roles.values()]
        if found := [i for spelling in spellings for i, names in free if spelling in names]:
            roles.setdefault(role, found[0])
    if "date" not in roles and table.has_header and not table.names[0]:
        roles["date"] = 0
    # VaRHist and dailyPnL are two words each.
    words = {i: re.sub(r"(?<=VaR)(?=[A-Z])|(?<=[a-z]{2})(?=[A-Z])", " ", name) for i, name in enumerate(table.names)}
    rest = {i: name for i, name in words.items() if i not in roles.values() and not _DERIVED.search(name)}
    forecasts = {}
    for measure, pattern in _MEASURES.items():
        named = [i for i, name in rest.items() if pattern.search(name)]
        rest = {i: name for i, name in rest.items() if i not in named}
        forecasts[measure] = [_forecast(i, words[i]) for i in ([roles.pop(measure)] if measure in roles else named)]
    if not roles.keys() & OUTCOME_ROLES:
        roles |= _outcome_roles(table, rest)
    layout.outcomes = [
        Outcome(roles[role], role, _is_loss(words[roles[role]]))
        if role in _REGULATORY
        else Outcome(roles[role], None, role == "loss")
        for role in OUTCOME_ROLES
        if role in roles and (role != "loss" or "ret" not in roles)
    ]
    present = {"date": "date" in roles, "ret": layout.outcomes, "var": forecasts["var"]}
    if missing := next((role for role, is_there in present.items() if not is_there), None):
        has = f"the columns {listing(table.names)}" if table.has_header else "no header"
        raise FileError(f"it needs a date, a return or P&L, and a VaR, but has {has}: give --column {missing}=NAME")
    _pair(table, layout, forecasts)
    _keep_one_horizon(table, layout, horizon or 1)
    return layout

"""Numbers as people write them: decimal commas, thousands separators and words for 'none'."""

import re

from quantail.errors import OptionError
from quantail.loaders.formats import Format
from quantail.loaders.inquiry import Inquiry
from quantail.sql import literal, query

_NONE = ("", "-", ".", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n")


def decimal_mark(inquiry: Inquiry, declared: Format, columns: list[int]) -> str:
    table = inquiry.table
    texts = [f"c{column}" for column in columns if table.types[column] == "VARCHAR"]
    if not texts:
        return "."
    if mark := inquiry.given("decimal"):
        return mark

    def anywhere(pattern: str) -> str:
        return " or ".join(f"regexp_matches({text}, {literal(pattern)})" for text in texts)

    def proof_of(mark: str, other: str) -> str:
        # Anything but one to three digits, the mark and three digits; or the other mark used twice.
        unlike_thousands = rf"(^|[^\d.,])(0|\d{{4,}})[{mark}]\d|[{mark}](\d\d?|\d{{4,}})($|[^\d.,])"
        return anywhere(rf"{unlike_thousands}|[{other}]\d{{3}}[.,]\d")

    # Between commas a point is a decimal point, as it is in every vendor's own files.
    points_are_decimal = table.delimiter == "," or declared.name != "generic"
    points, commas = inquiry.evidence(
        anywhere(r"\.\d") if points_are_decimal else proof_of(".", ","), proof_of(",", ".")
    )
    if points or commas:
        mark = "," if commas > points or (commas and _groups_with_points(inquiry, columns)) else "."
        if mark == "," or not points_are_decimal:
            inquiry.settled["decimal"] = mark
        return mark
    marked = anywhere(r"\d[.,]\d")
    doubtful = inquiry.con.sql(
        f"select {', '.join(texts)} from ({table.sql}) where {marked} limit 1"
    ).fetchall()
    if not doubtful:
        return "."
    if mark := inquiry.recall("decimal"):
        return mark
    example = next(value for value in doubtful[0] if value and ("." in value or "," in value))
    raise OptionError(
        f"in {example!r} the mark may be decimal or for thousands: give --decimal . or --decimal ,"
    )


def _groups_with_points(inquiry: Inquiry, columns: list[int]) -> bool:
    values = [value for column in columns for value in inquiry.table.values(column)]
    groups = [group.split(",")[0] for value in values for group in value.split(".")[1:]]
    return all(len(group) == 3 for group in groups) and any(re.search(r"\.\d{3},", value) for value in values)


def number(column: int, type_name: str, mark: str) -> str:
    if type_name != "VARCHAR":
        return f"try_cast(c{column} as double)"
    return query("loading/number", text=f"c{column}", mark=mark, other="," if mark == "." else ".")


def is_blank(column: int) -> str:
    return f"coalesce(lower(trim(c{column}::varchar)), '') in ({', '.join(map(literal, _NONE))})"

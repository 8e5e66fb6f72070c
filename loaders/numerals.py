"""Numbers as people write them: decimal commas, thousands separators and words for 'none'."""

from quantail.core.errors import OptionError
from quantail.loaders.formats import GENERIC, Format
from quantail.loaders.inquiry import Inquiry
from quantail.sql import literal, query

BLANKS = ("", "-", ".", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n", "#n/a n/a")


def decimal_mark(inquiry: Inquiry, declared: Format, columns: list[int]) -> str:
    table = inquiry.table
    texts = [f"c{column}" for column in columns if table.types[column] == "VARCHAR"]
    if not texts:
        return "."
    if mark := inquiry.given("decimal") or table.decimal:
        return mark

    def anywhere(pattern: str) -> str:
        return " or ".join(f"regexp_matches({text}, {literal(pattern)})" for text in texts)

    def proof_of(mark: str, other: str) -> str:
        # Anything but one to three digits, the mark and three digits; or the other mark used twice.
        unlike_thousands = rf"(^|[^\d.,])(0|\d{{4,}})[{mark}]\d|[{mark}](\d\d?|\d{{4,}})($|[^\d.,])"
        return anywhere(rf"{unlike_thousands}|[{other}]\d{{3}}[.,]\d")

    any_point, any_comma = anywhere(r"\.\d"), anywhere(r",\d")
    for_point, for_comma, points, commas = inquiry.evidence(
        proof_of(".", ","), proof_of(",", "."), any_point, any_comma
    )
    # A few stray values must not turn everyone else's decimal mark into a thousands separator.
    if for_comma > for_point and 2 * for_comma >= points:
        inquiry.settled["decimal"] = ","
        return ","
    # Between commas a point is a decimal point, as it is in every vendor's own files.
    if (table.delimiter == "," and points) or (not commas and (not points or declared is not GENERIC)):
        return "."
    if for_point and 2 * for_point >= commas:
        inquiry.settled["decimal"] = "."
        return "."
    if mark := inquiry.recall("decimal"):
        return mark
    marked = inquiry.row(f"select {', '.join(texts)} from ({table.sql}) where {any_point} or {any_comma} limit 1")
    example = next(value for value in marked if value and ("." in value or "," in value))
    raise OptionError(f"in {example!r} the mark may be decimal or for thousands: give --decimal . or --decimal ,")


def number(column: int, type_name: str, mark: str) -> str:
    if type_name != "VARCHAR":
        return f"try_cast(c{column} as double)"
    return query("loaders/number", text=f"c{column}", mark=mark, other="," if mark == "." else ".")


def is_blank(column: int) -> str:
    return f"coalesce(lower(trim(c{column}::varchar)), '') in ({', '.join(map(literal, BLANKS))})"

"""Small tables with a date on each row, such as splits or positions, read by the same rules as market data."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from duckdb import DuckDBPyConnection

from quantail.core.engine import fetch_dicts
from quantail.core.errors import RowError
from quantail.loaders.formats import GENERIC, role_names
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.numerals import decimal_mark, is_blank, number
from quantail.loaders.options import ReadOptions
from quantail.loaders.stamps import read_days
from quantail.loaders.tables import Table
from quantail.loaders.zones import DAY

Row = dict[str, Any]


def find_columns(table: Table, names: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """For each role that the table has, the column with the earliest of its names."""
    found = {}
    for role, usual in names.items():
        matches = [column for name in usual for column, given in enumerate(table.names) if name in role_names(given)]
        if matches:
            found[role] = matches[0]
    return found


def read_rows(
    con: DuckDBPyConnection, table: Table, options: ReadOptions, columns: Mapping[str, int], numeric: Sequence[str]
) -> list[Row]:
    """Each row has its `place` and `flaw`, each role's text, `<role>_number` for a numeric role, and `day`.

    A blank text, and a number or a day that cannot be read, is None.
    """
    inquiry, numbers = Inquiry(con, table, options, lambda _: None), {r: columns[r] for r in numeric if r in columns}
    mark = decimal_mark(inquiry, GENERIC, list(numbers.values()))
    # "NA" is a blank anywhere else, but it is also a ticker.
    fields = {
        role: f"if({'false' if role == 'symbol' else is_blank(column)}, null, trim(c{column}::varchar))"
        for role, column in columns.items()
    }
    for role, column in numbers.items():
        fields[f"{role}_number"] = f"if({is_blank(column)}, null, {number(column, table.types[column], mark)})"
    steps = ""
    if "date" in columns:
        stamps = read_days(inquiry, GENERIC, columns["date"])
        fields["day"] = stamps.wall_ns
        steps = "".join(f", {expression} as {name}" for name, expression in stamps.steps.items())
    named = ", ".join(f'{expression} as "{name}"' for name, expression in fields.items())
    rows = fetch_dicts(con.sql(f"select seq, flaw, {named} from (select *{steps} from ({table.sql})) order by seq"))
    for row in rows:
        row["place"] = table.place(row["seq"])
        if row.get("day") is not None:
            row["day"] = date(1970, 1, 1) + timedelta(row["day"] // DAY)
    return rows


def require(row: Row, checks: Iterable[tuple[object, str]]) -> None:
    """Stops at a row that is malformed, has a bad date, or fails a check, with the cause."""
    dated = (row.get("day", date.min), f"the date is not valid: {row.get('date') or ''!r}")
    for holds, cause in ((not row["flaw"], row["flaw"]), dated, *checks):
        if not holds:
            raise RowError(f"{row['place']}: {cause}")

"""The cells of a table of forecasts as typed columns, with the line of the first that cannot be read."""

import re
from dataclasses import replace

import polars as pl

from quantail.core.errors import FileError, RowError
from quantail.loaders.forecast_columns import ForecastLayout
from quantail.loaders.formats import GENERIC
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.numerals import decimal_mark, is_blank, number
from quantail.loaders.stamps import read_days
from quantail.sql import query

_SERIAL_DAY = re.compile(r"[2-7]\d{4}(?:\.\d*)?")
_DATES = ("date", "origin")


def _select(inquiry: Inquiry, layout: ForecastLayout, amounts: list[int]) -> str:
    """seq, flaw, each column's text as textN and its value as valueN."""
    table, steps = inquiry.table, dict[str, str]()
    fields = {
        f"text{column}": query("loaders/plain_name", text=f"written{column}")
        for column in (*layout.roles.values(), *amounts)
    }
    written = ", ".join(f"c{column}::varchar as written{column}" for column in {*layout.roles.values(), *amounts})
    plain = [
        f"{query('loaders/plain_amount', text=f'c{column}')} as c{column}"
        for column in amounts
        if table.types[column] == "VARCHAR"
    ]
    rows = (
        f"select * {f'''replace ({', '.join(plain)})''' if plain else ''} from (select *, {written} from ({table.sql}))"
    )
    mark = decimal_mark(replace(inquiry, table=replace(table, sql=rows)), GENERIC, amounts)
    for column in amounts:
        divisor = f"case when contains(written{column}, '%') then 100 else 1 end"
        fields[f"value{column}"] = f"nullif(({number(column, table.types[column], mark)}) / {divisor}, 'nan')"
        fields[f"text{column}"] = f"case when not {is_blank(column)} then written{column} end"
    for column in (layout.roles[role] for role in _DATES if role in layout.roles):
        values = table.values(column)
        if 2 * sum(bool(_SERIAL_DAY.fullmatch(value)) for value in values) >= len(values) > 0:
            inquiry.notes.append(f"{table.label(column)} is taken for a spreadsheet's serial days")
            fields[f"value{column}"] = f"try(date '1899-12-30' + floor(c{column}::double)::integer)"
            continue
        stamps = read_days(inquiry, GENERIC, column)
        steps |= stamps.steps
        fields[f"value{column}"] = f"make_timestamp(({stamps.wall_ns})::bigint // 1000)::date"
    named = [", ".join(f"{sql} as {name}" for name, sql in part.items()) for part in (fields, {"same": "1", **steps})]
    return f"select seq, flaw, {named[0]} from (select *, {named[1]} from ({rows})) order by seq"


def read_cells(inquiry: Inquiry, layout: ForecastLayout) -> pl.DataFrame:
    table, day = inquiry.table, layout.roles["date"]
    amounts = sorted({part.column for parts in (layout.outcomes, *layout.pairs) for part in parts if part})
    cells = inquiry.con.sql(_select(inquiry, layout, amounts)).pl()
    # Totals and remarks under the table have no digit where the date should be.
    dated = cells.filter(pl.col(f"text{day}").str.contains(r"^\d|^\w+\.? \d") | pl.col(f"value{day}").is_not_null())
    if dated.is_empty():
        raise FileError(f"{table.label(day)} holds no dates")
    if footer := len(cells.filter(pl.col("seq") > dated["seq"][-1])):
        inquiry.notes.append(f"{footer} line(s) under the table have no date, and are left out")
        cells = cells.head(-footer)

    def unread(column: int, kind: str, is_needed: bool) -> pl.Expr:
        text, value = pl.col(f"text{column}"), pl.col(f"value{column}")
        is_bad = value.is_null() | value.cast(pl.Float64).is_infinite()
        cause = pl.lit(f"{table.label(column)} is not {kind}: '") + text.fill_null("") + "'"
        return pl.when(is_bad & (text.is_not_null() | is_needed)).then(cause)

    causes = [unread(layout.roles[role], "a date", role == "date") for role in _DATES if role in layout.roles]
    causes += [unread(column, "a number", False) for column in amounts]
    bad = cells.select("seq", cause=pl.coalesce(pl.col("flaw").cast(pl.String), *causes)).drop_nulls()
    if len(bad):
        raise RowError(f"{table.place(bad['seq'][0])}: {bad['cause'][0][:300]}")
    return cells

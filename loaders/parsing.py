"""A table's fields as typed values, with the cause for each row that is malformed."""

from quantail.loaders.adjustments import SPLIT_RATIO
from quantail.loaders.inquiry import Inquiry
from quantail.loaders.layouts import Layout, find_column
from quantail.loaders.numerals import decimal_mark, is_blank, number
from quantail.loaders.stamps import Stamps, read_days
from quantail.sql import literal, query

PRICES = ("price", "bid", "ask", "open", "high", "low", "adj_close", "dividend")
NUMBERS = (*PRICES, "size", "bid_size", "ask_size", "trade_count", "correction", "split")


def parsed_rows(inquiry: Inquiry, layout: Layout, stamps: Stamps) -> str:
    table = inquiry.table
    sources = {role: layout.columns.get(role, ()) for role in NUMBERS}
    sources["price"] = sources["price"] or layout.columns.get("close", ())
    numeric = sorted({column for columns in sources.values() for column in columns})
    mark = decimal_mark(inquiry, layout.format, numeric)
    numbers = {column: number(column, table.types[column], mark) for column in numeric}
    for column in sources["correction"]:
        numbers[column] = f"coalesce({numbers[column]}, try_cast(c{column} as boolean)::integer)"
    for column in sources["split"]:
        ratio = query("loaders/ratio", text=f"c{column}::varchar", pattern=SPLIT_RATIO)
        numbers[column] = f"coalesce({numbers[column]}, {ratio})"
    expiry = Stamps("null")
    if "last_trade" in layout.columns:
        expiry = read_days(inquiry, layout.format, layout.columns["last_trade"][0])

    stamp_columns = [column for role in ("date", "time") for column in layout.columns.get(role, ())]
    steps = stamps.steps | expiry.steps | {f"n{column}": sql for column, sql in numbers.items()}
    return query(
        "loaders/parsed",
        fields=table.sql,
        wanted=_wanted(inquiry, layout),
        steps=", ".join(f"{sql} as {name}" for name, sql in steps.items()),
        wall_ns=stamps.wall_ns,
        offset_ns=stamps.offset_ns,
        instant=stamps.instant,
        stamp_text=f"concat_ws(' ', {', '.join(f'c{column}::varchar' for column in stamp_columns)})",
        # For typed columns `text` is built by casting, which must not happen for every row.
        whole_row="': ''' || text || ''''" if table.delimiter else "''",
        symbol=_symbol(inquiry, layout),
        venue=_text(inquiry, layout, "venue"),
        contract=_text(inquiry, layout, "contract"),
        last_trade_ns=expiry.wall_ns,
        condition=f"c{layout.column('condition')}::varchar" if "condition" in layout.columns else "null",
        numbers=", ".join(f"{_value(layout, role, columns)} as {role}" for role, columns in sources.items()),
        bad_numbers="\n".join(
            f"when n{column} is null and not {is_blank(column)} then "
            f"{literal(table.label(column) + ' is not a number: ')} || '''' || c{column}::varchar || ''''"
            for column in numeric
            if is_parsed(table.types[column])
        ),
    )


def is_parsed(type_name: str) -> bool:
    """Whether a column of this type has to be parsed, or checked, to give numbers."""
    return not (type_name.endswith(("INT", "INTEGER")) or type_name.startswith(("DOUBLE", "FLOAT", "DECIMAL"))) or (
        type_name.endswith("]")
    )


def _value(layout: Layout, role: str, columns: tuple[int, ...]) -> str:
    if not columns:
        return "null::double"
    value = f"n{columns[0]}"
    if len(columns) == 2:
        value = query("loaders/mid", bid=value, ask=f"n{columns[1]}")
    usable = " and ".join([f"isfinite({value})", *(f"{value} != {v}" for v in layout.format.missing.get(role, ()))])
    scale = layout.price_scale if role in PRICES else None
    return f"case when {usable} then {value}{f' / {float(scale)!r}::double' if scale else ''} end"


def _text(inquiry: Inquiry, layout: Layout, role: str) -> str:
    column = layout.column(role)
    if column is None:
        return "null"
    return f"nullif(trim(c{column}), '')" if inquiry.table.delimiter else f"c{column}::varchar"


def _symbol(inquiry: Inquiry, layout: Layout) -> str:
    root = _text(inquiry, layout, "symbol")
    if "suffix" not in layout.columns:
        return root
    suffix = f"trim({_text(inquiry, layout, 'suffix')})"
    plain = ", ".join(map(literal, ["", *layout.format.plain_suffixes]))
    return f"{root} || case when {suffix} not in ({plain}) then '.' || {suffix} else '' end"


def _wanted(inquiry: Inquiry, layout: Layout) -> str:
    """Leaves out the messages of a feed that are not of the kind being read."""
    declared = layout.format
    conditions = []
    if layout.kind == "trades":
        for reference, values in declared.trades_where.items():
            if (column := find_column(inquiry.table, reference)) is None:
                continue
            conditions.append(f"trim(c{column}::varchar) in ({', '.join(map(literal, values))})")
    if declared.changes_only:
        roles = ("price",) if layout.kind == "trades" else ("bid", "ask")
        conditions.append(" or ".join(f"not {is_blank(layout.columns[role][0])}" for role in roles))
    wanted = f"(flaw is not null or ({' and '.join(conditions)}))" if conditions else "true"
    return f"{wanted} and c0::varchar is distinct from {literal(declared.trailer)}" if declared.trailer else wanted

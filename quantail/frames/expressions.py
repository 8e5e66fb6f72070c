"""The `risk` namespace of Polars expressions and series: one method for each public SQL function."""

from collections.abc import Callable
from functools import cache, partial
from inspect import Parameter, Signature
from typing import Any

import polars as pl

from quantail.core.errors import OptionError
from quantail.udfs.catalog import PUBLIC
from quantail.udfs.declaration import Udf


@cache
def _empty_column(sql_type: str) -> Any:
    """The Arrow form that DuckDB gives this type, so that a function gets the same arrays from both callers."""
    import duckdb

    with duckdb.connect(config={"threads": "1"}) as con:
        return con.sql(f"select null::{sql_type} where false").to_arrow_table().column(0)


def _dtype(sql_type: str) -> pl.DataType:
    return pl.Series(_empty_column(sql_type)).dtype


def _converts(given: Any, wanted: Any) -> bool:
    """Polars would also cast a number to a list of one, text to a number and 2.5 to 2, which SQL refuses."""
    if given == pl.Null:
        return True
    if isinstance(wanted, pl.List):
        return isinstance(given, pl.List | pl.Array) and _converts(given.inner, wanted.inner)
    if wanted.is_numeric():
        return given.is_integer() if wanted.is_integer() else given.is_numeric()
    return given == wanted or (wanted == pl.String and isinstance(given, pl.Categorical | pl.Enum))


def _argument(udf: Udf, column: pl.Series) -> Any:
    sql_type = udf.parameters[column.name]
    wanted = _dtype(sql_type)
    if not _converts(column.dtype, wanted):
        is_flat = isinstance(wanted, pl.List) and column.dtype.is_numeric()
        hint = "; `.implode()` gathers a column or a group into a list" if is_flat else ""
        raise OptionError(f"{udf.name} takes {wanted} for `{column.name}`, not {column.dtype}{hint}")
    return column.cast(wanted).to_arrow().cast(_empty_column(sql_type).type)


def _evaluate(udf: Udf, rows: pl.Series) -> pl.Series:
    arguments = [_argument(udf, column) for column in rows.struct.unnest()]
    empty = _empty_column(udf.return_type)
    return pl.Series(udf(*arguments).cast(empty.type) if len(rows) else empty)


def _expression(given: Any, sql_type: str) -> pl.Expr:
    """Text names a column, as elsewhere in Polars, unless the parameter itself is text."""
    if isinstance(given, pl.Expr):
        return given
    if isinstance(given, str) and sql_type != "VARCHAR":
        return pl.col(given)
    if sql_type.endswith("[]") and hasattr(given, "__len__") and not isinstance(given, pl.Series):
        return pl.lit(pl.Series(given, dtype=_dtype(sql_type[:-2]))).implode()
    return pl.lit(given)


class Risk:
    """quantail's functions. Each takes this column as its first argument, and gives a struct."""

    def __init__(self, column: pl.Expr | pl.Series) -> None:
        self._column = column


def _method(udf: Udf) -> Callable[..., Any]:
    first, *others = udf.parameters
    signature = Signature([Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in ("self", *others)])

    def method(self: Risk, *positional: Any, **named: Any) -> Any:
        given = signature.bind(self, *positional, **named).arguments | {first: self._column}
        arguments = {name: _expression(given[name], kind) for name, kind in udf.parameters.items()}
        # A struct broadcasts the constants to the column's length.
        result = pl.struct(one.alias(name) for name, one in arguments.items()).map_batches(
            partial(_evaluate, udf), _dtype(udf.return_type), is_elementwise=True
        )
        if name := arguments[first].meta.output_name(raise_if_undetermined=False):
            result = result.alias(name)
        return pl.select(result).to_series().alias(self._column.name) if isinstance(self._column, pl.Series) else result

    about = f"{udf.about}\n\nThis column is `{first}`. The struct has {', '.join(udf.fields)}."
    for attribute, value in {"name": udf.name, "qualname": f"Risk.{udf.name}", "doc": about}.items():
        setattr(method, f"__{attribute}__", value)
    method.__signature__ = signature  # type: ignore[attr-defined]
    return method


for _udf in PUBLIC:
    setattr(Risk, _udf.name, _method(_udf))
pl.api.register_expr_namespace("risk")(Risk)
pl.api.register_series_namespace("risk")(Risk)

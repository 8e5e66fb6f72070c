"""Turns a Polars filter into a DuckDB one that keeps at least the same rows. Polars then applies it exactly."""

import io
import json
import operator
from collections.abc import Iterator
from functools import reduce
from typing import Any

import polars as pl
from duckdb import ColumnExpression, ConstantExpression, Expression

# A node of a Polars expression, as JSON.
Node = dict[str, Any]

_COMPARISONS = {
    "Eq": operator.eq,
    "NotEq": operator.ne,
    "Lt": operator.lt,
    "LtEq": operator.le,
    "Gt": operator.gt,
    "GtEq": operator.ge,
}
_AND, _OR = ("And", "LogicalAnd"), ("Or", "LogicalOr")


def _parsed(node: Node) -> pl.Expr:
    return pl.Expr.deserialize(io.StringIO(json.dumps(node)), format="json")


def _split(node: Node) -> tuple[str, list[Any]]:
    """The operation's name, and its operands."""
    match node:
        case {"BinaryExpr": {"left": left, "op": name, "right": right}}:
            return name, [left, right]
        case {"Function": {"input": operands, "function": {"Boolean": function}}}:
            return function if isinstance(function, str) else next(iter(function)), operands
    return "", []


def _conjuncts(node: Node) -> Iterator[Node]:
    name, operands = _split(node)
    if name in _AND:
        for operand in operands:
            yield from _conjuncts(operand)
    else:
        yield node


def _constants(node: Any, dtype: pl.DataType, in_list: bool) -> list[Expression] | None:
    """None unless they have the column's own type, since the two engines convert between types differently."""
    if "Literal" not in node:
        return None
    values = pl.select(_parsed(node)).to_series()
    if len(values) != 1:
        return None
    if in_list and isinstance(values.dtype, pl.List) and not values.has_nulls():
        values = values[0]
    comparable = values.dtype == dtype or (values.dtype.is_signed_integer() and dtype.is_signed_integer())
    if not comparable or dtype.is_nested() or values.has_nulls():
        return None
    return [ConstantExpression(value) for value in values]


def _translated(node: Node, schema: pl.Schema) -> Expression | None:
    name, operands = _split(node)
    if name in _AND + _OR:
        sides = [side for operand in operands if (side := _translated(operand, schema)) is not None]
        if name in _AND:
            return reduce(operator.and_, sides) if sides else None
        return reduce(operator.or_, sides) if len(sides) == len(operands) else None
    if not operands or not isinstance(operands[0], dict) or operands[0].get("Column") not in schema:
        return None
    column, dtype = ColumnExpression(operands[0]["Column"]), schema[operands[0]["Column"]]
    constants = [_constants(operand, dtype, in_list=name == "IsIn") for operand in operands[1:]]
    match name, constants:
        case "IsNull", []:
            return column.isnull()
        case "IsNotNull", []:
            return column.isnotnull()
        case "IsBetween", [[low], [high]]:
            return (column >= low) & (column <= high)
        case "IsIn", [[first, *others]]:
            return column.isin(first, *others)
        case _, [[value]] if name in _COMPARISONS:
            return _COMPARISONS[name](column, value)
    return None


def split_filter(predicate: pl.Expr, schema: pl.Schema) -> tuple[Expression | None, list[pl.Expr]]:
    """What DuckDB can apply first, and what Polars must apply to the rows that are left."""
    try:
        tree = json.loads(predicate.meta.serialize(format="json"))
    except pl.exceptions.PolarsError:
        # It holds a Python function that cannot be pickled.
        return None, [predicate]
    # A `Display` node is a pruning hint for a top-k further up, which cannot be evaluated on its own.
    parts = list(_conjuncts(tree))
    real = [part for part in parts if "Display" not in part]
    # JSON has no infinity, so the filter is rebuilt from it only where it must be.
    exact = [predicate] if real == parts else list(map(_parsed, real))
    try:
        return _translated(tree, schema), exact
    except pl.exceptions.PolarsError:
        return None, exact


def parts_about(column: str, predicate: pl.Expr, schema: pl.Schema) -> tuple[list[pl.Expr], list[pl.Expr]]:
    """The parts of a filter that compare this column with constants, and what applies the whole filter exactly."""
    pushed, exact = split_filter(predicate, pl.Schema({column: schema[column]}))
    if pushed is None:
        return [], exact
    parts = (part for part in _conjuncts(json.loads(predicate.meta.serialize(format="json"))) if "Display" not in part)
    return [part for part in map(_parsed, parts) if set(part.meta.root_names()) == {column}], exact

"""Eight floats as one value in a kernel, for loops that numba would not put on the vector units by itself.

Such values take +, -, *, / and `abs`, also with plain floats. Each function's body says in NumPy what its instructions
do. Sums are made in the order written, so they depend on no array's address.
"""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from quantail.udfs.arrays import Floats

LANES = 8
_DOUBLES, _SINGLES = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.FloatType(), LANES)
_INDEX, _FUSED = ir.IntType(32), ("contract",)


def spread(value: float) -> Floats:
    return np.full(LANES, value)


def load(values: Floats | NDArray[np.float32], at: int) -> Floats:
    """Of a contiguous array, taken as flat. Bounds are not checked."""
    return values.ravel()[at : at + LANES].astype(np.float64)


def look_up(values: Floats, positions: Floats) -> Floats:
    """The positions are rounded down."""
    return values[positions.astype(np.int32)]


def store(values: Floats, at: int, lanes: Floats) -> None:
    values.ravel()[at : at + LANES] = lanes


def either(test: Floats, if_not_negative: Floats | float, otherwise: Floats | float) -> Floats:
    """A NaN picks `otherwise`."""
    return np.where(test >= 0, if_not_negative, otherwise)


def add_up(lanes: Floats) -> float:
    return float(reduce(operator.add, lanes))


def root(lanes: Floats) -> Floats:
    return np.sqrt(lanes)


def inverse_root(lanes: Floats) -> Floats:
    """To 13 digits, within the range of single precision."""
    return 1 / np.sqrt(lanes)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _define(function: Any, result: Any, forms: list[tuple[Any, ...]], emit: Callable[..., Any]) -> None:
    """`emit` is given LLVM's builder and the arguments: floats spread over the lanes, and arrays as their address."""

    def takes(*given: Any) -> Any:
        is_flat = all(kind.layout == "C" for kind in given if isinstance(kind, types.Array))
        fits = (len(form) == len(given) and all(map(isinstance, given, form)) for form in forms)
        return result if any(fits) and is_flat else None

    def lower(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        def prepared(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Float):
                first = builder.insert_element(_DOUBLES(None), value, _INDEX(0))
                return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))
            return value

        made = emit(builder, *map(prepared, signature.args, given))
        return context.get_dummy_value() if result == types.none else made

    # numba reads the number of arguments from the signature.
    typers = (lambda a: takes(a), lambda a, b: takes(a, b), lambda a, b, c: takes(a, b, c))
    type_callable(function)(lambda _: typers[len(forms[0]) - 1])
    for form in forms:
        lower_builtin(function, *form)(lower)


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), [value])


def _address(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), ir.VectorType(data.type.pointee, LANES).as_pointer())


def _load(builder: Any, data: Any, at: Any) -> Any:
    value = builder.load(_address(builder, data, at), align=4)
    return value if value.type == _DOUBLES else builder.fpext(value, _DOUBLES)


def _look_up(builder: Any, data: Any, positions: Any) -> Any:
    whole, found = builder.fptosi(positions, ir.VectorType(_INDEX, LANES)), _DOUBLES(None)
    for lane in map(_INDEX, range(LANES)):
        at = builder.zext(builder.extract_element(whole, lane), ir.IntType(64))
        found = builder.insert_element(found, builder.load(builder.gep(data, [at])), lane)
    return found


def _inverse_root(builder: Any, value: Any) -> Any:
    """Single precision and one of Newton's steps take half the time of a root and a division."""
    single = _call(builder, f"sqrt.v{LANES}f32", builder.fptrunc(value, _SINGLES))
    guess = builder.fpext(builder.fdiv(_SINGLES(1.0), single), _DOUBLES)
    half = builder.fmul(builder.fmul(value, _DOUBLES(0.5)), builder.fmul(guess, guess), flags=_FUSED)
    return builder.fmul(guess, builder.fsub(_DOUBLES(1.5), half, flags=_FUSED))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, one, other: getattr(builder, name)(one, other, flags=_FUSED)


_MIXED = [(_Lanes, _Lanes), (_Lanes, types.Float), (types.Float, _Lanes)]
_define(operator.add, _LANES, _MIXED, _arithmetic("fadd"))
_define(operator.sub, _LANES, _MIXED, _arithmetic("fsub"))
_define(operator.mul, _LANES, _MIXED, _arithmetic("fmul"))
_define(operator.truediv, _LANES, _MIXED, _arithmetic("fdiv"))
_define(abs, _LANES, [(_Lanes,)], lambda builder, value: _call(builder, f"fabs.v{LANES}f64", value))
_define(root, _LANES, [(_Lanes,)], lambda builder, value: _call(builder, f"sqrt.v{LANES}f64", value))
_define(inverse_root, _LANES, [(_Lanes,)], _inverse_root)
_define(spread, _LANES, [(types.Float,)], lambda _, value: value)
_define(load, _LANES, [(types.Array, types.Integer)], _load)
_define(look_up, _LANES, [(types.Array, _Lanes)], _look_up)
_define(
    store,
    types.none,
    [(types.Array, types.Integer, _Lanes)],
    lambda builder, data, at, value: builder.store(value, _address(builder, data, at), align=8),
)
_define(
    either,
    _LANES,
    list(product([_Lanes], [_Lanes, types.Float], [_Lanes, types.Float])),
    lambda builder, test, one, other: builder.select(builder.fcmp_ordered(">=", test, _DOUBLES(0.0)), one, other),
)
_define(
    add_up,
    types.float64,
    [(_Lanes,)],
    lambda builder, value: reduce(builder.fadd, (builder.extract_element(value, _INDEX(at)) for at in range(LANES))),
)

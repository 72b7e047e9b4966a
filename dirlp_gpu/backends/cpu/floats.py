"""Sixteen float32 values as one number, for kernels. Left to itself, LLVM takes four at a time from int64 arrays."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from dirlp_gpu.backends.cpu.lanes import load_vector, repeated

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _Floats(types.Type):
    pass


_FLOATS = _Floats("floats")
register_model(_Floats)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@intrinsic
def _load(typing_context: Any, values: Any, start: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loaded = load_vector(context, builder, values, arguments[0], arguments[1], WIDTH)
        if isinstance(values.dtype, types.Integer):
            return builder.sitofp(loaded, _VECTOR)
        return loaded if values.dtype == types.float32 else builder.fptrunc(loaded, _VECTOR)

    return _FLOATS(values, start), build


@intrinsic
def _store(typing_context: Any, values: Any, start: Any, floats: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = builder.gep(context.make_array(values)(context, builder, arguments[0]).data, [arguments[1]])
        builder.store(arguments[2], builder.bitcast(first, _VECTOR.as_pointer()), align=4)

    return types.void(values, start, _FLOATS), build


@intrinsic
def _not_above(typing_context: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<=", *arguments), ir.IntType(WIDTH)), ir.IntType(64))

    return types.uint64(_FLOATS, _FLOATS), build


def at_most(values: Any, most: float) -> Any:
    return np.minimum(values, most)


def _define(function: Any, operation: Callable[[Any, Any, Any], Any]) -> None:
    """Teach kernels a function of two operands, lane by lane. Either may be a plain number."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (
            value if kind == _FLOATS else repeated(builder, context.cast(builder, value, kind, types.float32), WIDTH)
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return operation(builder, *operands)

    type_callable(function)(lambda context: lambda left, right: _FLOATS if _FLOATS in (left, right) else None)
    for operands in ((_Floats, _Floats), (_Floats, types.Number), (types.Number, _Floats)):
        lower_builtin(function, *operands)(build)


_define(operator.add, partial(ir.IRBuilder.fadd, flags=["contract"]))
_define(operator.sub, partial(ir.IRBuilder.fsub, flags=["contract"]))
_define(operator.mul, partial(ir.IRBuilder.fmul, flags=["contract"]))
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(at_most, lambda builder, left, right: builder.select(builder.fcmp_ordered("<", left, right), left, right))

load: Callable[[np.ndarray, Any], Any] = _load  # values[start : start + 16], of any type
store: Callable[[np.ndarray, Any, Any], None] = _store
not_above: Callable[[Any, Any], Any] = _not_above  # a bit for each lane

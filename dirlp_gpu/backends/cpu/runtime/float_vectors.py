"""Sixteen or eight float32 values as one number, for kernels. By itself, LLVM takes four at a time from int64."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from dirlp_gpu.backends.cpu.runtime.int_vectors import load_vector, repeated, store_vector

WIDTH = 16


def aligned_zeros(count: int) -> np.ndarray:
    """Of float32, from the start of a cache line, so that no vector straddles two."""
    lines = np.zeros(count + 16, np.float32)
    return lines[-lines.ctypes.data % 64 // 4 :]


class _Floats(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"floats{width}")
        self.width, self.vector = width, ir.VectorType(ir.FloatType(), width)


_FLOATS = _Floats(WIDTH)
register_model(_Floats)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _loader(floats: _Floats) -> Any:
    @intrinsic
    def load(typing_context: Any, values: Any, start: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            loaded = load_vector(context, builder, values, arguments[0], arguments[1], floats.width)
            if isinstance(values.dtype, types.Integer):
                return builder.sitofp(loaded, floats.vector)
            return loaded if values.dtype == types.float32 else builder.fptrunc(loaded, floats.vector)

        return floats(values, start), build

    return load


@intrinsic
def _store(typing_context: Any, values: Any, start: Any, floats: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        store_vector(context, builder, values, *arguments)

    return types.void(values, start, floats), build


@intrinsic
def _not_above(typing_context: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<=", *arguments), ir.IntType(WIDTH)), ir.IntType(64))

    return types.uint64(_FLOATS, _FLOATS), build


def at_most(values: Any, most: float) -> Any:
    return np.minimum(values, most)


def at_least(values: Any, least: Any) -> Any:
    return np.maximum(values, least)


def _define(function: Any, operation: Callable[[Any, Any, Any], Any]) -> None:
    """Teach kernels a function of two operands, lane by lane. Either may be a plain number."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = signature.return_type
        operands = (
            value
            if kind == floats
            else repeated(builder, context.cast(builder, value, kind, types.float32), floats.width)
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return operation(builder, *operands)

    def result_type(left: Any, right: Any) -> Any:
        return next((each for each in (left, right) if isinstance(each, _Floats)), None)

    type_callable(function)(lambda context: result_type)
    for operands in ((_Floats, _Floats), (_Floats, types.Number), (types.Number, _Floats)):
        lower_builtin(function, *operands)(build)


_define(operator.add, partial(ir.IRBuilder.fadd, flags=["contract"]))
_define(operator.sub, partial(ir.IRBuilder.fsub, flags=["contract"]))
_define(operator.mul, partial(ir.IRBuilder.fmul, flags=["contract"]))
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(at_most, lambda builder, left, right: builder.select(builder.fcmp_ordered("<", left, right), left, right))
_define(at_least, lambda builder, left, right: builder.select(builder.fcmp_ordered(">", left, right), left, right))

load: Callable[[np.ndarray, Any], Any] = _loader(_FLOATS)  # values[start : start + 16], of any type
load_eight: Callable[[np.ndarray, Any], Any] = _loader(_Floats(8))
store: Callable[[np.ndarray, Any, Any], None] = _store
not_above: Callable[[Any, Any], Any] = _not_above  # a bit for each lane

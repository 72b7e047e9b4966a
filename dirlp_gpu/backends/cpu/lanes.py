"""Comparing 32 values at once. LLVM turns these into the vector instructions of whatever machine it is on."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from dirlp_gpu.backends.cpu.jit import helper

LANES = 32


def load_vector(context: Any, builder: Any, kind: Any, array: Any, start: Any, width: int) -> Any:
    vector = ir.VectorType(context.get_value_type(kind.dtype), width)
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.load(builder.bitcast(first, vector.as_pointer()), align=kind.dtype.bitwidth // 8)


def repeated(builder: Any, value: Any, width: int) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, width)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), width)(None))


@intrinsic
def _above(typing_context: Any, values: Any, start: Any, bar: Any) -> Any:
    def compare(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loaded = load_vector(context, builder, values, arguments[0], arguments[1], LANES)
        bars = repeated(builder, context.cast(builder, arguments[2], bar, values.dtype), LANES)
        bits = builder.bitcast(builder.icmp_signed(">", loaded, bars), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.uint64(values, start, bar), compare


@intrinsic
def _count_bits(typing_context: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


# Bit p says whether the integer values[start + p] is above the bar. All 32 must lie within the array.
above: Callable[[np.ndarray, Any, Any], Any] = _above
count_bits: Callable[[Any], int] = _count_bits


@helper
def take_lowest(bits: Any) -> tuple[Any, Any]:
    """The place of the lowest bit, and the other bits."""
    return trailing_zeros(bits), bits & bits - np.uint64(1)

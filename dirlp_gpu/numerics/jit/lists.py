"""Reading adjacency lists inside kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.numerics.jit.compiling import helper
from dirlp_gpu.numerics.jit.int_vectors import LANES, equal

_CACHE_LINE = 16  # entries of a list


@intrinsic
def _scalar_load(typing_context: Any, nodes: Any, place: Any) -> Any:
    """nodes[place], by a load that LLVM does not vectorise. It is the same instruction on the machine.

    Vectorised, a loop over a list becomes gathers and scatters, which are up to twice as slow on lists this short.
    """

    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(nodes)(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "unordered", nodes.dtype.bitwidth // 8)

    return nodes.dtype(nodes, place), load


@intrinsic
def _prefetch(typing_context: Any, values: Any, place: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(values)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], place, types.int64)
        address = builder.bitcast(builder.gep(data, [offset]), ir.IntType(8).as_pointer())
        settings = [ir.IntType(32)(each) for each in (0, 3, 1)]  # to be read, kept in every cache, and no code
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *settings)])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, *settings])

    return types.void(values, place), build


at: Callable[[np.ndarray, Any], Any] = _scalar_load
prefetch: Callable[[np.ndarray, Any], None] = _prefetch  # a hint, which may name a place outside the array


@helper
def span(lists: Adjacency, node: Any) -> range:
    """The positions of a node's list. They are unsigned, which spares each access a test for wrap-around."""
    return range(np.uint64(lists.start[node]), np.uint64(lists.start[node + 1]))


@helper
def length(lists: Adjacency, node: Any) -> int:
    return lists.start[node + 1] - lists.start[node]


@helper
def prefetch_list(lists: Adjacency, node: Any) -> None:
    """Send for its start. The processor fetches the rest by itself, once it is being read."""
    prefetch(lists.nodes, lists.start[node])
    prefetch(lists.nodes, lists.start[node] + _CACHE_LINE)


@helper
def first_at_least(values: np.ndarray, low: Any, high: Any, wanted: Any) -> int:
    """The first position in the ascending values[low:high] that holds `wanted` or more, else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if values[np.uint64(middle)] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def position(lists: Adjacency, node: Any, neighbour: Any) -> int:
    """Where `neighbour` stands in a node's list, or -1."""
    stop = lists.start[node + 1]
    place = first_at_least(lists.nodes, lists.start[node], stop, neighbour)
    return place if place < stop and lists.nodes[place] == neighbour else -1


@helper
def is_among(nodes: np.ndarray, start: Any, size: Any, wanted: Any) -> bool:
    """Whether it is one of `size` ascending nodes, which are at least 32. Bisection leaves one vector to compare."""
    while size > np.uint64(LANES):
        step = min(size >> np.uint64(1), size - np.uint64(LANES))
        start, size = start + step * np.uint64(at(nodes, start + step) <= wanted), size - step
    return equal(nodes, start, wanted) != 0


@helper
def sum_over(lists: Adjacency, node: Any, values: np.ndarray) -> int:
    total = 0
    for place in span(lists, node):
        total += values[at(lists.nodes, place)]
    return total


@helper
def copy_at(lists: Adjacency, node: Any, values: np.ndarray, marks: np.ndarray) -> int:
    """Mark a node's neighbours with their values, and return the sum of those."""
    total = 0
    for place in span(lists, node):
        neighbour = at(lists.nodes, place)
        marks[neighbour] = value = values[neighbour]
        total += value
    return total


@helper
def fill_at(lists: Adjacency, node: Any, value: Any, marks: np.ndarray) -> None:
    for place in span(lists, node):
        marks[at(lists.nodes, place)] = value


@helper
def meet(first: Adjacency, i: Any, second: Adjacency, j: Any, shared: np.ndarray, most: int) -> int:
    """List up to `most` nodes of both first[i] and second[j], by looking up the shorter list in the longer."""
    if length(first, i) > length(second, j):
        first, i, second, j = second, j, first, i
    low, high, count = second.start[j], second.start[j + 1], 0
    for place in span(first, i):
        v = first.nodes[place]
        low = first_at_least(second.nodes, low, high, v)
        if low < high and second.nodes[low] == v:
            shared[count] = v
            count += 1
            if count == most:
                break
    return count


@helper
def replace_least(heap: np.ndarray, rank: int) -> None:
    """In a binary heap whose least entry is the first."""
    place, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap) and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= rank:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = rank

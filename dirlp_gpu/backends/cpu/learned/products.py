"""Products of adjacency lists with a dense matrix: see `Step`."""

from collections.abc import Sequence

import numpy as np

from dirlp_gpu.backends.cpu.runtime.compiling import helper, kernel
from dirlp_gpu.backends.cpu.runtime.float_vectors import WIDTH, load, load_eight
from dirlp_gpu.backends.cpu.runtime.lists import at, span
from dirlp_gpu.backends.cpu.runtime.vector_types import store
from dirlp_gpu.backends.learned import Step
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.support.parallel import for_each

_ADDITIONS_FOR_A_THREAD, _RUNS_PER_THREAD = 2**20, 4
_ZEROS = np.zeros(WIDTH, np.float32)


def spread(steps: Sequence[Step], values: np.ndarray, threads: int) -> np.ndarray:
    for step in steps:
        values = _after(step, values, threads)
    return values


def _after(step: Step, values: np.ndarray, threads: int) -> np.ndarray:
    (nodes, width), entries, result = values.shape, len(step.lists.nodes), np.empty_like(values)
    runs = min(entries * width // _ADDITIONS_FOR_A_THREAD + 1, _RUNS_PER_THREAD * threads)
    cuts = [0, *np.searchsorted(step.lists.start, np.arange(1, runs) * entries // runs), nodes]

    def add_up(run: int) -> None:
        _add_up_rows(step, values.reshape(-1), width, cuts[run], cuts[run + 1], result.reshape(-1))

    for_each(add_up, range(runs), threads)
    return result


@helper
def _add_up_wide(lists: Adjacency, node: int, values: np.ndarray, width: int, sums: np.ndarray) -> None:
    """Four vectors of columns at once, which keeps four reads of memory in flight."""
    first = second = third = fourth = load(_ZEROS, 0)
    for place in span(lists, node):
        row = np.int64(at(lists.nodes, place)) * width
        first, second = first + load(values, row), second + load(values, row + WIDTH)
        third, fourth = third + load(values, row + 2 * WIDTH), fourth + load(values, row + 3 * WIDTH)
    store(sums, 0, first)
    store(sums, WIDTH, second)
    store(sums, 2 * WIDTH, third)
    store(sums, 3 * WIDTH, fourth)


@kernel
def _add_up_rows(step: Step, values: np.ndarray, width: int, first: int, stop: int, result: np.ndarray) -> None:
    lists, keep = step.lists, np.float32(step.keep)
    wide, narrow = width - width % (4 * WIDTH), width - width % 8
    for node in range(first, stop):
        own = node * width
        for column in range(0, wide, 4 * WIDTH):
            _add_up_wide(lists, node, values[column:], width, result[own + column :])
        for column in range(wide, narrow, 8):
            eight = load_eight(_ZEROS, 0)
            for place in span(lists, node):
                eight = eight + load_eight(values, np.int64(at(lists.nodes, place)) * width + column)
            store(result, own + column, eight)
        for column in range(narrow, width):
            one = np.float32(0)
            for place in span(lists, node):
                one += at(values, np.int64(at(lists.nodes, place)) * width + column)
            result[np.uint64(own + column)] = one
        for cell in range(np.uint64(own), np.uint64(own + width)):
            result[cell] = step.scale[node] * result[cell] + keep * values[cell]

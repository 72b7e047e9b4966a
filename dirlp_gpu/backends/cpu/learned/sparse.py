"""The CPU's side of `backends/sparse.py`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.lists import at, fill_at, replace_least, span
from dirlp_gpu.numerics.jit.pool import Pool

_UNUSED = 2**63 - 1  # sorts after every entry


def best_rows(
    first: Weighted, second: Weighted, skipped: Adjacency, width: int, most: int
) -> Callable[[slice], tuple[np.ndarray, ...]]:
    """A function from a run of rows to their lengths, their columns and their sums. Any thread may call it."""
    scratch: Pool[Any] = Pool(lambda: (np.zeros(width), np.zeros(width + 1, np.uint32), np.zeros(most, np.int64)))

    def of_run(rows: slice) -> tuple[np.ndarray, ...]:
        entries = np.full((rows.stop - rows.start, most), _UNUSED)
        with scratch.borrow() as (sums, reached, heap):
            _fill_rows(*first, *second, skipped, rows.start, sums, reached, heap, entries)
        entries.sort(axis=1)
        is_used = entries != _UNUSED
        entries = entries[is_used]
        return is_used.sum(axis=1), (entries >> 32).astype(np.uint32), entries.astype(np.uint32).view(np.float32)

    return of_run


@helper
def _rank(total: float, row: int, column: Any) -> int:
    scrambled = (np.int64(column) + 40503 * row) * 0x9E3779B1 & 0xFFFFFFFF
    return np.int64(np.float32(total).view(np.int32)) << 32 | scrambled  # type: ignore[return-value]


@kernel
def _fill_rows(
    first: Adjacency,
    first_weights: np.ndarray,
    second: Adjacency,
    second_weights: np.ndarray,
    skipped: Adjacency,
    first_row: int,
    sums: np.ndarray,
    reached: np.ndarray,
    heap: np.ndarray,
    entries: np.ndarray,
) -> None:
    """An entry is a column above the bits of its sum. `sums` is all 0 between rows."""
    for row in range(first_row, first_row + len(entries)):
        count, written = np.uint64(0), 0
        for step in span(first, row):
            for onward in span(second, first.nodes[step]):
                reached[count] = column = at(second.nodes, onward)
                count += np.uint64(sums[column] == 0)
                sums[column] += first_weights[step] * second_weights[onward]
        fill_at(skipped, row, 0, sums)
        for place in range(len(heap)):
            heap[place] = 2**32  # above the rank of any sum of 0
        for column in reached[: count if count > len(heap) else np.uint64(0)]:
            rank = _rank(sums[column], row, column)
            if rank > heap[0]:
                replace_least(heap, rank)
        for column in reached[:count]:
            rank = _rank(sums[column], row, column)
            if rank >= heap[0]:
                entries[row - first_row, written] = np.int64(column) << 32 | rank >> 32
                written += 1
            sums[column] = 0

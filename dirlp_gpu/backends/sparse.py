"""The largest entries in each row of a product of sparse matrices. It runs where they lie, with one result."""

import numpy as np

from dirlp_gpu.backends.arithmetic import sums_of_runs
from dirlp_gpu.backends.cpu.learned.sparse import best_rows
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency, order_of, pair_ends, pair_keys, repeated, run_starts
from dirlp_gpu.graph.weighted import Weighted
from dirlp_gpu.support.parallel import cut, mapped

_PATHS_ON_HOST, _PATHS_ON_GPU = 2**21, 2**23  # at once; on a GPU each takes some 60 bytes


def best_of_product(first: Weighted, second: Weighted, most: int, skipped: Adjacency | None = None) -> Weighted:
    """At most so many entries of each row of first @ second, in sorted lists, and none that are `skipped`.

    Weights are float32 and above 1e-18. A sum is made in float64, in the order of `first`, and then rounded. Equal
    ones are told apart by a hash of the row and the column.
    """
    lists, start = first.lists, first.lists.start
    skipped = skipped or Adjacency(start * 0, lists.nodes[:0])
    work = lists.sum_of(second.lists.degrees()) + most
    if device.holds(start):
        runs = [_rows_on_gpu(first, second, most, skipped, rows) for rows in cut(work, _PATHS_ON_GPU)]
    else:
        width = 1 + int(max(second.lists.nodes.max(initial=0), skipped.nodes.max(initial=0)))
        runs = mapped(best_rows(first, second, skipped, width, most), cut(work, _PATHS_ON_HOST))
    lengths, nodes, sums = map(np.concatenate, zip(*runs, strict=True))
    return Weighted(Adjacency(np.concatenate([start[:1], np.cumsum(lengths)]), nodes), sums)


def _rows_on_gpu(
    first: Weighted, second: Weighted, most: int, skipped: Adjacency, rows: slice
) -> tuple[np.ndarray, ...]:
    """All paths are listed and sorted, which keeps each sum's order."""
    steps = slice(int(first.lists.start[rows.start]), int(first.lists.start[rows.stop]))
    middles = first.lists.nodes[steps]
    lengths, onward = second.lists.degrees()[middles], second.lists.entries(middles)
    keys = pair_keys(repeated(first.lists.owners(steps), lengths), second.lists.nodes[onward])
    order = np.argsort(keys, kind="stable")
    start = run_starts(keys[order])
    paths = repeated(first.weights[steps], lengths) * second.weights[onward]
    sums, (owners, columns) = sums_of_runs(start, paths[order]).astype(np.float32), pair_ends(keys[order[start[:-1]]])
    kept = np.flatnonzero(skipped.places_of(owners, columns) < 0)
    ranks = pair_keys(sums.view(np.int32), (columns + 40503 * owners) * 0x9E3779B1)
    kept = kept[np.argsort(-ranks[kept])]
    kept = kept[order_of(owners[kept])]
    kept = np.sort(kept[np.arange(len(kept), like=kept) - np.searchsorted(owners[kept], owners[kept]) < most])
    bounds = np.searchsorted(owners[kept], np.arange(rows.start, rows.stop + 1, like=kept).astype(np.uint32))
    return np.diff(bounds), columns[kept], sums[kept]

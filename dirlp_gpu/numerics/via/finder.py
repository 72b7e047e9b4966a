"""For selected pairs, the source's neighbours that lead to the target."""

from functools import partial
from typing import NamedTuple

import numpy as np

from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.key_vectors import WIDTH
from dirlp_gpu.numerics.jit.lists import at, length, prefetch, prefetch_list
from dirlp_gpu.numerics.jit.pool import Pool
from dirlp_gpu.numerics.via import MOST_VIA
from dirlp_gpu.numerics.via.by_bits import Popular, via_by_bits
from dirlp_gpu.numerics.via.by_lanes import LaneScratch, links_that_fit, via_by_lanes
from dirlp_gpu.numerics.via.by_marks import MarkScratch, Onward, via_by_marks

NONE = -1
_MOST_IN_LANES = 2 * WIDTH  # targets of a source. Each vector of them reads all the lists again
_MIDDLES_AHEAD = 8


class _Steps(NamedTuple):
    first: Adjacency
    onward: Onward
    popular: Popular
    links_in_lanes: int  # a source with fewer may go by lanes


class Via:
    """Along `first` and then `second`, which are sorted. The heaviest second links count most; without `weights`, the
    middle nodes with the shortest lists. Ties go to the lower node.

    Where most targets will be among the first of some `ranked` nodes, give those.
    """

    def __init__(
        self,
        first: Adjacency,
        second: Adjacency,
        weights: np.ndarray | None = None,
        ranked: np.ndarray | None = None,
    ) -> None:
        merits = None if weights is None else weights.astype(np.float32).view(np.int32)  # the bits rise with them
        popular = Popular.of(second, ranked)
        self._steps = _Steps(first, Onward(second, merits), popular, links_that_fit(second) if weights is None else 0)
        self._scratch = Pool(partial(_new_scratch, len(second.start)))

    def of(self, sources: np.ndarray, targets: np.ndarray, via: np.ndarray | None = None) -> np.ndarray:
        """A row for each pair, padded with NONE; in `via`, if that is given. A source's pairs lie together."""
        via = np.empty((len(sources), MOST_VIA), np.int32) if via is None else via
        with self._scratch.borrow() as (lanes, marks):
            _find_via(self._steps, sources, targets, lanes, marks, via.reshape(-1))
        return via


def _new_scratch(nodes: int) -> tuple[LaneScratch, MarkScratch]:
    return LaneScratch.allocate(nodes), MarkScratch.allocate(nodes)


@helper
def _fetch_ahead(steps: _Steps, sources: np.ndarray, next_row: int, rows_each: int) -> None:
    """In a large graph, each read on the way to a middle node's list misses the cache. So it is sent for in turn."""
    last = len(sources) - 1
    prefetch(steps.first.start, sources[min(next_row + 2 * rows_each, last)])
    prefetch_list(steps.first, sources[min(next_row + rows_each, last)])
    start = steps.first.start[sources[min(next_row, last)]]
    for link in range(start, min(start + _MIDDLES_AHEAD, len(steps.first.nodes))):
        prefetch(steps.onward.lists.start, at(steps.first.nodes, link))


@kernel
def _find_via(
    steps: _Steps, sources: np.ndarray, targets: np.ndarray, lanes: LaneScratch, marks: MarkScratch, via: np.ndarray
) -> None:
    first, onward, start = steps.first, steps.onward, 0
    while start < len(sources):
        source, stop = at(sources, start), start
        while stop < len(sources) and at(sources, stop) == source:
            stop += 1
        _fetch_ahead(steps, sources, stop, stop - start)
        keys_fit, can_load_vectors = length(first, source) < steps.links_in_lanes, stop + WIDTH <= len(targets)
        if keys_fit:
            own = targets[start:stop]
            start += via_by_bits(first, onward.lists, steps.popular, source, own, lanes, via[MOST_VIA * start :])
        if keys_fit and can_load_vectors and stop - start <= _MOST_IN_LANES:
            for row in range(start, stop, WIDTH):
                count = min(stop - row, WIDTH)
                via_by_lanes(first, onward.lists, source, targets[row:], count, lanes, via[MOST_VIA * row :])
        elif start < stop:
            via_by_marks(first, onward, source, targets[start:stop], marks, via[MOST_VIA * start :])
        start = stop


def packed(via: np.ndarray) -> Adjacency:
    """The rows without their padding."""
    start, nodes = np.zeros(len(via) + 1, np.int64), np.empty(via.size + 1, np.int32)
    _pack(via.ravel(), start, nodes)
    return Adjacency(start, nodes[: start[-1]])


@kernel
def _pack(via: np.ndarray, start: np.ndarray, nodes: np.ndarray) -> None:
    filled = np.uint64(0)
    for row in range(len(start) - 1):
        for place in range(MOST_VIA):
            nodes[filled] = node = via[np.uint64(MOST_VIA * row + place)]
            filled += np.uint64(node != NONE)
        start[np.uint64(row + 1)] = filled

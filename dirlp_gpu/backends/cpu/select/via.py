"""For selected pairs, the source's neighbours that lead to the target. This is the host's work, for both backends."""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.runtime.compiling import helper, kernel
from dirlp_gpu.backends.cpu.runtime.lists import at, length, position, span
from dirlp_gpu.backends.cpu.runtime.pool import Pool
from dirlp_gpu.graph.adjacency import Adjacency

MOST_VIA, NONE = 3, -1
_ENTRIES_PER_SEARCH = 12  # that are read in the time of one bisection


class Via:
    """Along `first` and then the sorted `second`. The heaviest second links count most; without `weights`, the middle
    nodes with the shortest lists.
    """

    def __init__(self, first: Adjacency, second: Adjacency, weights: np.ndarray | None = None) -> None:
        self._lists = first, second, np.zeros(0, np.float32) if weights is None else weights
        self._marks = Pool(lambda: np.zeros(len(second.start), np.uint32))

    def of(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """A row for each pair, padded with NONE. A source's pairs lie together."""
        via, merits = np.full((len(sources), MOST_VIA), NONE, np.int32), np.zeros((len(sources), MOST_VIA), np.float32)
        with self._marks.borrow() as marks:
            _find_via(*self._lists, sources, targets, marks, via, merits)
        return via


@helper
def _merit(weights: np.ndarray, entry: Any, usual: Any) -> Any:
    return weights[entry] if len(weights) else usual


@helper
def _offer(via: np.ndarray, merits: np.ndarray, pair: Any, node: Any, merit: Any) -> None:
    """Of equal ones, the first stays ahead."""
    place = MOST_VIA - 1
    if merit > merits[pair, place]:
        while place and merit > merits[pair, place - 1]:
            via[pair, place], merits[pair, place] = via[pair, place - 1], merits[pair, place - 1]
            place -= 1
        via[pair, place], merits[pair, place] = node, merit


@kernel
def _find_via(
    first: Adjacency,
    second: Adjacency,
    weights: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    marks: np.ndarray,
    via: np.ndarray,
    merits: np.ndarray,
) -> None:
    """A middle node's list is read against marks at the source's targets, or searched for each: whichever is less."""
    start = 0
    while start < len(sources):
        stop = start
        while stop < len(sources) and sources[stop] == sources[start]:
            marks[targets[stop]] = stop + 1
            stop += 1
        for link in span(first, sources[start]):
            v = first.nodes[link]
            usual = np.float32(1 / (1 + length(second, v)))
            if length(second, v) <= _ENTRIES_PER_SEARCH * (stop - start):
                for entry in span(second, v):
                    marked = np.int64(marks[at(second.nodes, entry)]) - 1
                    if marked >= 0:
                        _offer(via, merits, marked, v, _merit(weights, entry, usual))
                continue
            for pair in range(start, stop):
                if len(weights) or usual > merits[pair, MOST_VIA - 1]:
                    place = position(second, v, targets[pair])
                    if place >= 0:
                        _offer(via, merits, pair, v, _merit(weights, place, usual))
        for pair in range(start, stop):
            marks[targets[pair]] = 0
        start = stop

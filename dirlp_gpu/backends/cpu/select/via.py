"""For selected pairs, the source's neighbours that lead to the target. This is the host's work, for both backends."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.runtime.compiling import helper, kernel
from dirlp_gpu.backends.cpu.runtime.lists import at, length, span
from dirlp_gpu.backends.cpu.runtime.pool import Pool
from dirlp_gpu.graph.adjacency import Adjacency

MOST_VIA, NONE = 3, -1
_SHORT = 32  # entries of a list
_ENTRIES_PER_SEARCH = 8  # that are read in the time of one bisection
_LOW_HALF, _TOP_MERIT = 2**32 - 1, 2**31 - 1


class _Scratch(NamedTuple):
    """For one source. Its pairs are counted from 1."""

    marks: np.ndarray  # at each target, its pair; else 0
    best: np.ndarray  # each pair's offers, best first: the merit in the high half, and the node's complement below
    sought: np.ndarray  # targets
    entries: np.ndarray  # where the search for each stands

    @classmethod
    def allocate(cls, nodes: int) -> "_Scratch":
        marks, sought = np.zeros((2, nodes), np.uint32)
        return cls(marks, np.empty((nodes, MOST_VIA), np.int64), sought, np.empty(nodes, np.uint64))


class Via:
    """Along `first` and then the sorted `second`. The heaviest second links count most; without `weights`, the middle
    nodes with the shortest lists. Ties go to the lower node.
    """

    def __init__(self, first: Adjacency, second: Adjacency, weights: np.ndarray | None = None) -> None:
        merits = np.asarray([] if weights is None else weights, np.float32)
        self._lists = first, second, merits.view(np.int32)  # the bits of a positive float rise with it
        self._scratch = Pool(partial(_Scratch.allocate, len(second.start)))

    def of(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """A row for each pair, padded with NONE. A source's pairs lie together."""
        via = np.empty((len(sources), MOST_VIA), np.int32)
        with self._scratch.borrow() as scratch:
            _find_via(*self._lists, sources, targets, scratch, via)
        return via


@helper
def _offer(best: np.ndarray, pair: Any, merit: Any, node: Any) -> None:
    """Without a branch, since none here could be predicted."""
    offer = np.int64(merit) << 32 | _LOW_HALF - node
    for place in range(MOST_VIA):
        best[pair, place], offer = max(best[pair, place], offer), min(best[pair, place], offer)


@helper
def _merit(second: Adjacency, weights: np.ndarray, node: Any, entry: Any) -> int:
    return weights[entry] if len(weights) else _TOP_MERIT - length(second, node)


@helper
def _read_list(second: Adjacency, weights: np.ndarray, node: Any, scratch: _Scratch) -> None:
    for entry in span(second, node):
        pair = scratch.marks[at(second.nodes, entry)]
        if pair:
            _offer(scratch.best, pair, _merit(second, weights, node, entry), node)


@helper
def _search_list(second: Adjacency, weights: np.ndarray, node: Any, count: Any, scratch: _Scratch) -> None:
    """For the first `count` that are sought, all in step: their reads then overlap, and need no branch."""
    sought, entries, size = scratch.sought, scratch.entries, np.uint64(length(second, node))
    for place in range(count):
        entries[place] = second.start[node]
    while size > 1:
        half = size >> np.uint64(1)
        for place in range(count):
            entries[place] += half * np.uint64(at(second.nodes, entries[place] + half) <= sought[place])
        size -= half
    for place in range(count):
        if at(second.nodes, entries[place]) == sought[place]:
            _offer(scratch.best, scratch.marks[sought[place]], _merit(second, weights, node, entries[place]), node)


@helper
def _fill_best(
    first: Adjacency, second: Adjacency, weights: np.ndarray, source: Any, targets: np.ndarray, scratch: _Scratch
) -> None:
    """Short lists come first. Without weights, those settle most pairs, and the long ones are searched for the rest."""
    for link in span(first, source):
        if length(second, first.nodes[link]) <= _SHORT:
            _read_list(second, weights, first.nodes[link], scratch)
    for link in span(first, source):
        node = first.nodes[link]
        if length(second, node) <= _SHORT:
            continue
        count, most = np.uint64(0), _TOP_MERIT - (0 if len(weights) else length(second, node))
        for place in range(len(targets)):
            scratch.sought[count] = at(targets, place)
            count += np.uint64(scratch.best[place + 1, MOST_VIA - 1] >> 32 < most)
        if length(second, node) <= _ENTRIES_PER_SEARCH * np.int64(count):
            _read_list(second, weights, node, scratch)
        elif count:
            _search_list(second, weights, node, count, scratch)


@kernel
def _find_via(
    first: Adjacency,
    second: Adjacency,
    weights: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    scratch: _Scratch,
    via: np.ndarray,
) -> None:
    start = 0
    while start < len(sources):
        stop = start
        while stop < len(sources) and sources[stop] == sources[start]:
            stop += 1
            scratch.marks[targets[stop - 1]] = stop - start
            for place in range(MOST_VIA):
                scratch.best[stop - start, place] = 0
        _fill_best(first, second, weights, sources[start], targets[start:stop], scratch)
        for row in range(start, stop):
            scratch.marks[targets[row]] = 0
            for place in range(MOST_VIA):  # no offer at all gives NONE
                via[row, place] = _LOW_HALF - (scratch.best[row - start + 1, place] & _LOW_HALF)
        start = stop


def packed(via: np.ndarray) -> Adjacency:
    """The rows without their padding."""
    lists = Adjacency(np.zeros(len(via) + 1, np.int64), np.empty(via.size + 1, np.int32))
    _pack(via, lists)
    return lists._replace(nodes=lists.nodes[: lists.start[-1]])


@kernel
def _pack(via: np.ndarray, lists: Adjacency) -> None:
    filled = np.uint64(0)
    for row in range(len(via)):
        for place in range(MOST_VIA):
            lists.nodes[filled] = via[row, place]
            filled += np.uint64(via[row, place] != NONE)
        lists.start[row + 1] = filled

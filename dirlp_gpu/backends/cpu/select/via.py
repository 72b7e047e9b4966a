"""For selected pairs, the source's neighbours that lead to the target. This is the host's work, for both backends."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.runtime.compiling import helper, kernel
from dirlp_gpu.backends.cpu.runtime.hub_bits import MOST_WORDS, NO_HUB, Hubs, hub_lists, rank_of
from dirlp_gpu.backends.cpu.runtime.int_vectors import LANES, copy_run, equal, fill_run
from dirlp_gpu.backends.cpu.runtime.lists import at, length, position, span
from dirlp_gpu.backends.cpu.runtime.pool import Pool
from dirlp_gpu.graph.adjacency import Adjacency

MOST_VIA, NONE = 3, -1
_QUEUED = 1024  # paths, before they are looked at
_ENTRIES_PER_SEARCH = 3  # that are read in the time of one search
_WORDS_IN_CACHE = 2**17
_LOW_HALF, _TOP_MERIT = 2**32 - 1, 2**31 - 1


class _Onward(NamedTuple):
    """The second step of the paths."""

    lists: Adjacency
    merits: np.ndarray | None  # of the links
    hubs: Hubs


class _Scratch(NamedTuple):
    """For one source. Its pairs are counted from 1."""

    marks: np.ndarray  # at each target, its pair; else 0
    best: np.ndarray  # each pair's offers, best first: the merit in the high half, and the node's complement below
    later: np.ndarray  # middle nodes whose lists were not queued
    middles: np.ndarray  # of the queued paths
    ends: np.ndarray
    hits: np.ndarray  # places in the queue

    @classmethod
    def allocate(cls, nodes: int) -> "_Scratch":
        marks, later = np.zeros((2, nodes), np.uint32)
        return cls(marks, np.empty(nodes * MOST_VIA, np.int64), later, *np.empty((3, _QUEUED + LANES), np.uint32))


class Via:
    """Along `first` and then the sorted `second`. The heaviest second links count most; without `weights`, the middle
    nodes with the shortest lists. Ties go to the lower node.
    """

    def __init__(self, first: Adjacency, second: Adjacency, weights: np.ndarray | None = None) -> None:
        nodes = len(second.start)
        merits = None if weights is None else weights.astype(np.float32).view(np.int32)  # the bits rise with them
        hubs = Hubs.of(second, min(_WORDS_IN_CACHE // nodes, MOST_WORDS), LANES + 1)
        self._steps = first, _Onward(second, merits, hubs)
        self._scratch = Pool(partial(_Scratch.allocate, nodes))

    def of(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """A row for each pair, padded with NONE. A source's pairs lie together."""
        via = np.empty(len(sources) * MOST_VIA, np.int32)
        with self._scratch.borrow() as scratch:
            _find_via(*self._steps, sources, targets, scratch, via)
        return via.reshape(-1, MOST_VIA)


@helper
def _cell(row: Any, place: int) -> Any:
    return np.uint64(row) * np.uint64(MOST_VIA) + np.uint64(place)


@helper
def _most_merit(lists: Adjacency, merits: np.ndarray | None, middle: Any) -> int:
    return _TOP_MERIT - length(lists, middle) if merits is None else _TOP_MERIT


@helper
def _merit(lists: Adjacency, merits: np.ndarray | None, middle: Any, target: Any) -> int:
    return _most_merit(lists, merits, middle) if merits is None else merits[position(lists, middle, target)]


@helper
def _offer_of(merit: Any, middle: Any) -> Any:
    return np.int64(merit) << 32 | _LOW_HALF - middle


@helper
def _offer(onward: _Onward, middle: Any, target: Any, scratch: _Scratch) -> None:
    """It is placed without a branch, since none here could be predicted."""
    pair, offer = scratch.marks[target], _offer_of(_merit(onward.lists, onward.merits, middle, target), middle)
    for place in range(MOST_VIA):
        held = at(scratch.best, _cell(pair, place))
        scratch.best[_cell(pair, place)], offer = max(held, offer), min(held, offer)


@helper
def _offer_queued(onward: _Onward, queued: Any, scratch: _Scratch) -> None:
    hits = np.uint64(0)
    for place in range(queued):
        scratch.hits[hits] = place
        hits += np.uint64(scratch.marks[at(scratch.ends, place)] != 0)
    for hit in range(hits):
        place = at(scratch.hits, hit)
        _offer(onward, scratch.middles[place], scratch.ends[place], scratch)


@helper
def _offer_short_lists(first: Adjacency, onward: _Onward, source: Any, scratch: _Scratch) -> Any:
    """They are joined in a queue: a loop over each would end at a branch that cannot be predicted.

    Returns the number of lists left for later.
    """
    lists, queued, left = onward.lists, np.uint64(0), np.uint64(0)
    for link in span(first, source):
        middle, fits = at(first.nodes, link), False
        if lists.start[middle] + LANES <= len(lists.nodes):
            copy_run(lists.nodes, lists.start[middle], scratch.ends, queued)
            fill_run(scratch.middles, queued, middle)
            fits = length(lists, middle) <= LANES
        scratch.later[left] = middle
        queued, left = queued + np.uint64(length(lists, middle) * fits), left + np.uint64(not fits)
        if queued > _QUEUED:
            _offer_queued(onward, queued, scratch)
            queued = np.uint64(0)
    _offer_queued(onward, queued, scratch)
    return left


@helper
def _is_among(nodes: np.ndarray, start: Any, size: Any, target: Any) -> Any:
    """Not 0 if it is one of `size` ascending nodes, which are at least 32. Bisection leaves two vectors to compare."""
    while size > np.uint64(2 * LANES):
        half = size >> np.uint64(1)
        start, size = start + half * np.uint64(at(nodes, start + half) <= target), size - half
    return equal(nodes, start, target) | equal(nodes, start + size - np.uint64(LANES), target)


@helper
def _offer_long_list(onward: _Onward, middle: Any, targets: np.ndarray, scratch: _Scratch) -> None:
    """It is only searched for the targets that lack three better offers."""
    lists, size, rank = onward.lists, length(onward.lists, middle), rank_of(onward.hubs, middle)
    if size <= max(LANES, _ENTRIES_PER_SEARCH * len(targets)):
        for entry in span(lists, middle):
            if scratch.marks[at(lists.nodes, entry)]:
                _offer(onward, middle, lists.nodes[entry], scratch)
        return
    start, most = np.uint64(lists.start[middle]), _offer_of(_most_merit(lists, onward.merits, middle), middle)
    for place in range(len(targets)):
        target, is_open = at(targets, place), at(scratch.best, _cell(place + 1, MOST_VIA - 1)) < most
        if rank != NO_HUB:
            if is_open & hub_lists(onward.hubs, rank, target):
                _offer(onward, middle, target, scratch)
        elif is_open and _is_among(lists.nodes, start, np.uint64(size), target):
            _offer(onward, middle, target, scratch)


@kernel
def _find_via(
    first: Adjacency, onward: _Onward, sources: np.ndarray, targets: np.ndarray, scratch: _Scratch, via: np.ndarray
) -> None:
    start = 0
    while start < len(sources):
        source, stop = at(sources, start), start
        while stop < len(sources) and at(sources, stop) == source:
            stop += 1
            scratch.marks[at(targets, stop - 1)] = stop - start
            for place in range(MOST_VIA):
                scratch.best[_cell(stop - start, place)] = 0
        for left in range(_offer_short_lists(first, onward, source, scratch)):
            _offer_long_list(onward, scratch.later[left], targets[start:stop], scratch)
        for row in range(start, stop):
            scratch.marks[at(targets, row)] = 0
            for place in range(MOST_VIA):  # no offer at all gives NONE
                via[_cell(row, place)] = _LOW_HALF - (at(scratch.best, _cell(row - start + 1, place)) & _LOW_HALF)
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

"""`via` for any number of targets of one source, which are marked in an array of all nodes."""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.runtime.compiling import helper
from dirlp_gpu.backends.cpu.runtime.int_vectors import LANES, copy_run, fill_run
from dirlp_gpu.backends.cpu.runtime.lists import at, is_among, length, position, span
from dirlp_gpu.graph.adjacency import Adjacency

MOST_VIA = 3
_QUEUED = 1024  # paths, before they are looked at
_ENTRIES_PER_SEARCH = 3  # that are read in the time of one search
_LOW_HALF, _TOP_MERIT = 2**32 - 1, 2**31 - 1


class Onward(NamedTuple):
    """The second step of the paths."""

    lists: Adjacency
    merits: np.ndarray | None  # of the links


class MarkScratch(NamedTuple):
    """For one source. Its pairs are counted from 1."""

    marks: np.ndarray  # at each target, its pair; else 0
    best: np.ndarray  # each pair's offers, best first: the merit in the high half, and the node's complement below
    later: np.ndarray  # middle nodes whose lists were not queued
    middles: np.ndarray  # of the queued paths
    ends: np.ndarray
    hits: np.ndarray  # places in the queue

    @classmethod
    def allocate(cls, nodes: int) -> "MarkScratch":
        marks, later = np.zeros((2, nodes), np.uint32)
        return cls(marks, np.empty(nodes * MOST_VIA, np.int64), later, *np.empty((3, _QUEUED + LANES), np.uint32))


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
def _offer(onward: Onward, middle: Any, target: Any, scratch: MarkScratch) -> None:
    """It is placed without a branch, since none here could be predicted."""
    pair, offer = scratch.marks[target], _offer_of(_merit(onward.lists, onward.merits, middle, target), middle)
    for place in range(MOST_VIA):
        held = at(scratch.best, _cell(pair, place))
        scratch.best[_cell(pair, place)], offer = max(held, offer), min(held, offer)


@helper
def _offer_queued(onward: Onward, queued: Any, scratch: MarkScratch) -> None:
    hits = np.uint64(0)
    for place in range(queued):
        scratch.hits[hits] = place
        hits += np.uint64(scratch.marks[at(scratch.ends, place)] != 0)
    for hit in range(hits):
        place = at(scratch.hits, hit)
        _offer(onward, scratch.middles[place], scratch.ends[place], scratch)


@helper
def _offer_short_lists(first: Adjacency, onward: Onward, source: Any, scratch: MarkScratch) -> Any:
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
def _offer_long_list(onward: Onward, middle: Any, targets: np.ndarray, scratch: MarkScratch) -> None:
    """It is only searched for the targets that lack three better offers."""
    lists, size = onward.lists, length(onward.lists, middle)
    if size <= max(LANES, _ENTRIES_PER_SEARCH * len(targets)):
        for entry in span(lists, middle):
            if scratch.marks[at(lists.nodes, entry)]:
                _offer(onward, middle, lists.nodes[entry], scratch)
        return
    start, most = np.uint64(lists.start[middle]), _offer_of(_most_merit(lists, onward.merits, middle), middle)
    for place in range(len(targets)):
        target, is_open = at(targets, place), at(scratch.best, _cell(place + 1, MOST_VIA - 1)) < most
        if is_open and is_among(lists.nodes, start, np.uint64(size), target):
            _offer(onward, middle, target, scratch)


@helper
def via_by_marks(
    first: Adjacency, onward: Onward, source: Any, targets: np.ndarray, scratch: MarkScratch, via: np.ndarray
) -> None:
    """Three cells of `via` are filled for each target."""
    for row in range(len(targets)):
        scratch.marks[at(targets, row)] = row + 1
        for place in range(MOST_VIA):
            scratch.best[_cell(row + 1, place)] = 0
    for left in range(_offer_short_lists(first, onward, source, scratch)):
        _offer_long_list(onward, scratch.later[left], targets, scratch)
    for row in range(len(targets)):
        scratch.marks[at(targets, row)] = 0
        for place in range(MOST_VIA):  # no offer at all gives −1
            via[_cell(row, place)] = _LOW_HALF - (at(scratch.best, _cell(row + 1, place)) & _LOW_HALF)

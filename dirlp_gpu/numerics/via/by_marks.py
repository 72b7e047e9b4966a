"""`via` for any number of targets of one source, which are marked in an array of all nodes.

The middle nodes are taken in rounds, by the length of their lists. Shorter lists count more, so a target with three
offers is *closed* after the round. Lists are read while they are short, and then searched for the open targets.
"""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.numerics.jit.compiling import helper
from dirlp_gpu.numerics.jit.int_vectors import LANES, copy_run, fill_run
from dirlp_gpu.numerics.jit.lists import at, is_among, length, position
from dirlp_gpu.numerics.via import MOST_VIA

_QUEUED = 1024  # paths, before they are looked at
_ENTRIES_PER_SEARCH = 16  # that are read in the time of one search
_LOW_HALF, _TOP_MERIT = 2**32 - 1, 2**31 - 1


class Onward(NamedTuple):
    """The second step of the paths."""

    lists: Adjacency
    merits: np.ndarray | None  # of the links


class MarkScratch(NamedTuple):
    """For one source. Its pairs are counted from 1."""

    marks: np.ndarray  # at each open target, its pair; else 0
    best: np.ndarray  # each pair's offers, best first: the merit in the high half, and the node's complement below
    open: np.ndarray  # targets
    due: np.ndarray  # middle nodes of this round
    later: np.ndarray  # and of the next ones
    middles: np.ndarray  # of the queued paths
    ends: np.ndarray
    hits: np.ndarray  # places in the queue

    @classmethod
    def allocate(cls, nodes: int) -> "MarkScratch":
        marks, best = np.zeros(nodes, np.uint32), np.empty(nodes * MOST_VIA, np.int64)
        return cls(marks, best, *np.empty((3, nodes), np.uint32), *np.empty((3, _QUEUED + LANES), np.uint32))


@helper
def _cell(row: Any, place: int) -> Any:
    return np.uint64(row) * np.uint64(MOST_VIA) + np.uint64(place)


@helper
def _most_merit(merits: np.ndarray | None, size: Any) -> int:
    return _TOP_MERIT - size if merits is None else _TOP_MERIT


@helper
def _merit(lists: Adjacency, merits: np.ndarray | None, middle: Any, target: Any) -> int:
    return _TOP_MERIT - length(lists, middle) if merits is None else merits[position(lists, middle, target)]


@helper
def _offer_of(merit: Any, middle: Any) -> Any:
    return np.int64(merit) << 32 | _LOW_HALF - middle


@helper
def _would_count(offer: Any, target: Any, scratch: MarkScratch) -> bool:
    return at(scratch.best, _cell(scratch.marks[target], MOST_VIA - 1)) < offer


@helper
def _offer(onward: Onward, middle: Any, target: Any, scratch: MarkScratch) -> None:
    """The middle node is ranked among the target's best without a branch, since none here could be predicted."""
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
def _read_lists(onward: Onward, due: Any, scratch: MarkScratch) -> None:
    """The lists are joined in a queue: a loop over each would end at a branch that cannot be predicted."""
    lists, queued = onward.lists, np.uint64(0)
    for place in range(due):
        middle = at(scratch.due, place)
        for start in range(lists.start[middle], lists.start[middle + 1], LANES):
            size = np.uint64(min(lists.start[middle + 1] - start, LANES))
            if start + LANES <= len(lists.nodes):
                copy_run(lists.nodes, start, scratch.ends, queued)
            else:
                for entry in range(size):
                    scratch.ends[queued + entry] = at(lists.nodes, np.uint64(start) + entry)
            fill_run(scratch.middles, queued, middle)
            queued += size
            if queued > _QUEUED:
                _offer_queued(onward, queued, scratch)
                queued = np.uint64(0)
    _offer_queued(onward, queued, scratch)


@helper
def _search_lists(onward: Onward, due: Any, still_open: Any, scratch: MarkScratch) -> None:
    """Each only for the targets that lack three better offers."""
    lists = onward.lists
    for place in range(due):
        middle = at(scratch.due, place)
        start, size = np.uint64(lists.start[middle]), length(lists, middle)
        most = _offer_of(_most_merit(onward.merits, size), middle)
        for row in range(still_open):
            target = at(scratch.open, row)
            if _would_count(most, target, scratch) and is_among(lists.nodes, start, np.uint64(size), target):
                _offer(onward, middle, target, scratch)


@helper
def _take_due(lists: Adjacency, middles: np.ndarray, longest: int, scratch: MarkScratch) -> tuple[Any, Any]:
    """Deal them into `due` and `later`, less those with no list. Returns both numbers."""
    due, later = np.uint64(0), np.uint64(0)
    for place in range(len(middles)):
        scratch.due[due] = scratch.later[later] = middle = at(middles, place)
        size = length(lists, middle)
        due, later = due + np.uint64((size > 0) & (size <= longest)), later + np.uint64(size > longest)
    return due, later


@helper
def _close_targets(onward: Onward, longest: int, still_open: Any, scratch: MarkScratch) -> Any:
    """Close each target whose nodes beat the best that a list longer than `longest` could offer. Count the rest."""
    most, kept = _offer_of(_most_merit(onward.merits, longest + 1), 0), np.uint64(0)
    for row in range(still_open):
        scratch.open[kept] = target = at(scratch.open, row)
        stays = _would_count(most, target, scratch)
        scratch.marks[target] *= stays
        kept += np.uint64(stays)
    return kept


@helper
def via_by_marks(
    first: Adjacency, onward: Onward, source: Any, targets: np.ndarray, scratch: MarkScratch, via: np.ndarray
) -> None:
    """Three cells of `via` are filled for each target."""
    for row in range(len(targets)):
        scratch.open[row] = target = at(targets, row)
        scratch.marks[target] = row + 1
        for place in range(MOST_VIA):
            scratch.best[_cell(row + 1, place)] = 0
    middles, still_open = first.nodes[first.start[source] : first.start[source + 1]], np.uint64(len(targets))
    longest = LANES
    while True:
        due, later = _take_due(onward.lists, middles, longest, scratch)
        if longest <= max(LANES, _ENTRIES_PER_SEARCH * int(still_open)):
            _read_lists(onward, due, scratch)
        else:
            _search_lists(onward, due, still_open, scratch)
        if not later:
            break
        if due:
            still_open = _close_targets(onward, longest, still_open, scratch)
        if not still_open:
            break
        middles, longest = scratch.later[:later], 2 * longest
    for row in range(len(targets)):
        scratch.marks[at(targets, row)] = 0
        for place in range(MOST_VIA):  # no offer at all gives −1
            via[_cell(row, place)] = _LOW_HALF - (at(scratch.best, _cell(row + 1, place)) & _LOW_HALF)

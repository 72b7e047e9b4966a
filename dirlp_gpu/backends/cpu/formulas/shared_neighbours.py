"""For a row's candidates j, the sum of a value over the nodes v with source → v → j `along` some lists.

Either every path is pushed to its end, or each candidate pulls from its own list `against` those: whichever reads less.
The candidates' entries in `scratch.sums` are zero, and left so.
"""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.formulas.hub_bits import NO_HUB, Hubs, rank_of, sum_within, sums_within
from dirlp_gpu.backends.cpu.formulas.scratch import Scratch
from dirlp_gpu.backends.cpu.runtime.compiling import helper
from dirlp_gpu.backends.cpu.runtime.int_vectors import HAS_MASKS, take_lowest
from dirlp_gpu.backends.cpu.runtime.lists import at, copy_at, fill_at, length, span, sum_over
from dirlp_gpu.graph.adjacency import Adjacency

_COST_OF_A_PUSH = 2  # it writes, and to anywhere
_COST_OF_A_BIT = 2  # to look an entry up for one hub
_COST_OF_A_WORD = 8 if HAS_MASKS else 48  # and for 64 at once
_COST_OF_A_LIST = 12  # in entries read: the end of a list is a branch that cannot be predicted


@helper
def pushing_cost(along: Adjacency, source: Any, most: int) -> int:
    """The count stops once it is above `most`."""
    cost = 0
    for link in span(along, source):
        cost += length(along, along.nodes[link]) + _COST_OF_A_LIST
        if cost > most:
            break
    return cost


@helper
def pushed_sums(
    along: Adjacency, value: np.ndarray, scratch: Scratch, source: Any, count: int, row: np.ndarray
) -> None:
    targets, sums = scratch.targets, scratch.sums
    for link in span(along, source):
        amount = value[along.nodes[link]]
        for onward in span(along, along.nodes[link]):
            sums[at(along.nodes, onward)] += amount  # unlisted targets gather rubbish, which nobody reads
    for place in range(count):
        j = at(targets, place)
        row[place], sums[j] = sums[j], 0


@helper
def _plan_pulling(against: Adjacency, hubs: Hubs, scratch: Scratch, count: int, own: int) -> tuple[int, Any]:
    """Its cost, and a bit for each word of hubs that is best summed as a whole."""
    costs, total, whole_words = scratch.word_costs, 0, np.uint64(0)
    for place in range(count):
        j = at(scratch.targets, place)
        theirs, rank = length(against, j), rank_of(hubs, j)
        if rank == NO_HUB:
            total += theirs + _COST_OF_A_LIST
        else:
            costs[np.uint64(rank >> 6)] += min(_COST_OF_A_BIT * own, theirs) + _COST_OF_A_LIST
    for word in range(-(-len(hubs.nodes) // 64)):
        as_a_whole = _COST_OF_A_WORD * own + _COST_OF_A_LIST
        whole_words |= np.uint64(as_a_whole < costs[word]) << np.uint64(word)
        total, costs[word] = total + min(as_a_whole, costs[word]), 0
    return total, whole_words


@helper
def shared_sums(
    along: Adjacency,
    against: Adjacency,
    hubs: Hubs,
    value: np.ndarray,
    scratch: Scratch,
    source: Any,
    count: int,
    row: np.ndarray,
) -> None:
    """`hubs` are those of `against`. For them, the source's own list is read instead if that costs less."""
    own = length(along, source)
    pulling_cost, whole_words = _plan_pulling(against, hubs, scratch, count, own)
    if pushing_cost(along, source, pulling_cost) <= pulling_cost // _COST_OF_A_PUSH:
        pushed_sums(along, value, scratch, source, count, row)
        return
    copy_at(along, source, value, scratch.marks)
    words = whole_words
    while words:
        word, words = take_lowest(words)
        sums_within(hubs, np.int64(word), along, source, value, scratch.hub_sums)
    for place in range(count):
        j = at(scratch.targets, place)
        rank = rank_of(hubs, j)
        if whole_words >> np.uint64(rank >> 6) & np.uint64(1):
            row[place] = scratch.hub_sums[np.uint64(rank)]
        elif _COST_OF_A_BIT * own < length(against, j) and rank != NO_HUB:
            row[place] = sum_within(hubs, rank, along, source, scratch.marks)
        else:
            row[place] = sum_over(against, j, scratch.marks)
    fill_at(along, source, 0, scratch.marks)

"""For a row's candidates j, the sum of a value over the nodes v with source → v → j `along` some lists.

Either every path is pushed to its end, or each candidate pulls from its own list `against` those: whichever reads less.
The candidates' entries in `scratch.sums` are zero, and left so.
"""

from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.hubs import NO_HUB, Hubs, rank_of, sum_within
from dirlp_gpu.backends.cpu.jit import helper
from dirlp_gpu.backends.cpu.lists import at, copy_at, fill_at, length, span, sum_over
from dirlp_gpu.backends.cpu.scratch import Scratch
from dirlp_gpu.graph import Adjacency

_COST_OF_A_PUSH = 2  # it writes, and to anywhere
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
    """`hubs` are those of `against`. For one of them, the source's list is read if that is the shorter."""
    own, pulling_cost = length(along, source), 0
    for place in range(count):
        j = at(scratch.targets, place)
        theirs = length(against, j)
        pulling_cost += (own if own < theirs and rank_of(hubs, j) != NO_HUB else theirs) + _COST_OF_A_LIST
    if pushing_cost(along, source, pulling_cost) <= pulling_cost // _COST_OF_A_PUSH:
        pushed_sums(along, value, scratch, source, count, row)
        return
    copy_at(along, source, value, scratch.marks)
    for place in range(count):
        j = at(scratch.targets, place)
        if own < length(against, j) and rank_of(hubs, j) != NO_HUB:
            row[place] = sum_within(hubs, rank_of(hubs, j), along, source, scratch.marks)
        else:
            row[place] = sum_over(against, j, scratch.marks)
    fill_at(along, source, 0, scratch.marks)

"""Sorting on all of the host's cores.

For adjacency lists, the threads sort a few shares of the keys each. The nodes are then cut into ranges of about as many
keys, and each range takes its keys from every share and sorts those.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from dirlp_gpu.support.parallel import (
    PIECE,
    cores,
    joined,
    mapped,
    pieces_in,
    pieces_of,
    piecewise,
    put,
    running_totals,
    taken,
)

KeysOf = Callable[[slice], np.ndarray]  # the pair keys of a run of the pairs; it may leave some out

_RANGE, _SAMPLES_PER_RANGE = 2**18, 16  # keys
_RANGES_PER_CORE = 4
_SHARES_PER_HELPER = 15  # so that the threads end together; one thread sorts a single share, and so only once


def sorted_lists(keys_of: KeysOf, count: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the entries of the lists of `size` nodes, from `count` pairs. Each list is sorted and distinct."""

    def sorted_share(share: slice) -> np.ndarray:
        keys, filled = np.empty(share.stop - share.start, np.int64), 0
        for some in map(keys_of, pieces_in(share)):
            keys[filled : (filled := filled + len(some))] = some
        keys[:filled].sort()
        return keys[:filled]

    shares = mapped(sorted_share, pieces_of(count, max(-(-count // (_SHARES_PER_HELPER * (cores() - 1) + 1)), PIECE)))
    sample = np.sort(np.concatenate([keys[:: _RANGE // _SAMPLES_PER_RANGE] for keys in shares]))
    bounds = sorted({0, *range(0, size, PIECE), *(sample[_SAMPLES_PER_RANGE::_SAMPLES_PER_RANGE] >> 32).tolist(), size})
    cuts = np.array([keys.searchsorted(np.array(bounds, np.int64) << 32) for keys in shares])
    before, start = cuts.sum(axis=0).tolist(), np.zeros(size + 1, np.int64)
    nodes = np.empty(before[-1], np.uint32)

    def entries_of(number: int) -> np.ndarray:
        """Of one range, which is written where it would lie if no key were repeated."""
        first, stop = bounds[number : number + 2]
        keys = np.concatenate([each[slice(*its[number : number + 2])] for each, its in zip(shares, cuts, strict=True)])
        if len(shares) > 1:
            keys.sort()
        keys = without_repeats(keys)
        start[first + 1 : stop + 1] = keys.searchsorted(np.arange(first + 1, stop + 1) << 32) + before[number]
        (entries := nodes[before[number] :][: len(keys)])[:] = keys
        return entries

    entries, kept = mapped(entries_of, range(len(bounds) - 1)), 0
    shares.clear()
    if sum(map(len, entries)) == len(nodes):
        return start, nodes
    for (first, stop), listed, each in zip(pairwise(bounds), before, entries, strict=False):
        start[first + 1 : stop + 1] -= listed - kept
        kept += len(each)
    return start, joined(entries, np.uint32)


def by_class(classes_of: Callable[[slice], np.ndarray], count: int, classes: int) -> list[np.ndarray]:
    """For each class, the ascending positions of its entries. `classes_of` gives those of a run, all below 256."""

    def split(piece: slice) -> list[np.ndarray]:
        found = classes_of(piece).astype(np.uint8)
        order = np.argsort(found, kind="stable")
        return np.split(order + piece.start, found[order].searchsorted(np.arange(1, classes, dtype=np.uint8)))

    parts = list(zip(*mapped(split, pieces_of(count)), strict=True))
    return mapped(np.concatenate, parts) if count > PIECE else list(map(np.concatenate, parts))


def ascending_order(values: np.ndarray) -> np.ndarray:
    """As `np.argsort`, which leaves the order of equal values open. Each thread takes whole ranges of the values."""
    if (ranges := min(len(values) // _RANGE, _RANGES_PER_CORE * cores(), 255)) < 2:
        return np.argsort(values)
    sample = np.sort(values[:: len(values) // (_SAMPLES_PER_RANGE**2 * ranges)])
    bounds = sample[np.arange(1, ranges) * len(sample) // ranges]
    places = by_class(lambda piece: bounds.searchsorted(values[piece]), len(values), ranges)
    return joined(mapped(lambda some: some[np.argsort(values[some])], places), np.int64)


def levels_of(values: np.ndarray) -> np.ndarray:
    """For each value, the number of distinct ones below it."""
    order, levels = ascending_order(values), np.zeros(len(values), np.int64)
    ascending = taken(values, order)
    put(levels, order[1:], running_totals(piecewise(np.not_equal, ascending[1:], ascending[:-1])))
    return levels


def without_repeats(ascending: np.ndarray) -> np.ndarray:
    """In either memory."""
    first = ~np.zeros(len(ascending), bool, like=ascending)
    first[1:] = ascending[1:] != ascending[:-1]
    return ascending if first.all() else ascending[first]

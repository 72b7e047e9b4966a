"""The candidates that `stack` ranks: see `ListTerms`."""

from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.cpu.learned.walk import Neighbourhood, runs_of
from dirlp_gpu.backends.cpu.runtime.compiling import helper
from dirlp_gpu.backends.cpu.runtime.int_vectors import LANES, above, count_bits
from dirlp_gpu.backends.cpu.runtime.lists import at, fill_at, length, span
from dirlp_gpu.backends.cpu.select.filters import Allowed, lets_through
from dirlp_gpu.backends.learned import (
    ALIKE,
    FAR,
    FOLLOWER,
    FORWARD_PUSH,
    NEAR,
    OUT,
    PATH_WEIGHTS,
    POPULAR,
    ListTerms,
    PairTerms,
)

_TAKEN = 2**30  # in `pushed`: listed already, or no candidate


@helper
def _key(value: Any, source: Any, target: Any) -> int:
    """The first 16 bits of a positive value, and then 8 that break ties at random."""
    scrambled = (np.int64(target) + 40503 * np.int64(source)) * 0x9E3779B1 >> 24 & 255
    return (np.float32(value).view(np.int32) >> 15 << 8 | scrambled) * (value > 0)


@helper
def _weight(near: Neighbourhood, target: Any, extra: int) -> Any:
    cell = np.uint64(8 * target + PATH_WEIGHTS)
    four = (
        near.cells[cell],
        near.cells[cell + np.uint64(1)],
        near.cells[cell + np.uint64(2)],
        near.cells[cell + np.uint64(3)],
    )
    return four[0] + four[1] + four[2] * np.float32(1 + extra) + four[3]


@helper
def _bar(near: Neighbourhood, count: Any, places: int) -> int:
    """The key that only the best `places` of the first `count` are above."""
    keys, size = near.sifted, np.uint64(0)
    for place in range(count):
        keys[size] = key = at(near.keys, place)
        size += np.uint64(key > 0)
    if size <= places:
        return 0
    for lane in range(LANES):
        keys[size + np.uint64(lane)] = 0
    low, high = 0, 2**24
    while high - low > 1:
        middle, higher = (low + high) >> 1, 0
        for start in range(0, size, LANES):
            higher += count_bits(above(keys, start, middle))
        if higher == places:
            return middle
        low, high = (middle, high) if higher > places else (low, middle)
    return high


@helper
def _add(found: Pairs, written: int, allowed: Allowed, source: Any, target: Any, part: int, key: int) -> int:
    found.sources[written], found.targets[written], found.scores[written] = source, target, part * 2**32 + key
    return written + lets_through(allowed, source, target)


@helper
def _push(terms: PairTerms, listing: ListTerms, near: Neighbourhood, source: Any, count: Any) -> Any:
    """From the nodes most like the source to their neighbours. Returns how many nodes are now reached."""
    for place in range(count):
        u = near.reached[place]
        near.keys[place] = _key(_weight(near, u, 4) * listing.likeness[u], source, u)
    both, bar, reached = terms.both, _bar(near, count, ALIKE), count
    for place in range(count):
        if near.keys[place] > bar:
            u = near.reached[place]
            (run, step, stop), start = runs_of(both, u), np.uint64(both.start[u])
            while start < stop:
                for entry in range(start, min(start + run, stop)):
                    j = at(both.nodes, entry)
                    near.reached[reached] = j
                    reached += np.uint64(near.shared[j] | near.pushed[j] == 0)
                    near.pushed[j] += listing.push[u] * (FORWARD_PUSH if terms.sides[entry] & OUT else 1)
                start += step
    return reached


@helper
def _add_followers(
    terms: PairTerms, listing: ListTerms, near: Neighbourhood, source: Any, allowed: Allowed, found: Pairs, written: int
) -> int:
    for link in span(terms.into, source):
        j = terms.into.nodes[link]
        if not near.pushed[j]:
            key = _key(_weight(near, j, 0) * listing.pull[j], source, j)
            near.pushed[j], written = _TAKEN, _add(found, written, allowed, source, j, FOLLOWER, key)
    return written


@helper
def _rank_reached(listing: ListTerms, near: Neighbourhood, source: Any, count: Any, part: int) -> int:
    """Give the reached nodes their keys for NEAR or FAR. Returns the key that the listed ones are above."""
    for place in range(count):
        j = near.reached[place]
        value = _weight(near, j, 0) * listing.pull[j] if part == NEAR else np.float32(near.pushed[j])
        near.keys[place] = _key(value, source, j) * (near.pushed[j] < _TAKEN)
    return _bar(near, count, listing.places[source] >> (part == FAR))


@helper
def list_candidates(
    terms: PairTerms,
    listing: ListTerms,
    near: Neighbourhood,
    source: Any,
    count: Any,
    allowed: Allowed,
    fill: int,
    found: Pairs,
    written: int,
) -> tuple[Any, int]:
    """After a walk that reached `count` nodes. Returns that number and `written`, as they are now."""
    pushed, first = near.pushed, written
    fill_at(terms.out, source, _TAKEN, pushed)
    pushed[source] = _TAKEN
    written = _add_followers(terms, listing, near, source, allowed, found, written)
    for part in range(NEAR, FAR + 1):
        if part == FAR:
            count = _push(terms, listing, near, source, count)
        bar = _rank_reached(listing, near, source, count, part)
        for place in range(count):
            if near.keys[place] > bar:
                j = near.reached[place]
                pushed[j], written = _TAKEN, _add(found, written, allowed, source, j, part, near.keys[place])

    popular = max(listing.popular[source], listing.least_popular)
    for place in range(len(listing.ranked)):
        if place == popular and written - first < fill:
            popular = fill + length(terms.out, source) + len(allowed.excluded) + 1
        if place >= popular:
            break
        if pushed[listing.ranked[place]] < _TAKEN:
            written = _add(found, written, allowed, source, listing.ranked[place], POPULAR, 0)
    fill_at(terms.both, source, 0, pushed)
    pushed[source] = 0
    return count, written

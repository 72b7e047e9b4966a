"""The candidates that `stack` ranks: see `ListTerms`.

Here a source goes by the graph's number, and any other node by its inner one until it is listed.
"""

from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.cpu.learned.walk import ROUTED_CELL, Neighbourhood, runs_of
from dirlp_gpu.backends.cpu.runtime.renumber import inner_number, outer_number
from dirlp_gpu.backends.cpu.select.filters import Allowed, lets_through
from dirlp_gpu.backends.cpu.select.top_k import floor_of_best, reaching
from dirlp_gpu.backends.learned import (
    ALIKE,
    FAR,
    FOLLOWER,
    FORWARD_PUSH,
    LIKENESS,
    MOST_FIRST,
    MOST_SECOND,
    NEAR,
    OFFERED,
    OUT,
    PATH_WEIGHTS,
    POPULAR,
    PULL,
    ListTerms,
    PairTerms,
)
from dirlp_gpu.numerics.jit.compiling import helper
from dirlp_gpu.numerics.jit.int_vectors import LANES, count_bits, take_lowest
from dirlp_gpu.numerics.jit.lists import at, fill_at, span

_TAKEN = 2**30  # in `pushed`: listed already, or no candidate


@helper
def _rough_key(value: Any) -> Any:
    """The first 16 bits of a value that is not negative."""
    return np.float32(value).view(np.int32) & -(2**15)


@helper
def _key(rough: Any, source: Any, target: Any) -> int:
    """The 16 bits of the rough score, and then 8 that break ties at random. Both nodes go by the graph's numbers."""
    scrambled = (np.int64(target) + 40503 * np.int64(source)) * 0x9E3779B1 >> 24 & 255
    return (rough >> 7 | scrambled) * (rough > 0)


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
def _bar(keys: np.ndarray, count: int, places: int) -> int:
    """The key that only the best `places` of the first `count` are above."""
    low, high = 0, 2**24
    while count > places and high - low > 1:
        middle, higher = (low + high) >> 1, 0
        for start in range(0, count, LANES):
            higher += count_bits(reaching(keys, start, count, middle + 1))
        if higher == places:
            return middle
        low, high = (middle, high) if higher > places else (low, middle)
    return high if count > places else 0


@helper
def _choose(
    terms: PairTerms, near: Neighbourhood, source: Any, nodes: np.ndarray, keys: np.ndarray, count: int, places: int
) -> int:
    """List the best `places` of these nodes in `near.chosen`, and return their number.

    `keys` are their rough keys, which leave few more than that. The chosen ones' whole keys take their place.
    """
    floor, left = max(floor_of_best(keys, count, places + 1, near.maxima), 1), 0
    for start in range(0, count, LANES):
        bits = reaching(keys, start, count, floor)
        while bits:
            lane, bits = take_lowest(bits)
            near.chosen[left] = node = nodes[np.uint64(start) + lane]
            keys[left] = _key(keys[np.uint64(start) + lane], source, outer_number(terms.numbering, node))
            left += 1
    bar, kept = _bar(keys, left, places), 0
    for place in range(left):
        near.chosen[kept], keys[kept] = near.chosen[place], keys[place]
        kept += keys[place] > bar
    return kept


@helper
def _add(found: Pairs, written: int, allowed: Allowed, source: Any, target: Any, part: int, key: int) -> int:
    found.sources[written], found.targets[written], found.scores[written] = source, target, part * 2**32 + key
    return written + lets_through(allowed, source, target)


@helper
def _push(terms: PairTerms, near: Neighbourhood, source: Any, count: int, alike: int) -> int:
    """From the nodes most like the source to their neighbours. Returns how many those are, less any that are taken."""
    both, pushed_to, most = terms.both, np.uint64(0), MOST_FIRST if alike > ALIKE else MOST_SECOND
    for place in range(_choose(terms, near, source, near.reached, near.alike, count, alike)):
        u = near.chosen[place]
        (run, step, stop), start = runs_of(both, u, most), np.uint64(both.start[u])
        while start < stop:
            for entry in range(start, min(start + run, stop)):
                near.pushed_to[pushed_to] = j = at(both.nodes, entry)
                pushed_to += np.uint64(near.pushed[j] == 0)
                near.pushed[j] += terms.push[u] * (FORWARD_PUSH if terms.sides[entry] & OUT else 1)
            start += step
    return np.int64(pushed_to)  # type: ignore[return-value]


@helper
def _add_followers(
    terms: PairTerms, near: Neighbourhood, source: Any, allowed: Allowed, found: Pairs, written: int
) -> tuple[int, int]:
    """No neighbour is listed in a later part. Returns the new `written`, and the source's number of links out."""
    links = 0
    for entry in span(terms.both, inner_number(terms.numbering, source)):
        j, is_linked = terms.both.nodes[entry], terms.sides[entry] & OUT
        near.pushed[j], links = _TAKEN, links + is_linked
        if not is_linked:
            target, rough = outer_number(terms.numbering, j), _rough_key(_weight(near, j, 0) * terms.appeal[j, PULL])
            written = _add(found, written, allowed, source, target, FOLLOWER, _key(rough, source, target))
    return written, links


@helper
def _offers_to(terms: PairTerms, source: Any) -> range:
    return span(terms.offered, source) if len(terms.offered.nodes) else range(np.uint64(0), np.uint64(0))


@helper
def _add_offered(
    terms: PairTerms, near: Neighbourhood, source: Any, allowed: Allowed, found: Pairs, written: int
) -> int:
    for entry in _offers_to(terms, source):
        target, rough = terms.offered.nodes[entry], _rough_key(terms.offered_weights[entry])
        if near.pushed[inner_number(terms.numbering, target)] < _TAKEN:
            near.pushed[inner_number(terms.numbering, target)] = _TAKEN
            written = _add(found, written, allowed, source, target, OFFERED, _key(rough, source, target))
    return written


@helper
def _contenders(
    terms: PairTerms, listing: ListTerms, near: Neighbourhood, source: Any, reached: Any, part: int
) -> tuple[np.ndarray, int]:
    """The nodes that may be NEAR or FAR, and their number. Their rough keys are left in `near.keys`."""
    if listing.by_routes:
        for place in range(near.routed_to[-1]):
            j = at(near.routed_to, place)
            value = near.routed[np.uint64(ROUTED_CELL * j + part - NEAR)]
            near.keys[place] = _rough_key(value) * (near.pushed[j] < _TAKEN)
        return near.routed_to, np.int64(near.routed_to[-1])  # type: ignore[return-value]
    if part == NEAR:
        for place in range(reached):
            j = at(near.reached, place)
            near.keys[place] = _rough_key(_weight(near, j, 0) * terms.appeal[j, PULL]) * (near.pushed[j] < _TAKEN)
            near.alike[place] = _rough_key(_weight(near, j, 4) * terms.appeal[j, LIKENESS])
        return near.reached, reached
    count = _push(terms, near, source, reached, listing.alike)
    for place in range(count):
        near.keys[place] = _rough_key(near.pushed[at(near.pushed_to, place)])
    return near.pushed_to, count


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
) -> int:
    """After a walk that reached `count` nodes. Returns `written` as it is now."""
    pushed, first, numbering = near.pushed, written, terms.numbering
    pushed[inner_number(numbering, source)] = _TAKEN
    written, links = _add_followers(terms, near, source, allowed, found, written)
    written = _add_offered(terms, near, source, allowed, found, written)
    for part in range(NEAR, FAR + 1):
        nodes, size = _contenders(terms, listing, near, source, np.int64(count), part)
        for place in range(_choose(terms, near, source, nodes, near.keys, size, listing.places[source] >> part - NEAR)):
            pushed[near.chosen[place]], target = _TAKEN, outer_number(numbering, near.chosen[place])
            written = _add(found, written, allowed, source, target, part, near.keys[place])
    popular = max(listing.popular[source], listing.least_popular)
    for place in range(len(listing.ranked)):
        if place == popular and written - first < fill:
            popular = fill + links + len(allowed.excluded) + 1
        if place >= popular:
            break
        if pushed[inner_number(numbering, listing.ranked[place])] < _TAKEN:
            written = _add(found, written, allowed, source, listing.ranked[place], POPULAR, 0)
    for place in range(size):
        pushed[at(nodes, place)] = 0
    for entry in _offers_to(terms, source):
        pushed[inner_number(numbering, terms.offered.nodes[entry])] = 0
    fill_at(terms.both, inner_number(numbering, source), 0, pushed)
    pushed[inner_number(numbering, source)] = 0
    return written

"""The walk of `stack`: what the paths of two links from a source, in any direction, leave at each node."""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.runtime.renumber import inner_number
from dirlp_gpu.backends.learned import (
    BEST_IN,
    IN,
    MOST_AROUND,
    MOST_FIRST,
    MOST_ROUTES,
    MOST_SECOND,
    OUT,
    RECENCY_SHIFT,
    RUN,
    SHARED,
    TOTAL_IN,
    TOTAL_OUT,
    WEIGHT_UNITS,
    PairTerms,
    Routes,
)
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.numerics.jit.compiling import helper
from dirlp_gpu.numerics.jit.float_vectors import aligned_zeros, at_least, load_eight
from dirlp_gpu.numerics.jit.int_vectors import LANES
from dirlp_gpu.numerics.jit.lists import at, length, span
from dirlp_gpu.numerics.jit.vector_types import store

_WAYS = ((OUT, OUT), (IN, IN), (OUT, IN), (IN, OUT)) * 2  # of a cell's four counts and four weights
# Eight lanes each: for the sides of both links, the ways that they make; the counts; the ways whose second link is out.
_MADE = np.array(
    [[a & one > 0 and b & two > 0 for one, two in _WAYS] for a in range(4) for b in range(4)], np.float32
).ravel()
_COUNTS = np.repeat(np.array([1, 0], np.float32), 4)
_SECOND_OUT = np.array([two == OUT for _, two in _WAYS], np.float32)
ROUTED_CELL = 2 * MOST_ROUTES
_BIT = np.array([0, 1], np.float32)


class Neighbourhood(NamedTuple):
    """One thread's scratch. Between sources, `cells`, `shared`, `pushed` and what routes leave are zero."""

    cells: np.ndarray
    shared: np.ndarray
    pushed: np.ndarray
    reached: np.ndarray
    pushed_to: np.ndarray
    chosen: np.ndarray
    keys: np.ndarray
    alike: np.ndarray  # more keys
    maxima: np.ndarray  # of the groups in select/top_k.py
    patterns: np.ndarray
    routed: np.ndarray  # for each node, the routes' sums and the sums of their squares
    is_routed: np.ndarray
    routed_to: np.ndarray  # those nodes; its last entry is their number

    @classmethod
    def allocate(cls, nodes: int, with_routes: bool) -> "Neighbourhood":
        shared, pushed, keys, alike = np.zeros((4, nodes + 2 * LANES), np.int32)
        lists, routed = np.zeros((3, nodes + 1), np.uint32), nodes * with_routes
        small = np.zeros(LANES, np.int32), np.zeros(32, np.float32)
        for_routes = aligned_zeros(ROUTED_CELL * routed), np.zeros(routed, np.uint8), np.zeros(routed + 2, np.uint32)
        return cls(aligned_zeros(8 * nodes), shared, pushed, *lists, keys, alike, *small, *for_routes)  # type: ignore[call-arg]


@helper
def stride(lists: Adjacency, node: Any, most: int) -> int:
    count = length(lists, node)
    return 1 if count <= most else (count + most - 1) // most


@helper
def runs_of(both: Adjacency, node: Any, most: int) -> tuple[Any, Any, Any]:
    """For the sample of a second list: the length of a run, the step from one run to the next, and the list's end."""
    step, stop = np.uint64(stride(both, node, most)), np.uint64(both.start[node + 1])
    run = np.uint64(RUN if step > 1 else most)
    return run, run * step, stop


@helper
def _follow_routes(routes: Routes, near: Neighbourhood, source: Any) -> None:
    count = np.uint64(0)
    for first in span(routes.first, source):
        weight, route = routes.first_weights[first], np.uint64(routes.numbers[first])
        for second in span(routes.second, routes.first.nodes[first]):
            j, path = at(routes.second.nodes, second), weight * routes.second_weights[second]
            cell = np.uint64(ROUTED_CELL * j) + route
            near.routed[cell] += path
            near.routed[cell + np.uint64(MOST_ROUTES)] += path * path
            near.routed_to[count] = j
            count += np.uint64(near.is_routed[j] == 0)
            near.is_routed[j] = 1
    near.routed_to[-1] = count


@helper
def _take_first_link(terms: PairTerms, near: Neighbourhood, first: Any) -> Any:
    """Set `patterns` to what a path adds for each side of its second link. Returns the first link's recency."""
    counts, side = load_eight(_COUNTS, 0), np.int64(terms.sides[first])
    ties = length(terms.both, terms.both.nodes[first])
    adds = counts + (1 - counts) * ((WEIGHT_UNITS + ties - 1) // ties)
    for second_side in range(4):
        store(near.patterns, 8 * second_side, load_eight(_MADE, 32 * (side & 3) + 8 * second_side) * adds)
    return side >> RECENCY_SHIFT


@helper
def _add_path(near: Neighbourhood, j: Any, side: Any, recency: Any) -> None:
    store(near.cells, 8 * j, load_eight(near.cells, 8 * j) + load_eight(near.patterns, 8 * (side & 3)))
    near.shared[j] += 1 + recency * (side >> RECENCY_SHIFT)


@helper
def walk(terms: PairTerms, near: Neighbourhood, outer_source: Any) -> Any:
    """Returns how many nodes are listed in `reached`. The scratch is in inner numbers."""
    if len(terms.routes.numbers):
        _follow_routes(terms.routes, near, outer_source)
    source, both, count = inner_number(terms.numbering, outer_source), terms.both, np.uint64(0)
    for first in range(both.start[source], both.start[source + 1], stride(both, source, MOST_FIRST)):
        v, recency = both.nodes[first], _take_first_link(terms, near, first)
        (run, step, stop), start = runs_of(both, v, MOST_SECOND), np.uint64(both.start[v])
        while start < stop:
            for second in range(start, min(start + run, stop)):
                j = at(both.nodes, second)
                near.reached[count] = j
                count += np.uint64(near.shared[j] == 0)
                _add_path(near, j, np.int64(terms.sides[second]), recency)
            start += step
    store(near.cells, 8 * source, load_eight(_COUNTS, 0) * 0)
    return count


@helper
def walk_to(terms: PairTerms, near: Neighbourhood, outer_source: Any, outer_targets: np.ndarray) -> Any:
    """As `walk`, without routes, and only paths to these targets leave anything. Most then cost one small read."""
    source, both, count = inner_number(terms.numbering, outer_source), terms.both, np.uint64(0)
    is_target, ending = near.pushed, near.keys
    for target in outer_targets:
        j = near.reached[count] = inner_number(terms.numbering, target)
        count += np.uint64(is_target[j] == 0)
        is_target[j] = 1
    for first in range(both.start[source], both.start[source + 1], stride(both, source, MOST_FIRST)):
        v, found = both.nodes[first], np.uint64(0)
        (run, step, stop), begin = runs_of(both, v, MOST_SECOND), np.uint64(both.start[v])
        start = begin
        while start < stop:
            for second in range(start, min(start + run, stop)):
                ending[found] = second - begin
                found += np.uint64(is_target[at(both.nodes, second)])
            start += step
        recency = _take_first_link(terms, near, first) if found else 0
        for place in range(found):
            last = begin + np.uint64(ending[place])
            _add_path(near, at(both.nodes, last), np.int64(terms.sides[last]), recency)
    store(near.cells, 8 * source, load_eight(_COUNTS, 0) * 0)
    return count


@helper
def forget(near: Neighbourhood, count: Any) -> None:
    nothing = load_eight(_COUNTS, 0) * 0
    for place in range(count):
        j = at(near.reached, place)
        store(near.cells, 8 * j, nothing)
        near.shared[j] = near.pushed[j] = 0
    for place in range(near.routed_to[-1]):
        j = at(near.routed_to, place)
        store(near.routed, ROUTED_CELL * j, nothing)
        store(near.routed, ROUTED_CELL * j + MOST_ROUTES, nothing)
        near.is_routed[j] = near.pushed[j] = 0
    near.routed_to[-1] = 0


@helper
def measure(terms: PairTerms, near: Neighbourhood, target: Any, slots: np.ndarray) -> None:
    """Fill the slots up to SHARED. Every product that is added has a factor of 0 or 1, so fusing changes no bit."""
    both, second_out = terms.both, load_eight(_SECOND_OUT, 0)
    total_in = total_out = best_in = second_out * 0
    step, second_in = np.uint64(stride(both, target, MOST_AROUND)), 1 - second_out
    place, stop = np.uint64(both.start[target]), np.uint64(both.start[target + 1])
    is_remote = near.shared[target] == 0  # then few of its neighbours were reached, and it pays to ask
    while place < stop:
        u, side, place = at(both.nodes, place), terms.sides[place], place + step
        if is_remote and near.shared[u] == 0:
            continue
        damping = second_out * terms.damping[u, 0] + second_in * terms.damping[u, 1]
        damped = load_eight(near.cells, 8 * u) * damping
        inward, outward = damped * _BIT[np.uint64(side >> 1 & 1)], damped * _BIT[np.uint64(side & 1)]
        total_in, total_out = total_in + inward, total_out + outward
        best_in = at_least(best_in, inward)
    store(slots, 0, load_eight(near.cells, 8 * target))
    store(slots, TOTAL_IN, total_in * step)
    store(slots, TOTAL_OUT, total_out * step)
    store(slots, BEST_IN, best_in)
    slots[SHARED] = near.shared[target]

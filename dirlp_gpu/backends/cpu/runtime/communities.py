"""An order of the nodes that keeps neighbours close, so that a large graph is read as if it were a small one.

Label propagation finds communities: each node takes the label that is commonest among its neighbours. Nodes are then
numbered community by community, and within each the hubs first.
"""

from typing import Any

import numpy as np

from dirlp_gpu.graph.adjacency import Adjacency, by_magnitude
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.int_vectors import LANES, above, count_bits
from dirlp_gpu.numerics.jit.lists import at, length, prefetch
from dirlp_gpu.support.notices import track
from dirlp_gpu.support.parallel import for_each, pieces_in, pieces_of, put, taken

IN_CACHE = 2**17  # nodes: so many sums fit a core's own cache
_SAMPLED_LINKS = _SAMPLED_NODES = 4096
_CORE_DEGREE, _CORE_SWEEPS = 8, 3  # lesser nodes only follow their neighbours, once
_NODES_AT_ONCE = 2**12
_STAGES = 4  # of a sweep: labels change between them, so that threads cannot race
_NODES_AHEAD = 4  # for each step of a chain of reads
_MOST_IN_ONE = 0.6  # of the core; with more in one community, there is nothing to keep apart


def close_numbering(graph: Graph, threads: int) -> Numbering:
    """Unchanged where another would not pay: the graph is small, is in such an order already, or has no communities."""
    if graph.node_count < IN_CACHE or _is_close_already(graph):
        return Numbering.unchanged()
    with track("Preparing: ordering the nodes", _CORE_SWEEPS + 1) as advance:
        lists = graph.out, graph.into
        hubs_first = Numbering.in_order(by_magnitude(graph.degree))
        core, others = np.split(hubs_first.outer, [np.count_nonzero(graph.degree >= _CORE_DEGREE)])
        labels, no_links = hubs_first.inner.astype(np.int32), Adjacency(np.zeros_like(graph.out.start), core[:0])
        _sweep((graph.out, no_links), core, labels, threads)  # the first does as well by the links out alone
        for _ in range(_CORE_SWEEPS - 1):
            advance(1)
            _sweep(lists, core, labels, threads)
            if _has_one_community(labels[core[:: len(core) // _SAMPLED_NODES + 1]]):
                return Numbering.unchanged()
        advance(1)
        _sweep(lists, others, labels, threads)
        by_community = Adjacency.from_pairs(labels, hubs_first.inner, graph.node_count).nodes
        return Numbering.in_order(taken(hubs_first.outer, by_community))


def _has_one_community(labels: np.ndarray) -> bool:
    return bool(np.unique(labels, return_counts=True)[1].max(initial=0) > _MOST_IN_ONE * len(labels))


def _is_close_already(graph: Graph) -> bool:
    """Whether most links join nodes whose numbers lie much nearer than chance would put them."""
    links = np.linspace(0, graph.link_count, _SAMPLED_LINKS, endpoint=False).astype(np.int64)[: graph.link_count]
    gaps = np.subtract(*graph.out.ends_of(links), dtype=np.int64)
    return int(np.count_nonzero(np.abs(gaps) < IN_CACHE // 8)) >= len(links) / 2


def _sweep(lists: tuple[Adjacency, Adjacency], nodes: np.ndarray, labels: np.ndarray, threads: int) -> None:
    chosen, size = np.empty(len(nodes), np.int32), -(-len(nodes) // _STAGES)

    def choose(run: slice) -> None:
        _choose_labels(*lists, labels, nodes[run], chosen[run], np.empty(LANES, np.int32))

    for stage in pieces_of(len(nodes), max(size, 1)):
        for_each(choose, pieces_in(stage, _NODES_AT_ONCE), threads)
        put(labels, nodes[stage], chosen[stage])


@helper
def _sample(lists: Adjacency, node: Any, labels: np.ndarray, seen: np.ndarray, count: int) -> int:
    """Append the labels of the node's first neighbours: ids in no useful order make those a fair sample."""
    size = min(length(lists, node), LANES // 2)
    for place in range(size):
        seen[np.uint64(count + place)] = labels[at(lists.nodes, lists.start[node] + place)]
    return count + size


@helper
def _fetch_ahead(lists: Adjacency, labels: np.ndarray, nodes: np.ndarray, place: int) -> None:
    """A node's start leads to its list, and that to the labels. Each is sent for once the one before has come."""
    last = len(nodes) - 1
    prefetch(lists.start, nodes[min(place + 3 * _NODES_AHEAD, last)])
    prefetch(lists.nodes, lists.start[nodes[min(place + 2 * _NODES_AHEAD, last)]])
    soon = nodes[min(place + _NODES_AHEAD, last)]
    prefetch(labels, soon)
    for entry in range(min(length(lists, soon), LANES // 2)):
        prefetch(labels, at(lists.nodes, lists.start[soon] + entry))


@kernel
def _choose_labels(
    out: Adjacency, into: Adjacency, labels: np.ndarray, nodes: np.ndarray, chosen: np.ndarray, seen: np.ndarray
) -> None:
    """Of labels that are equally common, the lowest wins: it began at the largest hub."""
    for place in range(len(nodes)):
        _fetch_ahead(out, labels, nodes, place)
        _fetch_ahead(into, labels, nodes, place)
        node = nodes[place]
        count = _sample(into, node, labels, seen, _sample(out, node, labels, seen, 0))
        live, best = (np.uint64(1) << np.uint64(count)) - np.uint64(1), -np.int64(labels[node])
        for entry in range(count):
            label = np.int64(at(seen, entry))
            votes = count_bits(above(seen, 0, label - 1) & ~above(seen, 0, label) & live)
            best = max(best, (votes << 32) - label)
        chosen[place] = -best & 0xFFFFFFFF

"""Link weights, and what the bounds need to know of each node.

The weight of i→j needs a and b: the products A·diag(log g)·A and its transpose, masked by the links. That
is a triangle count. The end of higher degree marks its neighbours once and the other end's lists are
summed over the marks, so a link costs the smaller of its two degrees and a hub's list is never read once
per link. The sums serve both directions of a mutual pair. Each link has one owner, so threads share nothing.

On a sparse graph, most of the time would go to branches that cannot be predicted. So each step is a loop of its own
over many links: which are owned, their sums, the exponentials, the weights.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.formulas import eta_of, greater, lesser, product_of
from dirlp_gpu.backends.cpu.hubs import Hubs
from dirlp_gpu.backends.cpu.jit import helper, kernel
from dirlp_gpu.backends.cpu.lists import at, fill_at, first_at_least, span, sum_over
from dirlp_gpu.backends.terms import PathTerms
from dirlp_gpu.graph import Adjacency

# These only serve bounds, so float32 will do.
# A node as an end of a pair. No product over some of its in- or out-neighbours is below the product over all.
END = np.dtype([(name, "f4") for name in ("in_term", "most_eta", "least_in", "least_out", "in_sum", "out_sum")])
# The best that lies one link beyond a node. `excess` is the least weight(v→j) − in_term[j].
OUTLOOK = np.dtype([(name, "f4") for name in ("excess", "in_term", "most_eta")])
_NEGLIGIBLE = 35.0  # a product below exp(−35) counts as 0 in the bounds: denormal numbers are very slow
_WAITING = 256  # pairs of nodes


class Weighted(NamedTuple):
    terms: PathTerms
    weights: np.ndarray  # this and the next have spare entries, for whole vectors
    head_terms: np.ndarray  # where there are hubs: for each link, the in_term of its head
    ends: np.ndarray
    outlook: np.ndarray
    out_hubs: Hubs
    in_hubs: Hubs


@helper
def _sum_and_place(out: Adjacency, v: Any, marks: np.ndarray, u: Any) -> tuple[int, int]:
    """The sum of the marks over v's links, and where the link v→u stands or would stand."""
    total, place = 0, out.start[v]
    for link in span(out, v):
        neighbour = at(out.nodes, link)
        total += marks[neighbour]
        place += neighbour < u
    return total, place


class Bench(NamedTuple):
    """A thread's scratch for weighing. The marks are zero, and left so."""

    out_marks: np.ndarray
    in_marks: np.ndarray
    owned: np.ndarray  # positions in a node's lists
    # Pairs of nodes that wait for their exponentials, and the links that wait for those pairs.
    sums: np.ndarray  # for a and b in turn
    products: np.ndarray
    nonzero: np.ndarray
    links: np.ndarray
    pairs: np.ndarray
    pis: np.ndarray

    @classmethod
    def allocate(cls, nodes: int) -> "Bench":
        per_node = (np.zeros(nodes + 1, np.int64) for _ in range(2))
        waiting = (
            np.empty(2 * _WAITING + 1, dtype) for dtype in (np.int64, float, np.uint64, np.uint64, np.uint64, float)
        )
        return cls(*per_node, np.empty(2 * nodes + 1, np.uint64), *waiting)  # type: ignore[call-arg]


@helper
def _write_weights(graph: Weighted, bench: Bench, pairs: Any, links: Any) -> None:
    nonzero = np.uint64(0)
    for place in range(2 * pairs):
        bench.products[place], bench.nonzero[nonzero] = 1.0, place
        nonzero += np.uint64(bench.sums[place] != 0)
    for place in bench.nonzero[:nonzero]:
        bench.products[place] = product_of(bench.sums[place], graph.terms.unit)
    for pair in range(pairs):
        bench.products[2 * pair] = 2 / (1 + eta_of(bench.products[2 * pair], bench.products[2 * pair + 1]))
    for link in range(links):
        graph.weights[at(bench.links, link)] = bench.pis[link] * bench.products[bench.pairs[link]]


@helper
def _least_product(log_sum: int, unit: float) -> float:
    return product_of(log_sum, unit) if log_sum * unit < _NEGLIGIBLE else 0.0


@helper
def _owns(degree: np.ndarray, rank: int, lightest: int, v: Any) -> bool:
    return (lightest < degree[v]) & (degree[v] << 31 | v < rank)


@kernel
def weigh(graph: Weighted, nodes: np.ndarray, degree: np.ndarray, hub_degree: int, widest: float, bench: Bench) -> None:
    """Fill `ends` for these nodes, and `weights` for the links they own.

    With a negative `widest`, links between two hubs get their rough weight. Otherwise only those are weighed again,
    if either end is no wider than that.
    """
    terms, out_marks, in_marks, owned = graph.terms, bench.out_marks, bench.in_marks, bench.owned
    out, into = terms.out, terms.into
    lightest = hub_degree if widest >= 0 else 0  # settling goes over the links between hubs alone
    pairs = links = np.uint64(0)
    for u in nodes:
        end = graph.ends[u]
        end["in_term"] = terms.in_term[u]
        if not terms.with_eta:
            end["least_in"], end["least_out"], end["most_eta"] = 1.0, 1.0, 0.0
            for link in span(out, u):
                graph.weights[link] = terms.out_term[u] + terms.in_term[at(out.nodes, link)]
            continue
        rank, narrow = degree[u] << 31 | u, terms.out_term[u] + terms.in_term[u] <= widest
        out_sum = in_sum = 0
        count = np.uint64(0)
        for link in span(out, u):
            v = at(out.nodes, link)
            out_marks[v], owned[count] = terms.log_g[v], link
            out_sum += terms.log_g[v]
            count += np.uint64(_owns(degree, rank, lightest, v))
        outward = count
        for link in span(into, u):  # a mutual neighbour is listed already
            v = at(into.nodes, link)
            in_marks[v], owned[count] = terms.log_g[v], link
            in_sum += terms.log_g[v]
            count += np.uint64(_owns(degree, rank, lightest, v) & (out_marks[v] == 0))
        least_out, least_in = _least_product(out_sum, terms.unit), _least_product(in_sum, terms.unit)
        end["out_sum"], end["in_sum"], end["least_out"], end["least_in"] = out_sum, in_sum, least_out, least_in
        end["most_eta"] = eta_of(least_out, least_in)

        for place in range(count):
            is_out, link = place < outward, owned[place]
            v = out.nodes[link] if is_out else into.nodes[link]
            if degree[v] <= hub_degree or narrow or terms.out_term[v] + terms.in_term[v] <= widest:
                backward, back_link = _sum_and_place(out, v, in_marks, u)
                forward = sum_over(into, v, out_marks)
            else:
                forward, backward, back_link = 0, 0, first_at_least(out.nodes, out.start[v], out.start[v + 1], u)
            a = np.uint64(2) * pairs
            bench.sums[a], bench.sums[a + np.uint64(1)] = forward, backward
            bench.links[links], bench.pairs[links], bench.pis[links] = link, a, terms.out_term[u] + terms.in_term[v]
            links += np.uint64(is_out)
            bench.links[links], bench.pairs[links], bench.pis[links] = (
                back_link,
                a,
                terms.out_term[v] + terms.in_term[u],
            )
            links += np.uint64((back_link < out.start[v + 1]) & (out.nodes[min(back_link, len(out.nodes) - 1)] == u))
            pairs += np.uint64(1)
            if pairs == _WAITING:
                _write_weights(graph, bench, _WAITING, np.int64(links))
                pairs = links = np.uint64(0)
        fill_at(out, u, 0, out_marks)
        fill_at(into, u, 0, in_marks)
    _write_weights(graph, bench, np.int64(pairs), np.int64(links))


@kernel
def look_ahead(graph: Weighted, nodes: np.ndarray) -> None:
    """Fill `outlook` and `head_terms` for these nodes, once all weights and ends are known."""
    out = graph.terms.out
    for v in nodes:
        excess, in_term, most_eta = math.inf, 0.0, 0.0
        for link in span(out, v):
            end = graph.ends[at(out.nodes, link)]
            if len(graph.head_terms):
                graph.head_terms[link] = end["in_term"]
            excess = lesser(excess, graph.weights[link] - end["in_term"])
            in_term = greater(in_term, end["in_term"])
            most_eta = greater(most_eta, end["most_eta"])
        ahead = graph.outlook[v]
        ahead["excess"], ahead["in_term"], ahead["most_eta"] = excess, in_term, most_eta

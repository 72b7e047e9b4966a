"""Link weights, and what the bounds need to know of each node.

The weight of i→j needs a and b: the products A·diag(log g)·A and its transpose, masked by the links. That
is a triangle count. The end of higher degree marks its neighbours once and the other end's lists are
summed over the marks, so a link costs the smaller of its two degrees and a hub's list is never read once
per link. The sums serve both directions of a mutual pair. Each link has one owner, so threads share nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.formulas import eta_of, greater, lesser, product_of
from dirlp_gpu.backends.cpu.hubs import Hubs
from dirlp_gpu.backends.cpu.jit import helper, kernel
from dirlp_gpu.backends.cpu.lists import at, copy_at, fill_at, span, sum_over
from dirlp_gpu.backends.terms import PathTerms
from dirlp_gpu.graph import Adjacency

# These only serve bounds, so float32 will do.
# A node as an end of a pair. No product over some of its in- or out-neighbours is below the product over all.
END = np.dtype([(name, "f4") for name in ("in_term", "most_eta", "least_in", "least_out", "in_sum", "out_sum")])
# The best that lies one link beyond a node. `excess` is the least weight(v→j) − in_term[j].
OUTLOOK = np.dtype([(name, "f4") for name in ("excess", "in_term", "most_eta")])
_NEGLIGIBLE = 35.0  # a product below exp(−35) counts as 0 in the bounds: denormal numbers are very slow
_PAST_THE_END = 2**32  # of a list of nodes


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


@helper
def _least_product(log_sum: int, unit: float) -> float:
    return product_of(log_sum, unit) if log_sum * unit < _NEGLIGIBLE else 0.0


@helper
def _mark_neighbours(graph: Weighted, u: Any, marks: np.ndarray) -> None:
    """Out-neighbours get their log g in row 0 of `marks`, and in-neighbours in row 1. The sums complete `ends[u]`."""
    terms, end = graph.terms, graph.ends[u]
    out_sum, in_sum = copy_at(terms.out, u, terms.log_g, marks[0]), copy_at(terms.into, u, terms.log_g, marks[1])
    least_out, least_in = _least_product(out_sum, terms.unit), _least_product(in_sum, terms.unit)
    end["out_sum"], end["in_sum"], end["least_out"], end["least_in"] = out_sum, in_sum, least_out, least_in
    end["most_eta"] = eta_of(least_out, least_in)


@helper
def _weigh_around(graph: Weighted, u: Any, degree: np.ndarray, widest: float, marks: np.ndarray) -> None:
    """Merges u's two sorted lists, so that a mutual neighbour is met once."""
    terms, weights, out_marks, in_marks = graph.terms, graph.weights, marks[0], marks[1]
    out, into, out_term, in_term = terms.out, terms.into, terms.out_term, terms.in_term
    lightest = terms.hub_degree if widest >= 0 else 0  # settling goes over the links between hubs alone
    rank, is_wide_hub = degree[u] << 31 | u, degree[u] > terms.hub_degree and out_term[u] + in_term[u] > widest
    link, last_link = out.start[u], out.start[u + 1]
    back, last_back = into.start[u], into.start[u + 1]
    while link < last_link or back < last_back:
        target = np.int64(out.nodes[np.uint64(link)]) if link < last_link else _PAST_THE_END
        source = np.int64(into.nodes[np.uint64(back)]) if back < last_back else _PAST_THE_END
        v = np.uint32(min(target, source))
        if is_wide_hub and degree[v] > terms.hub_degree and out_term[v] + in_term[v] > widest:
            if v == target:
                weights[link] = (out_term[u] + in_term[v]) * 2
        elif lightest < degree[v] and degree[v] << 31 | v < rank:
            backward, back_link = _sum_and_place(out, v, in_marks, u)
            a, b = product_of(sum_over(into, v, out_marks), terms.unit), product_of(backward, terms.unit)
            stretch = 2 / (1 + eta_of(a, b))
            if v == target:
                weights[link] = (out_term[u] + in_term[v]) * stretch
            if v == source:
                weights[back_link] = (out_term[v] + in_term[u]) * stretch
        link += v == target
        back += v == source


@kernel
def weigh(graph: Weighted, nodes: np.ndarray, degree: np.ndarray, widest: float, marks: np.ndarray) -> None:
    """Fill `ends` for these nodes, and `weights` for the links they own. Both rows of `marks` are zero, and left so.

    With a negative `widest`, links between two hubs get their rough weight. Otherwise only those are weighed again,
    if either end is no wider than that.
    """
    terms = graph.terms
    for u in nodes:
        end = graph.ends[u]
        end["in_term"] = terms.in_term[u]
        if terms.with_eta:
            _mark_neighbours(graph, u, marks)
            _weigh_around(graph, u, degree, widest, marks)
            fill_at(terms.out, u, 0, marks[0])
            fill_at(terms.into, u, 0, marks[1])
        else:
            end["least_in"], end["least_out"], end["most_eta"] = 1.0, 1.0, 0.0
            for link in span(terms.out, u):
                graph.weights[link] = terms.out_term[u] + terms.in_term[at(terms.out.nodes, link)]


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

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
from dirlp_gpu.backends.cpu.jit import helper, kernel
from dirlp_gpu.backends.cpu.lists import at, copy_at, fill_at, position, span, sum_over
from dirlp_gpu.backends.terms import PathTerms
from dirlp_gpu.graph import Adjacency

# A node as an end of a pair. No product over some of its in- or out-neighbours is below the product over all.
END = np.dtype([("in_term", "f8"), ("most_eta", "f8"), ("least_in", "f8"), ("least_out", "f8")])
# The best that lies one link beyond a node. `excess` is the least weight(v→j) − in_term[j].
OUTLOOK = np.dtype([("excess", "f8"), ("in_term", "f8"), ("most_eta", "f8")])


class Weighted(NamedTuple):
    terms: PathTerms
    weights: np.ndarray
    ends: np.ndarray
    outlook: np.ndarray


@helper
def _sum_and_place(out: Adjacency, v: Any, marks: np.ndarray, u: Any) -> tuple[int, int]:
    """The sum of the marks over v's links, and where the link v→u stands or would stand."""
    total, place = 0, out.start[v]
    for link in span(out, v):
        neighbour = at(out.nodes, link)
        total += marks[neighbour]
        place += neighbour < u
    return total, place


@kernel
def weigh(
    graph: Weighted, nodes: np.ndarray, degree: np.ndarray, hub_degree: int, widest: float, marks: np.ndarray
) -> None:
    """Fill `ends` for these nodes, and `weights` for the links they own. Both rows of `marks` are zero, and left so.

    With a negative `widest`, links between two hubs get their rough weight. Otherwise only those are weighed again,
    if either end is no wider than that.
    """
    terms, out_marks, in_marks = graph.terms, marks[0], marks[1]
    out, into = terms.out, terms.into
    lightest = hub_degree if widest >= 0 else 0  # settling goes over the links between hubs alone
    for u in nodes:
        end = graph.ends[u]
        end["in_term"] = terms.in_term[u]
        if not terms.with_eta:
            end["least_in"], end["least_out"], end["most_eta"] = 1.0, 1.0, 0.0
            for link in span(out, u):
                graph.weights[link] = terms.out_term[u] + terms.in_term[at(out.nodes, link)]
            continue
        end["least_out"] = product_of(copy_at(out, u, terms.log_g, out_marks), terms.unit)
        end["least_in"] = product_of(copy_at(into, u, terms.log_g, in_marks), terms.unit)
        end["most_eta"] = eta_of(end["least_out"], end["least_in"])
        rank, narrow = degree[u] << 31 | u, terms.out_term[u] + terms.in_term[u] <= widest

        # Merge the two sorted lists, so that a mutual neighbour is met once.
        link, last_link = out.start[u], out.start[u + 1]
        back, last_back = into.start[u], into.start[u + 1]
        while link < last_link or back < last_back:
            target = np.int64(out.nodes[np.uint64(link)]) if link < last_link else 2**32
            source = np.int64(into.nodes[np.uint64(back)]) if back < last_back else 2**32
            v = np.uint32(min(target, source))
            if lightest < degree[v] and degree[v] << 31 | v < rank:
                if degree[v] <= hub_degree or narrow or terms.out_term[v] + terms.in_term[v] <= widest:
                    backward, place = _sum_and_place(out, v, in_marks, u)
                    a, b = product_of(sum_over(into, v, out_marks), terms.unit), product_of(backward, terms.unit)
                    stretch = 2 / (1 + eta_of(a, b))
                else:
                    stretch, place = 2.0, position(out, v, u) if v == source else 0
                if v == target:
                    graph.weights[link] = (terms.out_term[u] + terms.in_term[v]) * stretch
                if v == source:
                    graph.weights[place] = (terms.out_term[v] + terms.in_term[u]) * stretch
            link += v == target
            back += v == source
        fill_at(out, u, 0, out_marks)
        fill_at(into, u, 0, in_marks)


@kernel
def look_ahead(graph: Weighted, nodes: np.ndarray) -> None:
    """Fill `outlook` for these nodes, once all weights and ends are known."""
    out = graph.terms.out
    for v in nodes:
        excess, in_term, most_eta = math.inf, 0.0, 0.0
        for link in span(out, v):
            end = graph.ends[at(out.nodes, link)]
            excess = lesser(excess, graph.weights[link] - end["in_term"])
            in_term = greater(in_term, end["in_term"])
            most_eta = greater(most_eta, end["most_eta"])
        ahead = graph.outlook[v]
        ahead["excess"], ahead["in_term"], ahead["most_eta"] = excess, in_term, most_eta

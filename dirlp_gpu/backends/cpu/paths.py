"""One source's candidates under `alg1`, `alg2` and `alg2r`.

Distances come first, then a, then b, each only for the candidates that are still within the limit (see
`distances.py`) when the terms not yet known take their best values. A product over the shared neighbours
is never below the product over all neighbours of either end, and eta falls as a or b rises.
"""

import math
from typing import Any

import numpy as np

from dirlp_gpu.backends.cpu.distances import Limit, limit_for, longest, relax
from dirlp_gpu.backends.cpu.formulas import eta_of, greater, path_score, product_of
from dirlp_gpu.backends.cpu.jit import helper
from dirlp_gpu.backends.cpu.lists import at, copy_at, fill_at, length, position, span, sum_over
from dirlp_gpu.backends.cpu.scratch import Scratch
from dirlp_gpu.backends.cpu.weights import Weighted
from dirlp_gpu.backends.formulas import ALG2R
from dirlp_gpu.graph import Adjacency

_COST_OF_A_LIST = 12  # in entries read: the end of a list is a branch that cannot be predicted


@helper
def _shared_sums(
    along: Adjacency, against: Adjacency, value: np.ndarray, scratch: Scratch, source: Any, count: int
) -> None:
    """Set sums[j], for the listed targets, to the sum of `value` over two-link paths from the source.

    Either every path is pushed, or each target pulls from its own list: whichever reads less.
    """
    targets, sums = scratch.targets, scratch.sums
    balance = 0
    for place in range(count):
        balance += length(against, at(targets, place)) + _COST_OF_A_LIST
        sums[targets[place]] = 0
    for link in span(along, source):
        balance -= length(along, along.nodes[link]) + _COST_OF_A_LIST
        if balance < 0:
            copy_at(along, source, value, scratch.marks)
            for place in range(count):
                sums[targets[place]] = sum_over(against, targets[place], scratch.marks)
            fill_at(along, source, 0, scratch.marks)
            return
    for link in span(along, source):
        amount = value[along.nodes[link]]
        for onward in span(along, along.nodes[link]):
            sums[at(along.nodes, onward)] += amount  # unlisted targets gather rubbish, which nobody reads


@helper
def weight_of(graph: Weighted, source: Any, target: Any) -> float:
    link = position(graph.terms.out, source, target)
    return graph.weights[link] if link >= 0 else math.inf


@helper
def _has_short_reverse_link(graph: Weighted, source: Any, limit: Limit) -> bool:
    """Whether a link j→source is short enough to carry j to the floor, however far away j is."""
    into = graph.terms.into
    for link in span(into, source):
        j = into.nodes[link]
        end = graph.ends[j]
        eta = min(end["most_eta"], graph.ends[source]["most_eta"])
        within = weight_of(graph, j, source) <= longest(limit, end["in_term"], eta)
        if within and position(graph.terms.out, source, j) < 0:
            return True
    return False


@helper
def path_row(graph: Weighted, scratch: Scratch, formulas: np.ndarray, source: Any, floor: float, quota: int) -> int:
    terms, targets, lengths = graph.terms, scratch.targets, scratch.lengths
    limit = limit_for(graph, source, floor)
    if formulas[0] == ALG2R and _has_short_reverse_link(graph, source, limit):
        limit = limit_for(graph, source, 0.0)
    reached = relax(graph, scratch, source, limit)
    fill_at(terms.out, source, math.inf, scratch.distance)

    start = graph.ends[source]
    count = 0
    for place in range(length(terms.out, source), reached):
        j = at(targets, place)
        end, distance = graph.ends[j], scratch.distance[j]
        scratch.distance[j] = math.inf
        eta = eta_of(greater(start["least_out"], end["least_in"]), greater(start["least_in"], end["least_out"]))
        targets[count], lengths[count] = j, distance
        count += distance <= longest(limit, end["in_term"], eta)

    if count == 0:
        return 0

    etas = scratch.scores[0]
    if terms.with_eta:
        _shared_sums(terms.out, terms.into, terms.log_g, scratch, source, count)
        listed, count = count, 0
        for place in range(listed):
            j, distance = at(targets, place), lengths[place]
            end, a = graph.ends[j], product_of(scratch.sums[j], terms.unit)
            eta = eta_of(a, greater(start["least_in"], end["least_out"]))
            targets[count], lengths[count], etas[count] = j, distance, a
            count += distance <= longest(limit, end["in_term"], eta)
        if count:
            _shared_sums(terms.into, terms.out, terms.log_g, scratch, source, count)
        for place in range(count):
            etas[place] = eta_of(etas[place], product_of(scratch.sums[targets[place]], terms.unit))

    for row in range(len(formulas) - 1, -1, -1):  # row 0 holds eta until its own turn
        formula = formulas[row]
        if formula == ALG2R:
            fill_at(terms.into, source, True, scratch.queued)
        for place in range(count):
            j, distance = at(targets, place), lengths[place]
            if formula == ALG2R and scratch.queued[j]:
                distance = min(distance, weight_of(graph, j, source))
            pi = terms.out_term[source] + graph.ends[j]["in_term"]
            scratch.scores[row, place] = path_score(formula, pi, etas[place], distance)
        if formula == ALG2R:
            fill_at(terms.into, source, False, scratch.queued)
    return count

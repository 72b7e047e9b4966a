"""The per-node terms of the formulas, computed once on the host for every backend.

Whatever a kernel sums is a 64-bit fixed-point integer. Integer addition does not care about order, so
a result is the same to the bit however the work was divided, and equal terms tie exactly.
Logarithms are the C library's: NumPy picks its own by the processor.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.formulas import Formula
from dirlp_gpu.graph.adjacency import Adjacency, by_falling, distinct
from dirlp_gpu.graph.graph import Graph


class Walk(NamedTuple):
    """The paths i→v→j with v in first[i] and j in second[v]. Each adds the positive value[v] to j.

    The lists ascend by the graph's own numbers.
    """

    first: Adjacency
    second: Adjacency
    value: np.ndarray


class SumTerms(NamedTuple):
    """A score from a walk's sum (times `unit`), the length of first[i], and target_term[j]."""

    walk: Walk
    unit: float
    target_term: np.ndarray


class PathTerms(NamedTuple):
    """pi(i, j) is out_term[i] + in_term[j], and g(v) is exp(−log_g[v] · unit).

    Links between two nodes above `hub_degree`, the costly ones, get a rough weight, the largest possible, until the
    scorer is settled. Scores can then only be too low. See `widest_middle` for why most are never needed.
    """

    out: Adjacency
    into: Adjacency
    out_term: np.ndarray
    in_term: np.ndarray
    log_g: np.ndarray
    unit: float
    with_eta: bool
    horizon: int
    hub_degree: int = 2**62


class DegreeTerms(NamedTuple):
    """`ranked` lists the nodes that have in-links, by falling in-degree and then by number."""

    out: Adjacency
    in_degree: np.ndarray
    ranked: np.ndarray

    def only(self, targets: np.ndarray | None) -> "DegreeTerms":
        return self if targets is None else self._replace(ranked=by_falling(self.in_degree, targets))


Terms = SumTerms | PathTerms | DegreeTerms


def terms_of(graph: Graph, formula: Formula, horizon: int) -> Terms:
    if formula.terms in ("pi", "eta"):
        return path_terms(graph, formula, horizon)
    in_degree = graph.in_degree.astype(np.float64)
    if formula.terms == "degrees":
        return DegreeTerms(graph.out, in_degree, by_falling(in_degree, np.arange(graph.node_count, dtype=np.uint32)))
    if formula.terms == "count":
        value, unit = np.ones(graph.node_count, np.int64), 1.0
    else:
        value, unit = fixed_point(graph.degree, lambda k: 1 / math.log(max(k, 2)))
    return SumTerms(Walk(graph.out, graph.out, value), unit, in_degree)


def path_terms(graph: Graph, formula: Formula, horizon: int) -> PathTerms:
    into = graph.into  # first, since the in-degrees then come of it
    scale = math.log(graph.out_degree.max(initial=1) + 1) + math.log(graph.in_degree.max(initial=1) + 1)
    log_of_most = math.log(graph.degree.max(initial=1) + 2)
    log_g, unit = fixed_point(graph.degree, lambda k: math.log(log_of_most / math.log(k + 2)))
    return PathTerms(
        graph.out,
        into,
        _scaled_logs(graph.out_degree, scale),
        _scaled_logs(graph.in_degree, scale),
        log_g,
        unit,
        with_eta=formula.terms == "eta",
        horizon=min(horizon, max(graph.node_count, 2)),
    )


def widest_middle(floor: float) -> float:
    """No path reaches this `alg2` floor through a node v whose x = out_term[v] + in_term[v] is larger.

    A link weighs at least its pi, so such a path is at least pi(i, j) + x long. As pi and eta are at most 1, it
    scores at most 2 / (2 + x). Every link of a path touches a middle node, so the weight of a link between two
    such nodes cannot matter.
    """
    return max(2 / max(floor * (1 - 1e-9), 1e-30) - 2, 0.0)


def fixed_point(degree: np.ndarray, function: Callable[[int], float]) -> tuple[np.ndarray, float]:
    """function(degree) in the finest unit in which a sum over any node's neighbours fits 62 bits."""
    most = int(degree.max(initial=1))
    table = np.bincount(degree, minlength=1).astype(np.float64)
    present = [0, *np.flatnonzero(table).tolist()]
    table[present] = list(map(function, present))
    bits = 62 - math.ceil(math.log2(max(table.max(), 1) * (most + 1)))
    return np.rint(table * 2.0**bits).astype(np.int64).take(degree), 2.0**-bits


def _scaled_logs(degree: np.ndarray, scale: float) -> np.ndarray:
    """log(degree + 1) / scale, summed over prime factors in multiples of 2⁻⁵².

    Such sums are exact, so pi is the same to the bit for 2 × 6 and 3 × 4.
    """
    table = np.bincount(degree).astype(np.float64)
    present = np.flatnonzero(table)
    factor = _some_prime_factor(len(table).bit_length())
    rest, rounds = present + 1, []
    for _ in range(len(factor).bit_length()):  # a number has fewer prime factors than bits
        rounds.append(factor[rest])
        rest //= rounds[-1]
    primes, steps = distinct(np.ravel(rounds)), np.zeros(len(table) + 1)
    steps[primes] = np.rint(np.array([*map(math.log, primes.tolist())]) * (2.0**52 / scale))
    table[present] = steps[rounds].sum(axis=0) * 2.0**-52
    return table.take(degree)


@cache
def _some_prime_factor(bits: int) -> np.ndarray:
    factor = np.arange(2**bits, dtype=np.uint32)
    for number in range(2, int(2 ** (bits / 2)) + 1):
        if number < len(factor) and factor[number] == number:
            factor[number * number :: number] = number
    return factor

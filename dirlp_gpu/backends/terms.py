"""The per-node terms of the formulas, computed once, in the memory that holds the graph.

Whatever a kernel sums is a 64-bit fixed-point integer. Integer addition does not care about order, so
a result is the same to the bit however the work was divided, and equal terms tie exactly.
Logarithms are the C library's, in a table by degree: NumPy picks its own by the processor, and a GPU has others again.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.formulas import Formula
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import Adjacency, by_falling, distinct
from dirlp_gpu.graph.topology import Topology
from dirlp_gpu.support.parallel import mapped, pieces_of, piecewise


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
    """A score of source_term[i] · target_term[j]. `ranked` has the j whose term is positive, the largest first."""

    out: Adjacency
    source_term: np.ndarray
    target_term: np.ndarray
    ranked: np.ndarray

    def only(self, targets: np.ndarray | None) -> "DegreeTerms":
        return (
            self
            if targets is None
            else self._replace(ranked=by_falling(self.target_term, device.beside(targets, self.ranked)))
        )


Terms = SumTerms | PathTerms | DegreeTerms


def terms_of(graph: Topology, formula: Formula, horizon: int) -> Terms:
    with device.of(graph.out.start):
        return path_terms(graph, formula, horizon) if formula.terms in ("pi", "eta") else _local_terms(graph, formula)


def _local_terms(graph: Topology, formula: Formula) -> Terms:
    in_degree = piecewise(lambda degree: degree.astype(np.float64), graph.in_degree)
    if formula.terms == "degrees":
        nodes = np.arange(graph.node_count, dtype=np.uint32, like=in_degree)
        return DegreeTerms(
            graph.out, graph.out_degree.astype(np.float64), in_degree, by_falling(graph.in_degree, nodes)
        )
    if formula.terms == "count":
        value, unit = np.zeros(graph.node_count, np.int64, like=in_degree) + 1, 1.0
    else:
        value, unit = fixed_point(graph.degree, lambda k: 1 / math.log(max(k, 2)))
    return SumTerms(Walk(graph.out, graph.out, value), unit, in_degree)


def path_terms(graph: Topology, formula: Formula, horizon: int) -> PathTerms:
    into = graph.into  # first, since the in-degrees then come of it
    scale = math.log(_most(graph.out_degree) + 1) + math.log(_most(graph.in_degree) + 1)
    log_of_most = math.log(_most(graph.degree) + 2)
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
    present = [0, *_present(degree).tolist()]
    table = np.zeros(max(present[-1], 1) + 1)
    table[present] = list(map(function, present))
    bits = 62 - math.ceil(math.log2(max(table.max(), 1) * len(table)))
    return piecewise(device.beside(np.rint(table * 2.0**bits).astype(np.int64), degree).take, degree), 2.0**-bits


def _most(degree: np.ndarray) -> int:
    return max(int(degree.max()), 1) if len(degree) else 1


def _present(degree: np.ndarray) -> np.ndarray:
    """The degrees that occur, in ascending order and on the host."""
    if device.holds(degree):
        return device.download(distinct(degree))
    occurs = np.zeros(degree.max(initial=0) + 1, bool)
    mapped(lambda piece: occurs.__setitem__(degree[piece], True), pieces_of(len(degree)))
    return np.flatnonzero(occurs)


def _scaled_logs(degree: np.ndarray, scale: float) -> np.ndarray:
    """log(degree + 1) / scale, summed over prime factors in multiples of 2⁻⁵².

    Such sums are exact, so pi is the same to the bit for 2 × 6 and 3 × 4.
    """
    present = _present(degree)
    table = np.zeros(present.max(initial=0) + 1)
    factor = _some_prime_factor(len(table).bit_length())
    rest, rounds = present + 1, []
    for _ in range(len(factor).bit_length()):  # a number has fewer prime factors than bits
        rounds.append(factor[rest])
        rest //= rounds[-1]
    primes, steps = distinct(np.ravel(rounds)), np.zeros(len(table) + 1)
    steps[primes] = np.rint(np.array([*map(math.log, primes.tolist())]) * (2.0**52 / scale))
    table[present] = steps[rounds].sum(axis=0) * 2.0**-52
    return piecewise(device.beside(table, degree).take, degree)


@cache
def _some_prime_factor(bits: int) -> np.ndarray:
    factor = np.arange(2**bits, dtype=np.uint32)
    for number in range(2, int(2 ** (bits / 2)) + 1):
        if number < len(factor) and factor[number] == number:
            factor[number * number :: number] = number
    return factor

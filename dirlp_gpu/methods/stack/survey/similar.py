"""For a two-sided graph: each item's closest items and each user's closest users, and the routes through them."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dirlp_gpu.backends.contract import Engine, Pairs, Want
from dirlp_gpu.backends.formulas import DSAI
from dirlp_gpu.backends.learned import MOST_FIRST, MOST_SECOND
from dirlp_gpu.backends.terms import SumTerms, Walk, fixed_point
from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.methods.stack.survey.strengths import row_sums, scaled, strongest
from dirlp_gpu.ranking.ranker import select

_CLOSEST, _FEWEST_CLOSEST, _ENTRIES = 100, 20, 20_000_000  # for a node; and that times the nodes
_PATHS_PER_LINK, _FREE_PATHS = 300, 500_000_000  # for finding them


class Closest(NamedTuple):
    """Square matrices, with a row for each node of that side."""

    alike: sp.csr_array  # items, by the cosine of their users
    niche: sp.csr_array  # items, where a user counts for less the more items they have
    peers: sp.csr_array  # users, where an item counts for less the more users it has


def closest_for(graph: Graph) -> int:
    return int(np.clip(_ENTRIES // graph.node_count, _FEWEST_CLOSEST, _CLOSEST))


def _affordable(lists: Adjacency) -> Adjacency:
    """Each entry of a list leads to all its others. So an item that everyone has is read at a sample of its users."""
    lengths, budget = lists.degrees(), max(_PATHS_PER_LINK * len(lists.nodes), _FREE_PATHS)
    most = int(lengths.max(initial=0))
    while lengths @ np.minimum(lengths, most) > budget:
        most = most * 3 // 4
    return Adjacency.of(strongest(lists.matrix(np.ones(len(lists.nodes), np.float32)), most))


def closest(engine: Engine, first: Adjacency, second: Adjacency, damped: bool) -> sp.csr_array:
    """The top of each row of a sparse product: Salton's formula, along `first` and back along `second`."""
    graph, degrees = engine.graph, first.degrees()
    value, unit = fixed_point(graph.degree, lambda degree: 1 / max(degree, 1) if damped else 1)
    walk = Walk(first, _affordable(second), value)
    scorer, work = (
        engine.scorer(SumTerms(walk, unit, degrees.astype(np.float64)), [DSAI]),
        first.sum_of(walk.second.degrees()),
    )
    found = Pairs.joined(
        list(select(engine, scorer, np.flatnonzero(work).astype(np.uint32), work, Want(closest_for(graph))))
    )
    start = np.searchsorted(found.sources, np.arange(graph.node_count + 1, dtype=np.uint32))
    return Adjacency(start, found.targets).matrix(found.scores.astype(np.float32))


def steps_of(graph: Graph, near: Closest, own: dict[str, sp.csr_array]) -> dict[str, tuple[sp.csr_array, sp.csr_array]]:
    """The routes by name. `own` has further ones: the weights of each user's links on their way to the items alike."""
    links, most = graph.out.matrix(np.ones(graph.link_count, np.float32)), 2 * closest_for(graph)
    has, offers = strongest(links, MOST_FIRST), strongest(links, MOST_SECOND)
    offers = scaled(offers, 1 / np.sqrt(np.sqrt(np.maximum(graph.out_degree, 1))))

    def back(matrix: sp.csr_array) -> sp.csr_array:
        return strongest(sp.csr_array(matrix.T), most)

    return {
        "alike": (has, near.alike),
        "peers": (near.peers, offers),
        "alike_back": (has, back(near.alike)),
        "niche": (has, near.niche),
        "niche_back": (has, back(near.niche)),
        "peers_back": (back(near.peers), offers),
    } | {name: (strongest(weights, MOST_FIRST), near.alike) for name, weights in own.items()}


def offers(first: sp.csr_array, second: sp.csr_array) -> np.ndarray:
    """For each user, the weight of all the route's paths; but never 0."""
    paths = sp.csr_array((first.data * row_sums(second)[first.indices], first.indices, first.indptr), first.shape)
    return (row_sums(paths) + 1e-6).astype(np.float32)

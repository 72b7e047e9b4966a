"""The candidates that `stack` looks at. All others score 0.

A source's list has three parts: whoever links to it; its best pairs within two links ignoring direction; and
what the sources most like it link to, which only a bi-fan (i→v←u→j) may reach. The last two are ranked by
cheap sums, which the backends' ordinary kernels select.
"""

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs, Scorer, Want
from dirlp_gpu.backends.formulas import SCALED_SUM
from dirlp_gpu.backends.terms import SumTerms, Walk
from dirlp_gpu.graph import Adjacency, Graph, distinct, pair_keys
from dirlp_gpu.ranking.batches import run_batches

_UNIT = 2.0**-30
_SIMILAR_SOURCES = 10
# Places in the two-link part; the bi-fan part has half as many. Small graphs share out more.
_PER_SOURCE, _PER_LINK, _SHARED = 10, 4, 30_000


class Shortlist:
    def __init__(self, engine: Engine, sources: np.ndarray | None = None) -> None:
        """With `sources`, only these can be asked for."""
        graph = self._graph = engine.graph
        self._engine = engine
        quota = max(_PER_SOURCE, _SHARED // max(graph.node_count, 1))
        both = Adjacency.of(graph.out.matrix() + graph.into.matrix())
        popularity = np.sqrt(graph.in_degree + 1.0)
        near = self._sums(both, both, graph.degree, graph.out, popularity)
        alike = self._sums(
            self._similar(sources), graph.out, np.sqrt(graph.out_degree), graph.out, np.ones(graph.node_count)
        )
        self._parts = [(near, Want(quota, per_link=_PER_LINK)), (alike, Want(quota // 2, per_link=_PER_LINK // 2))]

    def _sums(
        self, first: Adjacency, second: Adjacency, divisor: np.ndarray, mask: Adjacency, factor: np.ndarray
    ) -> Scorer:
        value = np.ceil(1 / (_UNIT * np.maximum(divisor, 1))).astype(np.int64)
        return self._engine.scorer(SumTerms(Walk(first, second, value), mask, _UNIT, factor), [SCALED_SUM])

    def _similar(self, sources: np.ndarray | None) -> Adjacency:
        """For each source, the others that share most of its targets."""
        graph = self._graph
        nobody = Adjacency(np.zeros(graph.node_count + 1, np.int64), np.zeros(0, np.uint32))
        # A source with one link has nothing to add to it.
        factor = np.where(graph.out_degree > 1, 1 / np.sqrt(np.maximum(graph.out_degree, 1)), 1e-6)
        scorer = self._sums(graph.out, graph.into, np.sqrt(graph.in_degree), nobody, factor)
        nodes = np.arange(graph.node_count, dtype=np.uint32) if sources is None else sources
        work = graph.out.sum_of(graph.in_degree)[nodes]
        batches = run_batches(lambda run: scorer.select(nodes[run], Want(_SIMILAR_SOURCES)), work, self._engine)
        pairs = Pairs.joined(list(batches))
        return Adjacency.from_pairs(pairs.sources, pairs.targets, graph.node_count)

    def parts(self, sources: np.ndarray) -> list[Pairs]:
        """The three parts for these distinct sources, each with its cheap scores. They overlap."""
        graph = self._graph
        ends = np.repeat(sources, graph.in_degree[sources]), graph.into.nodes[graph.into.entries(sources)]
        followers = Pairs(*ends, np.ones(len(ends[0]))).take(~graph.has_links(*ends))
        return [followers, *(scorer.select(sources, want) for scorer, want in self._parts)]

    def keys(self, sources: np.ndarray) -> np.ndarray:
        return keys_of(self.parts(sources))


def keys_of(parts: list[Pairs]) -> np.ndarray:
    """The distinct pair keys, ascending."""
    return distinct(np.concatenate([pair_keys(*part[:2]) for part in parts]))


def undirected_work(graph: Graph) -> np.ndarray:
    """The work of `stack`: paths in any direction, and the trees, which take as long as 500 paths for each pair."""
    paths = graph.out.sum_of(graph.degree) + graph.into.sum_of(graph.degree)
    return paths + 500 * np.minimum(paths, 15 + 6 * graph.out_degree)

"""A search that starts from its targets: "who should link to this page" reads only the paths that end there.

The links on those paths are found against their direction, and then walked forwards from each source. The pairs
that they join are scored as given pairs, which gives the very bits that the row kernels do.
"""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from dirlp_gpu.backends.contract import FormulaScorer, Pairs, Scorer, Selector, Want
from dirlp_gpu.backends.selection import wanted
from dirlp_gpu.graph.adjacency import among, distinct, pair_ends, pair_keys, spans
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.ranking.reach import Steps, reach
from dirlp_gpu.ranking.search import Search

_PATH_COST = 30  # a path here takes as long as this many in a row kernel
_ROUNDS_COUNTED = 9


class Cone:
    """The links on the paths of at most `horizon` links into some targets."""

    def __init__(self, tails: np.ndarray, heads: np.ndarray, hops: np.ndarray, horizon: int) -> None:
        """The head of each link is `hops` links from the nearest target."""
        keys = pair_keys(tails, hops)
        order = np.argsort(keys, kind="stable")
        self.tails, self.heads, self.hops, self._keys = tails[order], heads[order], hops[order], keys[order]
        self.horizon, self.sources = horizon, distinct(tails)

    @classmethod
    def into(cls, graph: Graph, targets: np.ndarray, horizon: int, most_links: float) -> "Cone | None":
        """None if it has more than `most_links`."""
        layers: list[tuple[np.ndarray, np.ndarray]] = []
        frontier = seen = targets
        while len(layers) < horizon and (len(frontier) or not layers):
            degrees = graph.in_degree[frontier]
            if (most_links := most_links - degrees.sum()) < 0:
                return None
            tails = graph.into.nodes[graph.into.entries(frontier)]
            layers.append((tails, np.repeat(frontier, degrees)))
            frontier = distinct(tails[~among(tails, seen)])
            seen = np.sort(np.concatenate([seen, frontier]))
        tails, heads = map(np.concatenate, zip(*layers, strict=True))
        hops = np.repeat(np.arange(len(layers)), [len(layer[0]) for layer in layers])
        return cls(tails, heads, hops, min(horizon, len(seen)))

    def _renumbered(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cone's nodes, and its tails and heads as positions among them."""
        nodes = distinct(np.concatenate([self.sources, self.heads]))
        return nodes, np.searchsorted(nodes, self.tails), np.searchsorted(nodes, self.heads)

    def paths(self) -> np.ndarray:
        """For each source, about how many links a walk from it reads. No round reads one twice."""
        nodes, tails, heads = self._renumbered()
        paths = np.zeros(len(nodes))
        for links_left in range(1, min(self.horizon, _ROUNDS_COUNTED) + 1):
            along = np.bincount(tails, (self.hops < links_left) * (1 + paths[heads]), len(nodes))
            paths = np.minimum(along, links_left * len(tails))
        return paths[np.searchsorted(nodes, self.sources)].astype(np.int64)

    def on_shortest_paths(self, weights: np.ndarray) -> np.ndarray:
        """Which links lie on a shortest path of at most some number of links into some target.

        These sums start at the target, and so round otherwise than the true ones. Near ties are therefore kept.
        """
        nodes, tails, heads = self._renumbered()
        useful = np.zeros(len(tails), bool)
        for target in distinct(heads[self.hops == 0]):
            distance = np.where(np.arange(len(nodes)) == target, 0, np.inf)
            for _ in range(self.horizon):
                before, through = distance.copy(), weights + distance[heads]
                np.minimum.at(distance, tails, through)
                useful |= through < distance[tails] * (1 + 1e-9)
                if np.array_equal(before, distance):
                    break
        return useful

    def links_from(self, nodes: np.ndarray, links_left: int) -> tuple[np.ndarray, np.ndarray]:
        """The links that can still end at a target: their tails as positions in `nodes`, and their own positions."""
        first = pair_keys(nodes, np.zeros_like(nodes))
        starts = np.searchsorted(self._keys, first)
        lengths = np.searchsorted(self._keys, first + links_left) - starts
        return np.repeat(np.arange(len(nodes)), lengths), spans(starts, lengths)


@dataclass
class _SparseWork:
    sources: np.ndarray
    work: np.ndarray

    def __getitem__(self, sources: np.ndarray) -> np.ndarray:
        return self.work[np.searchsorted(self.sources, sources)]


class Inbound(Search):
    prunes = False

    def __init__(self, graph: Graph, cone: Cone, outward: Search, weighted: bool) -> None:
        self.graph, self._cone, self._weighted = graph, cone, weighted
        paths, rounds = cone.paths(), min(cone.horizon, _ROUNDS_COUNTED)
        # Beyond two links, most paths are detours. For a few targets it pays to strike out their links first.
        per_target = rounds * len(cast(np.ndarray, outward.filter.targets))
        self._tightens = weighted and cone.horizon > 2 and per_target * len(cone.tails) < outward.total
        paths = np.minimum(paths, per_target) if self._tightens else paths
        work = _SparseWork(cone.sources, 1 + (_PATH_COST * paths).astype(np.int64))
        super().__init__(cone.sources[among(cone.sources, outward.sources)], work, outward.filter)

    def selector(self, scorer: Scorer) -> Selector:
        scorer, cone = cast(FormulaScorer, scorer), self._cone
        if not self._weighted:
            return _ConeSelector(self, cone, scorer, None)
        weights = scorer.link_weights()[np.searchsorted(self.graph.link_keys, pair_keys(cone.tails, cone.heads))]
        if self._tightens:
            useful = cone.on_shortest_paths(weights)
            cone = Cone(cone.tails[useful], cone.heads[useful], cone.hops[useful], cone.horizon)
            weights = weights[useful]
        return _ConeSelector(self, cone, scorer, weights)


class _ConeSelector(NamedTuple):
    search: Inbound
    cone: Cone
    scorer: FormulaScorer
    weights: np.ndarray | None  # of the cone's links

    def _steps_from(self, nodes: np.ndarray, links_left: int) -> Steps:
        tails, links = self.cone.links_from(nodes, links_left)
        weights = np.zeros(len(links)) if self.weights is None else self.weights[links]
        return Steps(tails, self.cone.heads[links], weights)

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        keys, distances, _ = reach(sources, self.cone.horizon, self._steps_from)
        i, j = pair_ends(keys)
        open_pairs = (i != j) & self.search.filter.allows(i, j) & ~among(keys, self.search.graph.link_keys)
        i, j, distances = i[open_pairs], j[open_pairs], distances[open_pairs]
        scores = self.scorer.score(i, j) if self.weights is None else self.scorer.score_at(i, j, distances)
        return wanted(Pairs(i, j, scores[0]), want)


def cheaper_way(graph: Graph, outward: Search, horizon: int, weighted: bool) -> Search:
    """The search from the targets if that is less work, else the one from the sources."""
    targets = outward.filter.targets
    # Targets with a large share of the links have about that share of the paths, and finding those would not pay.
    if targets is None or _PATH_COST * int(graph.in_degree[targets].sum()) > graph.link_count:
        return outward
    cone = Cone.into(graph, targets, horizon, outward.total / _PATH_COST)
    if cone is None:
        return outward
    inbound = Inbound(graph, cone, outward, weighted)
    return inbound if inbound.total < outward.total else Search(inbound.sources, outward.work, outward.filter)

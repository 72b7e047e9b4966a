"""The CPU backend's side of the contract: it lends each thread its scratch and calls the kernels."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import cast

import numpy as np

from dirlp_gpu.backends.contract import Counter, Filter, Pairs, Want
from dirlp_gpu.backends.cpu.formulas.candidates import Prepared, count_sources, rank_sources
from dirlp_gpu.backends.cpu.formulas.given_pairs import score_paths, score_sums
from dirlp_gpu.backends.cpu.formulas.link_weights import Weighted
from dirlp_gpu.backends.cpu.formulas.scratch import BYTES_PER_NODE, Scratch
from dirlp_gpu.backends.cpu.formulas.sums import Summed
from dirlp_gpu.backends.cpu.formulas.weight_shares import Share, Weighing
from dirlp_gpu.backends.cpu.learned import products
from dirlp_gpu.backends.cpu.learned.scorer import CpuDescriber
from dirlp_gpu.backends.cpu.runtime import renumber
from dirlp_gpu.backends.cpu.runtime.hub_bits import Hubs
from dirlp_gpu.backends.cpu.select.counts import Ladder
from dirlp_gpu.backends.cpu.select.filters import Allowed
from dirlp_gpu.backends.formulas import SUM
from dirlp_gpu.backends.learned import PairTerms, Step
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.backends.terms import DegreeTerms, PathTerms, SumTerms, Terms
from dirlp_gpu.graph.adjacency import Adjacency, by_magnitude
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.numerics.jit.float_vectors import WIDTH
from dirlp_gpu.numerics.jit.int_vectors import LANES
from dirlp_gpu.numerics.jit.pool import Pool
from dirlp_gpu.numerics.via.finder import Via

_BATCH_PATHS = 2**24  # a fraction of a second, so that progress and Ctrl-C are prompt
_BYTES_PER_PATH = 64  # at worst a pair for each path, in each of the four batches that a thread may run ahead
_HUBS_FROM_PATHS, _HUB_FROM = 60, 64  # two-hop paths for each link of the graph; links of a hub
_HUBS_AMONG_COMMUNITIES = 200  # the same paths: each community has hubs of its own, and few of those get bits
_PAUSE = 2**18  # pairs that a kernel writes before it hands them over
_TOPS_PER_PAUSE, _LEAST_PAUSE = 3, 2**11  # each pause raises the floor, but under the interpreter's lock


class CpuEngine:
    name = "cpu"

    def __init__(self, graph: Graph, resources: Resources, numbering: Numbering) -> None:
        self.graph, self.resources, self.numbering, self.abreast = graph, resources, numbering, resources.abreast
        self.topology, self.threads, self.batch_paths = graph.copies.on_host(), resources.threads, _BATCH_PATHS
        if resources.memory is not None:
            half = resources.memory // 2
            self.threads = max(1, min(self.threads, half // (BYTES_PER_NODE * (graph.node_count + 1))))
            self.batch_paths = max(1, min(_BATCH_PATHS, half // (_BYTES_PER_PATH * self.threads)))

    def scorer(self, terms: Terms, formulas: Sequence[int]) -> "CpuScorer":
        if isinstance(terms, PathTerms):
            return self.path_scorer(self.weighing(terms), [None], formulas)
        if isinstance(terms, SumTerms):
            inner = renumber.inner_sum_terms(self.numbering, terms, sort=False, threads=self.threads)
            hubs = Hubs.of(inner.walk.second, 1, _HUB_FROM) if formulas[0] == SUM and self._has_hubs else Hubs.none()
            return CpuScorer(self.graph, terms, Summed.of(inner, hubs), formulas, self.numbering)
        return CpuScorer(self.graph, terms, terms, formulas, Numbering.unchanged())

    def weighing(self, terms: PathTerms) -> Weighing:
        """Most paths end at a few hubs. Numbered first, those lie together in every array, and stay in the cache."""
        numbering = self.numbering
        if self._has_hubs and not numbering.changes:
            numbering = Numbering.in_order(by_magnitude(self.graph.degree))
        return Weighing(self.graph, terms, numbering, self.threads, _HUB_FROM if self._has_hubs else None)

    def path_scorer(self, weighing: Weighing, shares: Sequence[Share | None], formulas: Sequence[int]) -> "CpuScorer":
        weighing.complete(shares)
        return CpuScorer(self.graph, weighing.terms, weighing.weighted, formulas, weighing.numbering, weighing)

    @property
    def _has_hubs(self) -> bool:
        least = _HUBS_AMONG_COMMUNITIES if self.numbering.changes else _HUBS_FROM_PATHS
        return self.graph.two_hop_paths > least * self.graph.link_count

    def describer(self, terms: PairTerms) -> CpuDescriber:
        return CpuDescriber(renumber.inner_pair_terms(self.numbering, terms), min(self.batch_paths, _PAUSE))

    def via(self, first: Adjacency, second: Adjacency, weights: np.ndarray | None) -> Via:
        return Via(first, second, weights)

    def spread(self, steps: Sequence[Step], values: np.ndarray) -> np.ndarray:
        return products.spread(steps, values, self.threads)


class CpuScorer:
    """Queries use the graph's node numbers; the `prepared` terms use the kernels' inner ones."""

    def __init__(
        self,
        graph: Graph,
        terms: Terms,
        prepared: Prepared,
        formulas: Sequence[int],
        numbering: Numbering,
        weighing: Weighing | None = None,
    ) -> None:
        self._graph, self.terms, self._prepared, self._formulas = graph, terms, prepared, np.array(formulas, np.int64)
        self._weighing, self._numbering = weighing, numbering
        nodes = graph.node_count
        self._scratch = Pool(partial(Scratch.allocate, nodes, len(formulas), isinstance(prepared, Weighted)))
        self._allowed = Allowed(Filter().target_bits(nodes), Filter().excluded)
        self._link_weights: np.ndarray | None = None

    def filtered(self, filter: Filter) -> "CpuScorer":
        scorer, filter = copy(self), renumber.inner_filter(self._numbering, filter)
        scorer._allowed = Allowed(filter.target_bits(self._graph.node_count), filter.excluded)
        if isinstance(self._prepared, DegreeTerms):
            scorer._prepared = self._prepared.only(filter.targets)
        return scorer

    def link_weights(self) -> np.ndarray:
        if self._link_weights is None:
            weighted = cast(Weighted, self._prepared)
            self._link_weights = renumber.in_outer_order(self._numbering, weighted.terms.out, weighted.weights[:-WIDTH])
        return self._link_weights

    def settle(self, floor: float) -> None:
        if self._weighing:
            self._weighing.settle(floor)
            self._link_weights = None

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        best, sources = Best(want), self._numbering.nodes(sources)
        pause = min(_PAUSE, max(_TOPS_PER_PAUSE * want.top, _LEAST_PAUSE) if want.top else len(sources) * want.quota)
        room = pause + LANES + min(self._graph.node_count, want.quota)
        with self._scratch.borrow() as scratch:
            select_from = partial(rank_sources, self._prepared, self._numbering, scratch, self._formulas)
            while len(sources):
                found = Pairs.empty(room)
                as_bits = found._replace(scores=found.scores.view(np.int64))
                done, written = select_from(sources, best.want, self._allowed, as_bits, pause)
                del as_bits
                for column in found:
                    column.resize(written, refcheck=False)  # in place: a copy would cost as much as the selection
                best.add(found)
                sources = sources[done:]
        return best.pairs()

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self.score_at(sources, targets, np.zeros(0))

    def score_at(self, sources: np.ndarray, targets: np.ndarray, distances: np.ndarray) -> np.ndarray:
        terms, scores = self.terms, np.zeros((len(self._formulas), len(sources)))
        with self._scratch.borrow() as scratch:
            if isinstance(terms, PathTerms):
                sources, targets = map(self._numbering.nodes, (sources, targets))
                score_paths(
                    cast(Weighted, self._prepared), scratch, self._formulas, sources, targets, distances, scores
                )
            elif isinstance(terms, SumTerms):
                score_sums(terms, self._graph.into, scratch, self._formulas, sources, targets, scores)
            else:
                scores[0] = terms.source_term[sources] * terms.target_term[targets]
        return scores

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        ladder = Ladder.of(thresholds)

        def count(sources: np.ndarray) -> list[np.ndarray]:
            counts = np.zeros((len(thresholds), 2 * ladder.steps.shape[1]), np.int64)
            with self._scratch.borrow() as scratch:
                count_sources(self._prepared, scratch, self._formulas, self._numbering.nodes(sources), ladder, counts)
            return [row[: 2 * len(values) + 1] for row, values in zip(counts, thresholds, strict=True)]

        return count

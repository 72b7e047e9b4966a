"""The CPU backend's side of the contract: it lends each thread its scratch and calls the kernels."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import cast

import numpy as np

from dirlp_gpu.backends.contract import Counter, Filter, Pairs, Want
from dirlp_gpu.backends.cpu.floats import WIDTH
from dirlp_gpu.backends.cpu.hubs import MOST_WORDS, Hubs
from dirlp_gpu.backends.cpu.lanes import LANES
from dirlp_gpu.backends.cpu.learned import CpuDescriber
from dirlp_gpu.backends.cpu.numbering import Numbering
from dirlp_gpu.backends.cpu.pairs import score_paths, score_sums
from dirlp_gpu.backends.cpu.rows import Prepared
from dirlp_gpu.backends.cpu.scratch import BYTES_PER_NODE, Scratch
from dirlp_gpu.backends.cpu.select import select
from dirlp_gpu.backends.cpu.shelf import Shelf
from dirlp_gpu.backends.cpu.sieve import Sieve
from dirlp_gpu.backends.cpu.sums import Summed
from dirlp_gpu.backends.cpu.tally import Ladder, tally
from dirlp_gpu.backends.cpu.weights import END, OUTLOOK, Marks, Weighted, look_ahead, weigh
from dirlp_gpu.backends.formulas import SUM
from dirlp_gpu.backends.learned import PairTerms
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.backends.terms import DegreeTerms, PathTerms, SumTerms, Terms, widest_middle
from dirlp_gpu.graph import Graph
from dirlp_gpu.notices import track
from dirlp_gpu.parallel import cut, for_each
from dirlp_gpu.resources import Resources

_BATCH_PATHS = 2**24  # a fraction of a second, so that progress and Ctrl-C are prompt
_BYTES_PER_PATH = 64  # at worst a pair for each path, in each of the four batches that a thread may run ahead
_HUBS_FROM_PATHS, _HUB_FROM = 60, 64  # two-hop paths for each link of the graph; links of a hub
_PAUSE = 2**18  # pairs that a kernel writes before it hands them over


class CpuEngine:
    name = "cpu"

    def __init__(self, graph: Graph, resources: Resources) -> None:
        self.graph, self.resources = graph, resources
        self.threads, self.batch_paths = resources.threads, _BATCH_PATHS
        if resources.memory is not None:
            half = resources.memory // 2
            self.threads = max(1, min(self.threads, half // (BYTES_PER_NODE * (graph.node_count + 1))))
            self.batch_paths = max(1, min(_BATCH_PATHS, half // (_BYTES_PER_PATH * self.threads)))
        self._marks = Shelf(partial(Marks.allocate, graph.node_count))

    def scorer(self, terms: Terms, formulas: Sequence[int]) -> "CpuScorer":
        if isinstance(terms, PathTerms):
            numbering = Numbering.hubs_first(self.graph.degree) if self._has_hubs else Numbering.unchanged()
            return CpuScorer(self, terms, self._weigh(terms, numbering), formulas, numbering)
        if isinstance(terms, SumTerms):
            hubs = Hubs.of(terms.walk.second, 1, _HUB_FROM) if formulas[0] == SUM and self._has_hubs else Hubs.none()
            return CpuScorer(self, terms, Summed.of(terms, hubs), formulas, Numbering.unchanged())
        return CpuScorer(self, terms, terms, formulas, Numbering.unchanged())

    @property
    def _has_hubs(self) -> bool:
        return self.graph.two_hop_paths > _HUBS_FROM_PATHS * self.graph.link_count

    def describer(self, terms: PairTerms) -> CpuDescriber:
        return CpuDescriber(terms, min(self.batch_paths, _PAUSE))

    def _weigh(self, terms: PathTerms, numbering: Numbering) -> Weighted:
        terms = numbering.path_terms(terms, self.threads)
        nodes, links = self.graph.node_count, self.graph.link_count
        hubs, head_terms = [Hubs.none()] * 2, np.zeros(0, np.float32)
        if self._has_hubs:
            words = min(max(links // (2 * nodes), 1), MOST_WORDS)  # both tables then take at most 8 bytes a link
            hubs = [Hubs.of(lists, words, _HUB_FROM) for lists in (terms.out, terms.into)]
            head_terms = np.zeros(links + WIDTH, np.float32)
        weighted = Weighted(
            terms, np.zeros(links + WIDTH), head_terms, np.empty(nodes, END), np.empty(nodes, OUTLOOK), *hubs
        )
        self.weigh_nodes(weighted, np.arange(nodes, dtype=np.uint32), numbering.values(self.graph.degree), widest=-1.0)
        return weighted

    def weigh_nodes(self, weighted: Weighted, nodes: np.ndarray, degree: np.ndarray, widest: float) -> None:
        def weigh_run(run: slice) -> None:
            with self._marks.borrow() as marks:
                weigh(weighted, nodes[run], degree, widest, marks)

        work = degree.take(nodes)
        runs = cut(work, min(max(work.sum() / (8 * self.threads), 2**14), 2**19))
        with track("Weighing links", len(runs)) as advance:
            for_each(weigh_run, runs, self.threads, lambda run: advance(1))
        for_each(lambda run: look_ahead(weighted, nodes[run]), cut(work, 2**19), self.threads)


class CpuScorer:
    """It is asked in the graph's node numbers. What is `prepared` is in the kernels' own."""

    def __init__(
        self, engine: CpuEngine, terms: Terms, prepared: Prepared, formulas: Sequence[int], numbering: Numbering
    ) -> None:
        self._engine, self._graph, self.terms = engine, engine.graph, terms
        self._numbering, self._prepared, self._formulas = numbering, prepared, np.array(formulas, np.int64)
        nodes = engine.graph.node_count
        self._scratch = Shelf(partial(Scratch.allocate, nodes, len(formulas), isinstance(prepared, Weighted)))
        self._sieve = Sieve(Filter().target_bits(nodes), Filter().excluded)
        self._link_weights: np.ndarray | None = None

    def filtered(self, filter: Filter) -> "CpuScorer":
        scorer, filter = copy(self), self._numbering.filter(filter)
        scorer._sieve = Sieve(filter.target_bits(self._graph.node_count), filter.excluded)
        if isinstance(self._prepared, DegreeTerms):
            scorer._prepared = self._prepared.only(filter.targets)
        return scorer

    def link_weights(self) -> np.ndarray:
        if self._link_weights is None:
            weighted = cast(Weighted, self._prepared)
            self._link_weights = self._numbering.in_outer_order(weighted.terms.out, weighted.weights[:-WIDTH])
        return self._link_weights

    def settle(self, floor: float) -> None:
        if isinstance(self._prepared, Weighted):
            degree = self._numbering.values(self._graph.degree)
            hubs = np.flatnonzero(degree > self._prepared.terms.hub_degree).astype(np.uint32)
            self._engine.weigh_nodes(self._prepared, hubs, degree, widest_middle(floor))
            self._link_weights = None

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        best, sources = Best(want), self._numbering.nodes(sources)
        pause = min(_PAUSE, max(want.top, 256) if want.top else len(sources) * want.quota)
        room = pause + LANES + min(self._graph.node_count, want.quota)
        with self._scratch.borrow() as scratch:
            select_from = partial(select, self._prepared, self._numbering, scratch, self._formulas)
            while len(sources):
                found = Pairs.empty(room)
                as_bits = found._replace(scores=found.scores.view(np.int64))
                done, written = select_from(sources, best.want, self._sieve, as_bits, pause)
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
                scores[0] = self._graph.out_degree[sources] * terms.in_degree[targets]
        return scores

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        ladder = Ladder.of(thresholds)

        def count(sources: np.ndarray) -> list[np.ndarray]:
            counts = np.zeros((len(thresholds), 2 * ladder.steps.shape[1]), np.int64)
            with self._scratch.borrow() as scratch:
                tally(self._prepared, scratch, self._formulas, self._numbering.nodes(sources), ladder, counts)
            return [row[: 2 * len(values) + 1] for row, values in zip(counts, thresholds, strict=True)]

        return count

"""The CUDA backend's side of the contract."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from dirlp_gpu.backends.contract import Counter, Filter, Footprint, Pairs, Want
from dirlp_gpu.backends.cpu.runtime.renumber import in_outer_order, inner_filter
from dirlp_gpu.backends.cuda.formulas.candidates import degree_rows, walk_rows
from dirlp_gpu.backends.cuda.formulas.given_pairs import given_pairs, scored
from dirlp_gpu.backends.cuda.formulas.link_weights import prepare, weigh_links
from dirlp_gpu.backends.cuda.learned import products
from dirlp_gpu.backends.cuda.learned.scorer import CudaDescriber
from dirlp_gpu.backends.cuda.runtime import device, limits
from dirlp_gpu.backends.cuda.runtime.buffers import Found, in_pieces
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.cuda.select.counts import counter_of
from dirlp_gpu.backends.cuda.select.filters import filter_fields, goal_of, no_goal
from dirlp_gpu.backends.cuda.select.winners import narrowed, winners
from dirlp_gpu.backends.formulas import SUM
from dirlp_gpu.backends.learned import PairTerms, Step
from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.backends.terms import DegreeTerms, PathTerms, SumTerms, Terms, widest_middle
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.graph.numbering import Numbering


class CudaEngine:
    name = "cuda"
    threads = 1

    def __init__(
        self,
        graph: Graph,
        resources: Resources,
        numbering: Numbering,
        footprint: Footprint,
        shape: limits.Limits | None = None,
    ) -> None:
        self.graph, self.resources, self.numbering = graph, resources, numbering
        free = int(0.9 * device.free_bytes()) - footprint.bytes_for(graph)
        if free <= 0:
            raise MemoryError("the graph does not fit the free memory of the GPU")
        shape = (shape or limits.SHIPPED).on(device.card(), min(free, resources.memory or free))
        self.batch_paths = 2 * shape.candidates  # paths merge, and most are dropped; if not, the batch is split
        self._resident = Resident(graph, numbering, shape, resources.threads)

    def scorer(self, terms: Terms, formulas: Sequence[int]) -> "CudaScorer":
        return CudaScorer(self._resident, terms, formulas)

    def describer(self, terms: PairTerms) -> CudaDescriber:
        return CudaDescriber(self._resident, terms)

    def spread(self, steps: Sequence[Step], values: np.ndarray) -> np.ndarray:
        return products.spread(self._resident, steps, values)


class CudaScorer:
    """It is asked in the graph's node numbers. What is prepared is in the kernels' own."""

    def __init__(self, resident: Resident, terms: Terms, formulas: Sequence[int]) -> None:
        self._resident, self.terms, self._first_formula = resident, terms, formulas[0]
        self._numbering = Numbering.unchanged() if isinstance(terms, DegreeTerms) else resident.numbering
        self._prepared = prepare(resident, terms)
        self._formulas = device.upload(np.array(formulas, np.int32))
        self._ranked = resident.array(terms.ranked) if isinstance(terms, DegreeTerms) else None
        self._filter: dict[str, Any] = {}
        # Under a plain sum, no target gets more than the sum over all of a source's first links.
        self._ceilings = None
        if isinstance(terms, SumTerms) and formulas[0] == SUM:
            self._ceilings = terms.walk.first.sum_of(terms.walk.value) * terms.unit

    def filtered(self, filter: Filter) -> "CudaScorer":
        scorer = copy(self)
        scorer._filter = filter_fields(inner_filter(self._numbering, filter), self._prepared.nodes)
        if isinstance(self.terms, DegreeTerms) and filter.targets is not None:
            scorer._ranked = device.upload(self.terms.only(filter.targets).ranked)
        return scorer

    def link_weights(self) -> np.ndarray:
        return self._weights_on_host

    @cached_property
    def _weights_on_host(self) -> np.ndarray:
        weights = device.download(self._prepared.terms.fields["weights"], 0, self._resident.graph.link_count)
        return in_outer_order(self._numbering, self._prepared.walk.first, weights)

    def settle(self, floor: float) -> None:
        if isinstance(self.terms, PathTerms):
            weigh_links(self._prepared, self.terms, widest_middle(floor))
            vars(self).pop("_weights_on_host", None)

    def _candidates(self, sources: np.ndarray, goal: Packed) -> Found:
        if self._ranked is not None:
            return degree_rows(self._prepared, goal, sources, self._ranked)
        return walk_rows(self._prepared, goal, self._numbering.nodes(sources))

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        if want.floor > 0 and self._ceilings is not None:
            sources = sources[self._ceilings[sources] >= want.floor]
        best, prepared = Best(want), self._prepared

        def run(piece: slice) -> None:
            goal = goal_of(best.want, self._first_formula, self._filter)
            found = self._candidates(sources[piece], goal)
            if found.size:
                segments = narrowed(prepared.limits, goal, found)
                contenders = scored(prepared, goal, found.pairs, found.size, self._formulas)
                if self._numbering.changes:
                    launch("renumber", prepared.limits.spread(found.size), self._resident.numbers(), contenders)
                best.add(winners(prepared.limits, goal, contenders, segments, want.top))

        in_pieces(run, len(sources))
        return best.pairs()

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self.score_at(sources, targets, np.zeros(0))

    def score_at(self, sources: np.ndarray, targets: np.ndarray, distances: np.ndarray) -> np.ndarray:
        scores = np.empty((self._formulas.size, len(sources)))
        sources, targets = map(self._numbering.nodes, (sources, targets))

        def run(piece: slice) -> None:
            pairs = given_pairs(self._prepared, sources[piece], targets[piece], distances[piece])
            result = scored(self._prepared, no_goal(), pairs, piece.stop - piece.start, self._formulas)
            scores[:, piece] = device.download(result.fields["scores"]).reshape(len(scores), -1)

        in_pieces(run, len(sources))
        return scores

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        goal = no_goal()

        def all_scored(sources: np.ndarray) -> Packed:
            found = self._candidates(sources, goal)
            return scored(self._prepared, goal, found.pairs, found.size, self._formulas)

        return counter_of(all_scored, thresholds, self._prepared.limits)

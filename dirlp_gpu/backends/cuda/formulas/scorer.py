"""The formulas on CUDA: selecting, scoring given pairs, and counting."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from dirlp_gpu.backends.contract import Counter, Filter, Pairs, Want
from dirlp_gpu.backends.cuda.formulas.rows import Batch
from dirlp_gpu.backends.cuda.formulas.terms import Prepared
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack
from dirlp_gpu.backends.cuda.runtime.program import MOST_KEPT
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.cuda.select.counts import counter_of
from dirlp_gpu.backends.cuda.select.goal import EVERYTHING, DeviceFilter, kept_pairs, new_listing, pairs_in
from dirlp_gpu.backends.cuda.select.ranker import Ranker
from dirlp_gpu.backends.terms import DegreeTerms, Terms
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import distinct, pair_ends, pair_keys

_HIGHEST_FLOOR = 1e30  # above any score, and within FP32
_MOST_ROUNDS_BACK = 9


class CudaScorer(Ranker):
    def __init__(self, resident: Resident, terms: Terms, prepared: Prepared) -> None:
        self.resident, self._terms, self._prepared = resident, terms, prepared
        self._filter = DeviceFilter(resident, Filter())
        self._is_live = prepared.paths > 0

    @cached_property
    def terms(self) -> Terms:
        return _on_host(self._terms)

    def link_weights(self) -> np.ndarray:
        return self._weights_on_host

    @cached_property
    def _weights_on_host(self) -> np.ndarray:
        return device.download(self._prepared.terms.fields["weights"][: self.resident.topology.link_count])

    def filtered(self, filter: Filter) -> Self:
        scorer = copy(self)
        scorer._filter = DeviceFilter(self.resident, filter)
        if filter.targets is not None:
            with self.resident.turn():
                scorer._keep_to(device.upload(filter.targets))
        return scorer

    @abstractmethod
    def _keep_to(self, targets: device.Array) -> None:
        """Spare the work that cannot lead to these targets."""

    def _batch(self, sources: device.Array, want: Want) -> Batch:
        return Batch(self._prepared, self.resident.limits, self._filter.goal(want), sources)

    def paths_of(self, sources: device.Array) -> device.Array:
        return self._prepared.paths[sources]

    def live(self, sources: device.Array | None, floor: float) -> device.Array:
        which = slice(None) if sources is None else sources
        is_live = self._is_live[which]
        if floor > 0 and self._prepared.ceilings is not None:
            is_live = is_live & (self._prepared.ceilings[which] >= min(floor, _HIGHEST_FLOOR))
        places = np.flatnonzero(is_live)
        return places.astype(np.uint32) if sources is None else sources[places]

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self.score_at(sources, targets, np.zeros(0))

    def score_at(self, sources: np.ndarray, targets: np.ndarray, distances: np.ndarray) -> np.ndarray:
        terms, horizon, limits = self._prepared.terms, self._prepared.horizon, self.resident.limits
        formulas = terms.fields["formula_count"]

        def run(piece: slice) -> np.ndarray:
            keys, known, links = device.upload(pair_keys(sources[piece], targets[piece])), None, min(horizon, 2)
            if len(distances):
                known, links = device.upload(~distances[piece].view(np.uint64)), 0
            elif horizon > 2:
                known = self._nearness(keys)
            scores = device.empty(formulas * len(keys), np.float64)
            launch(
                "score_given", limits.spread(len(keys)), terms, keys.view(np.uint64), known, len(keys), links, scores
            )
            return device.download(scores).reshape(formulas, -1)

        return np.hstack([np.zeros((formulas, 0)), *self.resident.in_pieces(run, self._even_pieces(sources))])

    def _even_pieces(self, items: np.ndarray) -> list[slice]:
        step = self.resident.limits.rows
        return [slice(first, min(first + step, len(items))) for first in range(0, len(items), step)]

    def _nearness(self, keys: device.Array) -> device.Array:
        """Of each pair, by its shortest path of two links or more."""
        asked = distinct(keys)
        owners = pair_ends(asked)[0]
        sources, nearness = distinct(owners), device.zeros(len(asked), np.uint64)
        start = np.concatenate([device.zeros(1, np.int64), np.searchsorted(owners, sources, "right")])
        self._batch(sources, EVERYTHING).drain(
            "look_up", pack("Asked", keys=asked.view(np.uint64), start=start, nearness=nearness)
        )
        return nearness[np.searchsorted(asked, keys)]

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        def tally(sources: np.ndarray, ladder: Packed) -> None:
            self._batch(self.live(device.upload(sources), 0), EVERYTHING).drain("count", ladder)

        return counter_of(self.resident, thresholds, tally, self._even_pieces)


class TableScorer(CudaScorer):
    """The formulas that follow paths."""

    def _keep_to(self, targets: device.Array) -> None:
        """Only the sources from which a path leads to one of these targets have work to do."""
        if self._prepared.horizon > _MOST_ROUNDS_BACK:
            return
        fields, leads_there = self._prepared.terms.fields, device.zeros(self.resident.nodes, np.int64)
        leads_there[targets] = 1
        for _ in range(self._prepared.horizon - 1):
            leads_there = np.minimum(leads_there + fields["second"].sum_of(leads_there), 1)
        self._is_live = self._is_live & (fields["first"].sum_of(leads_there) > 0)

    def _has_floors(self, want: Want) -> bool:
        """Whether a first pass can find a floor for each source: a block keeps one pair for each of its threads."""
        return not want.top and want.quota <= self.resident.limits.threads

    def expected_rows(self, sources: device.Array, want: Want) -> device.Array:
        if not want.top and want.quota <= MOST_KEPT:
            return device.zeros(len(sources), np.int64) + want.quota
        return np.minimum(
            self._prepared.reach[sources], 2 * want.quota if self._has_floors(want) else self.resident.nodes
        )

    def best_of_each(self, sources: device.Array, want: Want) -> Pairs:
        if want.quota > MOST_KEPT:
            return super().best_of_each(sources, want)
        return kept_pairs(sources, self._batch(sources, want).kept(want.quota))

    def listed(self, sources: device.Array, want: Want) -> Pairs:
        batch = self._batch(sources, want)
        floors = batch.kept(want.quota) if self._has_floors(want) else None
        listing = new_listing(self.resident, len(sources), int(self.expected_rows(sources, want).sum()))
        batch.drain("list", listing, floors)
        return pairs_in(listing)


class DegreeScorer(CudaScorer):
    """`dpat` and `trending`, whose candidates are the targets by falling term. The host counts them from the terms."""

    _terms: DegreeTerms

    def _keep_to(self, targets: device.Array) -> None:
        self._terms = self._terms.only(targets)

    def expected_rows(self, sources: device.Array, want: Want) -> device.Array:
        return device.zeros(len(sources), np.int64) + min(want.quota, len(self._terms.ranked))

    def listed(self, sources: device.Array, want: Want) -> Pairs:
        ranked, goal = self._terms.ranked, self._filter.goal(want)
        listing = new_listing(self.resident, len(sources), len(sources) * min(want.quota, len(ranked)))
        shape = self.resident.limits.spread(32 * len(sources))
        launch("list_degrees", shape, self._prepared.terms, goal, sources, len(sources), ranked, len(ranked), listing)
        return pairs_in(listing)


def _on_host(terms: Any) -> Any:
    """The same record, or part of one, with all its arrays on the host."""
    return type(terms)(*map(_on_host, terms)) if isinstance(terms, tuple) else device.download(terms)

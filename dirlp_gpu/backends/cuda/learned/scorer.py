"""`stack` on CUDA: the shortlists, features and scores of batches. Each result lies where its question lay."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Self

import numpy as np

from dirlp_gpu.backends.contract import Counter, Filter, Pairs, Want
from dirlp_gpu.backends.cuda.learned.trees import packed_forest
from dirlp_gpu.backends.cuda.learned.walk import Walker
from dirlp_gpu.backends.cuda.runtime.launch import Packed, launch, pack
from dirlp_gpu.backends.cuda.runtime.program import MOST_KEPT, PUSH_SLOTS
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.cuda.select.counts import counter_of
from dirlp_gpu.backends.cuda.select.goal import EVERYTHING, DeviceFilter, kept_pairs, new_kept
from dirlp_gpu.backends.cuda.select.ranker import PATHS_PER_ROW, Ranker
from dirlp_gpu.backends.learned import ALIKE, MOST_FIRST, Forest, ListTerms, PairTerms
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import order_of, run_starts

_ROWS_PER_PAIR = 4  # a measured pair takes the room of so many rows of a result


class CudaDescriber:
    def __init__(self, resident: Resident, terms: PairTerms) -> None:
        self.resident, self.limits, self.walker = resident, resident.limits, Walker(resident, terms)

    def for_given(
        self, sources: np.ndarray, targets: np.ndarray, results: np.ndarray, make: Callable[[Packed], device.Array]
    ) -> np.ndarray:
        """Fill `results`, which has an entry or a row for each pair, with what `make` gives for measured pairs."""

        def run(piece: slice) -> None:
            made = make(self._measured(*(device.upload(end[piece]).astype(np.uint32) for end in (sources, targets))))
            results[piece] = device.beside(made, results).reshape(results[piece].shape)

        step = max(self.limits.rows // (2 * _ROWS_PER_PAIR), 1)
        pieces = [slice(first, min(first + step, len(sources))) for first in range(0, len(sources), step)]
        for _ in self.resident.in_pieces(run, pieces):
            pass
        return results

    def _measured(self, sources: device.Array, targets: device.Array) -> Packed:
        start, count = run_starts(sources), len(sources)
        measured = pack(
            "Measured",
            sources=sources,
            targets=targets,
            values=device.empty(self.walker.values_each * count, np.float32),
            first=start,
            lengths=np.diff(start).astype(np.uint32),
            count=start[-1:].view(np.uint64),
            capacity=count,
        )
        self.walker.walk("describe_pairs", sources[start[:-1]], 0, measured)
        return measured

    def slots(self, sources: np.ndarray, targets: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        def features_of(pairs: Packed) -> device.Array:
            count = pairs.fields["capacity"]
            features, columns = device.empty(count * len(wanted), np.float32), self.resident.array(wanted)
            launch("list_features", self.limits.spread(count), self.walker.terms, pairs, columns, len(wanted), features)
            return features

        with device.of(sources):
            results = np.zeros((len(sources), len(wanted)), np.float32, like=sources)
        return self.for_given(sources, targets, results, features_of)

    def shortlist(self, listing: ListTerms, sources: np.ndarray) -> Pairs:
        with self.resident.turn():
            return CudaLearned(self, listing, None).coded(sources)

    def scorer(self, listing: ListTerms, forest: Forest) -> "CudaLearned":
        with self.resident.turn():
            return CudaLearned(self, listing, packed_forest(forest))


class CudaLearned(Ranker):
    """Without a forest, it only lists."""

    def __init__(self, describer: CudaDescriber, listing: ListTerms, forest: Packed | None) -> None:
        self.resident, self._describer, self._forest = describer.resident, describer, forest
        self._filter = DeviceFilter(self.resident, Filter())
        self._listing = listing._replace(
            **{name: self.resident.array(getattr(listing, name)) for name in ("places", "popular", "ranked")}
        )

    def filtered(self, filter: Filter) -> Self:
        scorer = copy(self)
        with self.resident.turn():
            scorer._filter, scorer._listing = (
                DeviceFilter(self.resident, filter),
                self._listing.only(filter.targets, filter.for_everyone),
            )
        return scorer

    def live(self, sources: device.Array | None, floor: float) -> device.Array:
        has_list = self._listing.places[slice(None) if sources is None else sources] > 0
        return np.flatnonzero(has_list).astype(np.uint32) if sources is None else sources[has_list]

    def paths_of(self, sources: device.Array) -> device.Array:
        """No floor spares a pair, so its room counts."""
        return PATHS_PER_ROW * self.expected_rows(sources, EVERYTHING)

    def expected_rows(self, sources: device.Array, want: Want) -> device.Array:
        return _ROWS_PER_PAIR * self._most_listed(sources, want.fill)

    def _most_listed(self, sources: device.Array, fill: int) -> device.Array:
        listing, topology = self._listing, self.resident.topology
        popular = np.maximum(listing.popular[sources].astype(np.int64), listing.least_popular)
        if fill:
            popular = np.maximum(popular, topology.out_degree[sources] + self._filter.excluded_from(sources) + fill + 1)
        near_and_far = listing.places[sources].astype(np.int64) * 3 // 2
        offers = self._describer.walker.offers
        given = topology.in_degree[sources] + (0 if offers is None else offers[sources])
        return np.minimum(given + near_and_far + popular + 1, self.resident.nodes)

    def _described(self, sources: device.Array, want: Want) -> Packed:
        """The shortlists with their measured values; or without a forest, with their codes."""
        listing, walker, most = self._listing, self._describer.walker, self._most_listed(sources, want.fill)
        capacity, values_each = int(most.sum()), walker.values_each * (self._forest is not None)
        measured = pack(
            "Measured",
            **{name: device.empty(capacity, np.uint32) for name in ("sources", "targets")},
            codes=device.empty(capacity * (not values_each), np.uint32),
            values=device.empty(capacity * values_each, np.float32),
            first=device.empty(len(sources), np.int64),
            lengths=device.empty(len(sources), np.uint32),
            count=device.zeros(1, np.uint64),
            capacity=capacity,
        )
        kernel, words, push_slots = "describe_shortlists", 2 * most, PUSH_SLOTS
        if listing.alike > ALIKE and not listing.by_routes:
            kernel = "describe_long_lists"
            push_slots = min(listing.alike * MOST_FIRST, self.resident.nodes) * 7 // 5 + 1
            words += listing.alike + 2 * push_slots
        lists = pack("ListTerms", **listing._asdict(), ranked_count=len(listing.ranked), push_slots=push_slots)
        walker.walk(kernel, sources, words, lists, self._filter.goal(want), want.fill, measured)
        return measured

    def _scores(self, pairs: Packed, want: Want = EVERYTHING) -> device.Array:
        """0 for a pair that does not pass the floor, and in the room that is left."""
        scores, floor = device.zeros(pairs.fields["capacity"], np.float64), self._filter.goal(want).fields["floor"]
        shape = self.resident.limits.spread(len(scores))
        launch("score_measured", shape, self._describer.walker.terms, self._forest, pairs, floor, scores)
        return scores

    def listed(self, sources: device.Array, want: Want) -> Pairs:
        pairs = self._described(sources, want)
        scores = self._scores(pairs, want)
        return Pairs(pairs.fields["sources"], pairs.fields["targets"], scores).take(np.flatnonzero(scores))

    def best_of_each(self, sources: device.Array, want: Want) -> Pairs:
        if want.quota > MOST_KEPT:
            return super().best_of_each(sources, want)
        pairs, kept = self._described(sources, want), new_kept(len(sources), want.quota)
        shape = self.resident.limits.spread(32 * len(sources))
        launch("keep_best", shape, pairs, self._scores(pairs, want), len(sources), kept)
        return kept_pairs(sources, kept)

    def coded(self, sources: np.ndarray) -> Pairs:
        """As `Describer.shortlist`."""
        asked = self.live(device.upload(sources), 0)

        def run(batch: slice) -> Pairs:
            fields = self._described(asked[batch], EVERYTHING).fields
            rows = order_of(fields["sources"][: int(fields["count"][0])])
            codes = fields["codes"][rows].astype(np.int64)
            codes = (codes >> 24 << 32 | codes & 0xFFFFFF).astype(np.float64)
            return Pairs(fields["sources"][rows], fields["targets"][rows], codes).beside(sources)

        return Pairs.joined(list(self.resident.in_pieces(run, self.batches(asked, 1)))).beside(sources)

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        with device.of(sources):
            results = np.zeros(len(sources), np.float64, like=sources)
        return self._describer.for_given(sources, targets, results, self._scores).reshape(1, -1)

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        def tally(sources: np.ndarray, ladder: Packed) -> None:
            if len(live := self.live(device.upload(sources), 0)):
                scores = self._scores(self._described(live, EVERYTHING))
                launch("count_scores", self.resident.limits.spread(len(scores)), scores, len(scores), ladder)

        def pieces_of(sources: np.ndarray) -> list[slice]:
            with self.resident.turn():
                return self.batches(device.upload(sources), 1)

        return counter_of(self.resident, thresholds, tally, pieces_of)

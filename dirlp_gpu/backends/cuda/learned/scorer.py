"""`stack` on CUDA: the launches of its kernels. Of a batch, only the winners come back."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Counter, Filter, Pairs, Want
from dirlp_gpu.backends.cuda.learned.walk import Walker
from dirlp_gpu.backends.cuda.runtime import device, program
from dirlp_gpu.backends.cuda.runtime.buffers import filled, new_buffer
from dirlp_gpu.backends.cuda.runtime.launch import Packed, blank, launch, pack
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.cuda.select.counts import counter_of
from dirlp_gpu.backends.cuda.select.filters import EVERY_CANDIDATE, filter_fields, goal_of, no_goal
from dirlp_gpu.backends.cuda.select.winners import regrouped, sorted_segments, winners
from dirlp_gpu.backends.learned import Forest, ListTerms, PairTerms
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.graph.adjacency import pair_ends, pair_keys

Make = Callable[[Packed, device.Array, int], device.Array]  # from the walkers, their pairs and the number of those


class Listed(NamedTuple):
    """Shortlists on the device: source s has the pairs from start[s] up to start[s + 1], and at most `most[s]`."""

    pairs: device.Array
    size: int
    start: device.Array
    most: np.ndarray


class CudaDescriber:
    def __init__(self, resident: Resident, terms: PairTerms) -> None:
        self.resident, self.limits, self.nodes = resident, resident.limits, resident.graph.node_count
        self.walker = Walker(resident, terms)

    def listed(
        self, listing: ListTerms, goal: Packed, sources: np.ndarray, walkers: Packed, fill: int, excluded: np.ndarray
    ) -> Listed:
        terms, most = self.walker.terms, self._most_listed(listing, sources, fill, excluded)
        buffer = new_buffer(self.resident, len(sources), int(most.sum()))
        tiles, count = self.walker.neighbours(sources).all()
        launch("list_followers", self.limits.per_source(count), terms, goal, walkers, tiles, buffer)
        keys, shape = device.empty(2 * self.walker.cells(sources), np.uint32), self.limits.per_source(len(sources))
        launch("shortlist", shape, terms, self._packed(listing), goal, walkers, keys, fill, buffer)
        found = filled(buffer)
        return Listed(regrouped(self.limits, found), found.size, found.owned, most)

    def _most_listed(self, listing: ListTerms, sources: np.ndarray, fill: int, excluded: np.ndarray) -> np.ndarray:
        keys = pair_keys(sources, np.zeros_like(sources))
        struck_out = np.searchsorted(excluded, keys + 2**32) - np.searchsorted(excluded, keys)
        most = (
            self.resident.graph.degree[sources] + listing.popular[sources] + listing.least_popular + fill + struck_out
        )
        return np.minimum(most + 2 * listing.places[sources].astype(np.int64) + 1, self.nodes)

    def _packed(self, listing: ListTerms) -> Packed:
        arrays = {name: self.resident.array(getattr(listing, name)) for name in ("places", "popular", "ranked")}
        numbers = {"least_popular": listing.least_popular, "by_routes": listing.by_routes}
        return pack("ListTerms", **arrays, ranked_count=len(listing.ranked), **numbers)

    def scored(self, forest: Packed, walkers: Packed, pairs: device.Array, size: int, wanted: Packed) -> Packed:
        scored = pack("Scored", pairs=pairs, scores=device.empty(size, np.float64), count=size, formula_count=1)
        launch("score_pairs", self.limits.spread(size), self.walker.terms, forest, walkers, scored, wanted)
        return scored

    def for_given(self, sources: np.ndarray, targets: np.ndarray, results: np.ndarray, make: Make) -> np.ndarray:
        """Fill `results`, which has an entry or a row for each pair."""
        is_first = np.diff(sources, prepend=np.int64(-1)) != 0
        bounds, owners = np.r_[np.flatnonzero(is_first), len(sources)], np.cumsum(is_first) - 1

        def run(piece: slice) -> None:
            rows = slice(bounds[piece.start], bounds[piece.stop])
            pairs = np.zeros(rows.stop - rows.start, program.layout("Candidate"))
            pairs["key"], pairs["owner"] = pair_keys(sources[rows], targets[rows]), owners[rows] - piece.start
            with self.walker.walked(sources[bounds[piece]]) as walkers:
                made = make(walkers, device.upload(pairs.view(np.uint64)), len(pairs))
            results[rows] = device.download(made).reshape(results[rows].shape)

        self.walker.in_groups(run, sources[is_first])
        return results

    def slots(self, sources: np.ndarray, targets: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        def features_of(walkers: Packed, pairs: device.Array, size: int) -> device.Array:
            features = device.empty(size * len(wanted), np.float32)
            asked = pack("Wanted", slots=device.upload(wanted), features=features, count=len(wanted))
            self.scored(blank("Forest"), walkers, pairs, size, asked)
            return features

        return self.for_given(sources, targets, np.empty((len(sources), len(wanted)), np.float32), features_of)

    def shortlist(self, listing: ListTerms, sources: np.ndarray) -> Pairs:
        parts = []

        def run(piece: slice) -> None:
            with self.walker.walked(sources[piece]) as walkers:
                listed = self.listed(listing, no_goal(), sources[piece], walkers, 0, Filter().excluded)
            pairs = device.download(listed.pairs).view(program.layout("Candidate"))
            parts.append(Pairs(*pair_ends(pairs["key"]), pairs["value"].astype(np.float64)))

        self.walker.in_groups(run, sources)
        return Pairs.joined(parts)

    def scorer(self, listing: ListTerms, forest: Forest) -> "CudaLearned":
        fields = {name: device.upload(each) for name, each in forest._asdict().items()}
        return CudaLearned(self, listing, pack("Forest", **fields, trees=len(forest.start) - 1), Filter(), {})


class CudaLearned(NamedTuple):
    describer: CudaDescriber
    listing: ListTerms
    forest: Packed
    filter: Filter
    on_device: Mapping[str, Any]  # the filter

    def filtered(self, filter: Filter) -> "CudaLearned":
        on_device = filter_fields(filter, self.describer.nodes)
        return self._replace(listing=self.listing.only(filter.targets), filter=filter, on_device=on_device)

    def _scored(self, goal: Packed, sources: np.ndarray, fill: int) -> tuple[Listed, Packed]:
        """The walk that lists a pair also serves to score it."""
        describer = self.describer
        with describer.walker.walked(sources) as walkers:
            listed = describer.listed(self.listing, goal, sources, walkers, fill, self.filter.excluded)
            return listed, describer.scored(self.forest, walkers, listed.pairs, listed.size, blank("Wanted"))

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        best, limits = Best(want), self.describer.limits

        def run(piece: slice) -> None:
            goal = goal_of(best.want, EVERY_CANDIDATE, self.on_device)
            listed, scored = self._scored(goal, sources[piece], want.fill)
            best.add(
                winners(limits, goal, scored, sorted_segments(limits, scored, listed.start, listed.most), want.top)
            )

        self.describer.walker.in_groups(run, sources)
        return best.pairs()

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        def scores_of(walkers: Packed, pairs: device.Array, size: int) -> device.Array:
            return self.describer.scored(self.forest, walkers, pairs, size, blank("Wanted")).fields["scores"]

        return self.describer.for_given(sources, targets, np.empty(len(sources)), scores_of)[None]

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        count_in = self.describer.walker.in_groups
        return counter_of(
            lambda sources: self._scored(no_goal(), sources, 0)[1], thresholds, self.describer.limits, count_in
        )

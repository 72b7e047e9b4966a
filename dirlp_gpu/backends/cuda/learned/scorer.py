"""`stack` on CUDA: the launches of its kernels. Of a batch, only the winners come back."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Counter, Filter, Pairs, Want
from dirlp_gpu.backends.cuda.runtime import device, program
from dirlp_gpu.backends.cuda.runtime.buffers import filled, groups_within, in_pieces, new_buffer
from dirlp_gpu.backends.cuda.runtime.launch import Packed, blank, launch, pack
from dirlp_gpu.backends.cuda.runtime.resident import Resident
from dirlp_gpu.backends.cuda.select.counts import counter_of
from dirlp_gpu.backends.cuda.select.filters import EVERY_CANDIDATE, filter_fields, goal_of, no_goal
from dirlp_gpu.backends.cuda.select.winners import regrouped, winners
from dirlp_gpu.backends.learned import ALIKE, MOST_SECOND, Forest, ListTerms, PairTerms, reach_of
from dirlp_gpu.backends.selection import Best
from dirlp_gpu.graph.adjacency import pair_ends, pair_keys

_CELL_WORDS = 6
_WORDS_PER_CANDIDATE = 8  # of the budget: a block for each source needs many tables at once to fill a card


class PairRows(NamedTuple):
    """Sources with their pairs on the device: those of source s lie from start[s] up to start[s + 1]."""

    sources: np.ndarray
    start: device.Array
    pairs: device.Array
    size: int


class CudaDescriber:
    def __init__(self, resident: Resident, terms: PairTerms) -> None:
        self.resident, self.limits, self.nodes = resident, resident.limits, resident.graph.node_count
        self._reach = reach_of(terms.both)
        self._reach_of_pushes = np.minimum(terms.both.sum_of(self._reach), ALIKE * MOST_SECOND)
        lists = {name: resident.lists(getattr(terms, name)) for name in ("out", "into", "both")}
        arrays = ("sides", "reverse", "damping", "columns", "vectors", "program")
        self._terms = pack(
            "PairTerms",
            **lists,
            **{name: device.upload(getattr(terms, name).ravel()) for name in arrays},
            nodes=self.nodes,
            reverse_size=terms.reverse.shape[1],
            column_count=terms.columns.shape[1],
            vector_size=terms.vectors.shape[1],
            steps=len(terms.program),
            looks_around=terms.looks_around,
        )

    def _walkers(
        self, sources: np.ndarray, more_cells: np.ndarray | int
    ) -> Iterator[tuple[tuple[int, int, int], Packed]]:
        """The shape of each launch, and its sources with their tables."""
        slots = np.minimum(3 * (self._reach[sources] + more_cells) // 2 + 1, self.nodes)
        groups = groups_within(slots, self.limits.candidates * _WORDS_PER_CANDIDATE // _CELL_WORDS)
        first_cell = np.concatenate([np.cumsum(slots[group]) - slots[group] for group in groups])
        scratch = self.resident.take_scratch(_CELL_WORDS * int((first_cell + slots).max()))
        arrays = {"sources": sources, "slots": slots.astype(np.uint32), "first_cell": first_cell}
        walkers = pack("Walkers", **{name: device.upload(each) for name, each in arrays.items()}, scratch=scratch, at=0)
        for group in groups:
            yield self.limits.per_source(group.stop - group.start), walkers.changed(at=group.start)
        self.resident.give_back(scratch)

    def listed(self, listing: ListTerms, packed: Packed, goal: Packed, sources: np.ndarray, fill: int) -> PairRows:
        degree, excluded = self.resident.graph.degree[sources], goal.fields["excluded_count"]
        most = degree + 2 * listing.places[sources] + listing.popular[sources] + listing.least_popular + fill + 1
        buffer = new_buffer(self.resident, len(sources), int(np.minimum(most, self.nodes).sum()) + excluded)
        for shape, walkers in self._walkers(sources, self._reach_of_pushes[sources]):
            launch("shortlist", shape, self._terms, packed, goal, walkers, fill, buffer)
        found = filled(buffer)
        return PairRows(sources, found.owned, regrouped(self.limits, found), found.size)

    def scored(self, forest: Packed, rows: PairRows, wanted: Packed | None = None) -> Packed:
        scored = pack(
            "Scored", pairs=rows.pairs, scores=device.empty(rows.size, np.float64), count=rows.size, formula_count=1
        )
        for shape, walkers in self._walkers(rows.sources, 0):
            launch("score_pairs", shape, self._terms, forest, walkers, rows.start, scored, wanted or blank("Wanted"))
        return scored

    def for_given(
        self, sources: np.ndarray, targets: np.ndarray, results: np.ndarray, make: Callable[[PairRows], device.Array]
    ) -> np.ndarray:
        """Fill `results`, which has an entry or a row for each pair."""

        def run(piece: slice) -> None:
            pairs = np.zeros(piece.stop - piece.start, program.layout("Candidate"))
            pairs["key"] = pair_keys(sources[piece], targets[piece])
            distinct, first = np.unique(sources[piece], return_index=True)
            rows = PairRows(
                distinct, device.upload(np.r_[first, len(pairs)]), device.upload(pairs.view(np.uint64)), len(pairs)
            )
            results[piece] = device.download(make(rows)).reshape(results[piece].shape)

        in_pieces(run, len(sources))
        return results

    def slots(self, sources: np.ndarray, targets: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        def features_of(rows: PairRows) -> device.Array:
            features = device.empty(rows.size * len(wanted), np.float32)
            self.scored(
                blank("Forest"), rows, pack("Wanted", slots=device.upload(wanted), features=features, count=len(wanted))
            )
            return features

        return self.for_given(sources, targets, np.empty((len(sources), len(wanted)), np.float32), features_of)

    def packed(self, listing: ListTerms) -> Packed:
        arrays = {name: self.resident.array(getattr(listing, name)) for name in ListTerms._fields[:-1]}
        return pack("ListTerms", **arrays, ranked_count=len(listing.ranked), least_popular=listing.least_popular)

    def shortlist(self, listing: ListTerms, sources: np.ndarray) -> Pairs:
        parts, packed = [], self.packed(listing)

        def run(piece: slice) -> None:
            rows = self.listed(listing, packed, no_goal(), sources[piece], 0)
            pairs = device.download(rows.pairs).view(program.layout("Candidate"))
            parts.append(Pairs(*pair_ends(pairs["key"]), pairs["value"].astype(np.float64)))

        in_pieces(run, len(sources))
        return Pairs.joined(parts)

    def scorer(self, listing: ListTerms, forest: Forest) -> "CudaLearned":
        arrays = {name: device.upload(getattr(forest, name)) for name in Forest._fields[:-2]}
        packed = pack("Forest", **arrays, scale=forest.scale, bends=forest.bends, trees=len(forest.start) - 1)
        return CudaLearned(self, listing, self.packed(listing), packed, {})


class CudaLearned(NamedTuple):
    describer: CudaDescriber
    listing: ListTerms
    packed: Packed
    forest: Packed
    filter: Mapping[str, Any]

    def filtered(self, filter: Filter) -> "CudaLearned":
        listing, fields = self.listing.only(filter.targets), filter_fields(filter, self.describer.nodes)
        return self._replace(listing=listing, packed=self.describer.packed(listing), filter=fields)

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        best, describer = Best(want), self.describer

        def run(piece: slice) -> None:
            goal = goal_of(best.want, EVERY_CANDIDATE, self.filter)
            rows = describer.listed(self.listing, self.packed, goal, sources[piece], want.fill)
            scored, segments = describer.scored(self.forest, rows), pack("Segments", start=rows.start)
            best.add(winners(describer.limits, goal, scored, segments, want.top))

        in_pieces(run, len(sources))
        return best.pairs()

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        def scores_of(rows: PairRows) -> device.Array:
            return self.describer.scored(self.forest, rows).fields["scores"]

        return self.describer.for_given(sources, targets, np.empty(len(sources)), scores_of)[None]

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        def all_scored(sources: np.ndarray) -> Packed:
            return self.describer.scored(
                self.forest, self.describer.listed(self.listing, self.packed, no_goal(), sources, 0)
            )

        return counter_of(all_scored, thresholds, self.describer.limits)

"""`stack` on the CPU: the calls of its kernels."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Counter, Filter, Pairs, Want
from dirlp_gpu.backends.cpu.learned.features import Block, score_pairs, score_shortlists
from dirlp_gpu.backends.cpu.learned.walk import Neighbourhood
from dirlp_gpu.backends.cpu.select.filters import Allowed
from dirlp_gpu.backends.cpu.select.winners import keep_wanted
from dirlp_gpu.backends.learned import Forest, ListTerms, PairTerms
from dirlp_gpu.backends.selection import Best, count_against
from dirlp_gpu.numerics.jit.int_vectors import LANES
from dirlp_gpu.numerics.jit.pool import Pool

_OPEN = Allowed(Filter().target_bits(0), Filter().excluded)
_NO_SLOTS, _NO_FEATURES = np.zeros(0, np.int32), np.zeros((0, 0), np.float32)


def _new_scratch(terms: PairTerms) -> tuple[Neighbourhood, Block]:
    near = Neighbourhood.allocate(len(terms.columns), with_routes=len(terms.routes.numbers) > 0)
    return near, Block.allocate(int(terms.tables.nodes.max(initial=0)) + 1)


class CpuDescriber:
    def __init__(self, terms: PairTerms, pause: int) -> None:
        self._terms, self._pause, self.nodes = terms, pause, len(terms.columns)
        self._scratch = Pool(partial(_new_scratch, terms))

    def fill_in(
        self, forest: Forest, pairs: Pairs, wanted: np.ndarray = _NO_SLOTS, features: np.ndarray = _NO_FEATURES
    ) -> None:
        with self._scratch.borrow() as (near, block):
            score_pairs(self._terms, forest, near, block, pairs, wanted, features)

    def listed(
        self, listing: ListTerms, forest: Forest, sources: np.ndarray, allowed: Allowed, fill: int
    ) -> Iterator[tuple[Pairs, int]]:
        """Buffers, each with the number of its pairs. They have room to spare."""
        while len(sources):
            found = Pairs.empty(self._pause + self.nodes + LANES)
            with self._scratch.borrow() as (near, block):
                done, written = score_shortlists(
                    self._terms, listing, forest, near, block, sources, allowed, fill, found, self._pause
                )
            yield found, written
            sources = sources[done:]

    def slots(self, sources: np.ndarray, targets: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        features = np.empty((len(sources), len(wanted)), np.float32)
        self.fill_in(Forest.none(), Pairs(sources, targets, np.zeros(0)), wanted, features)
        return features

    def shortlist(self, listing: ListTerms, sources: np.ndarray) -> Pairs:
        buffers = self.listed(listing, Forest.none(), sources, _OPEN, 0)
        return Pairs.joined([found.take(np.arange(count)) for found, count in buffers])

    def scorer(self, listing: ListTerms, forest: Forest) -> "CpuLearned":
        return CpuLearned(self, listing, forest, _OPEN)


class CpuLearned(NamedTuple):
    describer: CpuDescriber
    listing: ListTerms
    forest: Forest
    allowed: Allowed

    def filtered(self, filter: Filter) -> "CpuLearned":
        allowed = Allowed(filter.target_bits(self.describer.nodes), filter.excluded)
        return self._replace(listing=self.listing.only(filter.targets, filter.for_everyone), allowed=allowed)

    def _scored(self, sources: np.ndarray, fill: int) -> Iterator[tuple[Pairs, int]]:
        return self.describer.listed(self.listing, self.forest, sources, self.allowed, fill)

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        best = Best(want)
        for found, count in self._scored(sources, want.fill):
            given = Pairs(found.sources[:count], found.targets, found.scores.view(np.int64))
            kept = Pairs.empty(count + LANES)
            floor_bits = int(np.float64(best.want.floor).view(np.int64))
            written = keep_wanted(given, best.want, floor_bits, kept._replace(scores=kept.scores.view(np.int64)))
            best.add(Pairs(*(column[:written].copy() for column in kept)))
        return best.pairs()

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        scores = np.empty((1, len(sources)))
        self.describer.fill_in(self.forest, Pairs(sources, targets, scores[0]))
        return scores

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        def count(sources: np.ndarray) -> list[np.ndarray]:
            counts = (count_against(thresholds[0], found.scores[:size]) for found, size in self._scored(sources, 0))
            return [sum(counts, np.zeros(2 * len(thresholds[0]) + 1, np.int64))]

        return count

"""`stack` as a scorer like any other: shortlist, features, trees."""

from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from dirlp_gpu.backends.contract import Counter, Engine, Filter, Pairs, Want
from dirlp_gpu.backends.selection import Best, count_against, wanted
from dirlp_gpu.graph import among, pair_ends, pair_keys
from dirlp_gpu.methods.stack.features import Features
from dirlp_gpu.methods.stack.model import Model
from dirlp_gpu.methods.stack.shortlist import Shortlist
from dirlp_gpu.parallel import cut, threaded

_ROWS = 2**16  # pairs whose features are held at once
_BYTES_PER_ROW = 600


class StackScorer:
    def __init__(self, engine: Engine, model: Model) -> None:
        self._graph, self._model = engine.graph, model
        self._shortlist, self._features = Shortlist(engine), Features(engine)
        memory = engine.resources.memory
        self._rows = min(_ROWS, max(memory // (2 * _BYTES_PER_ROW * engine.threads), 256)) if memory else _ROWS
        # A GPU takes one batch at a time, which leaves the host's threads to the trees.
        self._tree_threads = engine.resources.threads if engine.name == "cuda" else 1
        self._filter = Filter()

    def filtered(self, filter: Filter) -> "StackScorer":
        scorer = copy(self)
        scorer._filter = filter
        return scorer

    def _probabilities(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        scores = [np.zeros(0)]
        for start in range(0, len(sources), self._rows):
            features = self._features.matrix(sources[start : start + self._rows], targets[start : start + self._rows])
            shares = np.array_split(features, self._tree_threads)
            scores += threaded(self._model.probability, shares, self._tree_threads)
        return np.concatenate(scores)

    def _candidates(self, sources: np.ndarray) -> Iterator[Pairs]:
        sources = np.sort(sources)
        for run in cut(16 + 4 * self._graph.degree[sources], self._rows):
            keys = self._shortlist.keys(sources[run])
            ends = pair_ends(keys[self._filter.allows(*pair_ends(keys))])
            yield Pairs(*ends, self._probabilities(*ends))

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        best = Best(want)
        for pairs in self._candidates(sources):
            best.add(wanted(pairs, best.want))
        return best.pairs()

    def _considered(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        listed = among(pair_keys(sources, targets), self._shortlist.keys(np.unique(sources)))
        return listed | self._graph.has_links(sources, targets)

    def score(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        scores = np.zeros((1, len(sources)))
        considered = self._considered(sources, targets)
        scores[0, considered] = self._probabilities(sources[considered], targets[considered])
        return scores

    def counter(self, thresholds: Sequence[np.ndarray]) -> Counter:
        def count(sources: np.ndarray) -> list[np.ndarray]:
            counts = np.zeros(2 * len(thresholds[0]) + 1, np.int64)
            return [sum((count_against(thresholds[0], pairs.scores) for pairs in self._candidates(sources)), counts)]

        return count

    def reasons(self, source: np.ndarray, target: np.ndarray) -> list[tuple[str, float, float]]:
        """For one pair: each feature in words, its value, and what it adds to the log-odds, the weightiest first.

        There are none for a pair outside the shortlist.
        """
        if not self._considered(source, target)[0]:
            return []
        added = self._model.contributions(self._features.matrix(source, target))
        described = self._features.described(source, target)
        reasons = [
            (words, float(values[0]), float(each)) for (words, values), each in zip(described, added, strict=True)
        ]
        return sorted(reasons, key=lambda reason: -abs(reason[2]))

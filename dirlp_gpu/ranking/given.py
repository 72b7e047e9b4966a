"""A search among given pairs: the user's own candidates, or the sources that fill each target's list."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Filter, Pairs, Scorer, Selector, Want
from dirlp_gpu.backends.selection import wanted_in_order
from dirlp_gpu.graph.adjacency import among, distinct, pair_ends, pair_keys, rows_of_keys, spans
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.ranking.search import Search

ScoresBy = Callable[[Scorer, np.ndarray, np.ndarray], np.ndarray]  # of pairs that come source by source

_PATHS_PER_PAIR = 200


class Given(Search):
    """The ascending `keys` of candidates that the filter allows; and besides, all that the `other` search finds."""

    prunes = False

    def __init__(
        self, keys: np.ndarray, work: np.ndarray, filter: Filter, scores_by: ScoresBy, other: Search | None = None
    ) -> None:
        """`work` has what each node costs as a source, before its pairs."""
        self._keys, self._scores_by, self._other = keys, scores_by, other
        sources = pair_ends(keys)[0]
        work = work + _PATHS_PER_PAIR * np.bincount(sources, minlength=len(work))
        super().__init__(distinct(np.r_[sources, other.sources] if other else sources), work, filter)

    def selector(self, scorer: Scorer) -> Selector:
        return _GivenSelector(
            self._keys, scorer, self._scores_by, self._other.selector(scorer) if self._other else None
        )


class _GivenSelector(NamedTuple):
    keys: np.ndarray
    scorer: Scorer
    scores_by: ScoresBy
    other: Selector | None

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        """With another selector, the pairs come in no order, and no quota holds."""
        keys = self.keys[rows_of_keys(self.keys, sources)]
        if self.other is None:
            return wanted_in_order(self._scored(keys), sources, want)
        found = self.other.select(sources, want._replace(top=want.quota))
        more = self._scored(keys[~among(keys, np.sort(pair_keys(found.sources, found.targets)))])
        return Pairs.joined([found, wanted_in_order(more, sources, want._replace(top=want.quota))])

    def _scored(self, keys: np.ndarray) -> Pairs:
        sources, targets = pair_ends(keys)
        return Pairs(sources, targets, self.scores_by(self.scorer, sources, targets) if len(keys) else np.zeros(0))


def open_pairs(graph: Graph, keys: np.ndarray, filter: Filter) -> np.ndarray:
    """Which of these pairs could be suggested."""
    ends = pair_ends(keys)
    return graph.may_join(*ends) & ~graph.has_links(*ends) & filter.allows(*ends)


def first_for_each_target(graph: Graph, sources: np.ndarray, filter: Filter, count: int) -> np.ndarray:
    """The ascending keys of the pairs of each allowed target with the first so many `sources` that it could get."""
    targets = np.flatnonzero(graph.is_target) if filter.targets is None else filter.targets
    struck_out = graph.in_degree + 1 + np.bincount(pair_ends(filter.excluded)[1], minlength=graph.node_count)
    lengths = np.minimum(count + struck_out[targets], len(sources))
    keys = pair_keys(sources[spans(0 * lengths, lengths)], np.repeat(targets, lengths))
    keys = keys[open_pairs(graph, keys, filter)]
    owners = pair_ends(keys)[1]
    return np.sort(keys[np.arange(len(keys)) - np.searchsorted(owners, owners) < count])

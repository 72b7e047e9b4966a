"""Why a pair is suggested: one of a few fixed kinds, and the source's neighbours that lead to the target."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, cast

import numpy as np

from dirlp_gpu.backends.contract import Pairs, Selector, Want
from dirlp_gpu.backends.cpu.select.via import MOST_VIA
from dirlp_gpu.graph.adjacency import order_of
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.support.parallel import for_each

_ROWS_AT_ONCE = 2**14


class Reason(IntEnum):
    """See docs/predictors.md. Work folders store the numbers."""

    shared_neighbours = 0
    returns_link = 1
    longer_paths = 2
    similar_items = 3
    same_group = 4
    popular = 5
    recent = 6
    usual_pattern = 7


class Reasoned(NamedTuple):
    """`Pairs`, with two more columns. It can stand in for them wherever they are only merged, sorted or cut."""

    sources: np.ndarray
    targets: np.ndarray
    scores: np.ndarray
    reasons: np.ndarray  # uint8
    via: np.ndarray  # int32, a row for each pair

    @classmethod
    def blank(cls, pairs: Pairs) -> "Reasoned":
        rows = len(pairs.scores)
        return cls(*pairs, np.empty(rows, np.uint8), np.empty((rows, MOST_VIA), np.int32))

    def take(self, which: np.ndarray | slice) -> "Reasoned":
        return Reasoned(*(column[which] for column in self))


class Reasoner(NamedTuple):
    """`explain` fills in the reasons and `via` of pairs that come source by source: in this `numbering`, if any."""

    explain: Callable[[Reasoned], None]
    numbering: Numbering | None = None

    def __call__(self, pairs: Pairs, threads: int) -> Pairs:
        """For pairs in any order."""
        sources = pairs.sources if self.numbering is None else self.numbering.nodes(pairs.sources)
        if (sources[1:] >= sources[:-1]).all():
            return self._explained(pairs, threads)
        order = order_of(sources)
        return self._explained(pairs.take(order), threads).take(order_of(order))

    def by_source(self, pairs: Pairs, threads: int) -> Pairs:
        """For pairs that come source by source, in whatever order the sources were taken."""
        return self._explained(pairs, threads) if self.numbering is None else self(pairs, threads)

    def _explained(self, pairs: Pairs, threads: int) -> Pairs:
        reasoned = Reasoned.blank(pairs)
        runs = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(pairs.scores), _ROWS_AT_ONCE)]
        for_each(lambda run: self.explain(reasoned.take(run)), runs, threads)
        return cast(Pairs, reasoned)


class Explaining(NamedTuple):
    """Gives each batch its reasons on the thread that has selected it."""

    selector: Selector
    reasoner: Reasoner
    threads: int

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        return self.reasoner.by_source(self.selector.select(sources, want), self.threads)

"""Why a pair is suggested: one of a few fixed kinds, and the source's neighbours that lead to the target."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, cast

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs, Selector, Want
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import order_of
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.numerics.via import MOST_VIA
from dirlp_gpu.support.parallel import for_each

_ROWS_AT_ONCE = 2**14
_PATHS_PER_ROW_ON_GPU = 4096  # of an engine's batch: a row's features take as much room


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


REASON_NAMES = tuple(reason.name for reason in Reason)  # those of a graph's attributes follow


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
        reasons = np.zeros(rows, np.uint8, like=pairs.scores)
        return cls(*pairs, reasons, np.zeros((rows, MOST_VIA), np.int32, like=reasons))

    def take(self, which: np.ndarray | slice) -> "Reasoned":
        return Reasoned(*(column[which] for column in self))


class Reasoner(NamedTuple):
    """`explain` fills in the reasons and `via` of pairs that come source by source: in this `numbering`, if any.

    It takes them on the host, or else `on_gpu`. The result is on the host.
    """

    explain: Callable[[Reasoned], None]
    numbering: Numbering | None = None
    on_gpu: Engine | None = None

    def __call__(self, pairs: Pairs, threads: int) -> Pairs:
        """For pairs in any order, and in either memory."""
        if self.on_gpu:
            with device.using(self.on_gpu.topology.out.start):
                return self._explained_on_gpu(pairs, max(self.on_gpu.batch_paths // _PATHS_PER_ROW_ON_GPU, 1))
        pairs = pairs.on_host()
        sources = pairs.sources if self.numbering is None else self.numbering.nodes(pairs.sources)
        if (sources[1:] >= sources[:-1]).all():
            return self._explained(pairs, threads)
        order = order_of(sources)
        return self._explained(pairs.take(order), threads).take(order_of(order))

    def by_source(self, pairs: Pairs, threads: int) -> Pairs:
        """For pairs that come source by source, in whatever order the sources were taken."""
        return self._explained(pairs, threads) if self.numbering is None else self(pairs, threads)

    def _explained_on_gpu(self, pairs: Pairs, rows_at_once: int) -> Pairs:
        reasoned = Reasoned.blank(pairs.on_host())
        for run in (slice(start, start + rows_at_once) for start in range(0, len(pairs.scores), rows_at_once)):
            uploaded = Pairs._make(map(device.upload, pairs.take(run)))
            order = order_of(uploaded.sources)
            some = Reasoned.blank(uploaded.take(order))
            self.explain(some)
            for here, there in ((reasoned.reasons, some.reasons), (reasoned.via, some.via)):
                here[run] = device.download(there[order_of(order)])
        return cast(Pairs, reasoned)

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

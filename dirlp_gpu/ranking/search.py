"""Where the answer to a query lies."""

import numpy as np

from dirlp_gpu.backends.contract import Filter, Scorer, Selector
from dirlp_gpu.graph.graph import Graph
from dirlp_gpu.ranking.batches import Work
from dirlp_gpu.support.parallel import joined, mapped, pieces_of


class Search:
    """The ascending sources that may have a wanted candidate, and the work of each."""

    prunes = True  # whether a higher floor saves work

    def __init__(self, sources: np.ndarray, work: Work, filter: Filter, total: float | None = None) -> None:
        self.sources, self.work, self.filter = sources, work, filter
        self.total = float(work[sources].sum()) if total is None else total

    def selector(self, scorer: Scorer) -> Selector:
        return scorer if self.filter.is_open else scorer.filtered(self.filter)


class Workload:
    """The work of every source under one method, summed up once so that no query has to."""

    def __init__(self, graph: Graph, work: np.ndarray) -> None:
        self.graph, self.work = graph, work
        active = mapped(
            lambda piece: (np.flatnonzero(work[piece] > 0) + piece.start).astype(np.uint32), pieces_of(len(work))
        )
        self.active, self.total = joined(active, np.uint32), float(work.sum())

    def search(self, sources: np.ndarray | None, filter: Filter) -> Search:
        """From these ascending sources, or from all."""
        if sources is None:
            return Search(self.active, self.work, filter, self.total)
        return Search(sources[self.work[sources] > 0], self.work, filter)

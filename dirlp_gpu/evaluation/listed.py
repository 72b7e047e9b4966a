"""The candidates that a ranking looks at: all of them, unless its method has a shortlist."""

from collections.abc import Sequence

import numpy as np

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.graph.adjacency import pair_ends, rows_of_keys
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.methods.query import Query


class Listed:
    """Those that `predict` would rank for this `top` of these ascending sources."""

    def __init__(self, fitted: Fitted, engine: Engine, sources: np.ndarray, top: int | None) -> None:
        self.fitted, self.engine, self.sources = fitted, engine, sources
        query = Query(top, None, 0.0, sources).less(fitted.graph.dislikes)
        self._scorer = fitted.method.for_query(fitted.scorer(engine), query)

    def holds(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return self.fitted.method.is_listed(self._scorer, sources, targets)

    def count(self, thresholds: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The counts of a `Counter`, less the disliked pairs."""
        fitted, dislikes = self.fitted, self.fitted.graph.dislikes
        counts = fitted.method.count(fitted, self.engine, self._scorer, thresholds, self.sources)
        disliked = pair_ends(dislikes[rows_of_keys(dislikes, self.sources)])
        if len(disliked[0]):
            scores = fitted.score(*disliked, self.engine) * self.holds(*disliked)
            counts = [total - count_against(*each) for total, *each in zip(counts, thresholds, scores, strict=True)]
        return counts

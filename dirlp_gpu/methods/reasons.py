"""Why a pair is suggested: one of a few fixed kinds, and the source's neighbours that lead to the target."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, cast

import numpy as np

from dirlp_gpu.backends.contract import Pairs
from dirlp_gpu.backends.cpu.select.via import MOST_VIA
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

    def take(self, which: np.ndarray | slice) -> "Reasoned":
        return Reasoned(*(column[which] for column in self))


class Reasoner(NamedTuple):
    """`explain` gives the reasons and the rows of `via`, for pairs that come source by source in this numbering."""

    explain: Callable[[Pairs], tuple[np.ndarray, np.ndarray]]
    numbering: Numbering = Numbering.unchanged()

    def __call__(self, pairs: Pairs, threads: int) -> Pairs:
        count, sources = len(pairs.scores), self.numbering.nodes(pairs.sources)
        reasons, via = np.empty(count, np.uint8), np.empty((count, MOST_VIA), np.int32)
        order = None if (sources[1:] >= sources[:-1]).all() else np.argsort(sources, kind="stable")

        def explain_from(start: int) -> None:
            rows = slice(start, start + _ROWS_AT_ONCE) if order is None else order[start : start + _ROWS_AT_ONCE]
            reasons[rows], via[rows] = self.explain(pairs.take(rows))

        for_each(explain_from, range(0, count, _ROWS_AT_ONCE), threads)
        return cast(Pairs, Reasoned(*pairs, reasons, via))

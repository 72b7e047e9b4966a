"""Why a pair is suggested: one of a few fixed kinds, and the source's neighbours that lead to the target."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from dirlp_gpu.backends.contract import Pairs, Selector, Want
from dirlp_gpu.graph.adjacency import order_of
from dirlp_gpu.graph.numbering import Numbering
from dirlp_gpu.support.parallel import side_by_side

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
        sources = self.numbering.nodes(pairs.sources)
        if (sources[1:] < sources[:-1]).any():
            order = order_of(sources)
            return self(pairs.take(order), threads).take(order_of(order))
        if len(sources) <= _ROWS_AT_ONCE:
            return cast(Pairs, Reasoned(*pairs, *self.explain(pairs)))
        runs = [pairs.take(slice(start, start + _ROWS_AT_ONCE)) for start in range(0, len(sources), _ROWS_AT_ONCE)]
        explained = side_by_side([partial(self.explain, run) for run in runs], threads)
        return cast(Pairs, Reasoned(*pairs, *map(np.concatenate, zip(*explained, strict=True))))


class Explaining(NamedTuple):
    """Gives each batch its reasons on the thread that has selected it."""

    selector: Selector
    reasoner: Reasoner
    threads: int

    def select(self, sources: np.ndarray, want: Want) -> Pairs:
        return self.reasoner(self.selector.select(sources, want), self.threads)

"""Longer shortlists for an overall top, where the usual ones would miss some of the model's best pairs.

Longer lists cost several times as much, so a sample of the sources shows whether they are needed. The answer follows
from the graph, the model and the query alone, so every backend and every shard finds the same.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs, Selector, Want
from dirlp_gpu.backends.learned import ListTerms
from dirlp_gpu.backends.selection import ranked
from dirlp_gpu.gpu import device
from dirlp_gpu.graph.adjacency import among
from dirlp_gpu.graph.graph import MAX_NODES
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.stack.listing import deepened, with_popular
from dirlp_gpu.methods.stack.pairs import for_sources
from dirlp_gpu.methods.stack.terms import Prepared

_USUAL_STEP, _FEWEST_PLACES, _MOST_PLACES = 32, 30_000, 500_000  # of the sample
_FEWEST_ROWS, _JUDGED_ROWS = 3, 30  # the sample's share of the top; and how many of its best are compared, at the least
_SHORT_TOP = 100
_FACTORS = (4, 16, 64)
_AFFORDED_PAIRS, _SAMPLED_POPULAR_PAIRS = 32_000_000, 200_000
_AS_GOOD, _LIKELY = 0.98, 0.5  # on lists beyond _AFFORDED_PAIRS, this share of a score below _LIKELY is as good
_MISSED_SHARE, _MISSED_ROWS = 0.02, 2  # longer lists have to gain more than both
_ROWS_ABOVE_BAR = 4  # for each row of the top


class Lengthened(NamedTuple):
    listing: ListTerms
    bar: float  # a score well below the top's last, which few more pairs reach


class _Sample(NamedTuple):
    """Every `step`-th of the sources that are `asked`. Its best `rows` pairs stand for the top."""

    asked: np.ndarray
    step: int
    top: int
    select: Callable[[ListTerms, np.ndarray, Want], Pairs]

    @property
    def rows(self) -> int:
        return min(max(self.top // self.step, _JUDGED_ROWS), MAX_NODES)

    def best_on(self, listing: ListTerms, only: np.ndarray | None = None) -> Pairs:
        """Best first, on the host."""
        sources = self.asked[:: self.step] if only is None else device.beside(only, self.asked)
        want = Want(MAX_NODES, top=_ROWS_ABOVE_BAR * self.rows)
        return ranked(self.select(listing, sources, want)).take(slice(want.top)).on_host()


def lengthened_for(
    query: Query, engine: Engine, prepared: Prepared, selector_on: Callable[[ListTerms], Selector]
) -> Lengthened | None:
    """None where the usual lists will do.

    They also serve a top too short for the sample to tell, a short one of few sources, which has to be quick, and one
    that asks for more than they hold, which is a way to say `all`.
    """
    usual, targets = prepared.listing, query.filter.targets
    if not query.top or (targets is not None and query.filter.for_everyone == len(targets)):
        return None
    asked, step = _asked_and_step(query, usual)
    if not len(asked) or query.top < (_FEWEST_ROWS * step if step > 1 else _SHORT_TOP + 1):
        return None

    def select(listing: ListTerms, sources: np.ndarray, want: Want) -> Pairs:
        return for_sources(engine, prepared, partial(selector_on(listing).select, want=want), sources)

    sample = _Sample(asked, step, query.top, select)
    if len((best := sample.best_on(usual)).scores) < sample.rows:
        return None
    listing, best = _deep_enough(sample, usual, best)
    listing = _wide_enough(sample, listing, best)
    return None if listing is usual else Lengthened(listing, float(best.scores[-1]))


def _asked_and_step(query: Query, listing: ListTerms) -> tuple[np.ndarray, int]:
    """The query's sources that have a list, in the listing's memory; and of how many the sample takes one."""
    places, popular = listing.places, listing.popular
    asked = np.arange(len(places), like=places) if query.sources is None else device.beside(query.sources, places)
    asked = asked[places[asked] > 0].astype(np.uint32)
    size = int((places[asked].astype(np.int64) + np.maximum(popular[asked], query.filter.for_everyone)).sum())
    return asked, max(min(size // _FEWEST_PLACES + 1, _USUAL_STEP), size // _MOST_PLACES)


def _deep_enough(sample: _Sample, usual: ListTerms, best: Pairs) -> tuple[ListTerms, Pairs]:
    """Among many like pages, a source may have hundreds of good targets within three links.

    Such misses grow with the rank, so more are spared where the judged rows reach far beyond a short top.
    Where the model hardly tells pairs apart, ever longer lists have slightly better ones. Those earn no costly list.
    Likely pairs always do: their scores crowd below the highest probability, however far apart the trees put them.
    """
    listing, spared = usual, max(_MISSED_ROWS, sample.rows * sample.step // sample.top)
    for factor in _FACTORS:
        better = sample.best_on(longer := deepened(usual, factor))
        near, popular = (int(each[sample.asked].sum()) for each in (longer.places, longer.popular))
        as_good = 1 if near + near // 2 + popular <= _AFFORDED_PAIRS else _AS_GOOD
        if not _gains(best, better, sample.rows, spared, as_good):
            break
        listing, best = longer, better
    return listing, best


def _wide_enough(sample: _Sample, listing: ListTerms, best: Pairs) -> ListTerms:
    """In a hierarchy, or between two groups, a source's best targets may be anywhere. The best sources show that."""
    popular = min(_AFFORDED_PAIRS // len(sample.asked), len(listing.ranked))
    leaders = list(dict.fromkeys(best.sources.tolist()))[: _SAMPLED_POPULAR_PAIRS // (popular + 1) + 1]
    ascending, wider = np.sort(np.array(leaders, np.uint32)), with_popular(listing, popular)
    theirs = among(best.sources, ascending)
    rows = int(theirs[: sample.rows].sum())
    return wider if _gains(best.take(theirs), sample.best_on(wider, ascending), rows) else listing


def _gains(best: Pairs, better: Pairs, rows: int, spared: int = _MISSED_ROWS, as_good: float = 1) -> bool:
    """Whether too many of the first `rows` of `better` have no pair `as_good` in `best`. Both come best first."""
    first = better.scores[:rows]
    last = first.min(initial=1)
    missed = len(first) - np.count_nonzero(best.scores >= (last if last >= _LIKELY else as_good * last))
    return bool(missed > max(_MISSED_SHARE * len(first), spared))

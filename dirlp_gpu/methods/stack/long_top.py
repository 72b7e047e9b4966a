"""The shortlists for a long overall top.

Where many pages are alike, a source may have hundreds of good targets, and its usual list holds only some. Lists that
hold them all cost several times as much, so a sample of the sources shows whether they are needed. The answer follows
from the graph, the model and the query alone, so every backend and every shard finds the same.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.contract import Engine, Selector, Want
from dirlp_gpu.backends.learned import ListTerms
from dirlp_gpu.gpu import device
from dirlp_gpu.methods.query import Query
from dirlp_gpu.methods.stack.listing import deepened
from dirlp_gpu.methods.stack.pairs import for_sources
from dirlp_gpu.methods.stack.terms import Prepared

_SHORT_TOP = 100  # rows
_SAMPLED_PLACES, _FEWEST_SAMPLED_ROWS = 60_000, 30
_FACTORS = (4, 16, 64)
_ENOUGH = 0.99  # of the best pairs of the next longer lists


class Lengthened(NamedTuple):
    listing: ListTerms
    bar: float  # about the last score of the top


def lengthened_for(
    query: Query, engine: Engine, prepared: Prepared, selector_on: Callable[[ListTerms], Selector]
) -> Lengthened | None:
    """None where the usual lists will do, or the top is too short for a sample to have some of its rows."""
    if (query.top or 0) <= _SHORT_TOP:
        return None
    sample, step = _sample_of(query.sources, prepared.listing)
    if (rows := query.want.top // step) < _FEWEST_SAMPLED_ROWS or not len(sample):
        return None

    def best_on(listing: ListTerms) -> np.ndarray:
        select = partial(selector_on(listing).select, want=Want(query.want.quota, top=rows))
        return np.sort(device.download(for_sources(engine, prepared, select, sample).scores))[-rows:]

    found, best = None, best_on(prepared.listing)
    for factor in _FACTORS:
        better = best_on(listing := deepened(prepared.listing, factor))
        if not len(better) or np.count_nonzero(best >= better[0]) >= _ENOUGH * len(better):
            break
        found, best = Lengthened(listing, float(better[0])), better
    return found


def _sample_of(sources: np.ndarray | None, listing: ListTerms) -> tuple[np.ndarray, int]:
    """Evenly spaced ones of those sources that have a list, in the listing's memory; and the step between them."""
    sizes = listing.places.astype(np.int64) + listing.popular
    asked = np.arange(len(sizes), like=sizes) if sources is None else device.beside(sources, sizes)
    asked = asked[listing.places[asked] > 0]
    step = int(sizes[asked].sum()) // _SAMPLED_PLACES + 1
    return asked[step // 2 :: step].astype(np.uint32), step

"""recall@K and ndcg@K: each source's own list is measured, with ties at their expected value."""

import numpy as np

from dirlp_gpu.backends.contract import Engine, Pairs, Selector, Want
from dirlp_gpu.backends.cpu.runtime import maths
from dirlp_gpu.graph.adjacency import among, distinct, pair_keys
from dirlp_gpu.graph.holdout import Split
from dirlp_gpu.methods.fitted import Fitted
from dirlp_gpu.ranking.batches import run_batches


def _ties(listed: Pairs, sources: np.ndarray, targets: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """For each link, how many of its source's candidates are above it, and how many tie with it, itself included.

    Those that are not listed form the last tie.
    """
    first = np.searchsorted(listed.sources, sources)
    above = np.searchsorted(listed.sources, sources, "right") - first
    tied = candidates[sources] - above
    keys, wanted = pair_keys(listed.sources, listed.targets), pair_keys(sources, targets)
    rows = np.flatnonzero(among(keys, wanted))
    links = np.searchsorted(wanted, keys[rows])
    starts = np.r_[0, np.flatnonzero((np.diff(listed.scores) != 0) | (np.diff(listed.sources) != 0)) + 1, len(keys)]
    tie = np.searchsorted(starts, rows, "right") - 1
    above[links], tied[links] = starts[tie] - first[links], starts[tie + 1] - starts[tie]
    return np.array([above, tied])


def _places(
    selector: Selector, split: Split, links: np.ndarray, scores: np.ndarray, k: int, candidates: np.ndarray
) -> np.ndarray:
    """As `_ties`. A list is made longer while it ends in a tie that has the K-th place and a held-out link."""
    places, waiting, quota = np.zeros((2, len(links)), np.int64), np.arange(len(links)), k + 1
    while len(waiting):
        sources, targets = split.sources[links[waiting]], split.targets[links[waiting]]
        listed = selector.select(distinct(sources), Want(quota, fill=k))
        places[:, waiting] = _ties(listed, sources, targets, candidates)
        first = np.searchsorted(listed.sources, sources)
        is_full = np.searchsorted(listed.sources, sources, "right") - first == quota
        first, waiting = first[is_full], waiting[is_full]
        kth = listed.scores[first + k - 1]
        waiting, quota = waiting[(kth == listed.scores[first + quota - 1]) & (kth == scores[links[waiting]])], 8 * quota
    return places


def per_source_measures(fitted: Fitted, engine: Engine, split: Split, scores: np.ndarray, k: int) -> dict[str, float]:
    """Of one method, whose `scores` of the held-out links are given."""
    graph, selector, name = split.train, fitted.scorer(engine), k
    k, candidates = min(k, graph.node_count), graph.node_count - 1 - graph.out_degree
    sources, first, counts = np.unique(split.sources, return_index=True, return_counts=True)
    bounds = np.r_[first, len(split.sources)]

    def places_in(run: slice) -> np.ndarray:
        return _places(selector, split, np.arange(bounds[run.start], bounds[run.stop]), scores, k, candidates)

    above, tied = np.hstack(list(run_batches(places_in, fitted.workload.work[sources] + k, engine)))
    low, high = np.minimum(above, k), np.minimum(above + tied, k)
    gain = np.r_[0, np.cumsum(maths.log(2) / maths.log(np.arange(k) + 2))]  # of the first so many places
    recall = np.add.reduceat((high - low) / tied, first) / counts
    ndcg = np.add.reduceat((gain[high] - gain[low]) / tied, first) / gain[np.minimum(counts, k)]
    return {f"recall@{name}": float(recall.mean()), f"ndcg@{name}": float(ndcg.mean())}

"""The measures over one list of all pairs. They need only counts."""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.selection import count_against
from dirlp_gpu.numerics import maths

METRICS = ("tpr", "aupr", "auroc")  # the default ones
MEANINGS = {
    "tpr": "with t links held out, the share of the t best candidates that are right",
    "aupr": "the area under the precision-recall curve: the mean precision, down the whole list",
    "auroc": "the chance that a held-out link outscores a non-link; guessing gives 0.5",
    "recall@": "the share of a source's held-out links among its K best candidates, averaged over the sources",
    "ndcg@": "how near the top of its K best candidates a source's held-out links are; 1 is a perfect order",
    "precision@": "the share of a source's K best candidates that are held-out links, averaged over the sources",
    "map@": "mean average precision: the precision at each held-out link among a source's K best; 1 is a perfect order",
    "mrr@": "mean reciprocal rank: 1 over the place of a source's first held-out link, or 0 if not among its K best",
    "coverage@": "the share of the possible targets that are among any source's K best",
    "mrr": "mean reciprocal rank: 1 over the place of a held-out link among its given non-links; ties count half",
    "hits@": "the share of held-out links that are among the first K, when ranked with their given non-links",
}
OF_LISTS = ("recall", "ndcg", "precision", "map", "mrr")
CHANCES = np.arange(1, 101) / 100
RECALLS = np.linspace(0.005, 1, 200)
FALSE_POSITIVE_RATES = np.logspace(-8, 0, 161)

TOP_PRECISION = "top-precision"


def spoken(metric: str) -> str:
    """As people read it: the code `tpr` would be taken for the true-positive rate."""
    return TOP_PRECISION if metric == "tpr" else metric


class Ranking(NamedTuple):
    """All candidates, best first, in groups: each is one tie that has held-out links, or a stretch without any."""

    sizes: np.ndarray
    hits: np.ndarray

    @classmethod
    def from_counts(
        cls, held_out: np.ndarray, thresholds: np.ndarray, counts: np.ndarray, candidates: int
    ) -> "Ranking":
        """`counts` are a Counter's, against thresholds among which are the positive scores of the held-out links."""
        hits = np.r_[np.count_nonzero(held_out == 0), count_against(thresholds, held_out)].astype(np.float64)
        sizes = np.r_[candidates - int(counts.sum()), counts].astype(np.float64)
        return cls(sizes[sizes > 0][::-1], hits[sizes > 0][::-1])

    @classmethod
    def with_sample(
        cls,
        held_out: np.ndarray,
        thresholds: np.ndarray,
        counts: np.ndarray,
        candidates: int,
        sample: np.ndarray,
        weights: np.ndarray,
    ) -> "Ranking":
        """The candidates that were not counted are shared out as the scores of this weighted sample are."""
        places = np.searchsorted(thresholds, sample, "left") + np.searchsorted(thresholds, sample, "right")
        shares = np.cumsum(np.bincount(places, weights, len(counts))) / (weights.sum() or 1)
        others = np.diff(np.rint(np.minimum(shares, 1) * (candidates - int(counts.sum()))), prepend=0)
        return cls.from_counts(held_out, thresholds, counts + others.astype(np.int64), candidates)

    @classmethod
    def of_scores(cls, held_out: np.ndarray, others: np.ndarray) -> "Ranking":
        every, thresholds = np.r_[held_out, others], np.unique(held_out[held_out > 0])
        return cls.from_counts(held_out, thresholds, count_against(thresholds, every), len(every))

    def measures(self) -> dict[str, float]:
        sizes, hits = self
        total, misses = hits.sum(), sizes - hits
        listed, found = np.cumsum(sizes) - sizes, np.cumsum(hits) - hits  # before each group
        rate = hits / sizes

        tpr = (np.clip(total - listed, 0, sizes) * rate).sum() / total
        # Across a group, precision is (found + rate·x) / (listed + x). Its integral is in closed form.
        growth = maths.log1p(sizes / np.maximum(listed, 1))
        aupr = (rate * (hits + (found - rate * listed) * growth)).sum() / total
        wins = (misses * (found + hits / 2)).sum()
        auroc = wins / (total * misses.sum()) if misses.any() else 0.5
        return {"tpr": float(tpr), "aupr": float(aupr), "auroc": float(auroc)}

    def curves(self) -> np.ndarray:
        """Precision at each of RECALLS, followed by recall at each of FALSE_POSITIVE_RATES."""
        listed, found = np.r_[0, np.cumsum(self.sizes)], np.r_[0, np.cumsum(self.hits)]
        wanted = RECALLS * found[-1]
        group = np.searchsorted(found, wanted) - 1
        needed = listed[group] + (wanted - found[group]) * self.sizes[group] / self.hits[group]
        missed = listed - found
        return np.r_[wanted / needed, np.interp(FALSE_POSITIVE_RATES * missed[-1], missed, found / found[-1])]


def reliability(held_out: np.ndarray, thresholds: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each tenth of the scores from 0.01 up: its candidates, their total score, and the held-out links among them.

    The thresholds include CHANCES, so a score between two of them is known to within 0.005.
    """
    scores = np.repeat(thresholds, 2)
    scores = (np.r_[0, scores] + np.r_[scores, 1]) / 2
    bands, counted = np.minimum(scores * 10, 9).astype(int), scores >= CHANCES[0]
    columns = counts, counts * scores, count_against(thresholds, held_out)
    return np.array([np.bincount(bands, column * counted, 10) for column in columns])


def cut_offs(metrics: list[str], *kinds: str) -> list[int]:
    """The K of those measures that are like `kind@K`."""
    return sorted({int(name.partition("@")[2]) for name in metrics if "@" in name and name.partition("@")[0] in kinds})


def among_negatives(
    metrics: list[str], held_out: np.ndarray, negatives: np.ndarray, owners: np.ndarray | None
) -> dict[str, float]:
    """`mrr` and `hits@K` as OGB defines them. `owners` has each negative's held-out link, unless all share all.

    Among shared negatives, a hit must score above the K-th best.
    """
    if owners is None:
        ascending = np.sort(negatives)
        above, reaching = (len(negatives) - ascending.searchsorted(held_out, side) for side in ("right", "left"))
    else:
        has_any, own = np.bincount(owners) > 0, held_out[owners]
        above, reaching = (np.bincount(owners, each)[has_any] for each in (negatives > own, negatives >= own))
    ranks = 1 + (above + reaching) / 2
    return of_ranks(metrics, ranks if owners is not None else 1 + reaching) | {"mrr": float((1 / ranks).mean())}


def of_ranks(metrics: list[str], ranks: np.ndarray) -> dict[str, float]:
    hits = {f"hits@{k}": float((ranks <= k).mean()) for k in cut_offs(metrics, "hits")}
    return {"mrr": float((1 / ranks).mean()), **hits}

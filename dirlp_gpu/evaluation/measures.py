"""Top-precision, AUPR and AUROC, exact over all candidates, from counts alone."""

from typing import NamedTuple

import numpy as np

METRICS = ("tpr", "aupr", "auroc")
RECALLS = np.linspace(0.005, 1, 200)
FALSE_POSITIVE_RATES = np.logspace(-8, 0, 161)


class Ranking(NamedTuple):
    """All candidates, best first, in groups: each is one tie that has held-out links, or a stretch without any."""

    sizes: np.ndarray
    hits: np.ndarray

    @classmethod
    def from_counts(cls, held_out: np.ndarray, counts: np.ndarray, candidates: int) -> "Ranking":
        """`counts` are a Counter's, against the distinct positive scores of the held-out links."""
        hits = np.zeros(len(counts) + 1)
        hits[0] = np.count_nonzero(held_out == 0)
        hits[2::2] = np.unique(held_out[held_out > 0], return_counts=True)[1]
        sizes = np.r_[candidates - int(counts.sum()), counts].astype(np.float64)
        return cls(sizes[sizes > 0][::-1], hits[sizes > 0][::-1])

    def measures(self) -> dict[str, float]:
        sizes, hits = self
        total, misses = hits.sum(), sizes - hits
        listed, found = np.cumsum(sizes) - sizes, np.cumsum(hits) - hits  # before each group
        rate = hits / sizes

        tpr = (np.clip(total - listed, 0, sizes) * rate).sum() / total
        # Across a group, precision is (found + rate·x) / (listed + x). Its integral is in closed form.
        growth = np.log1p(sizes / np.maximum(listed, 1))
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

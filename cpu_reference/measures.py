"""Top-precision, AUPR and AUROC, by brute force over a list of all candidates."""

import numpy as np
from scipy.integrate import quad


def measures(scores: np.ndarray, held_out: np.ndarray) -> dict[str, float]:
    """`scores` has an entry for every candidate, and `held_out` says which of them are the missing links."""
    hits, others = scores[held_out], scores[~held_out]
    t = len(hits)

    cut = np.sort(scores)[-t]
    tpr = ((hits > cut).sum() + (t - (scores > cut).sum()) * held_out[scores == cut].mean()) / t

    auroc = np.mean([(hit > others).mean() + (hit == others).mean() / 2 for hit in hits])

    # Davis and Goadrich: across a tie, true and false positives accrue in proportion.
    aupr = 0.0
    for level in np.unique(hits):
        found, listed = (hits > level).sum(), (scores > level).sum()
        more_found, more_listed = (hits == level).sum(), (scores == level).sum()
        tie = (found, more_found, listed, more_listed)
        aupr += more_found / t * quad(_precision, 0, 1, args=tie, epsabs=1e-13, epsrel=1e-13, limit=200)[0]
    return {"tpr": float(tpr), "aupr": float(aupr), "auroc": float(auroc)}


def _precision(share: float, found: int, more_found: int, listed: int, more_listed: int) -> float:
    return (found + share * more_found) / (listed + share * more_listed)


def rank_measures(is_hit: np.ndarray, held_out: int, k: int) -> tuple[float, float, float]:
    """precision@k, map@k and mrr@k of one source, from which of its candidates are held-out links, best first."""
    places = np.flatnonzero(is_hit[:k]) + 1
    precisions = np.arange(1, len(places) + 1) / places
    return len(places) / k, precisions.sum() / min(k, held_out), 1 / places[0] if len(places) else 0.0


def list_measures(scores: np.ndarray, held_out: np.ndarray, k: int) -> tuple[float, float]:
    """recall@k and ndcg@k of one source, from the scores of all its candidates. A tie shares out its links evenly."""
    expected = [held_out[scores == score].mean() for score in np.sort(scores)[::-1][:k]]
    discounts = 1 / np.log2(np.arange(len(expected)) + 2)
    return sum(expected) / held_out.sum(), expected @ discounts / discounts[: held_out.sum()].sum()


def rank_among(score: float, others: np.ndarray) -> float:
    """The place of a held-out link among its negatives, where ties count half. `mrr` and `hits@K` follow from it."""
    return float(1 + (others > score).sum() + (others == score).sum() / 2)

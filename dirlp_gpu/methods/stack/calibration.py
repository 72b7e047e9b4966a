"""From the trees' log-odds to a probability that means what it says.

Trees are too sure of the pairs that they have seen, and the pairs that they rank are among those: in fitting, the
links that are truly missing passed for non-links. So the curve is made in three steps. None changes any order.

1. Each half of the examples is judged by trees grown on the other half. That gives the true odds at each judgement.
2. The trees that rank have seen all examples. So at each of their log-odds, the non-links' chances from step 1 are
   averaged.
3. Those trees had twice the examples, and the graph that they rank has more links, so they tell links apart better.
   The curve is made steeper, and then shifted until the chances of that graph's shortlisted pairs add up to as many
   links as there should be.
"""

import math
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.learned import curve_places
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.methods.stack.examples import Examples
from dirlp_gpu.methods.stack.rounds import HIDDEN, MORE_LISTED
from dirlp_gpu.numerics.maths import exp, log, log1p

_BAND = 0.3  # of log-odds
_AT_THE_TOP = 20  # links, or a tenth of all: what lies above so many is not told apart
_FEWEST_LINKS = 20  # to say anything; with fewer, the trees' own odds stand
_STEEPER, _STEEPER_FROM = 1.3, -1.0  # times, and from which log-odds of the chance on; fitted on 20 public networks
_LARGEST_SHIFT, _HALVINGS = 1.0, 12


class Judged(NamedTuple):
    """Shortlisted examples with their log-odds: by trees that did not see each, and by those that rank."""

    unseen: np.ndarray
    by_all: np.ndarray


class Curve(NamedTuple):
    """Rising chances at rising log-odds."""

    log_odds: np.ndarray
    chances: np.ndarray
    most_sure: float = 1.0  # that the number of examples supports

    def logs_at(self, log_odds: np.ndarray) -> np.ndarray:
        """Below the first, a chance is in proportion to the odds. Above the last, it stays."""
        places, logs = np.r_[self.log_odds, np.inf], log(np.r_[self.chances, self.chances[-1]])
        below = np.maximum(np.searchsorted(places, log_odds, "right") - 1, 0)
        slopes = np.where(log_odds < places[0], 1, (np.diff(logs) / np.diff(places))[below])
        return logs[below] + slopes * (log_odds - places[below])


def _pooled(places: np.ndarray, hits: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Rows of mean place, hits and size. Neighbours are pooled until the share of hits rises from each to the next."""
    pools: list[np.ndarray] = []
    for pool in np.c_[places * sizes, hits, sizes][sizes > 0]:
        while pools and pools[-1][1] * pool[2] >= pool[1] * pools[-1][2]:
            pool = pool + pools.pop()
        pools.append(pool)
    weighted_places, hits, sizes = np.array(pools).T
    return np.array([weighted_places / sizes, hits, sizes])


def _in_bands(log_odds: np.ndarray, weights: np.ndarray, top: float, count: int) -> np.ndarray:
    """Totals at `count` evenly spaced log-odds up to `top`. Each example is shared between the two next to it."""
    places = np.clip((log_odds - top) / _BAND + count - 1, 0, count - 1)
    below = places.astype(np.int64)
    shares = np.bincount(below, weights * (below + 1 - places), count + 1)
    return (shares + np.bincount(below + 1, weights * (places - below), count + 1))[:count]


def _bands_up_to(top: float) -> np.ndarray:
    return top - _BAND * np.arange(max(math.ceil((top - curve_places()[0]) / _BAND), 1))[::-1]


def _chances(odds: np.ndarray, are_missing: bool) -> np.ndarray:
    """Missing links are among the non-links, and number 10/9 of the hidden ones. Later links are not."""
    return odds / (1 - HIDDEN) if are_missing else odds / (1 + odds)


def _most_sure(links: np.ndarray | float) -> np.ndarray:
    """A count of so many links is uncertain by about its root, so it cannot support a chance much nearer to 1."""
    return 1 - 1 / (2 + 2 * np.sqrt(links))


def curve_for(sample: Examples, judged: Judged, are_missing: bool) -> Curve:
    """Steps 1 and 2. `are_missing` says whether the hidden links stand for missing ones, or for later ones."""
    found, rows = sample.found[sample.listed], np.flatnonzero(sample.listed)
    links = len(distinct(sample.keys[rows[found]]))
    if links < _FEWEST_LINKS or found.all():
        log_odds = np.arange(-8.0, 1.0)
        return Curve(
            log_odds, np.minimum(_chances(exp(log_odds), are_missing), _most_sure(links)), float(_most_sure(links))
        )
    repeats, weights = found.sum() / links, sample.weights[rows] * np.where(found, 1, exp(sample.offsets[rows]))
    top = float(np.sort(judged.unseen[found])[-int(min(_AT_THE_TOP, links / 10) * repeats)])
    bands = _bands_up_to(top)
    hits, others = (_in_bands(judged.unseen[kind], weights[kind], top, len(bands)) for kind in (found, ~found))
    one_link = weights[found].sum() / links
    # Each band starts with a tenth of a link at the trees' own odds, so that none is certain either way.
    places, hits, others = _pooled(bands, hits + one_link / 10, others + one_link / 10 / exp(np.minimum(bands, 0)))
    most_sure = np.maximum.accumulate(_most_sure(hits / one_link))
    unseen = Curve(places, np.minimum(_chances(hits / others, are_missing), most_sure))

    by_all, weights = judged.by_all[~found], weights[~found]
    top = float(np.sort(by_all)[-min(_AT_THE_TOP, links // 10, len(by_all))])
    bands, expected = _bands_up_to(top), weights * exp(unseen.logs_at(judged.unseen[~found]))
    places, hits, sizes = _pooled(bands, *(_in_bands(by_all, each, top, len(bands)) for each in (expected, weights)))
    return Curve(places, hits / sizes, float(_most_sure(links)))


def _steeper_log_odds(curve: Curve, log_odds: np.ndarray) -> np.ndarray:
    logs = curve.logs_at(log_odds)
    of_chances = logs - log1p(-exp(logs))
    return of_chances + (_STEEPER - 1) * np.maximum(of_chances - _STEEPER_FROM, 0)


def for_ranking(curve: Curve, log_odds: np.ndarray, links: float) -> np.ndarray:
    """Step 3: a forest's curve. Among pairs of these log-odds, the examples would have so many links."""
    places, counts = np.unique(np.rint(log_odds * 64), return_counts=True)
    steeper, low, high = _steeper_log_odds(curve, places / 64), -_LARGEST_SHIFT, _LARGEST_SHIFT
    for _ in range(_HALVINGS):
        shift = (low + high) / 2
        is_too_many = (counts / (1 + exp(-steeper - shift))).sum() > MORE_LISTED * links
        low, high = (low, shift) if is_too_many else (shift, high)
    return np.minimum(-log1p(exp(-_steeper_log_odds(curve, curve_places()) - shift)), log(curve.most_sure))

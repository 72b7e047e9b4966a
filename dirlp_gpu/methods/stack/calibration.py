"""From the trees' log-odds to a probability that means what it says.

Trees are too sure of the pairs that they have seen, and the pairs that they rank are among those: in fitting, the
links that are truly missing passed for non-links. So the curve is made in three steps. None changes any order.

1. Each example is judged by the forests that did not see it. That gives the true odds at each such judgement.
2. All forests together rank. So at each of their log-odds, the non-links' chances from step 1 are averaged.
3. The graph that is ranked has more links than those of the examples, so its features tell links apart better. The
   curve is made bolder, and then raised to the power at which the chances of that graph's shortlisted pairs add up to
   as many links as there should be.
"""

import math
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.runtime.maths import exp, log
from dirlp_gpu.backends.learned import curve_places
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.methods.stack.examples import Examples
from dirlp_gpu.methods.stack.rounds import HIDDEN

_BAND = 0.3  # of log-odds
_AT_THE_TOP = 20  # links, or a tenth of all: what lies above so many is not told apart
_FEWEST_LINKS = 20  # to say anything; with fewer, the trees' own odds stand
_BOLDER, _MORE_LISTED = 0.125, 1.03  # what a ninth more links add: to the log-odds, and times the links listed
_POWERS, _HALVINGS = (0.9, 1.6), 12
_MOST_NON_LINKS = 40_000


class Judged(NamedTuple):
    """Shortlisted examples with their log-odds: by the forests that did not see each, and by all of them."""

    rows: np.ndarray
    unseen: np.ndarray
    by_all: np.ndarray


class Curve(NamedTuple):
    """Rising chances at rising log-odds."""

    log_odds: np.ndarray
    chances: np.ndarray

    def logs_at(self, log_odds: np.ndarray) -> np.ndarray:
        """Below the first, a chance is in proportion to the odds. Above the last, it stays."""
        places, logs = np.r_[self.log_odds, np.inf], log(np.r_[self.chances, self.chances[-1]])
        below = np.maximum(np.searchsorted(places, log_odds, "right") - 1, 0)
        slopes = np.where(log_odds < places[0], 1, (np.diff(logs) / np.diff(places))[below])
        return logs[below] + slopes * (log_odds - places[below])


def rows_to_judge(sample: Examples, is_held_back: np.ndarray) -> np.ndarray:
    """The shortlisted links that some forest does not see, and evenly spaced non-links."""
    non_links = np.flatnonzero(sample.listed & ~sample.found)
    links = np.flatnonzero(sample.listed & sample.found & is_held_back)
    return np.r_[links, non_links[:: len(non_links) // _MOST_NON_LINKS + 1]]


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
    found, rows = sample.found[judged.rows], judged.rows
    links = len(distinct(sample.keys[rows[found]]))
    if links < _FEWEST_LINKS or found.all():
        log_odds = np.arange(-8.0, 1.0)
        return Curve(log_odds, np.minimum(_chances(exp(log_odds), are_missing), _most_sure(links)))
    repeats, weights = found.sum() / links, sample.weights[rows] * np.where(found, 1, exp(sample.offsets[rows]))
    for kind in (True, False):  # each stands for those of its kind that were not judged
        weights[found == kind] *= np.count_nonzero(sample.listed & (sample.found == kind)) / np.count_nonzero(
            found == kind
        )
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
    return Curve(places, hits / sizes)


def for_ranking(curve: Curve, log_odds: np.ndarray, links: float) -> np.ndarray:
    """Step 3: a forest's curve. Among pairs of these log-odds, the examples would have so many links."""
    places, counts = np.unique(np.rint(log_odds * 64), return_counts=True)
    logs, (low, high) = curve.logs_at(places / 64 + _BOLDER), _POWERS
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_too_many = (counts * exp(middle * logs)).sum() > _MORE_LISTED * links
        low, high = (middle, high) if is_too_many else (low, middle)
    return curve.logs_at(curve_places() + _BOLDER) * (low + high) / 2

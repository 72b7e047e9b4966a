"""Growing the trees: how many, how large, and on which examples."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.learned.trees import ROWS, add_up_rows, room_for
from dirlp_gpu.backends.cpu.runtime import maths
from dirlp_gpu.backends.learned import LEAVES
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.methods.stack.boosting import Settings, binned, boost
from dirlp_gpu.methods.stack.calibration import Judged
from dirlp_gpu.methods.stack.examples import Examples
from dirlp_gpu.methods.stack.model import Model, Tree
from dirlp_gpu.support.notices import Advance
from dirlp_gpu.support.parallel import threaded

_SMALL_SAMPLE = 15_000
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # of 2⁶⁴: a product with it is a hash
_START = -4.5  # the log-odds before the first tree


class Pace(NamedTuple):
    """A tree of L leaves needs L² times `links_per_leaf` distinct links to learn from."""

    learning_rate: float
    links_per_leaf: int
    trees: int = 100  # in each forest


FOR_HIDDEN, FOR_LATER = Pace(0.13, 12), Pace(0.09, 30)  # later links come in bursts, which bolder trees learn by heart
FOR_ITEMS = Pace(0.09, 12, trees=240)


def _forests_for(sample: Examples) -> int:
    return 4 if len(sample.found) < _SMALL_SAMPLE else 2


def _scrambled(sample: Examples) -> np.ndarray:
    """The same for a pair in every round."""
    return sample.keys.view(np.uint64) * np.uint64(_GOLDEN_RATIO)


def _is_for_forest(sample: Examples, number: int) -> np.ndarray:
    """Forests come in twos. Each gets all hidden links, and one half of the other pairs.

    So half of the forests have never been told that a pair is no link, which is just what is wrong for the links we
    are looking for.
    """
    return sample.found | (_scrambled(sample) >> np.uint64(62 - number // 2) & 1 == number % 2)


def _log_odds_by(trees: list[Tree], features: np.ndarray) -> np.ndarray:
    forest = Model([], [], trees).forest(np.arange(features.shape[1], dtype=np.int32))
    sums = np.empty(len(features) + ROWS)
    add_up_rows(forest, features, *room_for(features.shape[1]), sums)
    return sums[: len(features)]


class Grower:
    """The examples, binned once for all the trees that are grown on them."""

    def __init__(self, sample: Examples, pace: Pace, seed: int, threads: int) -> None:
        self._sample, self._seed, self._threads, self._count = sample, seed, threads, _forests_for(sample)
        leaves = math.sqrt(len(distinct(sample.keys[sample.found])) / pace.links_per_leaf)
        self._settings = Settings(pace.trees, int(np.clip(leaves, 4, LEAVES - 1)), pace.learning_rate)
        self._binned = binned(sample.features, np.random.default_rng([seed, 6]), threads)
        self._weights = sample.weights / sample.weights.mean(dtype=np.float64)

    def _forest(self, is_seen: np.ndarray | bool, number: int) -> list[Tree]:
        sample, rng = self._sample, np.random.default_rng([self._seed, 7, number])
        rows = is_seen & _is_for_forest(sample, number)
        examples = self._binned._replace(bins=self._binned.bins[rows])
        log_odds = sample.offsets[rows] + _START + maths.log(2)  # half of the non-links have twice the odds
        return boost(examples, sample.found[rows], self._weights[rows], log_odds, self._settings, rng)

    def trees(self, advance: Advance, is_seen: np.ndarray | bool = True) -> list[Tree]:
        """The mean of several forests. `advance` is told of shares of the work."""
        trees = [Tree([], [], [], [], [], [_START])]
        for forest in threaded(partial(self._forest, is_seen), range(self._count), self._threads):
            trees += [tree.scaled(1 / self._count) for tree in forest]
            advance(1 / self._count)
        return trees

    def judged(self, trees: list[Tree], advance: Advance) -> Judged:
        """What these trees say of the examples; and for each half of those, what trees grown on the other half say."""
        sample, unseen = self._sample, np.empty(len(self._sample.keys))
        halves = _scrambled(sample) >> np.uint64(40) & 1
        for half in (0, 1):
            of_the_others = self.trees(lambda share: advance(share / 2), is_seen=halves != half)
            unseen[halves == half] = _log_odds_by(of_the_others, sample.features[halves == half])
        return Judged(unseen[sample.listed], _log_odds_by(trees, sample.features)[sample.listed])

"""Growing the trees: how many, how large, and on which examples."""

import math
from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.cpu.runtime import maths
from dirlp_gpu.backends.learned import LEAVES
from dirlp_gpu.graph.adjacency import distinct
from dirlp_gpu.methods.stack.boosting import boost
from dirlp_gpu.methods.stack.calibration import Judged, rows_to_judge
from dirlp_gpu.methods.stack.examples import Examples
from dirlp_gpu.methods.stack.model import Tree
from dirlp_gpu.support.notices import Advance
from dirlp_gpu.support.parallel import threaded

_SMALL_SAMPLE, _PARTS = 15_000, 8
_DIGITS = 4  # of a log-odds; far beyond them, LightGBM's sums follow the processor
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # of 2⁶⁴: a product with it is a hash
_START = -4.5  # the log-odds before the first tree
# One thread: then no sum depends on the machine, and OpenMP starts no pool that would hang a forked child.
_SETTINGS = {
    "objective": "binary",
    "max_delta_step": 4,
    "feature_fraction": 0.4,
    "extra_trees": True,
    "lambda_l2": 12,
    "max_bin": 63,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "bin_construct_sample_cnt": 5_000,
    "min_data_in_leaf": 50,
    "is_enable_sparse": False,
    "enable_bundle": False,
    "use_missing": False,
    "boost_from_average": False,
    "verbosity": -1,
}


class Pace(NamedTuple):
    """A tree of L leaves needs L² times `links_per_leaf` distinct links to learn from."""

    learning_rate: float
    links_per_leaf: int
    trees: int = 100  # in each forest


FOR_HIDDEN, FOR_LATER = Pace(0.13, 12), Pace(0.09, 30)  # later links come in bursts, which bolder trees learn by heart
FOR_ITEMS = Pace(0.13, 12, trees=150)


def _forests_for(sample: Examples) -> int:
    return 4 if len(sample.found) < _SMALL_SAMPLE else 2


def _is_seen(sample: Examples, number: int) -> np.ndarray:
    """Forests come in twos. Each sees one half of the non-links, and all but an eighth of the hidden links.

    A pair falls in the same part in every round. So half of the forests have never been told that it is no link,
    which is just what is wrong for the links we are looking for. The eighth is there to calibrate by.
    """
    scrambled = sample.keys.view(np.uint64) * np.uint64(_GOLDEN_RATIO)
    is_in_half = scrambled >> np.uint64(62 - number // 2) & 1 == number % 2
    return np.where(sample.found, (scrambled >> np.uint64(40)) % _PARTS != number, is_in_half)


def grow(sample: Examples, pace: Pace, seed: int, threads: int, advance: Advance) -> tuple[list[Tree], Judged]:
    """The mean of several forests, and what they say of some examples. `advance` is told of shares of the work."""
    count = _forests_for(sample)
    leaves = math.sqrt(len(distinct(sample.keys[sample.found])) / pace.links_per_leaf)
    settings = _SETTINGS | {"learning_rate": pace.learning_rate, "num_leaves": int(np.clip(leaves, 4, LEAVES - 1))}
    offsets = sample.offsets + _START + maths.log(2 * (1 - 1 / _PARTS))  # what a forest does not see shifts its odds
    weights = sample.weights / sample.weights.mean(dtype=np.float64)
    seen = np.array([_is_seen(sample, number) for number in range(count)])
    asked = rows_to_judge(sample, seen.sum(axis=0) < count)

    def forest(number: int) -> tuple[list[Tree], np.ndarray]:
        rows, own = seen[number], settings | {"seed": (8 * seed + number) % 2**31}
        fields = {"label": sample.found[rows], "weight": weights[rows], "init_score": offsets[rows]}
        grown, sums = boost(sample.features[rows], fields, own, pace.trees, sample.features[asked])
        return [tree.scaled(1 / count) for tree in grown], np.round(_START + sums, _DIGITS)

    trees, log_odds = [Tree([], [], [], [], [], [_START])], np.empty((count, len(asked)))
    for number, (more, its_log_odds) in enumerate(threaded(forest, range(count), min(threads, count))):
        trees += more
        log_odds[number] = its_log_odds
        advance(1 / count)
    is_unseen = ~seen[:, asked]
    return trees, Judged(asked, (log_odds * is_unseen).sum(axis=0) / is_unseen.sum(axis=0), log_odds.mean(axis=0))

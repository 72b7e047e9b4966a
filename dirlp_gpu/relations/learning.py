"""Trees that pick a query's answer from its shortlist, by the softmax of their sums.

The boosting knows only the logistic loss. Where each example's offset is minus the log of the sum over its rivals, that
has the gradient of the softmax. So the trees grow in stages, between which the offsets are set anew.
"""

from typing import NamedTuple

import numpy as np

from dirlp_gpu.backends.learned import LEAVES
from dirlp_gpu.backends.trees import log_odds
from dirlp_gpu.methods.stack.boosting import Settings, binned, boost, task_for
from dirlp_gpu.methods.stack.model import Model, Tree
from dirlp_gpu.numerics.maths import exp, log
from dirlp_gpu.relations.features import MERIT
from dirlp_gpu.support.notices import track
from dirlp_gpu.support.parallel import cores, mapped, pieces_of

STAGES, _TREES, _FORESTS, _RATE = 36, 8, 2, 0.14  # trees in each forest of a stage
_ALWAYS, _ONE_IN = 24, 5  # wrong answers: the first so many of a shortlist are examples, and of the rest one in so many
_ANSWERS_PER_LEAF = 8  # a tree of L leaves needs L² times so many


class Examples(NamedTuple):
    """Of queries whose answer is on the shortlist. Those of one query lie together."""

    features: np.ndarray
    is_answer: np.ndarray
    weights: np.ndarray
    is_first: np.ndarray  # of its query

    @classmethod
    def of(cls, features: np.ndarray, is_answer: np.ndarray, is_wrong: np.ndarray) -> "Examples":
        """From a row of each for every query, with an entry for each place of its shortlist."""
        queries, places = np.meshgrid(*map(np.arange, is_answer.shape), indexing="ij")
        is_drawn = (places < _ALWAYS) | ((places + queries) % _ONE_IN == 0)
        is_kept = (is_answer | (is_wrong & is_drawn)) & is_answer.any(axis=1, keepdims=True)
        weights = np.where(is_answer | (places < _ALWAYS), 1.0, _ONE_IN)
        return cls(features[is_kept], is_answer[is_kept], weights[is_kept], np.diff(queries[is_kept], prepend=-1) > 0)


def before_trees(features: np.ndarray) -> np.ndarray:
    """The sum that the trees add to. Where there are too few facts for trees, the shortlist's own order so stands."""
    return log(features[:, MERIT].astype(np.float64) + 1e-4)


def grown(examples: Examples, seed: int) -> list[Tree]:
    features, is_answer, weights, is_first = examples
    queries, sums, trees = np.cumsum(is_first) - 1, before_trees(features), list[Tree]()
    leaves = int(np.clip(np.sqrt(is_answer.sum() / _ANSWERS_PER_LEAF), 4, LEAVES))
    settings, rng = Settings(_TREES, leaves, _RATE), np.random.default_rng([seed, 2])
    bins, everything = binned(features, rng, cores()), np.ones(len(features), bool)
    with track("Growing trees", STAGES) as advance:
        for _ in range(STAGES):
            odds = exp(sums)
            rivals = np.bincount(queries, weights * odds)[queries] - odds
            at_first = sums - log(np.maximum(rivals, 1e-6 * odds))
            tasks = [task_for(bins, everything, is_answer, weights, at_first, settings, rng) for _ in range(_FORESTS)]
            stage = [tree.scaled(1 / _FORESTS) for forest in boost(bins, tasks, settings, cores()) for tree in forest]
            sums, trees = sums + _sums_by(stage, features), trees + stage
            advance(1)
    return trees


def _sums_by(trees: list[Tree], features: np.ndarray) -> np.ndarray:
    forest = Model([], [], trees).forest(np.arange(features.shape[1], dtype=np.int32))
    return np.concatenate(mapped(lambda rows: log_odds(forest, features[rows]), pieces_of(len(features))))

"""Fitting `rules`: mining the rules, and growing trees on facts that the rules have not seen."""

import math

import numpy as np

from dirlp_gpu.backends.resources import Resources
from dirlp_gpu.graph.adjacency import among
from dirlp_gpu.relations.answering import Answerer, Learnt
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.features import FEATURES, Described
from dirlp_gpu.relations.learning import Examples, grown
from dirlp_gpu.relations.mining import mined

_HIDDEN, _MOST_HIDDEN, _ENOUGH, _MOST_ROUNDS = 0.06, 20_000, 2_000, 12  # a share of the facts; facts; facts
_FEWEST_GIVEN, _FEWEST_ANSWERS = 200, 40  # validation facts to do without hidden ones; listed answers to grow trees


def fit(facts: Facts, validation: np.ndarray, seed: int, resources: Resources) -> Learnt:
    """`validation` has the ascending keys of further true facts."""
    rng, rules = np.random.default_rng([seed, 3]), mined(facts, seed)
    taught, count = [], 2 * min(len(validation), _MOST_HIDDEN)
    if len(validation):
        taught += _examples(Answerer(facts, rules, facts.keys, resources), validation, rng)
    if len(validation) < _FEWEST_GIVEN and len(facts.keys) > 1:
        size = min(math.ceil(_HIDDEN * len(facts.keys)), _MOST_HIDDEN)
        for _ in range(min(math.ceil(_ENOUGH / size), _MOST_ROUNDS)):
            hidden = np.sort(rng.choice(facts.keys, size, replace=False))
            left = facts.without(hidden)
            taught += _examples(Answerer(left, mined(left, seed), left.keys, resources), hidden, rng)
            count += 2 * size
    listed = sum(int(each.is_answer.sum()) for each in taught)
    examples = Examples(*map(np.concatenate, zip(*taught, strict=True))) if listed >= _FEWEST_ANSWERS else None
    del taught
    return Learnt(rules, list(FEATURES), grown(examples, seed) if examples else [], (listed + 1) / (count + 2))


def _examples(answerer: Answerer, true: np.ndarray, rng: np.random.Generator) -> list[Examples]:
    """Each of the `true` facts is asked for from both ends. The others are no wrong answers."""
    facts, true_both_ways = answerer.facts, answerer.facts.both_ways(true)
    sources, relations, targets = facts.triples_of(facts.both_ways(rng.permutation(true)[:_MOST_HIDDEN]))

    def of_batch(queries: slice, described: Described) -> Examples:
        keys = facts.keys_of(sources[queries, None], relations[queries, None], described.answers)
        is_wrong = (described.answers >= 0) & ~among(keys.ravel(), true_both_ways).reshape(keys.shape)
        return Examples.of(described.features, described.answers == targets[queries, None], is_wrong)

    return list(answerer.for_batches(of_batch, sources, relations, "Drawing examples"))

"""Path rules and the filtered measures, over plain sets of triples."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from cpu_reference.measures import rank_among

Triple = tuple[Any, Any, Any]


def ends_of(facts: set[Triple], path: Sequence[Hashable], steps: Sequence[tuple[Hashable, bool]]) -> set[Hashable]:
    """Where a rule leads from a path's last node. A step is a relation and whether it is followed forwards."""
    if not steps:
        return {path[-1]}
    (relation, forwards), here = steps[0], path[-1]
    onward = {t if forwards else s for s, r, t in facts if r == relation and (s if forwards else t) == here}
    return {end for node in onward - {*path} for end in ends_of(facts, [*path, node], steps[1:])}


def confidence(facts: set[Triple], relation: Hashable, steps: Sequence[tuple[Hashable, bool]]) -> float:
    """Over the sources that have the relation: the rule's true ends, against all its ends and five more."""
    ends = [(s, relation, t) for s in {s for s, r, _ in facts if r == relation} for t in ends_of(facts, [s], steps)]
    return sum(end in facts for end in ends) / (len(ends) + 5)


def filtered_ranks(
    test: Sequence[Triple], true: set[Triple], nodes: Sequence[Hashable], score: Callable[[Triple, int], float]
) -> np.ndarray:
    """Of each test fact among those with another node at end 0, and at end 2, that are not `true`.

    `score(triple, end)` is the triple's score as an answer to the query that lacks this end.
    """
    ranks = []
    for fact in test:
        for end in (0, 2):
            others = [(node, *fact[1:]) if end == 0 else (*fact[:2], node) for node in nodes]
            ranks.append(
                rank_among(score(fact, end), np.array([score(each, end) for each in others if each not in true]))
            )
    return np.array(ranks)

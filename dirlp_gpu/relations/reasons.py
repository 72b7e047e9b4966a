"""Why an answer is suggested: the most confident rule that fires for it, in the user's own names, with its path."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dirlp_gpu.relations.answering import Answerer, Answers
from dirlp_gpu.relations.facts import Facts
from dirlp_gpu.relations.mining import CONFIDENCE
from dirlp_gpu.relations.walking import LONGEST, find_paths


class Why(NamedTuple):
    """`reason` is a rule, and `path` has the facts that fired it."""

    reason: str
    confidence: float
    path: str


def reasons_for(answerer: Answerer, found: Answers) -> Iterator[Why]:
    """A path rule; or a rule about one node, if that is more confident; or else none."""
    facts, index, rules = answerer.facts, answerer.facts.index, answerer.rules
    by_rule = np.flatnonzero(found.causes[:, 0] >= 0)
    paths, steps = np.zeros((len(by_rule), LONGEST + 1), np.int64), rules.steps[found.causes[by_rule, 0]]
    with answerer.scratch.borrow() as (walk, _):
        find_paths(index, steps, found.sources[by_rule], found.targets[by_rule], walk, paths)
    for row, (_, source, relation, target, _, (rule, fact), vote) in enumerate(zip(*found, strict=True)):
        confidence = rules.trust[rule, CONFIDENCE] if rule >= 0 else 0.0
        if rule >= 0 and confidence >= vote:
            place = np.searchsorted(by_rule, row)
            own = steps[place][steps[place] >= 0].tolist()
            rule_text = f"{_path(facts, ['X', *'ABCDE'[: len(own) - 1], 'Y'], own)} ⇒ {_path(facts, 'XY', [relation])}"
            yield Why(
                rule_text,
                float(confidence),
                _path(facts, [facts.labels[node] for node in paths[place, : len(own) + 1]], own),
            )
        elif fact >= 0:
            step, end = [int(facts.inverse(index.relations[index.twins[fact]]))], facts.labels[index.ends[fact]]
            rule_text = f"{_path(facts, ['X', end], step)} ⇒ {_path(facts, ['X', facts.labels[target]], [relation])}"
            yield Why(rule_text, float(vote), _path(facts, [facts.labels[source], end], step))
        else:
            yield Why("no rule fires; it is a common answer, or lies near the source", 0.0, "")


def _path(facts: Facts, nodes: Sequence[object], relations: Sequence[int]) -> str:
    """Like `ann -born_in→ Paris ←born_in- bo`."""
    count, words = len(facts.relations), [str(nodes[0])]
    for relation, (_, node) in zip(relations, pairwise(nodes), strict=True):
        name = facts.relations[relation % count]
        words.append(f"-{name}→ {node}" if relation < count else f"←{name}- {node}")
    return " ".join(words)

"""Kernels that list a query's likely answers, and describe each for the trees. A query is a source and a relation."""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.lists import first_at_least, replace_least
from dirlp_gpu.relations.facts import Index
from dirlp_gpu.relations.mining import BACK_CONFIDENCE, BACK_PRECISION, CONFIDENCE, PRECISION, Rules
from dirlp_gpu.relations.survey import Survey
from dirlp_gpu.relations.walking import Walk, facts_of, follow, group_of, size_of

LISTED = 200  # answers of a query
# Stored trees find a feature by its name. First come those that are gathered at every node that is reached.
_GATHERED = (
    *("best_rule", "second_rule", "third_rule", "any_rule", "rule_mass", "best_rule_mass", "back_rule", "back_rules"),
    *("back_mass", "one_step", "two_steps", "three_steps", "more_steps"),
    *("best_vote", "second_vote", "third_vote", "vote_squares", "rare_votes", "own_votes", "other_votes", "peers"),
    *("nearness", "distance", "rules_fired"),
)
_MEASURED = (
    *("best_likeness", "likeness_squares", "likeness_per_answer", "shared_facts", "merit", "links_between"),
    *("like_source", "like_answers", "like_sources", "answers", "share_of_answers", "target_facts", "fit", "mean_fit"),
    *("is_source", "source_facts", "source_answers", "relation_facts", "per_source", "per_answer", "loops", "place"),
)
_COMPARED = (
    "best_rule",
    "any_rule",
    "rule_mass",
    "back_rules",
    "back_mass",
    "best_vote",
    "vote_squares",
    "rare_votes",
    "peers",
    "nearness",
    "likeness_squares",
    "merit",
    "like_source",
    "like_answers",
    "like_sources",
    "answers",
)
FEATURES = (*_GATHERED, *_MEASURED, *(f"{name}_against_best" for name in _COMPARED))

(RULE, _, _, ANY_RULE, RULE_MASS, BEST_MASS, BACK_RULE, BACK_RULES, BACK_MASS, BY_LENGTH, _, _, _) = range(13)
(VOTE, _, _, VOTE_SQUARES, RARE_VOTES, OWN_VOTES, OTHER_VOTES, PEERS, NEARNESS, DISTANCE, FIRED) = range(13, 24)
LIKENESS, MERIT, BETWEEN, TASTES, ANSWERS, TARGET_FACTS, FIT, IS_SOURCE, OF_QUERY, PLACE = map(
    FEATURES.index,
    (
        "best_likeness",
        "merit",
        "links_between",
        "like_source",
        "answers",
        "target_facts",
        "fit",
        "is_source",
        "source_facts",
        "place",
    ),
)
_WIDTH, _FIRST_COMPARED = len(_GATHERED), len(_GATHERED) + len(_MEASURED)
_SOURCES_OF_COMPARED = np.array([FEATURES.index(name) for name in _COMPARED])
# How many are read, of: the source's facts, the peers that share one, a peer's answers, and a candidate's facts.
_OWN, _PEERS, _THEIRS, _ITS = 150, 300, 100, 400
_NEAR_FACTS, _FARTHEST = 4000, 8  # that are read for the nearness; steps
_UNIT = 2.0**-24  # of the dot product of two vectors


class Scratch(NamedTuple):
    """One thread's. Between queries, all but the lists `met` and `queue` are 0."""

    gathered: np.ndarray  # a row for each node
    causes: np.ndarray  # for each node: its best rule, and the source's fact behind its best vote; each plus 1
    is_met: np.ndarray
    met: np.ndarray  # those nodes; its last entry is their number
    queue: np.ndarray
    shared: np.ndarray  # for each group, how many of the source's answers it holds
    heap: np.ndarray

    @classmethod
    def allocate(cls, index: Index) -> "Scratch":
        nodes = len(index.first_groups) - 1
        of_nodes = np.zeros((nodes, _WIDTH), np.float32), np.zeros((nodes, 2), np.int64), np.zeros(nodes, np.uint8)
        lists, shared = np.zeros((2, nodes + 2), np.int32), np.zeros(len(index.relations), np.float32)
        return cls(*of_nodes, lists[0], lists[1], shared, np.zeros(LISTED, np.int64))


class Described(NamedTuple):
    """For each query: LISTED answers, by falling merit and padded with -1; their features; and their causes."""

    answers: np.ndarray
    features: np.ndarray
    causes: np.ndarray

    @classmethod
    def allocate(cls, queries: int) -> "Described":
        features = np.zeros((queries, LISTED, len(FEATURES)), np.float32)
        return cls(np.full((queries, LISTED), -1, np.int32), features, np.zeros((queries, LISTED, 2), np.int64))


@helper
def _meet(scratch: Scratch, node: Any) -> Any:
    if not scratch.is_met[node]:
        scratch.met[scratch.met[-1]], scratch.is_met[node] = node, 1
        scratch.met[-1] += 1
    return node


@helper
def _keep_three(row: np.ndarray, first: int, value: Any) -> bool:
    """Among the three largest, which stand from `first` on. Returns whether it is the largest."""
    value, is_largest = np.float32(value), np.float32(value) > row[first]
    for place in range(first, first + 3):
        row[place], value = max(row[place], value), min(row[place], value)
    return is_largest


@helper
def _apply_rules(index: Index, rules: Rules, source: Any, relation: Any, walk: Walk, scratch: Scratch) -> None:
    for rule in range(rules.start[relation], rules.start[relation + 1]):
        trust, steps = rules.trust[rule], rules.steps[rule]
        length = (steps[1] >= 0) + (steps[2] >= 0) + (steps[3] >= 0)
        for node in walk.reached[: follow(index, steps, source, -1, walk)]:
            row, mass = scratch.gathered[_meet(scratch, node)], walk.mass[node]
            if _keep_three(row, RULE, trust[CONFIDENCE]):
                scratch.causes[node, 0] = rule + 1
            row[ANY_RULE] += trust[CONFIDENCE] / (1 - trust[CONFIDENCE] / 2)
            row[RULE_MASS] += trust[PRECISION] * mass
            row[BEST_MASS] = max(row[BEST_MASS], trust[PRECISION] * mass)
            row[BACK_RULE] = max(row[BACK_RULE], trust[BACK_CONFIDENCE])
            row[BACK_RULES] += trust[BACK_CONFIDENCE]
            row[BACK_MASS] += trust[BACK_PRECISION] * walk.back_mass[node]
            row[BY_LENGTH + length] += trust[CONFIDENCE] * np.sqrt(mass)
            row[FIRED] += 1
            walk.mass[node] = walk.back_mass[node] = 0


@helper
def _count_answers(index: Index, peers: Any, source: Any, relation: Any, walk: Walk) -> tuple[int, int]:
    """Of the ends of the group `peers`. Returns how many answers are in `walk.reached`, and how many peers have any."""
    count = having = 0
    for peer in index.ends[index.start[peers] : index.start[peers + 1] : size_of(index, peers) // _PEERS + 1]:
        group = group_of(index, peer, relation)
        if group >= 0 and peer != source:
            having += 1
            for node in index.ends[index.start[group] : index.start[group + 1] : size_of(index, group) // _THEIRS + 1]:
                walk.reached[count] = node
                count += walk.mass[node] == 0
                walk.mass[node] += 1
    return count, having


@helper
def _take_votes(index: Index, count: int, source: Any, relation: Any, walk: Walk, scratch: Scratch) -> None:
    """For each fact of the source, the nodes that have the same one vote for their own answers."""
    first, stop = facts_of(index, source)
    for fact in range(first, stop, (stop - first) // _OWN + 1):
        peers = index.twins[fact]
        reached, having = _count_answers(index, peers, source, relation, walk)
        is_own = (index.relations[peers] + count // 2) % count == relation
        for node in walk.reached[:reached]:
            row, share = scratch.gathered[_meet(scratch, node)], walk.mass[node] / (having + 3)
            if _keep_three(row, VOTE, share):
                scratch.causes[node, 1] = fact + 1
            row[VOTE_SQUARES] += share * share
            row[RARE_VOTES] += share / np.sqrt(size_of(index, peers))
            row[OWN_VOTES if is_own else OTHER_VOTES] += share
            row[PEERS] += share / size_of(index, peers)
            walk.mass[node] = 0


@helper
def _spread(index: Index, source: Any, scratch: Scratch) -> None:
    """Outwards from the source by any relation. Each node shares out its nearness among those one step further."""
    row, done, count, budget = scratch.gathered[_meet(scratch, source)], 0, 1, _NEAR_FACTS
    row[NEARNESS], row[DISTANCE], scratch.queue[0] = 1, _FARTHEST, source
    while done < count and budget > 0 and scratch.gathered[scratch.queue[done], DISTANCE] > 1:
        own, (first, stop) = scratch.gathered[scratch.queue[done]], facts_of(index, scratch.queue[done])
        stride = (stop - first) // _ITS + 1
        for node in index.ends[first:stop:stride]:
            row = scratch.gathered[_meet(scratch, node)]
            if row[DISTANCE] == 0:
                row[DISTANCE], scratch.queue[count] = own[DISTANCE] - 1, node
                count += 1
            if row[DISTANCE] < own[DISTANCE]:
                row[NEARNESS] += own[NEARNESS] / (stop - first)
        done, budget = done + 1, budget - (stop - first) // stride


@helper
def _merit(index: Index, survey: Survey, row: np.ndarray, node: Any, relation: Any, inverse: Any) -> Any:
    """The plain sum that chooses the shortlist."""
    share = size_of(index, group_of(index, node, inverse)) / max(survey.of_relations[relation, 0], 1)
    of_rules = row[RULE] + 0.3 * row[RULE_MASS] + 0.05 * row[ANY_RULE] + 0.05 * row[BACK_RULE]
    return np.float32(of_rules + row[VOTE] + 0.1 * row[RARE_VOTES] + share + 0.02 * np.sqrt(row[NEARNESS]) + 1e-9)


@helper
def _choose(
    index: Index, survey: Survey, known: np.ndarray, source: Any, relation: Any, scratch: Scratch, answers: np.ndarray
) -> int:
    """Returns how many are listed. `known` has the ascending keys of the facts that are no answers any more."""
    count, heap, popular = len(survey.follows), scratch.heap, survey.popular
    key, inverse = (np.int64(source) * count + relation) * len(scratch.is_met), (relation + count // 2) % count
    low = first_at_least(known, 0, len(known), key)
    high = first_at_least(known, low, len(known), key + len(scratch.is_met))
    for node in popular.nodes[popular.start[relation] : popular.start[relation + 1]][: LISTED + high - low]:
        _meet(scratch, node)
    for node in scratch.met[: scratch.met[-1]]:
        merit = _merit(index, survey, scratch.gathered[node], node, relation, inverse)
        if node == source:
            merit = np.float32(survey.of_relations[relation, 3] > 0)
        rank = np.int64(np.float32(merit).view(np.int32)) << 32 | 2**31 - 1 - node
        if rank > heap[0] and merit > 0:
            place = first_at_least(known, low, high, key + node)
            if place == high or known[place] != key + node:
                replace_least(heap, rank)
    listed = 0
    for place in range(LISTED):
        listed += heap[place] > 0
    for place in range(LISTED - 1, -1, -1):
        answers[place] = 2**31 - 1 - (heap[0] & 0xFFFFFFFF) if heap[0] else -1
        replace_least(heap, 2**63 - 1)
    for place in range(LISTED):
        heap[place] = 0
    return listed


@helper
def _mark_shared(index: Index, own: Any, scratch: Scratch, sign: int) -> None:
    """Count, or uncount, each group that holds an answer in the source's group `own`."""
    stride = size_of(index, own) // _THEIRS + 1
    for answer in index.ends[index.start[own] : index.start[own + 1] : stride]:
        first, stop = facts_of(index, answer)
        for group in index.twins[first : stop : (stop - first) // (8 * _ITS) + 1]:
            scratch.shared[group] = (scratch.shared[group] + stride) * sign


@helper
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = np.int32(0)
    for place in range(len(first)):
        total = np.int32(total + np.int32(first[place]) * np.int32(second[place]))
    return total * _UNIT


@helper
def _measure(
    index: Index, survey: Survey, source: Any, relation: Any, own: Any, node: Any, scratch: Scratch, row: np.ndarray
) -> None:
    """How like the source's answers this node is, by the facts that they share; and how it fits the relation."""
    count, (first, stop), answers = len(survey.follows), facts_of(index, node), size_of(index, own)
    inverse, stride = (relation + count // 2) % count, (stop - first) // _ITS + 1
    for group in index.twins[first : stop if answers else first : stride]:
        if scratch.shared[group] > 0:
            share = min(scratch.shared[group] / (size_of(index, group) + 3), 1.0)
            row[LIKENESS] = max(row[LIKENESS], share)
            row[LIKENESS + 1] += share * share * stride
            row[LIKENESS + 2] += share * stride / answers
            row[LIKENESS + 3] += scratch.shared[group] * stride / (answers * (stop - first))
    for group in range(index.first_groups[node], index.first_groups[node + 1]):
        fit = survey.follows[relation, index.relations[group]]
        row[FIT] = max(row[FIT], fit)
        row[FIT + 1] += fit / (index.first_groups[node + 1] - index.first_groups[node])
    its = group_of(index, node, inverse)
    row[MERIT] = _merit(index, survey, row, node, relation, inverse)
    row[TASTES] = 1 + _dot(survey.tastes[source], survey.tastes[node])
    row[TASTES + 1] = 1 + _dot(survey.means[own], survey.tastes[node]) if own >= 0 else 0
    row[TASTES + 2] = 1 + _dot(survey.tastes[source], survey.means[its]) if its >= 0 else 0
    row[ANSWERS], row[ANSWERS + 1] = size_of(index, its), size_of(index, its) / max(survey.of_relations[relation, 0], 1)
    row[TARGET_FACTS], row[IS_SOURCE], row[BETWEEN] = stop - first, node == source, row[DISTANCE] == _FARTHEST - 1
    row[OF_QUERY], row[OF_QUERY + 1] = facts_of(index, source)[1] - facts_of(index, source)[0], answers
    for column in range(4):
        row[OF_QUERY + 2 + column] = survey.of_relations[relation, column]


@helper
def _compare(rows: np.ndarray) -> None:
    for place in range(len(_SOURCES_OF_COMPARED)):
        column, best = _SOURCES_OF_COMPARED[place], np.float32(1e-9)
        for row in range(len(rows)):
            best = max(best, rows[row, column])
        for row in range(len(rows)):
            rows[row, _FIRST_COMPARED + place] = rows[row, column] / best


@kernel
def describe(
    index: Index,
    rules: Rules,
    survey: Survey,
    known: np.ndarray,
    sources: np.ndarray,
    relations: np.ndarray,
    walk: Walk,
    scratch: Scratch,
    described: Described,
) -> None:
    for query in range(len(sources)):
        source, relation, rows = sources[query], relations[query], described.features[query]
        _apply_rules(index, rules, source, relation, walk, scratch)
        _take_votes(index, len(survey.follows), source, relation, walk, scratch)
        _spread(index, source, scratch)
        listed = _choose(index, survey, known, source, relation, scratch, described.answers[query])
        own = group_of(index, source, relation)
        if own >= 0:
            _mark_shared(index, own, scratch, 1)
        for place in range(listed):
            node = described.answers[query, place]
            for column in range(_WIDTH):
                rows[place, column] = scratch.gathered[node, column]
            _measure(index, survey, source, relation, own, node, scratch, rows[place])
            rows[place, PLACE] = place
            for column in range(2):
                described.causes[query, place, column] = scratch.causes[node, column] - 1
        _compare(rows[:listed])
        if own >= 0:
            _mark_shared(index, own, scratch, 0)
        for node in scratch.met[: scratch.met[-1]]:
            for column in range(_WIDTH):
                scratch.gathered[node, column] = 0
            scratch.causes[node, 0] = scratch.causes[node, 1] = scratch.is_met[node] = 0
        scratch.met[-1] = 0

"""Finding path rules, and how far each can be trusted.

A rule for a relation is the sequence of relations along another path between the ends of one of its facts. Its
confidence is the share of the nodes that it leads to which are true answers, from sources that have any answer.
"""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.pool import Pool
from dirlp_gpu.numerics.maths import log, power
from dirlp_gpu.relations.facts import Facts, Index
from dirlp_gpu.relations.walking import LONGEST, Walk, enter, facts_of, follow, group_of, is_in_group, is_on_path
from dirlp_gpu.support.notices import track
from dirlp_gpu.support.parallel import cores, for_each

_TRIED, _SHORTER_IS_BETTER = 3, 8  # rules for each that is kept; times, for each step less, in choosing those
_MINING_PATHS, _SEARCHED_NODES = 6000.0, 2000  # from one fact; the latter, by the mean degree, bounds the length
# For a relation: facts to mine, sources to test on, and rules to keep. The fewest, the most, and the most for all.
_FACTS, _SOURCES, _RULES = (100, 4000, 150_000), (100, 5000, 100_000), (100, 600, 100_000)
_ENOUGH_ENDS, _SLOTS, _SLOTS_PER_FACT = 30_000, 2**17, 2**11  # to judge a rule by; of the table of rules that were seen
CONFIDENCE, PRECISION, BACK_CONFIDENCE, BACK_PRECISION = range(4)


class Rules(NamedTuple):
    """Relation r has the rows from start[r] up to start[r + 1]. Inverses have rules of their own."""

    start: np.ndarray  # int64
    steps: np.ndarray  # int32, a row of LONGEST
    # float64. The confidence; the same with ends weighed by a random walk's chance; and both for the opposite query.
    trust: np.ndarray


class _Seen(NamedTuple):
    """A hash table of rules, with the number of facts that each has a path for, and the last of those."""

    steps: np.ndarray
    support: np.ndarray
    last_fact: np.ndarray


def mined(facts: Facts, seed: int) -> Rules:
    index, count = facts.index, 2 * len(facts.relations)
    owners, scratch = index.owners, Pool(lambda: Walk.allocate(len(facts.labels)))
    in_order = np.argsort(index.relations, kind="stable")
    groups = np.split(in_order, np.searchsorted(index.relations[in_order], np.arange(1, count)))
    degree = max(len(index.ends) / max(int(np.count_nonzero(np.diff(index.first_groups))), 1), 2)
    longest = int(np.clip(1 + log(np.array(_SEARCHED_NODES)) / log(np.array(degree)), 3, LONGEST))
    most_facts, most_sources, most_rules = (
        int(np.clip(each[2] // count, *each[:2])) for each in (_FACTS, _SOURCES, _RULES)
    )
    found: list[Any] = [None] * count

    def trust_of(steps: np.ndarray, relation: int, walk: Walk) -> np.ndarray:
        sources = np.random.default_rng([seed, 1, relation]).permutation(owners[groups[relation]])[:most_sources]
        sums = np.zeros((len(steps), 4))
        _test(index, steps, relation, sources, walk, sums)
        return np.c_[sums[:, 0] / (sums[:, 1] + 5), sums[:, 2] / (sums[:, 3] + 2), sums[:, 0]]

    def mine(relation: int) -> None:
        own, rng = groups[relation], np.random.default_rng([seed, 0, relation])
        ends = np.cumsum(np.diff(index.start)[own]) if len(own) else np.zeros(1, np.int64)
        places = rng.choice(ends[-1], min(ends[-1], most_facts), replace=False)
        within = np.searchsorted(ends, places, "right")
        sources, targets = owners[own[within]], index.ends[index.start[own[within] + 1] - ends[within] + places]
        slots = min(_SLOTS, _SLOTS_PER_FACT * len(places) + 1)
        seen = _Seen(np.zeros((slots, LONGEST), np.int32), *np.zeros((2, slots), np.int32))
        with scratch.borrow() as walk:
            _collect(index, count, relation, sources, targets, longest, walk, np.zeros(LONGEST, np.int32), seen)
            steps, support = (column[seen.support >= min(2, len(sources) or 1)] for column in seen[:2])
            merit = support / power(_SHORTER_IS_BETTER, 1.0 * (steps >= 0).sum(axis=1))
            steps = steps[np.argsort(-merit, kind="stable")[: _TRIED * most_rules]]
            trust = trust_of(steps, relation, walk)
            kept = np.argsort(-(trust[:, 0] + 0.3 * trust[:, 1]) * log(2 + trust[:, 2]), kind="stable")[:most_rules]
            kept = kept[trust[kept, 2] > 0]
            back = trust_of(_reversed(steps[kept], facts), int(facts.inverse(np.array(relation))), walk)
        found[relation] = steps[kept], np.c_[trust[kept, :2], back[:, :2]]

    with track("Finding rules", count) as advance:
        for_each(mine, range(count), cores(), lambda _: advance(1))
    steps, trust = zip(*found, strict=True)
    return Rules(np.cumsum([0, *map(len, steps)]), np.concatenate(steps), np.concatenate(trust))


def _reversed(steps: np.ndarray, facts: Facts) -> np.ndarray:
    places = (steps >= 0).sum(axis=1, keepdims=True) - 1 - np.arange(LONGEST)
    return np.where(places < 0, -1, facts.inverse(np.take_along_axis(steps, places, axis=1))).astype(np.int32)


@helper
def _note(seen: _Seen, rule: np.ndarray, fact: int) -> None:
    """A rule that finds no place within a few slots is dropped. By then, all common ones have theirs."""
    code = 0
    for step in range(LONGEST):
        code = (code + rule[step]) * 0x9E3779B1 & 0x3FFFFFFF
        code ^= code >> 15
    for probe in range(8):
        slot, is_same = (code + probe) % len(seen.support), True
        for step in range(LONGEST):
            if seen.support[slot] == 0:
                seen.steps[slot, step] = rule[step]
            is_same &= seen.steps[slot, step] == rule[step]
        if is_same:
            seen.support[slot] += seen.last_fact[slot] != fact + 1
            seen.last_fact[slot] = fact + 1
            return


@helper
def _close(
    index: Index, relation: Any, target: Any, depth: int, fact: int, walk: Walk, rule: np.ndarray, seen: _Seen
) -> None:
    """Note a rule for each relation that leads from the node at this depth to the target."""
    node = walk.nodes[depth]
    for step in range(depth + 1, LONGEST):
        rule[step] = -1
    for group in range(index.first_groups[node], index.first_groups[node + 1]):
        rule[depth] = index.relations[group]
        if is_in_group(index, group, target) and (depth > 0 or rule[0] != relation):
            _note(seen, rule, fact)


@kernel
def _collect(
    index: Index,
    count: int,
    relation: int,
    sources: np.ndarray,
    targets: np.ndarray,
    longest: int,
    walk: Walk,
    rule: np.ndarray,
    seen: _Seen,
) -> None:
    """Walk from each source in any way. `walk.mass` marks the target's neighbours, where one step closes a path."""
    for fact in range(len(sources)):
        target, depth = targets[fact], 0
        first, stop = facts_of(index, target)
        for place in range(first, stop):
            walk.mass[index.ends[place]] = 1
        walk.nodes[0], walk.chances[0], walk.budgets[0] = sources[fact], 1.0, _MINING_PATHS
        is_new = True
        while depth >= 0 and sources[fact] != target:
            if is_new:
                if walk.mass[walk.nodes[depth]]:
                    _close(index, relation, target, depth, fact, walk, rule, seen)
                low, high = facts_of(index, walk.nodes[depth])
                enter(walk, depth, low, high if depth + 1 < longest else low)
                is_new = False
            place = walk.places[depth]
            if place >= walk.stops[depth]:
                depth -= 1
                continue
            walk.places[depth] += walk.strides[depth]
            if index.ends[place] != target and not is_on_path(walk, depth, index.ends[place]):
                rule[depth] = (index.relations[index.twins[place]] + count // 2) % count
                depth, is_new = depth + 1, True
                walk.nodes[depth] = index.ends[place]
        for place in range(first, stop):
            walk.mass[index.ends[place]] = 0


@kernel
def _test(index: Index, steps: np.ndarray, relation: int, sources: np.ndarray, walk: Walk, sums: np.ndarray) -> None:
    """For each rule, add up its true ends, all its ends, and the masses of both."""
    for source in sources:
        group = group_of(index, source, relation)
        for rule in range(len(steps)):
            count = follow(index, steps[rule], source, -1, walk) if sums[rule, 1] < _ENOUGH_ENDS else 0
            for node in walk.reached[:count]:
                is_true = is_in_group(index, group, node)
                sums[rule, 0] += is_true
                sums[rule, 1] += 1
                sums[rule, 2] += is_true * walk.mass[node]
                sums[rule, 3] += walk.mass[node]
                walk.mass[node] = walk.back_mass[node] = 0

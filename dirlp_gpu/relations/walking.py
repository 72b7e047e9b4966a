"""Kernels that follow a rule from a node. No path visits a node twice, and a hub's facts are read at a sample."""

from typing import Any, NamedTuple

import numpy as np

from dirlp_gpu.graph.adjacency import Adjacency
from dirlp_gpu.numerics.jit.compiling import helper, kernel
from dirlp_gpu.numerics.jit.lists import position
from dirlp_gpu.relations.facts import Index

LONGEST = 6  # steps of a rule. A rule is a row of so many relations, padded with -1
PATHS = 1500.0  # about the most that one walk follows
_FEWEST_STEPS = 3.0  # that are taken from a node, however little of the budget is left


class Walk(NamedTuple):
    """One thread's scratch. The arrays of LONGEST + 1 entries have one for each node of the path under way."""

    nodes: np.ndarray
    places: np.ndarray
    stops: np.ndarray
    strides: np.ndarray
    chances: np.ndarray  # of a random walk along the rule taking this path
    back_chances: np.ndarray  # of one that starts at the other end
    budgets: np.ndarray
    reached: np.ndarray
    mass: np.ndarray  # for each node, the sum of `chances` of the paths that end there; 0 between walks
    back_mass: np.ndarray

    @classmethod
    def allocate(cls, nodes: int) -> "Walk":
        whole, real = np.zeros((4, LONGEST + 1), np.int64), np.zeros((3, LONGEST + 1))
        return cls(*whole, *real, np.zeros(nodes + 1, np.int32), *np.zeros((2, nodes)))  # type: ignore[call-arg]


@helper
def group_of(index: Index, node: Any, relation: Any) -> int:
    """The group of the node's facts under this relation, or -1 if it has none."""
    return position(Adjacency(index.first_groups, index.relations), node, relation)


@helper
def is_in_group(index: Index, group: Any, node: Any) -> bool:
    return position(Adjacency(index.start, index.ends), group, node) >= 0


@helper
def size_of(index: Index, group: Any) -> int:
    return index.start[group + 1] - index.start[group] if group >= 0 else 0


@helper
def facts_of(index: Index, node: Any) -> tuple[int, int]:
    """The positions from which and up to which all its facts lie."""
    return index.start[index.first_groups[node]], index.start[index.first_groups[node + 1]]


@helper
def is_on_path(walk: Walk, depth: int, node: Any) -> bool:
    found = False
    for earlier in range(depth + 1):
        found |= walk.nodes[earlier] == node
    return found


@helper
def enter(walk: Walk, depth: int, first: int, stop: int) -> None:
    """Get ready to take an even sample of these facts from the node at this depth."""
    stride = int((stop - first) / max(walk.budgets[depth], _FEWEST_STEPS)) + 1
    walk.places[depth] = first + (walk.nodes[0] * 40503 + walk.nodes[depth]) % stride if stride > 1 else first
    taken = max((stop - first) // stride, 1)
    walk.stops[depth], walk.strides[depth] = stop, stride
    walk.chances[depth + 1], walk.budgets[depth + 1] = walk.chances[depth] / taken, walk.budgets[depth] / taken


@helper
def _enter_group(index: Index, walk: Walk, depth: int, relation: Any) -> None:
    group = group_of(index, walk.nodes[depth], relation)
    if group < 0:
        walk.places[depth] = walk.stops[depth] = 0
    else:
        enter(walk, depth, index.start[group], index.start[group + 1])


@helper
def follow(index: Index, rule: np.ndarray, source: Any, wanted: Any, walk: Walk) -> int:
    """Returns how many nodes are listed in `reached`, each with its masses.

    But at the first path to the node `wanted` it returns -1, and that path is in `walk.nodes`.
    """
    depth, count = 0, 0
    walk.nodes[0], walk.chances[0], walk.back_chances[0], walk.budgets[0] = source, 1.0, 1.0, PATHS
    _enter_group(index, walk, 0, rule[0])
    while depth >= 0:
        fact = walk.places[depth]
        if fact >= walk.stops[depth]:
            depth -= 1
            continue
        walk.places[depth] += walk.strides[depth]
        node = index.ends[fact]
        if is_on_path(walk, depth, node):
            continue
        back_chance = walk.back_chances[depth] * walk.strides[depth] / size_of(index, index.twins[fact])
        walk.nodes[depth + 1] = node
        if depth + 1 < LONGEST and rule[depth + 1] >= 0:
            depth += 1
            walk.back_chances[depth] = back_chance
            _enter_group(index, walk, depth, rule[depth])
        elif node == wanted:
            return -1
        elif wanted < 0:
            walk.reached[count] = node
            count += walk.mass[node] == 0
            walk.mass[node] += walk.chances[depth + 1]
            walk.back_mass[node] += back_chance
    return count


@kernel
def find_paths(
    index: Index, rules: np.ndarray, sources: np.ndarray, targets: np.ndarray, walk: Walk, paths: np.ndarray
) -> None:
    """For each row, the nodes of a path along its rule, which is known to lead from its source to its target."""
    for row in range(len(sources)):
        follow(index, rules[row], sources[row], targets[row], walk)
        for depth in range(LONGEST + 1):
            paths[row, depth] = walk.nodes[depth]
